package ledger

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"vestibule/models/audit"
)

// Line is one step along the chain: a link with its event, or one of the signed statements.
// An export is these, one to a line.
type Line struct {
	// Succession comes first, in a trail whose key has been rotated.
	Succession *Succession `json:"succession,omitempty"`
	// Archive comes before the links that it covers.
	Archive *Archive `json:"archive,omitempty"`
	Link    *Link    `json:"link,omitempty"`
	// Event is nil if the link's event was disposed of, or has been removed.
	Event *audit.Entry `json:"event,omitempty"`
	// Checkpoint comes after the links that it covers.
	Checkpoint *Checkpoint `json:"checkpoint,omitempty"`
	End        *End        `json:"end,omitempty"`
}

// NewEncoder writes JSON lines and leaves an event's details spelled as they were sealed.
func NewEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder
}

// Link is an event's place in the chain. Positions count from 1, with no gaps.
type Link struct {
	Position int64       `json:"position"`
	EventID  int64       `json:"event_id"`
	Class    audit.Class `json:"class"`
	Digest   []byte      `json:"digest"`
}

// TableName tells GORM where links live.
func (Link) TableName() string { return "audit_links" }

func digest(position, id int64, fingerprint [sha256.Size]byte) []byte {
	return hash("%d %d %x", position, id, fingerprint[:])
}

// extend is the chain's hash with this link added. The class is in it because it decides
// whether the event may ever be missing.
func (k Link) extend(chain []byte) []byte {
	return hash("%x %d %s %x", chain, k.EventID, k.Class, k.Digest)
}

func hash(format string, values ...any) []byte {
	sum := sha256.Sum256(fmt.Appendf(make([]byte, 0, 192), format, values...))
	return sum[:]
}

// Checkpoint says that the links from First to Last take the chain's hash from Previous to Hash.
type Checkpoint struct {
	First     int64     `json:"first"`
	Last      int64     `json:"last"`
	Previous  []byte    `json:"previous"`
	Hash      []byte    `json:"hash"`
	At        time.Time `json:"at"`
	Signature []byte    `json:"signature"`
}

// TableName tells GORM where checkpoints live.
func (Checkpoint) TableName() string { return "audit_checkpoints" }

func (c Checkpoint) statement() []byte {
	return fmt.Appendf(nil, "vestibule checkpoint %d %d %x %x %d", c.First, c.Last, c.Previous, c.Hash, c.At.UnixMicro())
}

func (c Checkpoint) signedBy(public ed25519.PublicKey) bool {
	return ed25519.Verify(public, c.statement(), c.Signature)
}

// origin stands before the first checkpoint.
func origin() Checkpoint { return Checkpoint{Hash: make([]byte, sha256.Size)} }

// Archive says that the events which expire, from position First to Last, have left the live table.
type Archive struct {
	First    int64     `json:"first"`
	Last     int64     `json:"last"`
	Events   int       `json:"events"`
	Earliest time.Time `json:"earliest"`
	Latest   time.Time `json:"latest"`
	// Digest is the SHA-256 of the compressed events, before encryption.
	Digest     []byte     `json:"digest"`
	DisposedAt *time.Time `json:"disposed_at,omitempty"`
	Signature  []byte     `json:"signature"`
	// Damaged is set by a reader that could not get the events back.
	Damaged bool `json:"damaged,omitempty" gorm:"-"`
}

// TableName tells GORM where archives live.
func (Archive) TableName() string { return "audit_archives" }

func (a Archive) statement() []byte {
	var disposed int64
	if a.DisposedAt != nil {
		disposed = a.DisposedAt.UnixMicro()
	}
	return fmt.Appendf(nil, "vestibule archive %d %d %d %d %d %x %t %d",
		a.First, a.Last, a.Events, a.Earliest.UnixMicro(), a.Latest.UnixMicro(), a.Digest, a.DisposedAt != nil, disposed)
}

func (a Archive) signedBy(public ed25519.PublicKey) bool {
	return ed25519.Verify(public, a.statement(), a.Signature)
}

func (a Archive) covers(link Link) bool {
	return link.Class.Expires() && a.First <= link.Position && link.Position <= a.Last
}

// End closes an export, so that one cut short is known for what it is.
type End struct {
	Last int64     `json:"last"`
	Hash []byte    `json:"hash"`
	At   time.Time `json:"at"`
	// Intact is whether the trail verified where it was exported, the journal being at hand there.
	Intact    bool   `json:"intact"`
	Signature []byte `json:"signature"`
}

func (e End) statement() []byte {
	return fmt.Appendf(nil, "vestibule export %d %x %d %t", e.Last, e.Hash, e.At.UnixMicro(), e.Intact)
}

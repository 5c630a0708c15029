package audit

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"reflect"
	"strconv"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/keyring"
)

// Fingerprint is the SHA-256 of all that an entry says but its ID. docs/audit.md gives the layout.
func (e Entry) Fingerprint() [sha256.Size]byte {
	var details bytes.Buffer
	if json.Compact(&details, e.Details) != nil {
		details.Write(e.Details)
	}
	text := make([]byte, 0, 512)
	for _, field := range []string{
		strconv.FormatInt(e.At.UnixMicro(), 10), string(e.Class), e.Kind,
		Anchor(e.ActorID), Anchor(e.OrganizationID), Anchor(e.PersonID), e.Address, e.Agent, details.String(),
	} {
		text = append(binary.BigEndian.AppendUint64(text, uint64(len(field))), field...)
	}
	return sha256.Sum256(text)
}

// Anchor is an ID as text, or "" for NULL.
func Anchor(id uuid.NullUUID) string {
	if !id.Valid {
		return ""
	}
	return id.UUID.String()
}

// Tag is the voucher that protects a stored entry until it is sealed. Nobody can make one with the database alone.
func (t Trail) Tag(entry Entry) keyring.Digest {
	fingerprint := entry.Fingerprint()
	return t.Keys.Hash("audit event "+strconv.FormatInt(entry.ID, 10), string(fingerprint[:]))
}

var errAltered = errors.New("the database altered or dropped an event on its way in")

// keptAs reports whether what the database gave back means what was sent, so that we vouch for nothing of its own making.
func (e Entry) keptAs(stored Entry) bool {
	if !e.followsPerson && stored.OrganizationID != e.OrganizationID {
		return false
	}
	var sent, kept any
	return json.Unmarshal(e.Details, &sent) == nil && json.Unmarshal(stored.Details, &kept) == nil && reflect.DeepEqual(sent, kept)
}

func (t Trail) vouch(tx *gorm.DB, entries []Entry) error {
	values := make([]any, 0, 2*len(entries))
	for _, entry := range entries {
		values = append(values, entry.ID, t.Tag(entry))
	}
	added := tx.Exec(`INSERT INTO audit_vouchers VALUES `+repeated("(?, ?)", len(entries)), values...)
	if added.Error == nil && added.RowsAffected != int64(len(entries)) {
		return errAltered
	}
	return added.Error
}

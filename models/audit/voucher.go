package audit

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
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

// Voucher protects an event until it is sealed. Nobody can make one with the database alone.
type Voucher struct {
	EventID int64
	Tag     keyring.Digest
}

// TableName tells GORM where vouchers live.
func (Voucher) TableName() string { return "audit_vouchers" }

// Tag is what the voucher of a stored entry holds.
func (t Trail) Tag(entry Entry) keyring.Digest {
	fingerprint := entry.Fingerprint()
	return t.Keys.Hash("audit event "+strconv.FormatInt(entry.ID, 10), string(fingerprint[:]))
}

func (t Trail) vouch(tx *gorm.DB, entries []Entry) error {
	vouchers := make([]Voucher, len(entries))
	for i, entry := range entries {
		vouchers[i] = Voucher{entry.ID, t.Tag(entry)}
	}
	return tx.Create(&vouchers).Error
}

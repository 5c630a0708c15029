// Package ledger makes the audit trail tamper-evident, and keeps it for as long as it must be kept.
//
//	event + voucher ──Seal──▶ link ──▶ signed checkpoint ──▶ journal, outside the database
//	      │
//	      └──Archive, after 60 days──▶ archive ──Dispose, after 24 months──▶ only the link
//
// Writers take no lock. Seal gives whatever has committed the next positions in the chain,
// so the order of IDs, and the number of servers, do not matter.
package ledger

import (
	"crypto/ed25519"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

var (
	// ErrNoKey means this process was not given the signing key.
	ErrNoKey = fault.Refusal("problem.no_audit_key")
	// ErrBroken means the trail does not verify.
	ErrBroken = errors.New("the audit trail has been tampered with")
)

// Ledger seals, reads, verifies and archives the trail.
type Ledger struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
	Trail audit.Trail
	// Key signs. A server without it leaves sealing to those that have it.
	Key     ed25519.PrivateKey
	Journal *Journal
}

// Public is the key that verifies, or nil without the signing key.
func (l *Ledger) Public() ed25519.PublicKey {
	if l.Key == nil {
		return nil
	}
	return publicOf(l.Key)
}

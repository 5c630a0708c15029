package oversight

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	"vestibule/models/people"
	"vestibule/models/siem"
)

// sealingPatience is how long an event may wait to be sealed before that counts as a stall.
const sealingPatience = 5 * time.Minute

// Health is how the trail and its chores stand.
type Health struct {
	Head         ledger.Checkpoint
	Verification ledger.Verification
	// Verifying is true while a verification that someone asked for has not ended.
	Verifying bool
	// KeyID is empty on a server that lacks the signing key.
	KeyID string
	// UnsealedSince is nil unless sealing has stalled.
	UnsealedSince *time.Time
	// Forwarding is nil where there is no SIEM.
	Forwarding *siem.Status
	// Restricted is true when the service's database role cannot change the trail or history.
	Restricted bool
	Retention  ledger.Retention
	// Archives counts those not disposed of, and Archived the events in them.
	Archives, Archived int
}

// Health reads how things stand, for a caller that has checked its actor's right.
func (s *Service) Health(tx *gorm.DB) (h Health, err error) {
	h.Retention = s.Retention
	if public := s.Ledger.Public(); public != nil {
		h.KeyID = ledger.KeyID(public)
	}
	var exposed int
	errs := make([]error, 6)
	h.Head, errs[0] = ledger.Head(tx)
	h.Verification, errs[1] = ledger.LastVerification(tx)
	h.UnsealedSince, h.Forwarding, errs[2] = s.stalls(tx)
	exposed, errs[3] = database.Exposed(tx)
	errs[4] = tx.Raw(`SELECT count(*), coalesce(sum(events), 0) FROM audit_archives WHERE disposed_at IS NULL`).Row().Scan(&h.Archives, &h.Archived)
	h.Verifying, errs[5] = askedSince(tx, h.Verification)
	h.Restricted = exposed == 0
	return h, errors.Join(errs...)
}

func (s *Service) stalls(tx *gorm.DB) (unsealedSince *time.Time, forwarding *siem.Status, err error) {
	if unsealedSince, err = ledger.Backlog(tx); err != nil {
		return nil, nil, err
	}
	if unsealedSince != nil && s.Clock.Now().Sub(*unsealedSince) < sealingPatience {
		unsealedSince = nil
	}
	if s.Forwarder == nil {
		return unsealedSince, nil, nil
	}
	status, err := s.Forwarder.Status(tx)
	return unsealedSince, &status, err
}

// WatchStalls raises one alarm for each spell in which sealing or forwarding has stalled.
func (s *Service) WatchStalls(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		unsealedSince, forwarding, err := s.stalls(tx)
		if err == nil && unsealedSince != nil {
			err = s.raise(tx, fmt.Sprint(unsealedSince.UnixMicro()), Alarm{Kind: StalledSealing})
		}
		if err == nil && forwarding != nil && forwarding.StalledSince != nil {
			err = s.raise(tx, fmt.Sprint(forwarding.StalledSince.UnixMicro()), Alarm{Kind: StalledForwarder})
		}
		return err
	})
}

// Verify checks the whole trail with this server's key, and keeps the outcome.
func (s *Service) Verify(ctx context.Context, from audit.Origin) (ledger.Report, error) {
	report, err := s.Ledger.Verify(ctx, s.Ledger.Public())
	if err != nil {
		return ledger.Report{}, err
	}
	return report, s.Keep(ctx, from, report)
}

// Keep records a verification, and raises an alarm unless the same breaks have had theirs.
func (s *Service) Keep(ctx context.Context, from audit.Origin, report ledger.Report) error {
	if err := s.Ledger.Keep(ctx, from, report); err != nil || len(report.Breaks) == 0 {
		return err
	}
	occasion := sha256.New()
	for _, b := range report.Breaks {
		if b.EventID != 0 {
			b.Position = 0 // That of an event with no link moves as the chain grows.
		}
		fmt.Fprintln(occasion, b.Flaw, b.Position, b.EventID)
	}
	first := report.Breaks[0]
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.raise(tx, fmt.Sprintf("%x", occasion.Sum(nil)), Alarm{Kind: BrokenChain, Ground: string(first.Flaw), Count: int(first.Position)})
	})
}

type verificationAsked struct{}

func (verificationAsked) Kind() (audit.Class, string) {
	return audit.System, "audit.verification_asked"
}

// VerifyNow is Verify at an overseer's request. A long trail, or one whose key is on another server,
// is left for VerifyIfDue to find.
func (s *Service) VerifyNow(ctx context.Context, overseer people.Actor) error {
	if !overseer.Has(Overseers()...) {
		return fault.ErrForbidden
	}
	db := s.DB.WithContext(ctx)
	switch long, err := ledger.IsLong(db); {
	case err != nil:
		return err
	case long || s.Ledger.Key == nil:
		return s.Trail.Record(db, overseer.From, audit.About{OrganizationID: overseer.Where(Overseers()...)[0]}, verificationAsked{})
	}
	_, err := s.Verify(ctx, overseer.From)
	return err
}

// askedSince reports whether someone has asked for a verification since the last one ended.
func askedSince(tx *gorm.DB, last ledger.Verification) (asked bool, err error) {
	_, kind := verificationAsked{}.Kind()
	err = tx.Raw(`SELECT EXISTS (SELECT FROM audit_events WHERE kind = ? AND at > ?)`, kind, last.At).Scan(&asked).Error
	return asked, err
}

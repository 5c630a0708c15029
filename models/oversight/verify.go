package oversight

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	"vestibule/models/people"
)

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
	long, err := ledger.IsLong(db)
	if err == nil && !long {
		_, err = s.Verify(ctx, overseer.From)
	}
	if long || errors.Is(err, ledger.ErrNoKey) {
		return s.Trail.Record(db, overseer.From, audit.About{OrganizationID: overseer.Where(Overseers()...)[0]}, verificationAsked{})
	}
	return err
}

// askedSince reports whether someone has asked for a verification since the last one ended.
func askedSince(tx *gorm.DB, last ledger.Verification) (asked bool, err error) {
	_, kind := verificationAsked{}.Kind()
	err = tx.Raw(`SELECT EXISTS (SELECT FROM audit_events WHERE kind = ? AND at > ?)`, kind, last.At).Scan(&asked).Error
	return asked, err
}

// VerifyIfDue verifies the trail once a day and when someone has asked, unless another server is doing so now.
func (s *Service) VerifyIfDue(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if mine, err := database.TryLock(tx, "audit verification"); !mine {
			return err
		}
		last, err := ledger.LastVerification(tx)
		if err != nil {
			return err
		}
		if asked, err := askedSince(tx, last); err != nil || !asked && calendar.DateOf(last.At.In(s.Clock.Zone)) == s.Clock.Today() {
			return err
		}
		report, err := s.Verify(ctx, audit.Origin{})
		if broken := report.Err(); broken != nil {
			s.Log.Error("verification failed", "error", broken)
		}
		return err
	})
}

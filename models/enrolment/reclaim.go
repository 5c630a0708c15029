package enrolment

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// maxTries is how many wrong answers end an interrupted enrolment. Its code can start another.
const maxTries = 5

var errNotOwner = fault.Field("secret", "problem.enrolment_not_yours")

// Reclaim checks that whoever wants to carry on an interrupted enrolment is its owner:
// secret is the code that it began with, or the password chosen in it.
func (s *Service) Reclaim(ctx context.Context, from audit.Origin, e Enrolment, secret string) error {
	if err := people.CheckFilled("secret", secret, "problem.enrolment_secret_missing"); err != nil {
		return err
	}
	if err := s.Trail.Probe(ctx, s.DB); err != nil {
		return err
	}
	db := s.DB.WithContext(ctx)
	counted, err := database.One[struct{ Tries int }](db.Raw(`UPDATE enrolments SET tries = tries + 1
		WHERE token_hash = ? AND tries < ? RETURNING tries`, e.TokenHash, maxTries))
	if errors.Is(err, fault.ErrNotFound) {
		return ErrLapsed
	}
	if err != nil {
		return fmt.Errorf("count a try at an enrolment: %w", err)
	}
	known, err := s.knows(ctx, e, secret)
	if err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if !known {
			return s.refuseReclaim(tx, from, e, counted.Tries)
		}
		if err := tx.Exec(`UPDATE enrolments SET tries = 0 WHERE token_hash = ?`, e.TokenHash).Error; err != nil {
			return fmt.Errorf("clear an enrolment's tries: %w", err)
		}
		return s.Trail.Record(tx, from, e.Invitation.about(), enrolmentResumed{e.Invitation.ID})
	})
}

func (s *Service) knows(ctx context.Context, e Enrolment, secret string) (bool, error) {
	if s.codeHash(secret).Equal(e.Invitation.CodeHash) {
		return true, nil
	}
	if e.PasswordHash == "" {
		return false, nil
	}
	return s.Credentials.Hasher.Matches(ctx, e.PasswordHash, secret)
}

func (s *Service) refuseReclaim(tx *gorm.DB, from audit.Origin, e Enrolment, tries int) error {
	if err := s.Trail.Record(tx, from, e.Invitation.about(), enrolmentRefused{Reason: "no_match", Misses: tries}); err != nil {
		return err
	}
	if tries < maxTries {
		return database.CommitThen(errNotOwner)
	}
	if err := tx.Exec(`DELETE FROM enrolments WHERE token_hash = ?`, e.TokenHash).Error; err != nil {
		return fmt.Errorf("end an enrolment: %w", err)
	}
	return database.CommitThen(ErrLapsed)
}

type enrolmentResumed enrolmentStarted

func (enrolmentResumed) Kind() (audit.Class, string) {
	return audit.Authentication, "enrolment.resumed"
}

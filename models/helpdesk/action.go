package helpdesk

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/throttle"
)

const holdLife = 24 * time.Hour

// Why one action cannot be taken.
var (
	ErrNoAddress     = fault.Refusal("problem.help_no_address")
	ErrNoPhone       = fault.Refusal("problem.help_no_phone")
	ErrNoSecondProof = fault.Refusal("problem.help_no_second_proof")
	ErrPhoneUnused   = fault.Refusal("problem.help_phone_unused")
	ErrUnlockedOften = fault.Refusal("problem.help_unlocked_often")
)

// unlocks keeps the help desk from being a source of fresh guesses.
var unlocks = throttle.Limit{Name: "help-desk unlocks", Uses: 3, Per: 24 * time.Hour}

// Unlock forgets the caller's wrong guesses at every factor, once any lock by wrong passwords has lasted 30 minutes.
func (s *Service) Unlock(ctx context.Context, agent people.Actor, id uuid.UUID) error {
	if _, err := s.onCall(s.DB.WithContext(ctx), agent, id); err != nil {
		return err
	}
	if err := s.Credentials.CheckLockServed(s.DB.WithContext(ctx), id); err != nil {
		return err
	}
	if err := s.Limiter.Take(ctx, unlocks, id.String()); errors.Is(err, fault.ErrTooMany) {
		return ErrUnlockedOften
	} else if err != nil {
		return err
	}
	return s.during(ctx, agent, id, func(tx *gorm.DB, _ caller) error {
		return errors.Join(s.Credentials.Unlock(tx, agent.From, id), s.Credentials.Tell(tx, id, credential.Unlocked))
	})
}

// MailReset sends a reset link straight to the caller's confirmed address (4.3.3a).
func (s *Service) MailReset(ctx context.Context, agent people.Actor, id uuid.UUID) error {
	return s.during(ctx, agent, id, func(tx *gorm.DB, c caller) error {
		if err := s.mayMail(tx, c); err != nil {
			return err
		}
		return errors.Join(
			s.Recovery.MailLink(tx, c.account, c.Person, credential.HelpDeskReset),
			s.Trail.Record(tx, agent.From, c.About(), resetSent{Channel: "email"}),
		)
	})
}

// PhoneReset sends a reset code straight to the caller's phone. If the help desk changed that
// number lately, or it is not confirmed, the reset is held for a second person instead.
func (s *Service) PhoneReset(ctx context.Context, agent people.Actor, id uuid.UUID) (held bool, err error) {
	var found caller
	err = s.during(ctx, agent, id, func(tx *gorm.DB, c caller) error {
		found, held = c, s.needsApproval(c.account.Phone)
		if err := s.mayPhone(tx, c); err != nil || !held {
			return err
		}
		return errors.Join(
			tx.Exec(`DELETE FROM held_resets WHERE person_id = ?`, id).Error,
			tx.Create(&heldReset{people.NewID(), id, agent.ID, c.account.Phone.Hash, s.Clock.Now().Add(holdLife)}).Error,
			s.Trail.Record(tx, agent.From, c.About(), resetHeld{}),
		)
	})
	if err != nil || held {
		return held, err
	}
	return false, s.Recovery.PhoneCode(ctx, agent.From, found.account, found.Person, func(tx *gorm.DB) error {
		return s.Trail.Record(tx, agent.From, found.About(), resetSent{Channel: string(found.account.Phone.Channel)})
	})
}

// ChangePhone replaces the number that the caller's codes go to. The old number and their address are told.
// Their sessions, app and passkeys go, since the old phone may be in other hands.
func (s *Service) ChangePhone(ctx context.Context, agent people.Actor, id uuid.UUID, entry credential.PhoneEntry) error {
	return s.during(ctx, agent, id, func(tx *gorm.DB, c caller) error {
		line, err := entry.Line()
		if err := cmp.Or(s.mayChangePhone(c), err); err != nil {
			return err
		}
		if err := s.Credentials.ReplaceLostPhone(tx, agent.From, id, line); err != nil {
			return err
		}
		return s.Sessions.Distrust(tx, agent.From, id)
	})
}

func (s *Service) needsApproval(number credential.Phone) bool {
	now := s.Clock.Now()
	return !number.Current(now) || number.Provisional(now)
}

func (s *Service) mayMail(tx *gorm.DB, c caller) error {
	if !c.account.CanBeMailed(c.Person) || s.Credentials.Outbox.Transport == nil {
		return ErrNoAddress
	}
	return s.mayReset(tx, c)
}

func (s *Service) mayPhone(tx *gorm.DB, c caller) error {
	if !c.account.HasPhone() {
		return ErrNoPhone
	}
	return s.mayReset(tx, c)
}

func (s *Service) mayReset(tx *gorm.DB, c caller) error {
	if able, err := s.Recovery.CanFinish(tx, c.account, c.Person, credential.HelpDeskReset); !able {
		return cmp.Or(err, error(ErrNoSecondProof))
	}
	return nil
}

// mayChangePhone refuses where a phone is no way in: for someone who opted out, and at AL3 (3.4.2b).
func (s *Service) mayChangePhone(c caller) error {
	switch {
	case !s.Credentials.Phones.Available():
		return phone.ErrUnavailable
	case !c.account.HasSecondFactor() || c.Level >= people.AL3:
		return ErrPhoneUnused
	}
	return nil
}

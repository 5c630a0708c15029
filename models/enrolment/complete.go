package enrolment

import (
	"cmp"
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/risk"
	"vestibule/models/session"
)

// Welcome is a finished enrolment: its owner is signed in.
type Welcome struct {
	Session       session.Token
	RecoveryCodes []string
}

// Complete spends the code and opens or restores the account. Of several enrolments on one code,
// the first to complete wins and the others get ErrLapsed.
func (s *Service) Complete(ctx context.Context, from audit.Origin, e Enrolment, factor Factor) (welcome Welcome, err error) {
	if e.Step != FactorStep || factor.OptOut && !e.MayOptOut() {
		return Welcome{}, fault.ErrForbidden
	}
	from = from.As(e.Person.ID)
	install, err := s.prepare(ctx, from, e, factor)
	if err != nil {
		return Welcome{}, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if err := s.Spend(tx, e.Invitation); err != nil {
			return err
		}
		if err := s.noteLanguage(tx, from, e, factor.Language); err != nil {
			return err
		}
		if err := s.admitDelegate(tx, from, e.Invitation); err != nil {
			return err
		}
		if err := s.openAccount(tx, from, e); err != nil {
			return err
		}
		presented := credential.Methods{credential.Password}
		if !factor.OptOut {
			presented = presented.With(cmp.Or(factor.Method, credential.Authenticator))
			if err := install(tx); err != nil {
				return err
			}
			if welcome.RecoveryCodes, err = s.Credentials.RenewRecoveryCodes(tx, from, e.Person.ID); err != nil {
				return err
			}
		}
		event := enrolmentCompleted{e.Invitation.ID, e.Invitation.CheckID, factor.OptOut}
		if err := s.Trail.Record(tx, from, e.Invitation.about(), event); err != nil {
			return err
		}
		account, err := credential.Load(tx, e.Person.ID)
		if err == nil {
			welcome.Session, err = s.Sessions.Start(tx, session.Arrival{From: from, Device: factor.Device}, account, presented)
		}
		return err
	})
	return welcome, err
}

// noteLanguage has whoever enrols in French written to in French. English changes nothing: it is what a browser gets unasked.
func (s *Service) noteLanguage(tx *gorm.DB, from audit.Origin, e Enrolment, language people.Language) error {
	if language != people.French {
		return nil
	}
	return s.People.ChangePerson(tx, from, e.Invitation.about(), func(person *people.Person) { person.Language = language })
}

// Spend uses up an invitation as part of tx, or returns ErrLapsed if it is no longer open.
func (s *Service) Spend(tx *gorm.DB, invitation Invitation) error {
	// The person is locked first, as at the desk, so that the two never wait on each other.
	if _, err := people.LoadPerson(database.ForUpdate(tx), invitation.PersonID); err != nil {
		return err
	}
	switch err := mayHold(tx, invitation); {
	case fault.KindOf(err) != 0:
		return ErrLapsed // The holder is not told that there is a case.
	case err != nil:
		return err
	}
	update := tx.Exec(`UPDATE invitations SET state = 'spent' WHERE id = ? AND state = 'open' AND expires_at > ?
		AND NOT EXISTS (SELECT FROM patients WHERE id = person_id AND deceased)`, invitation.ID, s.Clock.Now())
	if update.Error == nil && update.RowsAffected == 0 {
		return ErrLapsed
	}
	return errors.Join(update.Error, tx.Exec(`DELETE FROM enrolments WHERE invitation_id = ?`, invitation.ID).Error)
}

func (s *Service) openAccount(tx *gorm.DB, from audit.Origin, e Enrolment) error {
	about := e.Invitation.about()
	if e.IsUnnamed() {
		if err := proofing.CheckAppointee(tx, e.Name); err != nil {
			return err
		}
		if err := s.People.ChangePerson(tx, from, about, func(person *people.Person) { person.Name = e.Name }); err != nil {
			return err
		}
	}
	err := risk.StartAfresh(tx, e.Person.ID)
	if err != nil {
		return err
	}
	if e.Invitation.Restores {
		err = s.restoreAccount(tx, from, e)
	} else {
		// A patient who enrols as someone's delegate may hold a PIN of their own, which could now open nothing.
		err = s.cancelOpen(tx, from, e.Person.ID, audit.OrNull(e.Person.ID), replaced)
		if err == nil {
			err = s.Credentials.Open(tx, from, about, e.UserID, e.PasswordHash)
		}
	}
	if err != nil {
		return err
	}
	return s.Credentials.Agree(tx, from, e.Person.ID, e.TermsVersion, e.Terms)
}

package recovery

import (
	"context"
	"encoding/base64"
	"strings"
	"time"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/session"
)

// ErrContactUnchanged refuses a form that would do nothing.
var ErrContactUnchanged = fault.Refusal("problem.contact_unchanged")

// ContactEdit is a form of contact details: what it showed, and what came back.
type ContactEdit struct{ Shown, Sent people.Contact }

// over changes only what the form's user changed, so that a stale copy undoes nothing.
func (e ContactEdit) over(current people.Contact) people.Contact {
	if e.Sent.Email != e.Shown.Email {
		current.Email = e.Sent.Email
	}
	if e.Sent.Phone != e.Shown.Phone {
		current.Phone = e.Sent.Phone
	}
	if e.Sent.Language != e.Shown.Language {
		current.Language = e.Sent.Language
	}
	return current
}

// checkFor leaves alone what is on file already, which an import may have brought in any shape.
func (e ContactEdit) checkFor(owner people.Actor) error {
	after := e.over(owner.Contact)
	switch {
	case after == owner.Contact:
		return ErrContactUnchanged
	case after.Phone != owner.Phone && !MayChangePhone(owner):
		return fault.ErrForbidden
	}
	return e.over(people.Contact{Language: people.English}).Check()
}

// MayChangePhone is false for staff, whose number is a registrar's to keep: one with an extension marks a switchboard.
func MayChangePhone(owner people.Actor) bool { return !owner.IsStaff() }

// newAddress is what the link to an address that is not on file yet holds.
type newAddress struct {
	Email string
	Until time.Time
}

// ChangeContact re-authenticates the owner and changes their details. A new address is only sent a link,
// and awaited is then true: it goes on file in AdoptAddress, so that a typing slip diverts no mail.
func (s *Service) ChangeContact(ctx context.Context, current *session.Session, proof session.Proof, edit ContactEdit) (awaited bool, err error) {
	owner := current.Actor
	if err := edit.checkFor(owner); err != nil {
		return false, err
	}
	email := edit.over(owner.Contact).Email
	awaited = email != "" && !strings.EqualFold(email, owner.Email) && s.Credentials.Outbox.Transport != nil
	limited := "new address " + owner.ID.String()
	if awaited {
		if err := s.Limiter.Peek(ctx, mailsToOne, limited); err != nil {
			return false, err
		}
		edit.Sent.Email = edit.Shown.Email
	}
	err = s.Sessions.Confirm(ctx, current, proof, func(tx *gorm.DB) error {
		if err := s.saveContact(tx, owner, edit); err != nil || !awaited {
			return err
		}
		return s.mailNewAddress(tx, current, email)
	})
	if err != nil || !awaited {
		return false, err
	}
	return true, s.Limiter.Take(ctx, mailsToOne, limited)
}

// saveContact keeps the old values in the owner's history, and tells the address that they had.
func (s *Service) saveContact(tx *gorm.DB, owner people.Actor, edit ContactEdit) error {
	about, err := people.AboutPerson(tx, owner.ID)
	if err != nil {
		return err
	}
	err = s.Credentials.People.ChangePerson(tx, owner.From, about, func(person *people.Person) { person.Contact = edit.over(person.Contact) })
	if err != nil {
		return err
	}
	_, err = s.announce(tx, tx.Raw(`DELETE FROM contact_changes WHERE person_id = ? RETURNING person_id, old_email`, owner.ID))
	return err
}

func (s *Service) mailNewAddress(tx *gorm.DB, current *session.Session, email string) error {
	owner, err := people.LoadPerson(tx, current.PersonID) // Their language may just have changed.
	if err != nil {
		return err
	}
	label, err := linkLabel(tx, "new address", owner)
	if err != nil {
		return err
	}
	until := s.Clock.Now().Add(Life)
	sealed, err := keyring.SealJSON(s.Keys, label, newAddress{email, until})
	if err != nil {
		return err
	}
	values := notice.Values{Account: current.Account.UserID, Link: "/account/contact/" + base64.RawURLEncoding.EncodeToString(sealed)}
	if err := s.Credentials.Mail(tx, owner, email, notice.Notice{Message: "mail.confirm_email", Values: values, Deadline: until}); err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, current.Actor.From, owner.ID, confirmationSent{})
}

// NewAddress is the address that a link from ChangeContact is for, or ErrConfirmationDead.
func (s *Service) NewAddress(ctx context.Context, current *session.Session, secret string) (string, error) {
	return s.openNewAddress(s.DB.WithContext(ctx), current.Actor.Person, secret)
}

func (s *Service) openNewAddress(tx *gorm.DB, owner people.Person, secret string) (string, error) {
	label, err := linkLabel(tx, "new address", owner)
	if err != nil {
		return "", err
	}
	sealed, _ := base64.RawURLEncoding.DecodeString(secret)
	address, err := keyring.OpenJSON[newAddress](s.Keys, label, sealed)
	if err != nil || !s.Clock.Now().Before(address.Until) {
		return "", ErrConfirmationDead
	}
	return address.Email, nil
}

// AdoptAddress takes the link from ChangeContact, opened by the same person, and puts its address on file, confirmed.
func (s *Service) AdoptAddress(ctx context.Context, current *session.Session, secret string) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		owner, err := people.LoadPerson(database.ForUpdate(tx), current.PersonID)
		if err != nil {
			return err
		}
		email, err := s.openNewAddress(tx, owner, secret)
		if err != nil {
			return err
		}
		if err := s.saveContact(tx, current.Actor, ContactEdit{Sent: people.Contact{Email: email}}); err != nil {
			return err
		}
		// Resets last went elsewhere than to the address on file if a clerk has changed that since.
		if old := current.Account.ConfirmedEmail; old != "" && !strings.EqualFold(old, owner.Email) && !strings.EqualFold(old, email) {
			if err := s.Credentials.TellAt(tx, owner, old, credential.EmailConfirmed); err != nil {
				return err
			}
		}
		if err := credential.ConfirmEmail(tx, owner.ID, email); err != nil {
			return err
		}
		var event emailConfirmed
		event.Changes.Note("email", current.Account.ConfirmedEmail, email)
		return s.Trail.RecordFor(tx, current.Actor.From, owner.ID, event)
	})
}

package recovery

import (
	"context"
	"encoding/base64"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/session"
)

// ErrConfirmationDead refuses a link that is too old, for another account or address, or from before a change to the account.
var ErrConfirmationDead = fault.Refusal("problem.email_link_dead")

const changesAtOnce = 500

// AskToConfirm re-authenticates the owner, and mails a link to the address on their file. Without
// this, whoever can correct a file could have a reset sent to themselves.
func (s *Service) AskToConfirm(ctx context.Context, current *session.Session, proof session.Proof) error {
	owner := current.Actor
	if owner.Email == "" {
		return fault.ErrNotFound
	}
	if err := s.Limiter.Peek(ctx, mailsToOne, addressLabel(owner.Person)); err != nil {
		return err
	}
	label, err := linkLabel(s.DB.WithContext(ctx), "confirm address", owner.Person)
	if err != nil {
		return err
	}
	until := s.Clock.Now().Add(Life)
	sealed, err := keyring.SealJSON(s.Keys, label, until)
	if err != nil {
		return err
	}
	values := notice.Values{Account: current.Account.UserID, Link: "/account/email/" + base64.RawURLEncoding.EncodeToString(sealed)}
	err = s.Sessions.Confirm(ctx, current, proof, func(tx *gorm.DB) error {
		return errors.Join(
			s.Credentials.Mail(tx, owner.Person, owner.Email, notice.Notice{Message: "mail.confirm_email", Values: values, Deadline: until}),
			s.Trail.RecordFor(tx, owner.From, owner.ID, confirmationSent{}),
		)
	})
	if err != nil {
		return err
	}
	return s.Limiter.Take(ctx, mailsToOne, addressLabel(owner.Person))
}

// ConfirmAddress takes the link from AskToConfirm, opened by the same person.
func (s *Service) ConfirmAddress(ctx context.Context, current *session.Session, secret string) error {
	owner, old := current.Actor, current.Account.ConfirmedEmail
	label, err := linkLabel(s.DB.WithContext(ctx), "confirm address", owner.Person)
	if err != nil {
		return err
	}
	sealed, _ := base64.RawURLEncoding.DecodeString(secret)
	until, err := keyring.OpenJSON[time.Time](s.Keys, label, sealed)
	if err != nil || !s.Clock.Now().Before(until) {
		return ErrConfirmationDead
	}
	if current.Account.CanBeMailed(owner.Person) {
		return nil
	}
	var event emailConfirmed
	event.Changes.Note("email", old, owner.Email)
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		err := credential.ConfirmEmail(tx, owner.ID, owner.Email)
		if err == nil && old != "" {
			err = s.Credentials.TellAt(tx, owner.Person, old, credential.EmailConfirmed)
		}
		return errors.Join(err, s.Trail.RecordFor(tx, owner.From, owner.ID, event))
	})
}

func addressLabel(owner people.Person) string {
	return "confirm address " + owner.ID.String() + " " + strings.ToLower(owner.Email)
}

// linkLabel seals a link for one purpose, owner and address, until the account's older ways in are next closed.
// A count of none is left out, as it is from links that were sent before there was one.
func linkLabel(tx *gorm.DB, purpose string, owner people.Person) (string, error) {
	label := purpose + " " + owner.ID.String() + " " + strings.ToLower(owner.Email)
	times, err := credential.WaysClosed(tx, owner.ID)
	if times > 0 {
		label = strconv.FormatInt(times, 10) + " " + label
	}
	return label, err
}

// announceChanges tells the address that each person had when their email or phone on file changed.
func (s *Service) announceChanges(ctx context.Context) error {
	for {
		var told int
		err := database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
			told, err = s.announce(tx, tx.Raw(`DELETE FROM contact_changes WHERE id IN (SELECT id FROM contact_changes ORDER BY id LIMIT ?)
				RETURNING person_id, old_email`, changesAtOnce))
			return err
		})
		if err != nil || told < changesAtOnce {
			return err
		}
	}
}

// announce runs a removal from contact_changes, and tells each address that it returns.
func (s *Service) announce(tx, removal *gorm.DB) (told int, err error) {
	var changes []struct {
		PersonID uuid.UUID
		OldEmail string
	}
	if err := removal.Scan(&changes).Error; err != nil {
		return 0, err
	}
	for _, change := range changes {
		owner, err := people.LoadPerson(tx, change.PersonID)
		if err != nil {
			return 0, err
		}
		if err := s.Credentials.TellAt(tx, owner, change.OldEmail, credential.ContactChanged); err != nil {
			return 0, err
		}
	}
	return len(changes), nil
}

// Package recovery gets people back into their accounts without anyone's help.
//
//	user ID ─▶ link by mail ──────────────┐
//	help desk ─▶ link, or code by phone ──┴─▶ a session, which still asks for a second proof
//
// No answer to a visitor says whether an account exists. Whoever has nothing left to prove
// themselves with is checked again and given a new PIN: see enrolment.Service.OpenRestoration.
package recovery

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/session"
	"vestibule/models/throttle"
)

// Service sends and redeems resets, and looks after the address that they go to.
type Service struct {
	DB          *gorm.DB
	Keys        *keyring.Ring
	Clock       calendar.Clock
	Trail       audit.Trail
	Limiter     *throttle.Limiter
	Credentials *credential.Service
	Sessions    *session.Service
}

var (
	// A request that is over the limit for an account or an address is dropped without a word.
	mailsToOne = throttle.Limit{Name: "recovery mail", Uses: 3, Per: time.Hour}
	// This one allows for a whole clinic behind one address.
	requestsFromOne = throttle.Limit{Name: "recovery requests", Uses: 100, Per: 15 * time.Minute}
)

// mostAccounts bounds the mail that one request for user IDs can cause.
const mostAccounts = 10

// SendUserIDs mails each account that has confirmed an address its user ID.
func (s *Service) SendUserIDs(ctx context.Context, at session.Arrival, email string) error {
	if email == "" || (people.Contact{Email: email, Language: people.English}).Check() != nil {
		return fault.Field("email", "problem.email_invalid")
	}
	email = strings.ToLower(email)
	if allowed, err := s.admit(ctx, at, "", "user IDs "+email); !allowed {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var accounts []credential.Account
		if err := tx.Where("confirmed_email = ? AND revoked_at IS NULL", email).Limit(mostAccounts).Find(&accounts).Error; err != nil {
			return err
		}
		if len(accounts) == 0 {
			return s.Trail.RecordFor(tx, at.From, uuid.Nil, requested{What: "user_id", Outcome: noAccount})
		}
		for _, account := range accounts {
			if err := s.sendUserID(tx, at.From, account); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *Service) sendUserID(tx *gorm.DB, from audit.Origin, account credential.Account) error {
	owner, result, err := s.reachable(tx, account)
	if err == nil && result == sent {
		values := notice.Values{Account: account.UserID, Link: "/signin"}
		err = s.Credentials.Mail(tx, owner, owner.Email, notice.Notice{Message: "mail.user_id", Values: values})
	}
	return errors.Join(err, s.Trail.RecordFor(tx, from, account.PersonID, requested{What: "user_id", Outcome: result}))
}

// admit applies the blocks and the limits to a visitor's request. Only too many from one network address is an error.
func (s *Service) admit(ctx context.Context, at session.Arrival, userID, key string) (bool, error) {
	if err := s.Limiter.Take(ctx, requestsFromOne, at.From.Address); err != nil {
		return false, err
	}
	_, err := s.Sessions.Screen(ctx, at, userID)
	if err == nil {
		err = s.Limiter.Take(ctx, mailsToOne, key)
	}
	if fault.KindOf(err) != 0 {
		return false, nil
	}
	return err == nil, err
}

// reachable reads an account's owner, and says whether they can be mailed.
func (s *Service) reachable(tx *gorm.DB, account credential.Account) (people.Person, outcome, error) {
	owner, unread := people.LoadPerson(tx, account.PersonID)
	switch usable, err := s.Credentials.MayAuthenticate(tx, account.PersonID); {
	case err != nil || unread != nil:
		return owner, "", errors.Join(err, unread)
	case !usable:
		return owner, stopped, nil
	case !account.CanBeMailed(owner):
		return owner, noAddress, nil
	}
	return owner, sent, nil
}

// Sweep tells old addresses of the changes that replaced them, and forgets lapsed resets.
func (s *Service) Sweep(ctx context.Context) error {
	return errors.Join(s.announceChanges(ctx), s.DB.WithContext(ctx).Exec(`DELETE FROM resets WHERE expires_at <= ?`, s.Clock.Now()).Error)
}

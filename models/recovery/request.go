package recovery

import (
	"context"
	"strings"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/session"
	"vestibule/models/throttle"
)

var (
	// A request that is over the limit for an account or an address is dropped without a word.
	mailsToOne = throttle.Limit{Name: "recovery mail", Uses: 3, Per: time.Hour}
	// This one allows for a whole clinic behind one address.
	requestsFromOne = throttle.Limit{Name: "recovery requests", Uses: 100, Per: 15 * time.Minute}
)

// mostAccounts bounds the mail that one request for user IDs can cause.
const mostAccounts = 10

const requestLabel = "recovery request"

// request is what a visitor asked for: a reset for a user ID, or the user IDs at an address.
type request struct {
	At            session.Arrival
	UserID, Email string
}

func (r request) forgotten() string {
	if r.UserID != "" {
		return "password"
	}
	return "user_id"
}

// Errand is the job of answering a request. What was typed is sealed, since a job's arguments are not.
type Errand struct {
	Sealed []byte `json:"sealed"`
}

// Kind names the job.
func (Errand) Kind() string { return "recovery_request" }

// Request has a reset link mailed to the confirmed address of the account with that user ID, if there is one.
func (s *Service) Request(ctx context.Context, at session.Arrival, userID string) error {
	if err := people.CheckFilled("user_id", userID, "problem.user_id_missing"); err != nil {
		return err
	}
	return s.queue(ctx, request{At: at, UserID: userID})
}

// SendUserIDs has each account that has confirmed an address mailed its user ID.
func (s *Service) SendUserIDs(ctx context.Context, at session.Arrival, email string) error {
	if email == "" || (people.Contact{Email: email, Language: people.English}).Check() != nil {
		return fault.Field("email", "problem.email_invalid")
	}
	return s.queue(ctx, request{At: at, Email: strings.ToLower(email)})
}

// queue reads no account, so it takes as long for one that exists as for one that does not.
func (s *Service) queue(ctx context.Context, r request) error {
	if err := s.Limiter.Take(ctx, requestsFromOne, r.At.From.Address); err != nil {
		return err
	}
	sealed, err := keyring.SealJSON(s.Keys, requestLabel, r)
	if err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := s.Trail.Record(tx, r.At.From, audit.About{}, received{r.forgotten()}); err != nil {
			return err
		}
		return s.Jobs.Enqueue(tx, Errand{sealed})
	})
}

// Answer works an Errand. One from a blocked address or device, or over the limit, comes to nothing.
func (s *Service) Answer(ctx context.Context, errand Errand) error {
	r, err := keyring.OpenJSON[request](s.Keys, requestLabel, errand.Sealed)
	if err != nil {
		return err
	}
	key, answer := "user IDs "+r.Email, s.sendUserIDs
	if r.UserID != "" {
		key, answer = "reset "+fold.Key(r.UserID), s.sendReset
	}
	if _, err = s.Sessions.Screen(ctx, r.At, r.UserID); err == nil {
		err = s.Limiter.Take(ctx, mailsToOne, key)
	}
	switch {
	case fault.KindOf(err) != 0:
		return nil
	case err != nil:
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return answer(tx, r) })
}

func (s *Service) sendReset(tx *gorm.DB, r request) error {
	return s.answerEach(tx, r, tx.Where("user_key = ?", fold.Key(r.UserID)), func(account credential.Account, owner people.Person) (outcome, error) {
		switch able, err := s.CanFinish(tx, account, owner, credential.ResetLink); {
		case err != nil:
			return "", err
		case able:
			return sent, s.MailLink(tx, account, owner, credential.ResetLink)
		}
		return noProof, s.Credentials.Mail(tx, owner, owner.Email, notice.Notice{Message: "mail.reset_by_phone", Values: notice.Values{Account: account.UserID}})
	})
}

func (s *Service) sendUserIDs(tx *gorm.DB, r request) error {
	return s.answerEach(tx, r, tx.Where("confirmed_email = ? AND revoked_at IS NULL", r.Email), func(account credential.Account, owner people.Person) (outcome, error) {
		values := notice.Values{Account: account.UserID, Link: "/signin"}
		return sent, s.Credentials.Mail(tx, owner, owner.Email, notice.Notice{Message: "mail.user_id", Values: values})
	})
}

// mailer writes to the owner of an account that is in use, at an address that is confirmed.
type mailer func(credential.Account, people.Person) (outcome, error)

// answerEach mails those of the accounts that which selects that can be, and records what came of each.
func (s *Service) answerEach(tx *gorm.DB, r request, which *gorm.DB, mail mailer) error {
	var accounts []credential.Account
	if err := which.Limit(mostAccounts).Find(&accounts).Error; err != nil {
		return err
	}
	if len(accounts) == 0 {
		return s.Trail.Record(tx, r.At.From, audit.About{}, requested{r.forgotten(), noAccount})
	}
	for _, account := range accounts {
		result, err := s.mailIfReachable(tx, account, mail)
		if err != nil {
			return err
		}
		if err := s.Trail.RecordFor(tx, r.At.From, account.PersonID, requested{r.forgotten(), result}); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) mailIfReachable(tx *gorm.DB, account credential.Account, mail mailer) (outcome, error) {
	if usable, err := s.Credentials.MayAuthenticate(tx, account.PersonID); !usable {
		return stopped, err
	}
	owner, err := people.LoadPerson(tx, account.PersonID)
	if err != nil || !account.CanBeMailed(owner) {
		return noAddress, err
	}
	return mail(account, owner)
}

package federation

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/session"
)

const (
	// requestLife is how long a user has to finish signing in, a forgotten password included.
	requestLife = time.Hour
	// maxWaiting is the most unanswered requests from one address. Answered ones do not count,
	// so a hospital behind one address can sign in all day.
	maxWaiting = 2000
	// maxEcho is the most bytes in a value that a service asks to have back.
	maxEcho = 4096
)

// The reasons that a request cannot be taken up.
var (
	ErrLapsed   = fault.Problem{Kind: fault.NotFound, Message: "problem.connect_lapsed"}
	ErrDisabled = fault.Problem{Kind: fault.NotFound, Message: "problem.connect_disabled"}
)

// The refusals of a message that cannot be answered, because nothing shows where an answer would be safe.
var (
	ErrMalformed      = fault.Refusal("problem.connect_malformed")
	ErrOversized      = fault.Refusal("problem.connect_oversized")
	ErrUnknownService = fault.Refusal("problem.connect_unknown_service")
	ErrUnknownReturn  = fault.Refusal("problem.connect_unknown_return")
	ErrSignature      = fault.Refusal("problem.connect_signature")
	ErrStale          = fault.Refusal("problem.connect_stale")
	ErrUsedBefore     = fault.Refusal("problem.connect_replayed")
)

// CheckEcho refuses a value that could not be stored and given back unchanged.
func CheckEcho(values ...string) error {
	for _, value := range values {
		if len(value) > maxEcho {
			return ErrOversized
		}
		if strings.ContainsRune(value, 0) || !utf8.ValidString(value) {
			return ErrMalformed
		}
	}
	return nil
}

// Request is what a service asked, once its protocol has checked it.
type Request struct {
	// ReturnTo is a registered address, and State is given back to it unchanged.
	ReturnTo string `json:"return_to"`
	State    string `json:"state,omitempty"`
	// Passive means that the user may be shown nothing.
	Passive bool `json:"passive,omitempty"`
	// Since, if set, is when the user must have authenticated after.
	Since time.Time `json:"since,omitzero"`
	// Contexts are those that the service will take, the one it prefers first.
	Contexts []Context `json:"contexts"`
	// Subject, if set, is the only user that it will take, as it names them.
	Subject string `json:"subject,omitempty"`

	MessageID  string     `json:"message_id,omitempty"`
	NameFormat NameFormat `json:"name_format,omitempty"`

	Scopes     []string `json:"scopes,omitempty"`
	Nonce      string   `json:"nonce,omitempty"`
	Challenge  string   `json:"challenge,omitempty"`
	FormPost   bool     `json:"form_post,omitempty"`
	AskConsent bool     `json:"ask_consent,omitempty"`
}

// Visit is the browser that carries a request.
type Visit struct {
	From audit.Origin
	// Session is nil if nobody is signed in.
	Session *session.Session
	Browser string
	// Cookieless is true of a form posted by another site, which shows nothing of who is signed in.
	Cookieless bool
}

// progress is what the user has said so far. It counts only for the person who said it.
type progress struct {
	Person   uuid.UUID `json:"person,omitzero"`
	Choice   uuid.UUID `json:"choice,omitzero"`
	Agreed   bool      `json:"agreed,omitempty"`
	Refusal  string    `json:"refusal,omitempty"`
	Declined bool      `json:"declined,omitempty"`
}

// waiting is a request as it is stored.
type waiting struct {
	ID           uuid.UUID
	ConnectionID uuid.UUID
	Address      string
	Request      Request  `gorm:"serializer:json"`
	Progress     progress `gorm:"serializer:json"`
	Answered     bool
	ExpiresAt    time.Time
}

func (waiting) TableName() string { return "sign_in_requests" }

// Begin takes up a request. It answers at once if it can, and otherwise keeps the request for Continue.
// A message that works once is spent, or refused with ErrUsedBefore.
func (p *Provider) Begin(ctx context.Context, visit Visit, c Connection, request Request, message Once) (outcome Outcome, err error) {
	// The ID is all that it takes to continue, so it is wholly random.
	w := waiting{ID: uuid.New(), ConnectionID: c.ID, Address: visit.From.Address, Request: request, ExpiresAt: p.Clock.Now().Add(requestLife)}
	err = database.Transact(ctx, p.DB, func(tx *gorm.DB) (err error) {
		if message.ID != "" {
			if err := p.spend(tx, c, message); err != nil {
				return err
			}
		}
		outcome = Outcome{ID: w.ID, Connection: c, Request: request, Step: SignIn}
		if !visit.Cookieless {
			if outcome, err = p.advance(tx, visit, c, &w); err != nil || outcome.Step == Answer {
				return err
			}
		}
		return p.keep(tx, w)
	})
	return outcome, err
}

func (p *Provider) keep(tx *gorm.DB, w waiting) error {
	var count int
	err := tx.Raw(`SELECT count(*) FROM sign_in_requests WHERE address = ? AND expires_at > ? AND NOT answered`,
		w.Address, p.Clock.Now()).Scan(&count).Error
	switch {
	case err != nil:
		return err
	case count >= maxWaiting:
		return fault.ErrTooMany
	}
	return tx.Create(&w).Error
}

// Continue takes a kept request as far as it can go. It is answered only once.
func (p *Provider) Continue(ctx context.Context, visit Visit, id uuid.UUID) (outcome Outcome, err error) {
	err = p.withRequest(ctx, id, func(tx *gorm.DB, c Connection, w *waiting) (err error) {
		if w.Answered {
			outcome = Outcome{ID: id, Connection: c, Step: Over}
			return nil
		}
		outcome, err = p.advance(tx, visit, c, w)
		w.Answered = outcome.Step == Answer
		return err
	})
	return outcome, err
}

// ErrChoice means that nothing on offer was chosen.
var ErrChoice = fault.Field("choice", "problem.connect_choice")

// Choose records for which organization or patient the user is signing in.
func (p *Provider) Choose(ctx context.Context, visit Visit, id, choice uuid.UUID) error {
	return p.withRequest(ctx, id, func(tx *gorm.DB, c Connection, w *waiting) error {
		capacity, err := p.capacity(tx, holderOf(visit.Session), c, choice)
		if fault.KindOf(err) != 0 {
			return ErrChoice
		}
		if err != nil || w.Answered {
			return err
		}
		w.Progress = progress{Person: visit.Session.PersonID, Choice: choice}
		return p.Trail.Record(tx, visit.From, audit.About{OrganizationID: capacity.Organization.ID, PersonID: w.Progress.Person}, capacityChosen{c.mention()})
	})
}

// Decline records that the user is going back to the service without signing in.
func (p *Provider) Decline(ctx context.Context, visit Visit, id uuid.UUID) error {
	return p.withRequest(ctx, id, func(tx *gorm.DB, c Connection, w *waiting) error {
		if w.Answered || w.Progress.Declined {
			return nil
		}
		w.Progress.Declined = true
		return p.Trail.RecordFor(tx, visit.From, visit.Session.PersonID, signInDeclined{c.mention()})
	})
}

// withRequest runs change on a kept request, one at a time, and saves what it did to it.
func (p *Provider) withRequest(ctx context.Context, id uuid.UUID, change func(*gorm.DB, Connection, *waiting) error) error {
	return database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		before, err := database.One[waiting](database.ForUpdate(tx).Where("id = ? AND expires_at > ?", id, p.Clock.Now()))
		if errors.Is(err, fault.ErrNotFound) {
			return ErrLapsed
		}
		if err != nil {
			return err
		}
		c, err := loadConnection(tx, before.ConnectionID)
		switch {
		case err != nil:
			return err
		case c.Disabled || !c.returnsTo(before.Request.ReturnTo):
			return ErrDisabled
		}
		after := before
		if err := change(tx, c, &after); err != nil || after.Progress == before.Progress && after.Answered == before.Answered {
			return err
		}
		return tx.Model(&after).Select("progress", "answered").Updates(after).Error
	})
}

func (c Connection) returnsTo(address string) bool {
	return slices.Contains(c.OIDC.RedirectURIs, address) ||
		slices.ContainsFunc(c.SAML.Consumers, func(consumer Consumer) bool { return consumer.URL == address })
}

package phone

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/throttle"
)

// Sender puts messages into words and sends them, within the limits.
type Sender struct {
	DB      *gorm.DB
	Keys    *keyring.Ring
	Clock   calendar.Clock
	Trail   audit.Trail
	Limiter *throttle.Limiter
	Jobs    *jobs.Runner
	Log     *slog.Logger
	Compose func(notice.Letter) (notice.Content, error)
	// Transport is nil where no provider is set up.
	Transport Transport
	// Countries are those whose numbers are accepted. Toll fraud lives on the others.
	Countries []string
	// OwnLines are the clinic's, which no one person answers (4.3.9.1a).
	OwnLines []Number
}

// Line is a number and the way its owner wants to be reached on it.
type Line struct {
	Number  Number  `json:"number"`
	Channel Channel `json:"channel"`
}

// A household may share a number, so a number is allowed a little more than an account.
var (
	perAccount = []throttle.Limit{
		{Name: "codes to an account", Uses: 5, Per: 15 * time.Minute},
		{Name: "codes to an account daily", Uses: 20, Per: 24 * time.Hour},
	}
	perNumber = []throttle.Limit{
		{Name: "codes to a number", Uses: 8, Per: 15 * time.Minute},
		{Name: "codes to a number daily", Uses: 30, Per: 24 * time.Hour},
	}
)

// Available reports whether this installation can reach phones.
func (s *Sender) Available() bool { return s.Transport != nil }

// Hash finds a number again without revealing it.
func (s *Sender) Hash(number Number) keyring.Digest { return s.Keys.Hash("phone", string(number)) }

// Check refuses a number that this installation will not call.
func (s *Sender) Check(tx *gorm.DB, number Number) error {
	if !slices.Contains(s.Countries, number.Country()) {
		return ErrAbroad
	}
	switchboard, err := s.isSwitchboard(tx, number)
	if err != nil {
		return err
	}
	if switchboard {
		return ErrSwitchboard
	}
	var listed bool
	err = tx.Raw(`SELECT EXISTS (SELECT FROM do_not_call WHERE number_hash = ?)`, s.Hash(number)).Scan(&listed).Error
	if err == nil && listed {
		return ErrDoNotCall
	}
	return err
}

// Allow counts one code to a person and a number, or says why none may go. Call it before SendCode.
func (s *Sender) Allow(ctx context.Context, person uuid.UUID, line Line) error {
	if !s.Available() {
		return ErrUnavailable
	}
	if err := errors.Join(s.Check(s.DB.WithContext(ctx), line.Number), line.Channel.Check()); err != nil {
		return err
	}
	if err := s.take(ctx, perAccount, person.String()); err != nil {
		return err
	}
	return s.take(ctx, perNumber, string(line.Number))
}

func (s *Sender) take(ctx context.Context, limits []throttle.Limit, key string) error {
	for _, limit := range limits {
		if err := s.Limiter.Take(ctx, limit, key); errors.Is(err, fault.ErrTooMany) {
			return ErrTooMany
		} else if err != nil {
			return err
		}
	}
	return nil
}

// Words is what to say: the ID of a message with a "body", and the values for it.
// A code goes in Values.Code, and fills the placeholder {{.Text}}.
type Words struct {
	Language people.Language `json:"language"`
	Message  string          `json:"message"`
	Values   notice.Values   `json:"values"`
}

// SendCode sends at once, because someone is waiting. Hold no transaction while calling it.
func (s *Sender) SendCode(ctx context.Context, line Line, words Words) error {
	err := s.send(ctx, line, words)
	if outage, ok := errors.AsType[jobs.Outage](err); ok {
		s.Log.Error("a code could not be sent by phone", "error", outage)
		return ErrUnavailable
	}
	return err
}

func (s *Sender) send(ctx context.Context, line Line, words Words) error {
	code := words.Values.Code
	if words.Values.Text = code; line.Channel == Voice {
		words.Values.Text = strings.Join(strings.Split(code, ""), ", ") // Digit by digit, with pauses.
	}
	content, err := s.Compose(notice.Letter{To: notice.Recipient{Language: words.Language}, Message: words.Message, Values: words.Values})
	if err != nil {
		return err
	}
	return s.Transport.Send(ctx, Message{
		ID: people.NewID(), At: s.Clock.Now(), To: line.Number, Channel: line.Channel,
		Language: words.Language, Text: strings.Join(content.Paragraphs, " "), Code: code,
	})
}

// Notification is the job of telling a phone something that nobody is waiting for.
type Notification struct {
	Sealed []byte `json:"sealed"`
}

// Kind names the job.
func (Notification) Kind() string { return "phone_notification" }

type notification struct {
	Line     Line      `json:"line"`
	Words    Words     `json:"words"`
	Deadline time.Time `json:"deadline"`
}

const notificationLabel = "phone notification"

// Notify queues a message as part of tx. It is retried through an outage for three days.
func (s *Sender) Notify(tx *gorm.DB, line Line, words Words) error {
	sealed, err := keyring.SealJSON(s.Keys, notificationLabel, notification{line, words, s.Clock.Now().Add(72 * time.Hour)})
	if err != nil || !s.Available() {
		return err
	}
	return s.Jobs.Enqueue(tx, Notification{sealed})
}

// Deliver works a Notification.
func (s *Sender) Deliver(ctx context.Context, job Notification) error {
	n, err := keyring.OpenJSON[notification](s.Keys, notificationLabel, job.Sealed)
	if err != nil || !s.Available() || s.Clock.Now().After(n.Deadline) {
		return err
	}
	if err = s.Check(s.DB.WithContext(ctx), n.Line.Number); err == nil {
		err = s.send(ctx, n.Line, n.Words)
	}
	if fault.KindOf(err) != 0 {
		return nil // The number will be no better later.
	}
	return err
}

// Package notice tells people things by email. A notice is queued in the transaction of the change
// it announces, and sent afterwards, through any outage of the mail server.
//
//	Queued ──▶ Sent
//	   ├─────▶ Refused, NoAddress or NoMailServer ──printed as a letter──▶ Posted
//	   └─────▶ Withdrawn, by the caller or by its deadline
//
// If a server dies between sending a message and recording that, the message goes a second time,
// under the same Message-ID.
package notice

import (
	"log/slog"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Outbox queues and sends notices. Register its Deliver with jobs.Handle.
type Outbox struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
	Trail audit.Trail
	Jobs  *jobs.Runner
	// Render puts a letter into words. Its error is logged, so it must quote none of the values.
	Render func(Letter) (Content, error)
	// Transport is nil when there is no mail server.
	Transport Transport
	// Log, which may be nil, hears of mail that is refused for good.
	Log *slog.Logger
}

// Notice is something to tell one person.
type Notice struct {
	// To is the organization that writes and the person written to, whose name, email address and
	// language are read when the notice is sent.
	To audit.About
	// Visitor is the recipient when To names no person.
	Visitor Recipient
	// Language, if set, is used in place of the person's own, as when they asked in the other one.
	Language people.Language
	// Message is the ID under which the locales hold a "subject" and a "body".
	Message string
	Values  Values
	// Appointment, if set, is attached for the recipient's calendar.
	Appointment *Appointment
	// Key, if set, names the occasion, such as "inactive <person> <date of last use>".
	// A second notice with the same key is dropped.
	Key string
	// Deadline, if set, is when the notice stops being worth sending, as when its link expires.
	Deadline time.Time
}

// isAwaited reports whether someone is watching their inbox for it: it has a code, or a link that expires within a day.
func (n Notice) isAwaited(now time.Time) bool {
	return n.Values.Code != "" || n.Values.Link != "" && !n.Deadline.IsZero() && n.Deadline.Sub(now) <= 24*time.Hour
}

// Recipient is who a letter is addressed to.
type Recipient struct {
	Name     string          `json:"name,omitempty"`
	Email    string          `json:"email,omitempty"`
	Language people.Language `json:"language,omitempty"`
}

// Values fill a message's placeholders, which have the same names.
type Values struct {
	// Person is the name of someone other than the recipient.
	Person string `json:"person,omitempty"`
	// Account is a user ID. A family may share an address, so a link or code says whose it is.
	Account   string `json:"account,omitempty"`
	Reference string `json:"reference,omitempty"`
	// Text is shown as it is; Phrase is the ID of a translated text, such as a reason or a role.
	Text   string        `json:"text,omitempty"`
	Phrase string        `json:"phrase,omitempty"`
	Count  int           `json:"count,omitempty"`
	Date   calendar.Date `json:"date,omitzero"`
	Time   time.Time     `json:"time,omitzero"`
	// Link, a path on this site, and Code are not placeholders: they are shown after the body.
	// Both are erased when the notice leaves the queue.
	Link string `json:"link,omitempty"`
	Code string `json:"code,omitempty"`
}

// State is how far a notice has got.
type State string

// The states.
const (
	Queued       State = "queued"
	Sent         State = "sent"           // The mail server accepted it.
	Refused      State = "refused"        // The mail server never will.
	NoAddress    State = "no_address"     // The recipient has no email address.
	NoMailServer State = "no_mail_server" // This installation sends no email.
	Posted       State = "posted"         // It went on paper instead.
	Withdrawn    State = "withdrawn"      // It ceased to matter before it went.
)

// Record is what is known of a notice without decrypting it.
type Record struct {
	ID             uuid.UUID
	OrganizationID uuid.NullUUID
	PersonID       uuid.NullUUID
	Message        string
	Key            *string
	State          State
	QueuedAt       time.Time
	// SentAt is set once the notice is Sent or Posted.
	SentAt *time.Time
}

// TableName tells GORM where records live.
func (Record) TableName() string { return "notices" }

func (r Record) about() audit.About {
	return audit.About{OrganizationID: r.OrganizationID.UUID, PersonID: r.PersonID.UUID}
}

func (r Record) label() string { return "notice " + r.ID.String() }

type row struct {
	Record
	Sealed []byte
}

// private is the encrypted part of a row.
type private struct {
	Visitor     Recipient       `json:"visitor,omitzero"`
	Values      Values          `json:"values"`
	Appointment *Appointment    `json:"appointment,omitempty"`
	Deadline    time.Time       `json:"deadline,omitzero"`
	Language    people.Language `json:"language,omitempty"`
}

// Queue adds a notice as part of tx.
func (o *Outbox) Queue(tx *gorm.DB, notice Notice) (err error) {
	queued := row{Record: Record{
		ID: people.NewID(), OrganizationID: audit.OrNull(notice.To.OrganizationID), PersonID: audit.OrNull(notice.To.PersonID),
		Message: notice.Message, State: Queued, QueuedAt: o.Clock.Now(),
	}}
	if notice.Key != "" {
		queued.Key = &notice.Key
	}
	queued.Sealed, err = keyring.SealJSON(o.Keys, queued.label(), private{notice.Visitor, notice.Values, notice.Appointment, notice.Deadline, notice.Language})
	if err != nil {
		return err
	}
	added := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&queued)
	if added.Error != nil || added.RowsAffected == 0 {
		return added.Error
	}
	if notice.isAwaited(queued.QueuedAt) {
		return o.Jobs.EnqueueIn(tx, jobs.Urgent, Delivery{queued.ID})
	}
	return o.Jobs.EnqueueIn(tx, jobs.Mail, Delivery{queued.ID})
}

// Withdraw stops the notice with that key, as part of tx. It does nothing if none is still to go.
func (o *Outbox) Withdraw(tx *gorm.DB, from audit.Origin, key string) error {
	var rows []row
	err := database.ForUpdate(tx).Where("key = ? AND state IN ?", key, append(undeliverable(), Queued)).Find(&rows).Error
	if err != nil || len(rows) == 0 {
		return err
	}
	return o.settle(tx, from, rows[0], outcome{State: Withdrawn})
}

// settle moves a notice on, erases its secrets and tells the trail.
func (o *Outbox) settle(tx *gorm.DB, from audit.Origin, notice row, result outcome) error {
	kept, err := keyring.OpenJSON[private](o.Keys, notice.label(), notice.Sealed)
	if err != nil {
		return err
	}
	kept.Values.Link, kept.Values.Code, kept.Appointment = "", "", nil
	if notice.Sealed, err = keyring.SealJSON(o.Keys, notice.label(), kept); err != nil {
		return err
	}
	notice.State = result.State
	if result.State == Sent || result.State == Posted {
		notice.SentAt = new(o.Clock.Now())
	}
	if err := tx.Model(&notice).Select("state", "sent_at", "sealed").Updates(&notice).Error; err != nil {
		return err
	}
	result.NoticeID, result.Message = notice.ID, notice.Message
	return o.Trail.Record(tx, from, notice.about(), result)
}

// outcome is the event of a notice reaching a state: "notice.sent", "notice.refused" and so on.
type outcome struct {
	State    State     `json:"-"`
	NoticeID uuid.UUID `json:"notice_id"`
	Message  string    `json:"message"`
	Email    string    `json:"email,omitempty"`
	Reason   string    `json:"reason,omitempty"`
}

func (o outcome) Kind() (audit.Class, string) { return audit.System, "notice." + string(o.State) }

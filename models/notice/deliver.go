package notice

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/jobs"
)

// Content is a letter in words.
type Content struct {
	// Sender is the clinic's name.
	Sender  string
	Subject string
	// Paragraphs are the body alone, for a page or a sheet of paper. Text and HTML are whole emails.
	Paragraphs []string
	Text       string
	HTML       string
	// Link is the full address of the letter's link, if it has one.
	Link string
	// AppointmentTitle is what the recipient's calendar will show.
	AppointmentTitle string
}

// Mail is one email.
type Mail struct {
	ID uuid.UUID
	At time.Time
	To Recipient
	Content
	// Calendar is an iCalendar attachment, or empty.
	Calendar []byte
}

// Transport carries mail away. After any error but a Refusal, the mail is offered again later.
type Transport interface {
	Send(ctx context.Context, mail Mail) error
}

// Refusal is a transport's word that it will never carry this mail. Its text names no person.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Delivery is the job of sending one notice.
type Delivery struct {
	NoticeID uuid.UUID `json:"notice_id"`
}

// Kind names the job.
func (Delivery) Kind() string { return "notice_delivery" }

// Deliver works a Delivery. It holds no connection to the database while it talks to the mail server.
func (o *Outbox) Deliver(ctx context.Context, job Delivery) error {
	notice, err := database.One[row](o.DB.WithContext(ctx).Where("id = ?", job.NoticeID))
	if err != nil || notice.State != Queued {
		return err
	}
	letter, err := o.address(o.DB.WithContext(ctx), notice)
	if err != nil {
		return err
	}
	result, err := o.send(ctx, notice.Record, letter)
	if err != nil {
		return err
	}

	// What has gone must be recorded even if the server is stopping, or it would go again.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	return database.Transact(ctx, o.DB, func(tx *gorm.DB) error {
		notice, err := database.One[row](database.ForUpdate(tx).Where("id = ?", job.NoticeID))
		if err != nil || notice.State == Withdrawn && result.State != Sent {
			return err
		}
		return o.settle(tx, audit.Origin{}, notice, result)
	})
}

func (o *Outbox) send(ctx context.Context, notice Record, letter Letter) (outcome, error) {
	now := o.Clock.Now()
	switch {
	case !letter.deadline.IsZero() && !now.Before(letter.deadline):
		return outcome{State: Withdrawn, Reason: "its deadline passed"}, nil
	case letter.To.Email == "":
		return outcome{State: NoAddress}, nil
	case o.Transport == nil:
		return outcome{State: NoMailServer}, nil
	}

	content, err := o.Render(letter)
	if err != nil {
		return outcome{}, jobs.Defect(fmt.Sprintf("rendering %s: %v", letter.Message, err))
	}
	mail := Mail{ID: notice.ID, At: now, To: letter.To, Content: content}
	if letter.Appointment != nil {
		mail.Calendar = letter.Appointment.Calendar(content.AppointmentTitle, content.Link, now)
	}
	// Were the trail unwritable, every retry would send another copy.
	if err := o.Trail.Probe(ctx, o.DB); err != nil {
		return outcome{}, err
	}
	err = o.Transport.Send(ctx, mail)
	if refusal, ok := errors.AsType[Refusal](err); ok {
		return o.refused(ctx, notice, letter, string(refusal)), nil
	}
	if reply, ok := errors.AsType[deferral](err); ok && now.Sub(notice.QueuedAt) >= longestDeferral {
		return o.refused(ctx, notice, letter, reply.Error()), nil
	}
	return outcome{State: Sent, Email: letter.To.Email}, err
}

// longestDeferral is how long RFC 5321 has a sender keep trying one mail.
const longestDeferral = 5 * 24 * time.Hour

func (o *Outbox) refused(ctx context.Context, notice Record, letter Letter, reason string) outcome {
	if o.Log != nil {
		o.Log.WarnContext(ctx, "a mail was refused for good", "notice", notice.ID, "cause", reason)
	}
	return outcome{State: Refused, Email: letter.To.Email, Reason: reason}
}

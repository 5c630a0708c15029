package videocheck_test

import (
	"context"
	"net/url"
	"path"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// clinic has one clerk and one patient, and takes the patient as far as a test needs.
type clinic struct {
	*Clinic
	ctx   context.Context
	clerk people.Actor
	file  people.File
}

func newClinic(t *testing.T, options ...func(*models.Base)) *clinic {
	t.Parallel()
	c := New(t, options...)
	return &clinic{c, t.Context(), Must(c.Bystander(t.Context(), people.Clerk)), c.Patient()}
}

// another is the same clinic with a new patient.
func (c *clinic) another() *clinic { return &clinic{c.Clinic, c.ctx, c.clerk, c.Patient()} }

func (c *clinic) request() videocheck.Request {
	return videocheck.Request{
		OrganizationID: c.Organization.ID, Why: proofing.Circumstance{Reason: proofing.Other, Note: "Caring for my husband"},
		Applicant: videocheck.Applicant{
			Name: people.Name{Given: "odile", Family: "Frechette"}, BirthDate: c.file.BirthDate, MRN: c.file.MRN,
			Contact: people.Contact{Email: "typed@example.org", Language: people.French},
		},
	}
}

func (c *clinic) asked() uuid.UUID {
	Check(c.T, c.Video.Ask(c.ctx, From, c.request()))
	requests := c.queue().Requests
	return requests[len(requests)-1].ID
}

func (c *clinic) invitation(delivery videocheck.Delivery) videocheck.Invitation {
	return videocheck.Invitation{
		PatientID: c.file.ID, Why: proofing.Circumstance{Reason: proofing.TooFar}, When: videocheck.When{Now: true}, Delivery: delivery,
	}
}

func (c *clinic) at(daysAhead int, clock string) videocheck.When {
	return videocheck.When{Date: c.Clock.Today().AddDays(daysAhead).Typed(), Time: clock}
}

func (c *clinic) invite(invitation videocheck.Invitation) error {
	return errOf(c.Video.Invite(c.ctx, c.clerk, invitation))
}

func (c *clinic) code() string {
	return Must(c.Video.Invite(c.ctx, c.clerk, c.invitation(videocheck.ByPhone))).Code
}

func (c *clinic) consented(key string) videocheck.Pass {
	pass := Must(c.Video.Open(c.ctx, From, key, ""))
	Check(c.T, c.Video.Consent(c.ctx, From, pass))
	return pass
}

func (c *clinic) waiting() (videocheck.Pass, uuid.UUID) {
	pass := c.consented(c.code())
	Check(c.T, c.Video.Enter(c.ctx, From, pass))
	return pass, c.visit()
}

func (c *clinic) visit() uuid.UUID {
	return Must(c.Video.Options(c.ctx, c.clerk, c.file.ID, uuid.Nil)).Present.ID
}

func (c *clinic) inCall() (videocheck.Pass, videocheck.Call) {
	pass, visit := c.waiting()
	return pass, Must(c.Video.Claim(c.ctx, c.clerk, visit))
}

func (c *clinic) approve(call videocheck.Call) error {
	return c.Video.Approve(c.ctx, c.clerk, call.ID, demo.GoodDocuments(c.Clock.Today()))
}

// talk lets time pass with the clerk's page open.
func (c *clinic) talk(call videocheck.Call, length time.Duration) {
	for ; length > 0; length -= time.Minute {
		c.Time.Advance(min(length, time.Minute))
		Must(c.Video.Attend(c.ctx, c.clerk, call.ID))
	}
}

func (c *clinic) wantStage(pass videocheck.Pass, want videocheck.Stage) {
	c.T.Helper()
	Equal(c.T, "stage", Must(c.Video.Progress(c.ctx, pass)).Stage, want)
}

func (c *clinic) queue() videocheck.Queue { return Must(c.Video.Queue(c.ctx, c.clerk, "")) }

// mail sends what is queued, and returns everything sent so far, the latest first.
func (c *clinic) mail() []notice.Mail {
	Check(c.T, c.Jobs.RunDue(c.ctx))
	return c.Mailbox.List()
}

func secretOf(mail notice.Mail) string { return path.Base(Must(url.Parse(mail.Link)).Path) }

func errOf[T any](_ T, err error) error { return err }

func refusal(message string) error { return fault.Refusal("problem." + message) }

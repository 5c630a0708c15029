package helpdesk

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/credential"
)

type caseOpened struct{}

func (caseOpened) Kind() (audit.Class, string) { return audit.Access, "help.case_opened" }

type callerPassed struct {
	Method string    `json:"method"`
	Until  time.Time `json:"until"`
}

func (callerPassed) Kind() (audit.Class, string) { return audit.Authentication, "help.caller_passed" }

type callEnded struct{}

func (callEnded) Kind() (audit.Class, string) { return audit.System, "help.call_ended" }

type resetSent struct {
	Channel string `json:"channel"`
	// RequestedBy is set when the actor approved someone else's request.
	RequestedBy *uuid.UUID `json:"requested_by,omitempty"`
}

func (resetSent) Kind() (audit.Class, string) { return audit.Change, "help.reset_sent" }

type resetHeld struct{}

func (resetHeld) Kind() (audit.Class, string) { return audit.System, "help.reset_held" }

type resetDeclined struct{}

func (resetDeclined) Kind() (audit.Class, string) { return audit.System, "help.reset_declined" }

type queueSeen struct {
	Shown []uuid.UUID `json:"shown"`
}

func (queueSeen) Kind() (audit.Class, string) { return audit.Access, "help.queue_seen" }

type alertReviewed struct {
	Alert credential.Alert `json:"alert"`
	Times int              `json:"count"`
	Note  string           `json:"note,omitempty"`
}

// Kind keeps a review for good, like the alarm that it answers, since a reviewer may sample it years later.
func (alertReviewed) Kind() (audit.Class, string) { return audit.Change, "help.alert_reviewed" }

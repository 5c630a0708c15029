package session

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/risk"
)

// These three are the decisions of the risk rules, each with the rule that made it.

type sessionStarted struct {
	Session uuid.UUID          `json:"session"`
	Methods credential.Methods `json:"methods"`
	Reason  risk.Reason        `json:"reason"`
}

func (sessionStarted) Kind() (audit.Class, string) { return audit.Authentication, "session.started" }

type challenged struct {
	Session uuid.UUID          `json:"session"`
	Reason  risk.Reason        `json:"reason"`
	Ways    credential.Methods `json:"methods"`
}

func (challenged) Kind() (audit.Class, string) { return audit.Authentication, "session.challenged" }

type signInRefused struct {
	Reason risk.Reason `json:"reason"`
}

func (signInRefused) Kind() (audit.Class, string) { return audit.Authentication, "session.refused" }

type steppedUp struct {
	Session uuid.UUID         `json:"session"`
	Demand  risk.Demand       `json:"demand"`
	Method  credential.Method `json:"method"`
}

func (steppedUp) Kind() (audit.Class, string) { return audit.Authentication, "session.stepped_up" }

type changeBegun struct{}

func (changeBegun) Kind() (audit.Class, string) { return audit.Authentication, "session.change_begun" }

type passwordReset struct {
	Methods credential.Methods `json:"methods"`
}

func (passwordReset) Kind() (audit.Class, string) { return audit.Change, "account.password_reset" }

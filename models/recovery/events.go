package recovery

import (
	"vestibule/models/audit"
	"vestibule/models/credential"
)

// outcome is what came of a visitor's request. The visitor is never told.
type outcome string

const (
	sent      outcome = "sent"
	noAccount outcome = "no_account"
	noAddress outcome = "no_confirmed_address"
	stopped   outcome = "suspended_or_revoked"
	noProof   outcome = "no_second_proof"
)

// received names nobody. The requested event that follows it does.
type received struct {
	What string `json:"forgotten"`
}

func (received) Kind() (audit.Class, string) { return audit.Authentication, "recovery.received" }

type requested struct {
	What    string  `json:"forgotten"`
	Outcome outcome `json:"outcome"`
}

func (requested) Kind() (audit.Class, string) { return audit.Authentication, "recovery.requested" }

type linkOpened struct {
	Method credential.Method `json:"method"`
}

func (linkOpened) Kind() (audit.Class, string) { return audit.Authentication, "recovery.link_used" }

type refused struct{}

func (refused) Kind() (audit.Class, string) { return audit.Authentication, "recovery.refused" }

type confirmationSent struct{}

func (confirmationSent) Kind() (audit.Class, string) {
	return audit.System, "recovery.email_check_sent"
}

type emailConfirmed struct {
	Changes audit.Differences `json:"changes"`
}

func (emailConfirmed) Kind() (audit.Class, string) { return audit.Change, "account.email_confirmed" }

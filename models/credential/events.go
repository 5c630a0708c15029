package credential

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/phone"
)

type accountOpened struct {
	UserID string `json:"user_id"`
}

func (accountOpened) Kind() (audit.Class, string) { return audit.Change, "account.opened" }

type termsAccepted struct {
	Old int `json:"old_version"`
	New int `json:"new_version"`
}

func (termsAccepted) Kind() (audit.Class, string) { return audit.Change, "account.terms_accepted" }

type passwordChanged struct {
	OldSetAt time.Time `json:"old_set_at"`
}

func (passwordChanged) Kind() (audit.Class, string) { return audit.Change, "account.password_changed" }

type authenticatorChanged struct {
	Old bool `json:"old"`
	New bool `json:"new"`
}

func (authenticatorChanged) Kind() (audit.Class, string) {
	return audit.Change, "account.authenticator_changed"
}

type recoveryCodesIssued struct {
	Old int64 `json:"old_count"`
	New int   `json:"new_count"`
}

func (recoveryCodesIssued) Kind() (audit.Class, string) {
	return audit.Change, "account.recovery_codes_issued"
}

// attempted is one try at one factor (9.1a).
type attempted struct {
	Method  Method  `json:"method"`
	Purpose Purpose `json:"purpose"`
	Result  result  `json:"result"`
	// Attempt counts tries in a row; it is 0 when nothing was compared.
	Attempt int `json:"attempt"`
}

func (a attempted) Kind() (audit.Class, string) {
	if a.Result == right {
		return audit.Authentication, "authentication.passed"
	}
	return audit.Authentication, "authentication.failed"
}

type result string

const (
	right       result = "right"
	wrong       result = "wrong"
	whileLocked result = "locked"
	unusable    result = "suspended_or_revoked"
	unknownUser result = "unknown_user"
)

type lockedOut struct {
	Factor factor    `json:"factor"`
	Until  time.Time `json:"until"`
}

func (lockedOut) Kind() (audit.Class, string) {
	return audit.Authentication, "authentication.locked_out"
}

type unlocked struct{}

func (unlocked) Kind() (audit.Class, string) { return audit.Change, "account.unlocked" }

type accountRestored struct{}

func (accountRestored) Kind() (audit.Class, string) { return audit.Change, "account.restored" }

type passkeyChanged struct {
	Passkey uuid.UUID         `json:"passkey"`
	Changes audit.Differences `json:"changes"`
}

func (passkeyChanged) Kind() (audit.Class, string) { return audit.Change, "account.passkey_changed" }

type phoneChanged struct {
	Changes audit.Differences `json:"changes"`
	Consent bool              `json:"consent,omitempty"`
}

func (phoneChanged) Kind() (audit.Class, string) { return audit.Change, "account.phone_changed" }

type questionsChanged struct {
	Old bool `json:"old"`
	New bool `json:"new"`
}

func (questionsChanged) Kind() (audit.Class, string) {
	return audit.Change, "account.questions_changed"
}

type codeSent struct {
	Channel phone.Channel `json:"channel"`
	Ending  string        `json:"phone_ending"`
	Failure string        `json:"failure,omitempty"`
}

func (c codeSent) Kind() (audit.Class, string) {
	if c.Failure != "" {
		return audit.Authentication, "phone.code_not_sent"
	}
	return audit.Authentication, "phone.code_sent"
}

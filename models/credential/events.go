package credential

import (
	"time"

	"vestibule/models/audit"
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

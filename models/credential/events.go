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

type passwordChanged struct {
	OldSetAt time.Time `json:"old_set_at"`
}

func (passwordChanged) Kind() (audit.Class, string) { return audit.Change, "account.password_changed" }

type authenticatorChanged struct {
	Changes audit.Differences `json:"changes"`
}

func changeOfAuthenticator(oldSerial, newSerial string) (event authenticatorChanged) {
	event.Changes.Note("authenticator", oldSerial, newSerial)
	return event
}

func (authenticatorChanged) Kind() (audit.Class, string) {
	return audit.Change, "account.authenticator_changed"
}

type recoveryCodesIssued struct {
	Old     int               `json:"old_count"`
	New     int               `json:"new_count"`
	Changes audit.Differences `json:"changes"`
}

func (recoveryCodesIssued) Kind() (audit.Class, string) {
	return audit.Change, "account.recovery_codes_issued"
}

type recoveryCodesRemoved struct {
	Changes audit.Differences `json:"changes"`
}

func (recoveryCodesRemoved) Kind() (audit.Class, string) {
	return audit.Change, "account.recovery_codes_removed"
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

// changeOfPasskey takes the passkey's name before and after. It has none while it does not exist.
func changeOfPasskey(id uuid.UUID, oldName, newName string) passkeyChanged {
	event := passkeyChanged{Passkey: id}
	switch {
	case oldName == "":
		event.Changes.Note("passkey", "", id.String())
	case newName == "":
		event.Changes.Note("passkey", id.String(), "")
	}
	event.Changes.Note("name", oldName, newName)
	return event
}

func (passkeyChanged) Kind() (audit.Class, string) { return audit.Change, "account.passkey_changed" }

type phoneChanged struct {
	Changes       audit.Differences `json:"changes"`
	Consent       bool              `json:"consent,omitempty"`
	SealedFields  []string          `json:"sealed_fields,omitempty"`
	SealedChanges []byte            `json:"sealed_changes,omitempty"`
}

func (phoneChanged) Kind() (audit.Class, string) { return audit.Change, "account.phone_changed" }

type questionsChanged struct {
	Changes audit.Differences `json:"changes"`
}

func changeOfQuestions(oldSerial, newSerial string) (event questionsChanged) {
	event.Changes.Note("security_questions", oldSerial, newSerial)
	return event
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

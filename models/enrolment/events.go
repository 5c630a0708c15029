package enrolment

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
)

type invitationIssued struct {
	Invitation uuid.UUID     `json:"invitation"`
	Patient    uuid.NullUUID `json:"patient"`
	Check      uuid.NullUUID `json:"check"`
	ExpiresAt  time.Time     `json:"expires_at"`
	Restores   bool          `json:"restores,omitempty"`
}

func (invitationIssued) Kind() (audit.Class, string) { return audit.Change, "invitation.issued" }

type cancellation string

const (
	replaced        cancellation = "replaced"
	byClerk         cancellation = "by_clerk"
	tooManyMisses   cancellation = "too_many_misses"
	delegationEnded cancellation = "delegation_ended"
	accountRevoked  cancellation = "account_revoked"
	accountChanged  cancellation = "account_changed"
	notSeconded     cancellation = "not_seconded"
)

type invitationCancelled struct {
	Invitation uuid.UUID    `json:"invitation"`
	Reason     cancellation `json:"reason"`
}

func (invitationCancelled) Kind() (audit.Class, string) { return audit.Change, "invitation.cancelled" }

type invitationSeconded struct {
	Invitation uuid.UUID `json:"invitation"`
}

func (invitationSeconded) Kind() (audit.Class, string) { return audit.Change, "invitation.seconded" }

type enrolmentStarted struct {
	Invitation uuid.UUID `json:"invitation"`
}

func (enrolmentStarted) Kind() (audit.Class, string) {
	return audit.Authentication, "enrolment.started"
}

type enrolmentRefused struct {
	Reason string `json:"reason"`
	Misses int    `json:"misses,omitempty"`
}

func (enrolmentRefused) Kind() (audit.Class, string) {
	return audit.Authentication, "enrolment.refused"
}

type enrolmentCompleted struct {
	Invitation uuid.UUID     `json:"invitation"`
	Check      uuid.NullUUID `json:"check"`
	OptedOut   bool          `json:"opted_out"`
}

func (enrolmentCompleted) Kind() (audit.Class, string) { return audit.Change, "enrolment.completed" }

type restorationOpened struct{}

func (restorationOpened) Kind() (audit.Class, string) {
	return audit.System, "account.restoration_opened"
}

type holderSeen struct{}

func (holderSeen) Kind() (audit.Class, string) { return audit.Access, "account.holder_seen" }

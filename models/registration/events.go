package registration

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
)

type personViewed struct{}

func (personViewed) Kind() (audit.Class, string) { return audit.Access, "person.viewed" }

type identityAmended struct {
	Grounds string `json:"grounds"`
}

func (identityAmended) Kind() (audit.Class, string) { return audit.Change, "registration.amended" }

type userIDChanged struct {
	Changes audit.Differences `json:"changes"`
}

func (userIDChanged) Kind() (audit.Class, string) {
	return audit.Change, "registration.user_id_changed"
}

type homeMoved struct {
	Changes audit.Differences `json:"changes"`
}

func (homeMoved) Kind() (audit.Class, string) { return audit.Change, "registration.home_moved" }

type codeWithdrawn struct{}

func (codeWithdrawn) Kind() (audit.Class, string) { return audit.Change, "registration.code_withdrawn" }

type admissionRefused struct{}

func (admissionRefused) Kind() (audit.Class, string) {
	return audit.System, "registration.admission_refused"
}

type duplicateRaised struct {
	Duplicate uuid.UUID `json:"duplicate"`
}

func (duplicateRaised) Kind() (audit.Class, string) { return audit.Change, "registration.held" }

// lookalikeHeld is about someone in doubt, so like the rest of their case it is kept from them.
type lookalikeHeld struct{}

func (lookalikeHeld) Kind() (audit.Class, string) { return audit.System, "case.lookalike_held" }

type duplicateResolved struct {
	Duplicate uuid.UUID     `json:"duplicate"`
	SameAs    uuid.NullUUID `json:"same_as"`
	Grounds   string        `json:"grounds"`
}

func (e duplicateResolved) Kind() (audit.Class, string) {
	if e.SameAs.Valid {
		return audit.Change, "registration.closed"
	}
	return audit.Change, "registration.released"
}

type registrarRequested struct {
	Request  uuid.UUID `json:"request"`
	Action   Action    `json:"action"`
	Reason   string    `json:"reason,omitempty"`
	Attested []string  `json:"attested,omitempty"`
}

func (registrarRequested) Kind() (audit.Class, string) { return audit.Change, "registrar.requested" }

type registrarDecided struct {
	Request uuid.UUID         `json:"request"`
	Action  Action            `json:"action"`
	Answer  Answer            `json:"answer"`
	Comment string            `json:"comment,omitempty"`
	Changes audit.Differences `json:"changes,omitempty"`
}

func (e registrarDecided) Kind() (audit.Class, string) {
	if e.Answer == Granted {
		return audit.Change, "registrar.status_changed"
	}
	return audit.Change, "registrar.request_refused"
}

type groupChanged struct {
	Group   uuid.UUID         `json:"group"`
	Changes audit.Differences `json:"changes"`
}

func (groupChanged) Kind() (audit.Class, string) { return audit.Change, "sponsors.group_changed" }

type organizationChanged struct {
	Changes audit.Differences `json:"changes"`
}

func (organizationChanged) Kind() (audit.Class, string) { return audit.Change, "organization.changed" }

package delegation

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/calendar"
)

// mention is how the trail names a delegation. Each event is filed under the patient.
type mention struct {
	Delegation uuid.UUID `json:"delegation"`
	Delegate   uuid.UUID `json:"delegate"`
}

func (g Grant) mention() mention { return mention{g.ID, g.DelegateID} }

type granted struct {
	mention
	Standing
	Scope
	Proof Proof         `json:"proof,omitempty"`
	Check uuid.NullUUID `json:"check"`
}

func (granted) Kind() (audit.Class, string) { return audit.Change, "delegation.granted" }

type started struct{ mention }

func (started) Kind() (audit.Class, string) { return audit.Change, "delegation.started" }

type rescoped struct {
	mention
	Old Scope `json:"old"`
	New Scope `json:"new"`
}

func (rescoped) Kind() (audit.Class, string) { return audit.Change, "delegation.changed" }

type objected struct {
	mention
	Objection uuid.UUID `json:"objection"`
	Source    Source    `json:"source"`
}

func (objected) Kind() (audit.Class, string) { return audit.Change, "delegation.objected" }

type lifted struct {
	mention
	Objection uuid.UUID `json:"objection"`
}

func (lifted) Kind() (audit.Class, string) { return audit.Change, "delegation.objection_lifted" }

type ended struct {
	mention
	Cause Cause         `json:"cause"`
	On    calendar.Date `json:"on"`
}

func (ended) Kind() (audit.Class, string) { return audit.Change, "delegation.ended" }

type reviewed struct {
	Delegation uuid.UUID `json:"delegation,omitzero"`
}

func (reviewed) Kind() (audit.Class, string) { return audit.Access, "delegation.reviewed" }

type requested struct {
	Request   uuid.UUID `json:"request"`
	Authority Authority `json:"authority"`
}

func (requested) Kind() (audit.Class, string) { return audit.System, "delegation.requested" }

type requestSettled struct {
	Request uuid.UUID `json:"request"`
	Outcome Outcome   `json:"outcome"`
	Reason  Refusal   `json:"reason,omitempty"`
}

func (requestSettled) Kind() (audit.Class, string) { return audit.System, "delegation.request_settled" }

type listed struct {
	Requests []uuid.UUID `json:"requests,omitempty"`
	People   []uuid.UUID `json:"people,omitempty"`
}

func (listed) Kind() (audit.Class, string) { return audit.System, "delegation.listed" }

type ageChosen struct {
	Old int `json:"old,omitempty"`
	New int `json:"new"`
}

func (ageChosen) Kind() (audit.Class, string) { return audit.Change, "delegation.age_chosen" }

type narrowingTold struct {
	mention
	Old calendar.Date `json:"old,omitzero"`
	New calendar.Date `json:"new,omitzero"`
}

func (narrowingTold) Kind() (audit.Class, string) { return audit.Change, "delegation.narrowing_told" }

type allowed struct {
	mention
	Basis Basis `json:"allowed_by"`
	Old   Extra `json:"old"`
	New   Extra `json:"new"`
}

func (allowed) Kind() (audit.Class, string) { return audit.Change, "delegation.allowance_changed" }

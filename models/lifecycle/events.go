package lifecycle

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/credential"
)

// stateChanged is what a case did. Changes is empty when another case keeps the account as it was.
type stateChanged struct {
	Case    uuid.UUID         `json:"case"`
	Ground  Ground            `json:"ground"`
	Until   *time.Time        `json:"until,omitempty"`
	Changes audit.Differences `json:"changes,omitempty"`
}

func changeOf(c Case, before, after credential.State) stateChanged {
	event := stateChanged{Case: c.ID, Ground: c.Ground}
	if after == credential.Suspended && c.ClosedAt == nil {
		event.Until = c.ReturnsAt
	}
	event.Changes.Note("state", string(before), string(after))
	return event
}

type accountSuspended stateChanged

func (accountSuspended) Kind() (audit.Class, string) { return audit.Change, "account.suspended" }

type accountReinstated stateChanged

func (accountReinstated) Kind() (audit.Class, string) { return audit.Change, "account.reinstated" }

type accountRevoked stateChanged

func (accountRevoked) Kind() (audit.Class, string) { return audit.Change, "account.revoked" }

type accountKept struct{}

func (accountKept) Kind() (audit.Class, string) { return audit.Change, "account.kept" }

type caseNoted struct {
	Case uuid.UUID `json:"case"`
	Note NoteKind  `json:"note_kind"`
}

func (caseNoted) Kind() (audit.Class, string) { return audit.Change, "case.noted" }

type doubtLeft struct {
	Case uuid.UUID `json:"case"`
}

func (doubtLeft) Kind() (audit.Class, string) { return audit.Change, "case.left_unanswered" }

type factsConfirmed doubtLeft

func (factsConfirmed) Kind() (audit.Class, string) { return audit.Change, "case.facts_confirmed" }

// caseOpened is not an Access event, which its subject would be shown: that could spoil an investigation.
type caseOpened struct {
	Case uuid.UUID `json:"case"`
}

func (caseOpened) Kind() (audit.Class, string) { return audit.System, "case.opened" }

type accountViewed struct{}

func (accountViewed) Kind() (audit.Class, string) { return audit.Access, "account.viewed" }

type accountsListed struct {
	Shown []uuid.UUID `json:"shown"`
}

func (accountsListed) Kind() (audit.Class, string) { return audit.System, "accounts.listed" }

type letterPrinted struct {
	Notice uuid.UUID `json:"notice_id"`
}

func (letterPrinted) Kind() (audit.Class, string) { return audit.Access, "letter.printed" }

type historyRead struct {
	Exported bool `json:"exported,omitempty"`
}

func (historyRead) Kind() (audit.Class, string) { return audit.Access, "account.history_read" }

type deathRecorded struct {
	Note string `json:"note"`
}

func (deathRecorded) Kind() (audit.Class, string) { return audit.Change, "person.death_recorded" }

type deathWithdrawn deathRecorded

func (deathWithdrawn) Kind() (audit.Class, string) { return audit.Change, "person.death_withdrawn" }

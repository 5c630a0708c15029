package people

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
)

type organizationAdded struct {
	Name   string `json:"name"`
	Domain string `json:"domain"`
}

func (organizationAdded) Kind() (audit.Class, string) { return audit.Change, "organization.added" }

// revision is what changed in a person. What is encrypted in their file is encrypted here too.
type revision struct {
	Changes       audit.Differences `json:"changes,omitempty"`
	SealedFields  []string          `json:"sealed_fields,omitempty"`
	SealedChanges []byte            `json:"sealed_changes,omitempty"`
}

type personAdded revision

func (personAdded) Kind() (audit.Class, string) { return audit.Change, "person.added" }

type personChanged revision

func (personChanged) Kind() (audit.Class, string) { return audit.Change, "person.changed" }

type roleGranted struct {
	Role Role `json:"role"`
}

func (roleGranted) Kind() (audit.Class, string) { return audit.Change, "role.granted" }

type roleEnded struct {
	Role Role `json:"role"`
}

func (roleEnded) Kind() (audit.Class, string) { return audit.Change, "role.ended" }

type designationsChanged struct {
	Changes audit.Differences `json:"changes"`
}

func (designationsChanged) Kind() (audit.Class, string) {
	return audit.Change, "person.designations_changed"
}

type peopleSearched struct {
	Shown []uuid.UUID `json:"shown"`
}

func (peopleSearched) Kind() (audit.Class, string) { return audit.Access, "people.searched" }

type patientsSearched struct {
	Shown []uuid.UUID `json:"shown"`
}

func (patientsSearched) Kind() (audit.Class, string) { return audit.Access, "desk.searched" }

type fileOpened struct{}

func (fileOpened) Kind() (audit.Class, string) { return audit.Access, "desk.file_opened" }

type changeHeld struct {
	ID      uuid.UUID `json:"id"`
	What    HoldKind  `json:"held"`
	Source  Source    `json:"feed"`
	Subject string    `json:"subject"`
}

func (changeHeld) Kind() (audit.Class, string) { return audit.Change, "held_change.raised" }

type holdWithdrawn struct {
	ID uuid.UUID `json:"id"`
}

func (holdWithdrawn) Kind() (audit.Class, string) { return audit.Change, "held_change.withdrawn" }

type filesMerged struct {
	Kept       uuid.UUID `json:"kept"`
	Closed     uuid.UUID `json:"closed"`
	RetiredMRN string    `json:"retired_mrn"`
}

func (filesMerged) Kind() (audit.Class, string) { return audit.Change, "person.merged" }

type mrnRetired struct {
	MRN string `json:"mrn"`
}

func (mrnRetired) Kind() (audit.Class, string) { return audit.Change, "person.mrn_retired" }

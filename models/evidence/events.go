package evidence

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
)

// mention is how the trail names a document.
type mention struct {
	DocumentID uuid.UUID `json:"document_id"`
	Purpose    Purpose   `json:"purpose"`
	Label      string    `json:"label"`
	SHA256     string    `json:"sha256"`
}

func (d Document) mention() mention { return mention{d.ID, d.Purpose, d.Label, d.SHA256} }

type stored mention

func (stored) Kind() (audit.Class, string) { return audit.Change, "evidence.stored" }

type opened mention

func (opened) Kind() (audit.Class, string) { return audit.Access, "evidence.opened" }

type withheld mention

func (withheld) Kind() (audit.Class, string) { return audit.System, "evidence.withheld" }

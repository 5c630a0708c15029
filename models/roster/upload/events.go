package upload

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
)

type uploaded struct {
	Upload uuid.UUID `json:"upload"`
	Bytes  int       `json:"bytes"`
}

func (uploaded) Kind() (audit.Class, string) { return audit.System, "upload.received" }

type mapped struct {
	Upload uuid.UUID `json:"upload"`
	Rows   int       `json:"rows"`
}

func (mapped) Kind() (audit.Class, string) { return audit.System, "upload.mapped" }

type confirmed mapped

func (confirmed) Kind() (audit.Class, string) { return audit.System, "upload.confirmed" }

type finished struct {
	Upload    uuid.UUID `json:"upload"`
	Counts    Counts    `json:"patients"`
	ShortRows int       `json:"short_rows,omitempty"`
}

func (finished) Kind() (audit.Class, string) { return audit.System, "upload.imported" }

type discarded struct {
	Upload uuid.UUID `json:"upload"`
	Stage  Stage     `json:"stage"`
}

func (discarded) Kind() (audit.Class, string) { return audit.System, "upload.discarded" }

// rowsShown names the patients whose details on file were beside the roster's.
type rowsShown struct {
	Upload uuid.UUID   `json:"upload"`
	Shown  []uuid.UUID `json:"shown,omitempty"`
}

func (rowsShown) Kind() (audit.Class, string) { return audit.Access, "upload.viewed" }

type rejectsDownloaded mapped

func (rejectsDownloaded) Kind() (audit.Class, string) {
	return audit.Access, "upload.rejects_downloaded"
}

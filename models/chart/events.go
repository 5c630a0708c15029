package chart

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
)

type recordUpdated struct {
	Added   int `json:"added,omitempty"`
	Changed int `json:"changed,omitempty"`
	// MovedOut counts items that the source now says are another patient's.
	MovedOut int `json:"moved_out,omitempty"`
}

func (recordUpdated) Kind() (audit.Class, string) { return audit.System, "record.updated" }

type recordOpened struct {
	Parts []Part    `json:"parts"`
	Item  uuid.UUID `json:"item,omitzero"`
}

func (recordOpened) Kind() (audit.Class, string) { return audit.Access, "record.opened" }

type documentOpened struct {
	Item uuid.UUID `json:"item"`
}

func (documentOpened) Kind() (audit.Class, string) { return audit.Access, "record.document_opened" }

type recordDownloaded struct {
	Parts []Part `json:"parts"`
}

func (recordDownloaded) Kind() (audit.Class, string) { return audit.Access, "record.downloaded" }

type ruleSet struct{ Rule }

func (ruleSet) Kind() (audit.Class, string) { return audit.Change, "result_rule.set" }

type ruleRemoved ruleSet

func (ruleRemoved) Kind() (audit.Class, string) { return audit.Change, "result_rule.removed" }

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

type markedPrivate struct {
	Item uuid.UUID `json:"item"`
}

func (markedPrivate) Kind() (audit.Class, string) { return audit.Change, "record.marked_private" }

type unmarkedPrivate markedPrivate

func (unmarkedPrivate) Kind() (audit.Class, string) { return audit.Change, "record.unmarked_private" }

// itemsListed is a privacy officer seeing the kinds, dates and identifiers of some items.
type itemsListed struct {
	Parts []Part `json:"parts,omitempty"`
}

func (itemsListed) Kind() (audit.Class, string) { return audit.Access, "record.items_listed" }

type itemWithheld struct {
	Item   uuid.UUID `json:"item"`
	Parts  []Part    `json:"parts"`
	Reason string    `json:"reason"`
}

func (itemWithheld) Kind() (audit.Class, string) { return audit.Change, "record.item_withheld" }

type itemReleased itemWithheld

func (itemReleased) Kind() (audit.Class, string) { return audit.Change, "record.item_released" }

type labelMapped struct {
	System   string `json:"label_system,omitempty"`
	Code     string `json:"code"`
	Audience string `json:"shown_to"`
}

func (labelMapped) Kind() (audit.Class, string) { return audit.Change, "local_label.set" }

type labelUnmapped labelMapped

func (labelUnmapped) Kind() (audit.Class, string) { return audit.Change, "local_label.removed" }

package terms

import (
	"vestibule/models/audit"
	"vestibule/models/calendar"
)

type accepted struct {
	Audience Audience `json:"terms"`
	Old      int      `json:"old_version"`
	New      int      `json:"new_version"`
}

func (a accepted) Kind() (audit.Class, string) {
	if a.Audience == Confidentiality {
		return audit.Change, "account.agreement_signed"
	}
	return audit.Change, "account.terms_accepted"
}

// paperRecorded leaves out where the paper is filed: that is free text, and the trail is permanent.
type paperRecorded struct {
	Version  int           `json:"version"`
	SignedOn calendar.Date `json:"signed_on"`
}

func (paperRecorded) Kind() (audit.Class, string) { return audit.Change, "account.agreement_recorded" }

type paperWithdrawn paperRecorded

func (paperWithdrawn) Kind() (audit.Class, string) {
	return audit.Change, "account.agreement_withdrawn"
}

type read struct{}

func (read) Kind() (audit.Class, string) { return audit.Access, "account.agreements_read" }

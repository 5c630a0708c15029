package review

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
)

type reviewOpened struct {
	Review uuid.UUID `json:"review"`
	Items  int64     `json:"review_items"`
	DueAt  time.Time `json:"due_at"`
}

func (reviewOpened) Kind() (audit.Class, string) { return audit.Change, "review.opened" }

type reviewEscalated struct {
	Review    uuid.UUID `json:"review"`
	Undecided int       `json:"undecided"`
}

func (reviewEscalated) Kind() (audit.Class, string) { return audit.Change, "review.escalated" }

type reviewClosed struct {
	Review    uuid.UUID `json:"review"`
	Undecided int64     `json:"undecided"`
}

func (reviewClosed) Kind() (audit.Class, string) { return audit.Change, "review.closed" }

// itemDecided has no Service when it is about the account itself.
type itemDecided struct {
	Outcome Outcome   `json:"-"`
	Review  uuid.UUID `json:"review"`
	Service string    `json:"service,omitempty"`
	Reason  string    `json:"reason,omitempty"`
}

func (d itemDecided) Kind() (audit.Class, string) {
	if d.Outcome == Kept {
		return audit.Change, "review.kept"
	}
	return audit.Change, "review.removed"
}

type reportExported struct {
	Review uuid.UUID `json:"review"`
}

func (reportExported) Kind() (audit.Class, string) { return audit.Access, "review.exported" }

type accountsExported struct {
	Accounts int `json:"accounts"`
}

func (accountsExported) Kind() (audit.Class, string) { return audit.Access, "accounts.exported" }

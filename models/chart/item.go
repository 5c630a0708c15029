package chart

import (
	"cmp"
	"time"

	"github.com/google/uuid"
)

// Part is a section of the record. Access is decided part by part.
type Part string

// The parts of a record.
const (
	Results       Part = "results"
	Medications   Part = "medications"
	Allergies     Part = "allergies"
	Conditions    Part = "conditions"
	Immunizations Part = "immunizations"
	Visits        Part = "visits"
	Documents     Part = "documents"
)

// Parts lists every part, in the order that they are shown.
func Parts() []Part {
	return []Part{Results, Medications, Allergies, Conditions, Immunizations, Visits, Documents}
}

// HasCurrent reports whether the part's items are either current or past, rather than just dated.
func (p Part) HasCurrent() bool { return p == Medications || p == Allergies || p == Conditions }

// Status is where an item stands, in the few words that a patient needs. Most results,
// immunizations, visits and documents have none.
type Status string

// The statuses.
const (
	Active      Status = "active"
	Unconfirmed Status = "unconfirmed"
	Unknown     Status = "unknown"
	Paused      Status = "paused"
	Planned     Status = "planned"
	UnderWay    Status = "under_way"
	Inactive    Status = "inactive"
	Remission   Status = "remission"
	Resolved    Status = "resolved"
	RuledOut    Status = "ruled_out"
	Stopped     Status = "stopped"
	Finished    Status = "finished"
	Cancelled   Status = "cancelled"
	DoNotTake   Status = "do_not_take"
	NotGiven    Status = "not_given"
	Preliminary Status = "preliminary"
	Corrected   Status = "corrected"
	Replaced    Status = "replaced"

	// Unclear is the status of every item that says more than can be shown.
	Unclear    Status = "unclear"
	NoneKnown  Status = "none_known"
	NotAsked   Status = "not_asked"
	Diagnosed  Status = "diagnosed" // At a visit, with no word of whether it lasted.
	Proposed   Status = "proposed"
	InHospital Status = "in_hospital"
	NotTaken   Status = "not_taken"
	Subpotent  Status = "subpotent"

	// These come with time. See Item.AsOf.
	Ended            Status = "ended"
	ProbablyFinished Status = "probably_finished"
	Expired          Status = "expired"
	WasPlanned       Status = "was_planned"
)

// Item is one entry in a record. Fields that its source left out are empty.
type Item struct {
	ID    uuid.UUID `json:"-"`
	Part  Part      `json:"-"`
	Title string    `json:"title,omitempty"`
	// Code is the same for items about the same thing, such as repeats of one test.
	Code   string `json:"code,omitempty"`
	Status Status `json:"status,omitempty"`
	At     Moment `json:"at,omitzero"`
	Until  Moment `json:"until,omitzero"`
	By     string `json:"by,omitempty"`
	Place  string `json:"place,omitempty"`
	// Setting is "emergency", "hospital", "home" or "virtual" for a visit outside the usual office.
	Setting   string    `json:"setting,omitempty"`
	Reasons   []string  `json:"reasons,omitempty"`
	Notes     []string  `json:"notes,omitempty"`
	Reactions []string  `json:"reactions,omitempty"`
	Serious   bool      `json:"serious,omitempty"`
	Doses     []Dose    `json:"doses,omitempty"`
	Measures  []Measure `json:"measures,omitempty"`
	Files     []File    `json:"files,omitempty"`
	// Keys is how the source's other resources point at this one, and Members is the results a report points at.
	Keys    []string `json:"keys,omitempty"`
	Members []string `json:"members,omitempty"`
	// Categories, Codes and Reported are what a Rule looks at, in a result or a document.
	Categories []string  `json:"categories,omitempty"`
	Codes      []string  `json:"codes,omitempty"`
	Reported   time.Time `json:"reported,omitzero"`

	// Version is the ReaderVersion that read it.
	Version int `json:"version,omitempty"`
	// Bare is the code of an item that has no Title, since its source gave no words.
	Bare  Term   `json:"bare,omitzero"`
	Facts []Fact `json:"facts,omitempty"`
	// Flags are the laboratory's, on a result that has no value of its own.
	Flags []Flag `json:"flags,omitempty"`
	// Concluded is true when the first of Notes is a report's conclusion.
	Concluded bool `json:"concluded,omitempty"`
	// Unprescribed is true of a medication that was only noted, proposed or planned.
	Unprescribed bool `json:"unprescribed,omitempty"`
	// Starts is when a medication is first to be taken.
	Starts Moment `json:"starts,omitzero"`
	// Unsaid is true when directions were sent that cannot be put in words whole, and so are left out.
	Unsaid bool  `json:"unsaid,omitempty"`
	Lapse  Lapse `json:"lapse,omitzero"`
	Stage  int   `json:"stage,omitempty"`
	// Causes are why the item says more than is shown. With any, Status is Unclear, and Stated
	// is the source's own status if that is a warning, such as "do not take".
	Causes []Cause `json:"causes,omitempty"`
	Stated Status  `json:"stated,omitempty"`
	// Visits and Replaces are the Keys of the visits that it belongs to, and of the documents that it takes the place of.
	Visits   []string `json:"visits,omitempty"`
	Replaces []string `json:"replaces,omitempty"`
	Lent     Lent     `json:"lent,omitempty"`

	// Results are the Members that the person reading may see.
	Results        []Item `json:"-"`
	EnteredInError bool   `json:"-"`
	// BadDates are the paths of dates that could not be read.
	BadDates []string `json:"-"`
}

// Lapse is a status that an item takes on when a time comes.
type Lapse struct {
	At     time.Time `json:"at"`
	Status Status    `json:"status"`
}

// AsOf is the item as it stands at a time, since a course ends whether or not its source says so.
func (i Item) AsOf(now time.Time) Item {
	if i.Lapse.Status != "" && !now.Before(i.Lapse.At) {
		i.Status, i.Lapse = i.Lapse.Status, Lapse{}
	}
	return i
}

// IsPartial reports whether the item's source says more than can be shown.
func (i Item) IsPartial() bool { return len(i.Causes) > 0 }

// IsCurrent reports whether the item still applies, or is still to come.
func (i Item) IsCurrent() bool {
	if i.Status == Planned || i.Status == UnderWay {
		return i.Part != Medications
	}
	return i.Status == Active || i.Status == Unconfirmed
}

// DidNotHappen reports whether the item is a vaccine that was not given or a test that was cancelled.
func (i Item) DidNotHappen() bool {
	status := cmp.Or(i.Stated, i.Status)
	return status == NotGiven || i.Part == Results && status == Cancelled
}

// Term is words for the patient: Vestibule's own, which exist in both languages, or the source's.
type Term struct {
	// Code names Vestibule's words, as "route.oral".
	Code string `json:"code,omitempty"`
	Text string `json:"text,omitempty"`
	// Sent is a source's code that came with no words and has none here.
	Sent string `json:"sent,omitempty"`
}

// IsZero reports whether the term says nothing.
func (t Term) IsZero() bool { return t == Term{} }

// Fact is one more thing that is known of an item: a Term, an amount, or a date or dates.
type Fact struct {
	Label  string `json:"label"`
	Term   Term   `json:"term,omitzero"`
	Amount Span   `json:"amount,omitzero"`
	At     Moment `json:"at,omitzero"`
	Until  Moment `json:"until,omitzero"`
	// Defining facts are part of what the item is about, as "left knee" is. They go wherever its title does.
	Defining bool `json:"defining,omitempty"`
}

// File describes an attachment.
type File struct {
	Title string `json:"title,omitempty"`
	// Size is 0 when the source sent only a link to the file.
	Size   int    `json:"size,omitempty"`
	Format Format `json:"format,omitempty"`
	// Partial is true when a page cannot show all that the file holds.
	Partial bool `json:"partial,omitempty"`
}

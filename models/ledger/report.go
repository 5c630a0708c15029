package ledger

import (
	"cmp"
	"fmt"
	"slices"
)

// Flaw is a way in which the trail is not as it was sealed.
type Flaw string

// The flaws.
const (
	Altered   Flaw = "altered"
	Removed   Flaw = "removed"
	Inserted  Flaw = "inserted"
	Reordered Flaw = "reordered"
	// CutOff means that the end of the chain, or of an export, is gone.
	CutOff Flaw = "cut_off"
	// Rewritten means that links were changed to suit their events, which only a checkpoint can show.
	Rewritten     Flaw = "rewritten"
	BadCheckpoint Flaw = "bad_checkpoint"
	BadArchive    Flaw = "bad_archive"
	// BadSource means that an export is faithful to a trail that was already broken.
	BadSource Flaw = "bad_source"
)

// Break is one flaw and where it is.
type Break struct {
	Flaw Flaw `json:"flaw"`
	// Position to Through are the places in the chain. An event with no link is placed by its ID.
	Position int64 `json:"position"`
	Through  int64 `json:"through,omitempty"`
	// EventID is 0 when the link that would say is gone too.
	EventID int64 `json:"event,omitempty"`
}

func (b Break) String() string {
	place := fmt.Sprintf("position %d", b.Position)
	if b.Through > b.Position {
		place = fmt.Sprintf("positions %d to %d", b.Position, b.Through)
	}
	switch {
	case b.Flaw == CutOff:
		return fmt.Sprintf("the tail was cut off: what was sealed from %s on is gone", place)
	case b.Flaw == Rewritten:
		return fmt.Sprintf("an event at %s was altered together with its link", place)
	case b.Flaw == BadCheckpoint:
		return fmt.Sprintf("the checkpoint of %s is missing, altered or signed with another key", place)
	case b.Flaw == BadArchive:
		return fmt.Sprintf("the archive of %s was altered", place)
	case b.Flaw == BadSource:
		return "the trail was already broken when this export was made"
	case b.EventID == 0:
		return fmt.Sprintf("what was at %s was %s", place, b.Flaw)
	}
	return fmt.Sprintf("event %d, at %s, was %s", b.EventID, place, b.Flaw)
}

// maxBreaks is how many breaks a report names. The first is always among them.
const maxBreaks = 20

// Report is the outcome of a verification.
type Report struct {
	// Last is the last position in the chain.
	Last int64 `json:"last"`
	// Events counts those compared with their links, and Disposed those rightly gone.
	Events      int64 `json:"events"`
	Disposed    int64 `json:"disposed"`
	Checkpoints int64 `json:"checkpoints"`
	Archives    int64 `json:"archives"`
	// Waiting counts genuine events that are not sealed yet.
	Waiting int64 `json:"waiting"`
	// Witnessed counts the checkpoints in the journal.
	Witnessed int64 `json:"witnessed"`
	// Breaks are in the order of the chain.
	Breaks []Break `json:"breaks,omitempty"`
}

// Err is nil for an intact trail, and otherwise ErrBroken with the first break.
func (r Report) Err() error {
	if len(r.Breaks) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrBroken, r.Breaks[0])
}

func (r *Report) add(b Break) {
	if len(r.Breaks) == maxBreaks && r.Breaks[maxBreaks-1].Position <= b.Position {
		return
	}
	r.Breaks = append(r.Breaks, b)
	slices.SortStableFunc(r.Breaks, func(a, b Break) int { return cmp.Compare(a.Position, b.Position) })
	r.Breaks = r.Breaks[:min(len(r.Breaks), maxBreaks)]
}

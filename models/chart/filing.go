package chart

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"vestibule/models/fold"
)

// Rank orders the items of a part, lowest first.
type Rank int

// The ranks.
const (
	RankSerious Rank = iota
	RankCurrent
	// RankUnclear is for what may or may not be current.
	RankUnclear
	// RankStatement is for "none known" and "not asked", which are listed and not counted.
	RankStatement
	// RankApart is for medications that are neither past nor to be taken.
	RankApart
	RankDated
	// RankNoResult keeps what did not happen from standing for what did.
	RankNoResult
)

// The stages of a result, which order versions that their source dated alike.
const (
	stagePending = iota + 1
	stagePreliminary
	stageFinal
	stageRevised
)

// Filing is what it takes to group, order and page items without reading them.
type Filing struct {
	// Topic is equal for items about the same thing. It is empty for an item that has no like.
	Topic string
	// Alone keeps an item from being hidden behind another of its Topic.
	Alone bool
	At    time.Time
	Rank  Rank
	// Empty is true of a test with no result, which leads its Topic only if all the others are empty too.
	Empty bool
	// Lapses, unless it is zero, is when Rank becomes RankDated and Alone false.
	Lapses   time.Time
	Critical bool
	Stage    int
}

// Filing says where the item goes.
func (i Item) Filing() Filing {
	filing := Filing{At: i.At.Time, Rank: i.rank(), Lapses: i.Lapse.At, Critical: i.IsCritical(), Stage: i.stage()}
	filing.Empty = i.Part == Results && (!i.HasResult() || i.isExcuse())
	// Two prescriptions of one drug may both be live, and neither may hide the other.
	filing.Alone = filing.Rank == RankUnclear || i.Part == Medications && filing.Rank < RankDated
	// Nor may a critical result be taken for an old one, only because it has no date.
	filing.Alone = filing.Alone || filing.Critical && i.At.IsZero()
	switch {
	case i.Part == Visits || i.Part == Documents || i.Code+i.Title == "":
	case i.IsPartial():
		filing.Topic = subjectOf(i.Code, i.Title, i.Facts) + "\nunclear"
	case i.Part.HasCurrent():
		filing.Topic = i.Code + "\n" + spelling(i.Title) + definitions(i.Facts)
	default:
		filing.Topic = subjectOf(i.Code, i.Title, i.Facts)
	}
	return filing
}

// compareInTopic orders the items of one topic, its lead first.
func (f Filing) compareInTopic(other Filing) int {
	return cmp.Or(cmp.Compare(f.Rank, other.Rank), trueFirst(other.Empty, f.Empty), other.At.Compare(f.At), trueFirst(f.Critical, other.Critical))
}

// compareLeads orders topics by their leads.
func (f Filing) compareLeads(other Filing) int {
	return cmp.Or(trueFirst(f.Critical, other.Critical), cmp.Compare(f.Rank, other.Rank), other.At.Compare(f.At))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

func (i Item) rank() Rank {
	switch {
	case i.IsCurrent() && i.Serious:
		return RankSerious
	case i.IsCurrent():
		return RankCurrent
	case i.Status == NoneKnown || i.Status == NotAsked:
		return RankStatement
	case i.Part.HasCurrent() && (i.Status == Unclear || i.Status == Unknown):
		return RankUnclear
	case i.Part == Medications && slices.Contains([]Status{Paused, Planned, Proposed, InHospital, NotTaken, DoNotTake}, i.Status):
		return RankApart
	case i.DidNotHappen() || i.Status == Subpotent:
		return RankNoResult
	}
	return RankDated
}

func (i Item) stage() int {
	switch {
	case i.Stage != 0:
		return i.Stage
	case i.Status == Preliminary:
		return stagePreliminary
	case i.Status == Corrected || i.Status == Cancelled || i.Status == Replaced:
		return stageRevised
	}
	return stageFinal
}

// Heading is what a list puts the item under.
func (i Item) Heading() string {
	if i.IsCritical() {
		return "critical"
	}
	return i.rank().Heading(i.Part, i.At.Time)
}

// Heading is a year, or a word such as "current", for items of this rank.
func (r Rank) Heading(part Part, at time.Time) string {
	switch {
	case r <= RankCurrent && part.HasCurrent():
		return "current"
	case r <= RankCurrent:
		return "upcoming"
	case r == RankUnclear:
		return "unclear"
	case r == RankStatement:
		return "statements"
	case r == RankApart:
		return "apart"
	case r == RankNoResult && part == Results:
		return "not_done"
	case r == RankNoResult:
		return "not_counted"
	case part.HasCurrent():
		return "past"
	case at.IsZero():
		return "undated"
	}
	return strconv.Itoa(at.Year())
}

// subjectOf is the same for two tests or vaccines only if they are the same thing. A precise
// code is enough, whatever each laboratory calls it. Any other needs the name to agree too.
func subjectOf(code, name string, facts []Fact) string {
	if isPrecise(code) {
		return code + definitions(facts)
	}
	return code + "\n" + spelling(name) + definitions(facts)
}

func isPrecise(code string) bool {
	system, code, _ := strings.Cut(code, "|")
	return system == loinc && !slices.Contains(generalLOINC, code) ||
		system == "http://hl7.org/fhir/sid/cvx" && code != "998" && code != "999"
}

// spelling ignores case and spacing but not punctuation, which tells 2.5 mg from 25 mg.
func spelling(name string) string { return strings.ToLower(fold.Tidy(name)) }

func definitions(facts []Fact) string {
	var all strings.Builder
	for _, fact := range facts {
		if fact.Defining {
			all.WriteString("\n" + fact.Label + " " + spelling(fact.Term.Code+fact.Term.Text+fact.Term.Sent))
		}
	}
	return all.String()
}

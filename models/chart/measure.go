package chart

import (
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fold"
)

// Verdict is how a value compares with its reference range. It is empty when that cannot be told.
type Verdict string

// The verdicts.
const (
	Within   Verdict = "within"
	Above    Verdict = "above"
	Below    Verdict = "below"
	Abnormal Verdict = "abnormal"
)

// Measure is one value in a result: a number, words, or a yes or no. It may also be only a name, with a Context.
type Measure struct {
	Name       string  `json:"name,omitempty"`
	Code       string  `json:"code,omitempty"`
	Value      Decimal `json:"value,omitempty"`
	Comparator string  `json:"comparator,omitempty"`
	Unit       string  `json:"unit,omitempty"`
	Text       string  `json:"text,omitempty"`
	Answer     *bool   `json:"answer,omitempty"`
	// Low and High are in Unit, and are set only if a verdict may rest on them. Any other range is in RangeText.
	Low          Decimal `json:"low,omitempty"`
	High         Decimal `json:"high,omitempty"`
	LowExcluded  bool    `json:"low_excluded,omitempty"`
	HighExcluded bool    `json:"high_excluded,omitempty"`
	RangeText    string  `json:"range_text,omitempty"`
	// Flag is the laboratory's own verdict.
	Flag Verdict `json:"flag,omitempty"`
	// Context is nil in a measure that was stored before there was one.
	Context *Context `json:"context,omitempty"`
}

// Context is all else that a measure's source said of it.
type Context struct {
	// Bare stands in for a Name that was not sent.
	Bare Term `json:"bare,omitzero"`
	// Term, or At and Until, are a value that each language writes in its own way.
	Term  Term   `json:"term,omitzero"`
	At    Moment `json:"at,omitzero"`
	Until Moment `json:"until,omitzero"`
	// Absent is why there is no value.
	Absent Term    `json:"absent,omitzero"`
	Flags  []Flag  `json:"flags,omitempty"`
	Ranges []Range `json:"ranges,omitempty"`
	// Status, Notes and Facts are those of a result that is contained in a report.
	Status Status   `json:"status,omitempty"`
	Notes  []string `json:"notes,omitempty"`
	Facts  []Fact   `json:"facts,omitempty"`
}

func (m Measure) context() Context {
	if m.Context == nil {
		return Context{}
	}
	return *m.Context
}

// HasValue reports whether something was found.
func (m Measure) HasValue() bool {
	context := m.context()
	return m.Value != "" || m.Text != "" || m.Answer != nil || !context.Term.IsZero() || !context.At.IsZero() || !context.Until.IsZero()
}

// Exact is the value, unless it is only a bound, such as "less than 5".
func (m Measure) Exact() (float64, bool) {
	value, ok := m.Value.Float()
	return value, ok && m.Comparator == ""
}

// Verdict is the laboratory's, or failing that what the range shows for certain.
func (m Measure) Verdict() Verdict {
	if m.Flag != "" || slices.ContainsFunc(m.context().Flags, func(flag Flag) bool { return !flag.isChange() }) {
		return m.Flag
	}
	value, measured := m.Value.Float()
	low, hasLow := m.Low.Float()
	high, hasHigh := m.High.Float()
	atMost, atLeast := strings.HasPrefix(m.Comparator, "<"), strings.HasPrefix(m.Comparator, ">")
	switch {
	case !measured || !hasLow && !hasHigh:
		return ""
	case hasHigh && !atMost && (value > high || value == high && (m.Comparator == ">" || m.HighExcluded)):
		return Above
	case hasLow && !atLeast && (value < low || value == low && (m.Comparator == "<" || m.LowExcluded)):
		return Below
	case atMost && (hasLow && (low != 0 || m.LowExcluded) || hasHigh && (value > high || value == high && m.HighExcluded && m.Comparator != "<")):
		return ""
	case atLeast && (hasHigh || value < low || value == low && m.LowExcluded && m.Comparator != ">"):
		return ""
	}
	return Within
}

// Flags is the laboratory's flags on the measure or, where those allow one, the verdict of its range.
func (m Measure) Flags() []Flag {
	flags := m.context().Flags
	verdict := m.Verdict()
	if verdict == "" || m.Flag != "" && len(flags) > 0 {
		return flags
	}
	flag := flagFor(verdict)
	flag.Derived = m.Flag == ""
	return append([]Flag{flag}, flags...)
}

// unjudged is the measure with no range that a verdict may rest on. Its ranges are still shown.
func (m Measure) unjudged() Measure {
	m.Low, m.High, m.LowExcluded, m.HighExcluded = "", "", false, false
	return m
}

// Rounded is the measure as it is shown. Long numbers keep as many digits as it takes
// for the value to stay on the same side of every bound.
func (m Measure) Rounded() Measure {
	context := m.context()
	bounds := []Decimal{m.Low, m.High}
	for _, each := range context.Ranges {
		bounds = append(bounds, each.Low, each.High)
		for _, figure := range figures.FindAllString(each.Text, -1) {
			bounds = append(bounds, Decimal(strings.Replace(figure, ",", ".", 1)))
		}
	}
	digits := shownDigits
	// A bound may be read either as it was sent or as it is shown.
	crosses := func(bound Decimal) bool {
		shown, side := m.Value.roundedTo(digits), m.Value.compare(bound)
		return bound != "" && m.Value != "" && (shown.compare(bound.roundedTo(digits)) != side || shown.compare(bound) != side && side != 0)
	}
	for slices.ContainsFunc(bounds, crosses) {
		digits++
	}
	m.Value, m.Low, m.High = m.Value.roundedTo(digits), m.Low.roundedTo(digits), m.High.roundedTo(digits)
	if m.Context == nil {
		return m
	}
	context.Ranges = slices.Clone(context.Ranges)
	for i, each := range context.Ranges {
		context.Ranges[i].Low, context.Ranges[i].High = each.Low.roundedTo(digits), each.High.roundedTo(digits)
	}
	m.Context = &context
	return m
}

// HasResult reports whether a test has anything to show, beyond why it has not.
func (i Item) HasResult() bool {
	hasFinding := func(m Measure) bool { return m.HasValue() || len(m.context().Flags) > 0 }
	return slices.ContainsFunc(i.Measures, hasFinding) || len(i.Members)+len(i.Files)+len(i.Flags) > 0 ||
		i.Concluded || i.Version == 0 && len(i.Notes) > 0
}

// isExcuse reports whether a test's only value is words that say why it has none, as HL7 v2 feeds send them.
func (i Item) isExcuse() bool {
	if len(i.Measures) != 1 || len(i.Members)+len(i.Files)+len(i.Flags)+len(i.Measures[0].context().Flags) > 0 {
		return false
	}
	return excuseWords.MatchString(strings.Join(fold.Words(i.Measures[0].Text), " "))
}

// excuseWords match a whole value, since "cocci seen, sensitivities pending" is a result.
var excuseWords = regexp.MustCompile(`^((specimen|sample|test|result|quantity|grossly|echantillon|resultat|quantite) )*` +
	`(ha?emoly[sz]ed?|clotted|qns|nsq|tnp|cancell?ed|pending|rejected|unsuitable|insufficient|to follow|not (done|performed|sufficient)|` +
	`coagule|annule|rejete|en attente|insuffisante?|non effectue)` +
	`( (specimen|sample|quantity|see|note|comment|please|repeat|recollect|voir|commentaire))*$`)

// IsCritical reports whether the laboratory has flagged the item, or a value in it, as critical.
func (i Item) IsCritical() bool {
	isCritical := func(flag Flag) bool { return flag.Weight == CriticalFlag }
	return slices.ContainsFunc(i.Flags, isCritical) ||
		slices.ContainsFunc(i.Measures, func(m Measure) bool { return slices.ContainsFunc(m.context().Flags, isCritical) })
}

// AllFlags lists the flags and verdicts of a result and of its members.
// Whole is false if some value has none, or is not here to be judged.
func (i Item) AllFlags() (flags []Flag, whole bool) {
	if i.DidNotHappen() {
		return nil, false
	}
	flags, whole = slices.Clone(i.Flags), !i.IsPartial() && !i.LacksMembers()
	for _, measure := range i.Measures {
		own := measure.Flags()
		flags, whole = append(flags, own...), whole && len(own) > 0
	}
	for _, member := range i.Results {
		theirs, all := member.AllFlags()
		flags, whole = append(flags, theirs...), whole && all && len(theirs) > 0
	}
	if i.IsPartial() {
		flags = slices.DeleteFunc(flags, func(flag Flag) bool { return flag.Derived })
		for at := range flags {
			flags[at].Quoted, flags[at].Verdict = true, ""
		}
	}
	return flags, whole
}

// WorstFlags is what a result's row carries. It reassures only if every value does, or the laboratory says so of the whole.
func (i Item) WorstFlags() (worst []Flag) {
	flags, whole := i.AllFlags()
	heaviest := NormalFlag
	for _, flag := range flags {
		heaviest = max(heaviest, flag.Weight)
	}
	if heaviest <= PlainFlag && len(i.Measures)+len(i.Members) > 1 && (!whole || heaviest == PlainFlag) {
		flags = flags[:min(len(i.Flags), len(flags))] // Only its own, which come first.
	}
	for _, flag := range flags {
		if flag.Quoted && flag.Weight == NormalFlag {
			continue
		}
		// The laboratory's "positive" is not outweighed by another value's being high.
		counts := flag.Weight == heaviest || heaviest < CriticalFlag && flag.Weight > PlainFlag || len(i.Measures)+len(i.Members) <= 1
		if counts && !slices.ContainsFunc(worst, func(other Flag) bool { return other.Term == flag.Term }) {
			worst = append(worst, flag)
		}
	}
	return worst
}

// Verdict sums up a result's measures. It is Within only if every one of them is.
func (i Item) Verdict() Verdict {
	seen := map[Verdict]bool{}
	for _, flag := range i.WorstFlags() {
		seen[flag.Verdict] = true
	}
	switch {
	case i.IsPartial():
		return ""
	case seen[Abnormal] || seen[Above] && seen[Below]:
		return Abnormal
	case seen[Above]:
		return Above
	case seen[Below]:
		return Below
	case seen[Within] && !seen[""]:
		return Within
	}
	return ""
}

package chart

import (
	"slices"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// Weight is how much a flag asks for attention.
type Weight int

// The weights, lightest first.
const (
	NormalFlag Weight = iota
	// PlainFlag, such as "negative", neither reassures nor warns by itself.
	PlainFlag
	// NotableFlag, such as "positive" or words that are not known here, may be a warning.
	NotableFlag
	AbnormalFlag
	CriticalFlag
)

// Flag is what a laboratory made of a value, or what its range shows.
type Flag struct {
	Term    Term    `json:"term"`
	Weight  Weight  `json:"weight,omitempty"`
	Verdict Verdict `json:"verdict,omitempty"`
	// Derived is true when it is Vestibule's reading of a range, and not the laboratory's word.
	Derived bool `json:"-"`
	// Quoted is true when it is on an item that says more than is shown, and so can only be repeated.
	Quoted bool `json:"-"`
}

// interpretations is HL7's ObservationInterpretation code system, with words that mean the same as each code.
var interpretations = []struct {
	name, codes string
	weight      Weight
	verdict     Verdict
	words       string
}{
	{"normal", "N", NormalFlag, Within, "normal normale withinnormallimits withinrange inrange wnl"},
	{"high", "H HX", AbnormalFlag, Above, "high hi elevated eleve elevee haut abovehighthreshold"},
	{"low", "L LX", AbnormalFlag, Below, "low lo bas basse belowlowthreshold"},
	{"very_high", "HU H>", AbnormalFlag, Above, "veryhigh significantlyhigh treseleve"},
	{"very_low", "LU L<", AbnormalFlag, Below, "verylow significantlylow tresbas"},
	{"abnormal", "A", AbnormalFlag, Abnormal, "abnormal abn anormal anormale"},
	{"critical_high", "HH", CriticalFlag, Above, "criticalhigh criticallyhigh"},
	{"critical_low", "LL", CriticalFlag, Below, "criticallow criticallylow"},
	{"critical", "AA", CriticalFlag, Abnormal, "critical crit critique criticalabnormal criticallyabnormal"},
	{"off_scale_high", ">", AbnormalFlag, Above, "offscalehigh"},
	{"off_scale_low", "<", AbnormalFlag, Below, "offscalelow"},
	{"outside", "EX", NotableFlag, "", "outsidethreshold"},
	{"positive", "POS", NotableFlag, "", "positive positif"},
	{"negative", "NEG", PlainFlag, "", "negative negatif"},
	{"detected", "DET", NotableFlag, "", "detected detecte"},
	{"not_detected", "ND", PlainFlag, "", "notdetected nondetecte"},
	{"reactive", "RR", NotableFlag, "", "reactive reactif"},
	{"weakly_reactive", "WR", NotableFlag, "", "weaklyreactive"},
	{"non_reactive", "NR", PlainFlag, "", "nonreactive nonreactif"},
	{"indeterminate", "IND", NotableFlag, "", "indeterminate indetermine"},
	{"equivocal", "E", NotableFlag, "", "equivocal equivoque"},
	{"resistant", "R SYN-R", NotableFlag, "", "resistant"},
	{"not_susceptible", "NS", NotableFlag, "", "nonsusceptible"},
	{"intermediate", "I MS", NotableFlag, "", "intermediate intermediaire"},
	{"susceptible", "S VS SYN-S", PlainFlag, "", "susceptible sensitive sensible"},
	{"dose_dependent", "SDD", PlainFlag, "", "susceptibledosedependent"},
	{"no_breakpoint", "NCL IE", PlainFlag, "", "insufficientevidence noclsidefinedbreakpoint"},
	{"carrier", "CAR", NotableFlag, "", "carrier porteur"},
	{"expected", "EXP", PlainFlag, "", "expected"},
	{"unexpected", "UNE", NotableFlag, "", "unexpected"},
	{"unreliable", "AC QCF TOX", NotableFlag, "", "qualitycontrolfailure"},
	{"held", "HM", NotableFlag, "", "holdformedicalreview"},
	{"change_up", "U", NotableFlag, "", "significantchangeup"},
	{"change_down", "D", NotableFlag, "", "significantchangedown"},
	{"change_better", "B", PlainFlag, "", "better"},
	{"change_worse", "W", NotableFlag, "", "worse"},
}

// isChange reports whether the flag compares with an earlier result, and so says nothing of the range.
func (f Flag) isChange() bool { return strings.HasPrefix(f.Term.Code, "flag.change_") }

// knownFlag finds a flag by its code, or by its words.
func knownFlag(code, words string) (Flag, bool) {
	code, words = strings.ToUpper(code), fold.Key(words)
	for _, row := range interpretations {
		if isAmong(code, row.codes) || isAmong(words, row.words) {
			return Flag{Term: Term{Code: "flag." + row.name}, Weight: row.weight, Verdict: row.verdict}, true
		}
	}
	return Flag{}, false
}

func flagFor(verdict Verdict) Flag {
	flag, _ := knownFlag(map[Verdict]string{Within: "N", Above: "H", Below: "L", Abnormal: "A"}[verdict], "")
	return flag
}

// takeFlags reads every interpretation, by its standard code and by its words, since either may say more.
func takeFlags(finding *element.Element) (flags []Flag) {
	for _, interpretation := range finding.All("interpretation") {
		for _, flag := range flagsIn(takeConcept(interpretation)) {
			if !slices.ContainsFunc(flags, func(other Flag) bool { return other.implies(flag) }) {
				flags = append(slices.DeleteFunc(flags, flag.implies), flag)
			}
		}
	}
	// A laboratory that says both is not reassuring anyone.
	if slices.ContainsFunc(flags, func(flag Flag) bool { return flag.Weight >= AbnormalFlag }) {
		flags = slices.DeleteFunc(flags, func(flag Flag) bool { return flag.Verdict == Within })
	}
	slices.SortStableFunc(flags, func(a, b Flag) int { return int(b.Weight - a.Weight) })
	return flags
}

// implies reports whether a flag says all that another does, as "critical high" says "high".
func (f Flag) implies(other Flag) bool {
	if f.Term == other.Term || f.Term.Code != "" && f.Term.Code == other.Term.Code {
		return true
	}
	return other.Weight >= AbnormalFlag && f.Weight > other.Weight && (f.Verdict == other.Verdict || other.Verdict == Abnormal)
}

func flagsIn(concept fhir.Concept) (flags []Flag) {
	said := []string{concept.Text}
	for _, coding := range concept.Coding {
		flag, known := knownFlag(string(coding.Code), "")
		// A local code is taken for HL7's only if it is one of the few that every laboratory uses, and has no words of its own.
		hasWords := coding.Display != "" && coding.Display != string(coding.Code)
		if known && (isHL7Interpretation(coding.System) || !hasWords && flag.Verdict != "") {
			flags = append(flags, flag)
		} else {
			said = append(said, coding.Display)
			continue
		}
		if worded := flagInWords(coding.Display); worded.Weight == CriticalFlag {
			flags = append(flags, worded)
		}
	}
	for i, words := range said {
		if words == "" || saysNothing(words) || len(flags) > 0 && concept.Has(words) && i > 0 {
			continue
		}
		// A local display beside a flag that is known is only its translation, unless it is graver.
		flag := flagInWords(words)
		repeats := slices.ContainsFunc(concept.Coding, func(c fhir.Coding) bool { return strings.EqualFold(c.Display, words) })
		if len(flags) == 0 || flag.Term.Code != "" || !repeats {
			flags = append(flags, flag)
		}
	}
	if len(flags) == 0 && concept.Code() != "" && !saysNothing(concept.Label()) {
		return []Flag{{Term: Term{Sent: concept.Code()}, Weight: NotableFlag}}
	}
	return flags
}

func saysNothing(words string) bool {
	return slices.Contains([]string{"na", "notapplicable", "none", "noflag", "unk", "unknown"}, fold.Key(words))
}

func isHL7Interpretation(system string) bool {
	endings := []string{"ObservationInterpretation", "v2-0078", "v2/0078", "2.16.840.1.113883.5.83", "2.16.840.1.113883.12.78"}
	return system == "" || slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(system, ending) })
}

// flagInWords keeps the laboratory's words beside whatever can surely be told from them.
func flagInWords(text string) Flag {
	if flag, known := knownFlag("", text); known {
		return flag
	}
	if flag, known := knownFlag(text, ""); known && flag.Verdict != "" {
		return flag
	}
	words := fold.Words(text)
	has := func(some string) bool {
		return slices.ContainsFunc(strings.Fields(some), func(word string) bool { return slices.Contains(words, word) })
	}
	const aboutLimits = "above below high low upper lower normal abnormal range limit limits reference the than"
	onlyLimits := !slices.ContainsFunc(words, func(word string) bool { return !isAmong(word, aboutLimits) })
	up, down := has("above high upper eleve elevee haut haute"), has("below low lower bas basse")
	critical := has("critical critically crit panic critique critiquement panique") && !has("not non no pas")
	var code string
	switch {
	case critical && up && !down:
		code = "HH"
	case critical && down && !up:
		code = "LL"
	case critical:
		code = "AA"
	case onlyLimits && up && !down && has("above abnormal"):
		code = "H"
	case onlyLimits && down && !up && has("below abnormal"):
		code = "L"
	default:
		return Flag{Term: Term{Text: plain(text)}, Weight: NotableFlag}
	}
	flag, _ := knownFlag(code, "")
	flag.Term.Text = fold.Tidy(text)
	return flag
}

package chart

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/chart/internal/element"
)

// Range is a reference range, with what kind it is and whom it is for.
type Range struct {
	Span
	LowExcluded  bool `json:"low_excluded,omitempty"`
	HighExcluded bool `json:"high_excluded,omitempty"`
	// Type is empty if the range may be of some other kind than the usual.
	Type      Term   `json:"type,omitzero"`
	AppliesTo []Term `json:"applies_to,omitempty"`
	Age       Span   `json:"age,omitzero"`
	// Text is what the source wrote, unless that only repeats the rest.
	Text string `json:"text,omitempty"`
}

var (
	usualRange       = Term{Code: "range.normal"}
	therapeuticRange = Term{Code: "range.therapeutic"}
	criticalRange    = Term{Code: "range.critical"}
)

// takeRanges gives a measure its ranges, and the bounds to judge it by if one range surely applies.
func takeRanges(finding *element.Element, measure *Measure) {
	var candidates []Range
	var texts []string
	for _, sent := range finding.All("referenceRange") {
		each := takeRange(sent, measure.Unit)
		if each.IsZero() && each.Text == "" {
			continue
		}
		measure.Context.Ranges = append(measure.Context.Ranges, each)
		if each.Type != criticalRange {
			candidates = append(candidates, each)
			texts = append(texts, cmp.Or(sent.Get("text").Peek(), spanText(sent)))
		}
	}
	// Several ranges are for several kinds of people, and nothing here says which is this patient's.
	if len(candidates) != 1 || !candidates[0].judges(measure.Unit) {
		measure.RangeText = strings.Join(texts, "; ")
		return
	}
	only := candidates[0]
	measure.Low, measure.High, measure.LowExcluded, measure.HighExcluded = only.Low, only.High, only.LowExcluded, only.HighExcluded
}

func (r Range) judges(unit string) bool {
	forEveryone := len(r.AppliesTo) == 0 && r.Age.IsZero() && r.Text == ""
	inOrder := r.Low == "" || r.High == "" || r.Low.compare(r.High) < 0
	return (r.Type == usualRange || r.Type == therapeuticRange) && forEveryone && inOrder && unitKey(r.Unit) == unitKey(unit)
}

func takeRange(sent *element.Element, valueUnit string) Range {
	low, high := sent.Get("low"), sent.Get("high")
	r := Range{Span: Span{Low: Decimal(low.Get("value").Take()), High: Decimal(high.Get("value").Take())}}
	r.LowExcluded = takeCode(low.Get("comparator"), map[string]bool{">": true, ">=": false})
	r.HighExcluded = takeCode(high.Get("comparator"), map[string]bool{"<": true, "<=": false})
	r.Type, r.Age, r.Text = rangeTypes.take(sent.Get("type")), takeAmount(sent.Get("age")), keepLines(sent.Get("text").Take())
	for _, whom := range sent.All("appliesTo") {
		if term := rangeTypes.take(whom); term != usualRange {
			r.AppliesTo = append(r.AppliesTo, term)
		}
	}
	lowUnit, highUnit := takeUnit(low), takeUnit(high)
	r.Unit = cmp.Or(highUnit, lowUnit, valueUnit)
	if valueCode := sent.Parent().Get("valueQuantity.code").Peek(); isWholeUnit(valueCode) && isCodedAs(valueCode, low) && isCodedAs(valueCode, high) {
		r.Unit = cmp.Or(valueUnit, r.Unit)
	} else if lowUnit != "" && highUnit != "" && unitKey(lowUnit) != unitKey(highUnit) {
		r.Span, r.Text = Span{}, joined([]string{spanText(sent), r.Text})
	}
	r.readText()
	if r.Type.IsZero() && (r.Text == "" || r.IsZero()) {
		r.Type = usualRange // FHIR takes a range with no type to be the normal one.
	}
	return r
}

// isWholeUnit reports whether a code settles a unit whatever its words say. Copies and log copies may share "/mL".
func isWholeUnit(code string) bool {
	return printedUnit(code) != "" && code[0] != '/' && code[0] != '{'
}

func isCodedAs(code string, bound *element.Element) bool {
	return bound == nil || bound.Get("code").Peek() == code
}

var (
	rangeFigure = `(-?\d*[.,]?\d+)`
	twoBounds   = regexp.MustCompile(`^` + rangeFigure + `\s*(?:-|–|to|à)\s*` + rangeFigure + `(.*)$`)
	oneBound    = regexp.MustCompile(`^([<>]\s*(?:OR\s*)?=|[<>≤≥])\s*` + rangeFigure + `(.*)$`)
)

// readText drops a text that only names the range's type or restates its bounds, and learns from it which are excluded.
func (r *Range) readText() {
	if r.IsZero() {
		return
	}
	text, kind := r.Text, r.Type
	label, rest, _ := strings.Cut(text, ":")
	if named := rangeTypes.named(label); !named.IsZero() && (kind.IsZero() || kind == named) {
		text, kind = rest, named
	}
	text = strings.Trim(text, " ()")
	is := func(figure string, bound Decimal) bool {
		return bound != "" && Decimal(strings.Replace(figure, ",", ".", 1)).compare(bound) == 0
	}
	inUnit := func(unit string) bool {
		return slices.Contains([]string{"", unitKey(r.Unit)}, unitKey(printedUnit(strings.TrimSpace(unit))))
	}
	both, one := twoBounds.FindStringSubmatch(text), oneBound.FindStringSubmatch(text)
	switch {
	case text == "":
	case both != nil && is(both[1], r.Low) && is(both[2], r.High) && inUnit(both[3]):
	case one != nil && strings.ContainsAny(one[1], ">≥") && is(one[2], r.Low) && r.High == "" && inUnit(one[3]):
		r.LowExcluded = r.LowExcluded || one[1] == ">"
	case one != nil && strings.ContainsAny(one[1], "<≤") && is(one[2], r.High) && (r.Low == "" || is("0", r.Low)) && inUnit(one[3]):
		r.HighExcluded = r.HighExcluded || one[1] == "<"
	default:
		return
	}
	r.Text, r.Type = "", kind
}

// spanText takes the two ends of a Range, and writes them in no language.
func spanText(e *element.Element) string {
	low, high := quantityText(e.Get("low")), quantityText(e.Get("high"))
	switch {
	case low != "" && high != "":
		return low + " – " + high
	case low != "":
		return "≥ " + low
	case high != "":
		return "≤ " + high
	}
	return ""
}

func quantityText(quantity *element.Element) string {
	value := Decimal(quantity.Get("value").Take())
	if value == "" {
		return ""
	}
	return strings.TrimSpace(quantity.Get("comparator").Take() + string(value.Rounded()) + " " + takeUnit(quantity))
}

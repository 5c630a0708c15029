package chart

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"vestibule/models/fhir"
)

// Decimal is a number with the digits that the laboratory wrote: 1.00 is not 1.0.
type Decimal string

// Float is the number's size, if it has one.
func (d Decimal) Float() (float64, bool) {
	value, err := strconv.ParseFloat(string(d), 64)
	return value, err == nil
}

// Verdict is how a value compares with its reference range. It is empty when that cannot be told.
type Verdict string

// The verdicts.
const (
	Within   Verdict = "within"
	Above    Verdict = "above"
	Below    Verdict = "below"
	Abnormal Verdict = "abnormal"
)

// Measure is one value in a result: a number, words, or a yes or no.
type Measure struct {
	Name       string  `json:"name,omitempty"`
	Code       string  `json:"code,omitempty"`
	Value      Decimal `json:"value,omitempty"`
	Comparator string  `json:"comparator,omitempty"`
	Unit       string  `json:"unit,omitempty"`
	Text       string  `json:"text,omitempty"`
	Answer     *bool   `json:"answer,omitempty"`
	// Low and High are in Unit. A range that cannot be compared with the value is in RangeText.
	Low       Decimal `json:"low,omitempty"`
	High      Decimal `json:"high,omitempty"`
	RangeText string  `json:"range_text,omitempty"`
	// Flag is the laboratory's own verdict.
	Flag Verdict `json:"flag,omitempty"`
}

// Exact is the value, unless it is only a bound, such as "less than 5".
func (m Measure) Exact() (float64, bool) {
	value, ok := m.Value.Float()
	return value, ok && m.Comparator == ""
}

// Verdict is the laboratory's, or failing that what the range shows for certain.
func (m Measure) Verdict() Verdict {
	value, measured := m.Value.Float()
	low, hasLow := m.Low.Float()
	high, hasHigh := m.High.Float()
	atMost, atLeast := strings.HasPrefix(m.Comparator, "<"), strings.HasPrefix(m.Comparator, ">")
	switch {
	case m.Flag != "" || !measured || !hasLow && !hasHigh:
		return m.Flag
	case hasHigh && !atMost && (value > high || value == high && m.Comparator == ">"):
		return Above
	case hasLow && !atLeast && (value < low || value == low && m.Comparator == "<"):
		return Below
	case atMost && (low > 0 || hasHigh && value > high), atLeast && (hasHigh || value < low):
		return ""
	}
	return Within
}

// measuresOf lists an Observation's value and those of its components.
func measuresOf(observation *fhir.Clinical) (measures []Measure) {
	for _, finding := range append([]fhir.Finding{observation.Finding}, observation.Component...) {
		if measure := measureOf(finding); measure.Value != "" || measure.Text != "" || measure.Answer != nil {
			measures = append(measures, measure)
		}
	}
	return measures
}

func measureOf(finding fhir.Finding) Measure {
	quantity := finding.ValueQuantity
	measure := Measure{
		Name: plain(finding.Code.Label()), Code: codeOf(finding.Code),
		Value: Decimal(cmp.Or(quantity.Value, finding.ValueInteger)), Comparator: quantity.Comparator, Unit: unitOf(quantity),
		Answer: finding.ValueBoolean, Flag: flagOf(finding.Interpretation),
		Text: cmp.Or(string(finding.ValueString), plain(finding.ValueCodeableConcept.Label()), finding.ValueDateTime, finding.ValueTime,
			spanOf(finding.ValueRange.Low, finding.ValueRange.High), ratioOf(finding.ValueRatio.Numerator, finding.ValueRatio.Denominator)),
	}
	ranges := slices.DeleteFunc(slices.Clone(finding.ReferenceRange), func(r fhir.Range) bool {
		return len(r.Type.Coding) > 0 && !r.Type.Has("normal")
	})
	inUnit := func(bound fhir.Quantity) bool {
		return unitOf(bound) == "" || unitOf(bound) == measure.Unit || bound.Code != "" && bound.Code == quantity.Code
	}
	// Several ranges are for several kinds of people, and nothing here says which is this patient's.
	if only := fhir.First(ranges); len(ranges) == 1 && only.Low.Value+only.High.Value != "" && inUnit(only.Low) && inUnit(only.High) {
		measure.Low, measure.High = Decimal(only.Low.Value), Decimal(only.High.Value)
		return measure
	}
	var texts []string
	for _, r := range ranges {
		texts = append(texts, cmp.Or(r.Text, spanOf(r.Low, r.High)))
	}
	measure.RangeText = strings.Join(texts, "; ")
	return measure
}

func flagOf(interpretations []fhir.Concept) Verdict {
	for _, concept := range interpretations {
		switch {
		case concept.Has("H", "HH", "HU"):
			return Above
		case concept.Has("L", "LL", "LU"):
			return Below
		case concept.Has("A", "AA"):
			return Abnormal
		case concept.Has("N"):
			return Within
		}
	}
	return ""
}

func spanOf(low, high fhir.Quantity) string {
	switch {
	case low.Value != "" && high.Value != "":
		return amountOf(low) + " – " + amountOf(high)
	case low.Value != "":
		return "≥ " + amountOf(low)
	case high.Value != "":
		return "≤ " + amountOf(high)
	}
	return ""
}

func ratioOf(numerator, denominator fhir.Quantity) string {
	if numerator.Value == "" {
		return ""
	}
	return amountOf(numerator) + ":" + amountOf(denominator)
}

func amountOf(quantity fhir.Quantity) string {
	return strings.TrimSpace(quantity.Comparator + string(quantity.Value) + " " + unitOf(quantity))
}

var (
	unitAnnotation = regexp.MustCompile(`^\{[^}]*\}`)
	printedUnits   = strings.NewReplacer("mm[Hg]", "mmHg", "[lb_av]", "lb", "[in_i]", "in", "[degF]", "°F", "[IU]", "IU",
		"x10*3", "×10³", "x10*6", "×10⁶", "x10*9", "×10⁹", "x10*12", "×10¹²",
		"10*3", "×10³", "10*6", "×10⁶", "10*9", "×10⁹", "10*12", "×10¹²", "umol", "µmol", "kg/m2", "kg/m²")
)

// unitOf writes the commonest UCUM codes as they are printed on a report.
func unitOf(quantity fhir.Quantity) string {
	unit := cmp.Or(quantity.Unit, quantity.Code)
	if unit == "Cel" {
		return "°C"
	}
	return printedUnits.Replace(unitAnnotation.ReplaceAllString(unit, ""))
}

package chart

import (
	"cmp"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fold"
)

// Decimal is a number with the digits that the laboratory wrote: 1.00 is not 1.0.
type Decimal string

// Float is the number's size, if it has one.
func (d Decimal) Float() (float64, bool) {
	value, err := strconv.ParseFloat(string(d), 64)
	return value, err == nil
}

// Trimmed has no trailing zeros. In a dose, "1.0" is too easily read as ten.
func (d Decimal) Trimmed() Decimal {
	if value, ok := d.Float(); ok {
		return Decimal(strconv.FormatFloat(value, 'f', -1, 64))
	}
	return d
}

// A number with more than mostDigits significant digits is a machine's arithmetic, and is shown to shownDigits.
const (
	mostDigits  = 6
	shownDigits = 4
)

// Rounded is the number as it is shown where there is no bound that it might cross.
func (d Decimal) Rounded() Decimal { return d.roundedTo(shownDigits) }

func (d Decimal) roundedTo(digits int) Decimal {
	mantissa, exponent := string(d), ""
	if at := strings.IndexAny(mantissa, "eE"); at >= 0 {
		mantissa, exponent = mantissa[:at], mantissa[at:]
	}
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(mantissa, "-"), ".")
	significant := len(strings.TrimLeft(whole+fraction, "0"))
	value, isNumber := new(big.Rat).SetString(mantissa)
	if !isNumber || significant <= max(digits, mostDigits) {
		return d
	}
	places := len(fraction) - (significant - digits)
	if places >= 0 {
		return Decimal(value.FloatString(places) + exponent)
	}
	zeros := strings.Repeat("0", -places)
	scale, _ := new(big.Rat).SetString("1" + zeros)
	return Decimal(value.Quo(value, scale).FloatString(0) + zeros + exponent)
}

func (d Decimal) compare(other Decimal) int {
	a, _ := d.Float()
	b, _ := other.Float()
	return cmp.Compare(a, b)
}

// Span is an amount. It is exact when Low equals High, and open at an end that is empty.
type Span struct {
	Low  Decimal `json:"low,omitempty"`
	High Decimal `json:"high,omitempty"`
	Unit string  `json:"unit,omitempty"`
}

// IsZero reports whether there is no amount.
func (s Span) IsZero() bool { return s.Low == "" && s.High == "" }

// Is reports whether the span is exactly a whole number.
func (s Span) Is(number int) bool {
	exact := Decimal(strconv.Itoa(number))
	return s.Low.Trimmed() == exact && s.High.Trimmed() == exact
}

// Ratio is an amount for each of another, such as 4 tablets in 1 day.
type Ratio struct {
	Amount Span `json:"amount,omitzero"`
	Per    Span `json:"per,omitzero"`
}

// takeAmount reads a Quantity or a Range. A comparator, or two ends in different units, stay unread.
func takeAmount(e *element.Element) Span {
	if e.Type() != "Range" {
		value := Decimal(e.Get("value").Take())
		return Span{value, value, takeUnit(e)}
	}
	low, high := e.Get("low"), e.Get("high")
	if unitOf(low) != "" && unitOf(high) != "" && unitKey(unitOf(low)) != unitKey(unitOf(high)) {
		return Span{}
	}
	return Span{Decimal(low.Get("value").Take()), Decimal(high.Get("value").Take()), cmp.Or(takeUnit(high), takeUnit(low))}
}

func takeUnit(quantity *element.Element) string {
	quantity.Get("unit").Take()
	quantity.Get("code").Take()
	return unitOf(quantity)
}

// unitOf is a quantity's unit as it is printed on a report.
func unitOf(quantity *element.Element) string {
	unit, code := printedUnit(quantity.Get("unit").Peek()), printedUnit(quantity.Get("code").Peek())
	// "/mL" beside the code "{copies}/mL" has lost what was counted.
	if unit == "" || unit[0] == '/' && strings.HasSuffix(code, unit) {
		return code
	}
	return unit
}

var (
	unitAnnotation = regexp.MustCompile(`(/?)\{([^}]*)\}`)
	printedUnits   = strings.NewReplacer("mm[Hg]", "mmHg", "[lb_av]", "lb", "[oz_av]", "oz", "[in_i]", "in", "[degF]", "°F",
		"[IU]", "IU", "[iU]", "IU", "[pH]", "pH", "[HPF]", "HPF", "[LPF]", "LPF", "[drp]", "drop", "[tsp_us]", "tsp", "[tbs_us]", "tbsp",
		"x10*3", "×10³", "x10*6", "×10⁶", "x10*9", "×10⁹", "x10*12", "×10¹²",
		"10*3", "×10³", "10*6", "×10⁶", "10*9", "×10⁹", "10*12", "×10¹²", "umol", "µmol", "kg/m2", "kg/m²",
		"1.73 m2", "1.73 m²", "Log copies", "log copies")
	// noUnits say only that a number is a number.
	noUnits = []string{"1", "{score}", "{nominal}", "{count}", "{#}", "{ratio}"}
)

// printedUnit writes UCUM as it is read. What is in braces is kept: {copies}/mL is not {Log_copies}/mL.
func printedUnit(unit string) string {
	switch {
	case slices.Contains(noUnits, strings.ToLower(unit)):
		return ""
	case unit == "Cel":
		return "°C"
	case strings.Contains(unit, "{"):
		unit = unitAnnotation.ReplaceAllString(strings.ReplaceAll(unit, "{#}", ""), " $1$2")
		unit = strings.NewReplacer(" /", "/", "_av", "_av", "_us", "_us", "_i]", "_i]", "_", " ").Replace(unit)
	}
	return printedUnits.Replace(fold.Tidy(unit))
}

// unitKey is equal for two spellings of one unit. Case counts, since it tells milli from mega, but not a litre's.
func unitKey(unit string) string {
	if known := cmp.Or(DoseForm(unit), TimeUnit(unit)); known != "" {
		return known
	}
	return strings.NewReplacer(" ", "", "µ", "u", "μ", "u", "l", "L").Replace(unit)
}

// doseUnit spells out what is misread in a dose.
func doseUnit(unit string) string {
	amount, per, isRate := strings.Cut(unit, "/")
	switch strings.ToLower(amount) {
	case "ug", "µg":
		amount = "mcg"
	case "ea", "each":
		amount = ""
	}
	if isRate {
		return amount + "/" + per
	}
	return amount
}

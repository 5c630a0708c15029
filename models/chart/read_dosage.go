package chart

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fold"
)

// unfollowable is the Cause of directions that contradict themselves, or lack a unit or a number.
const unfollowable = "directions that cannot be followed"

// directions reads each step in its order. A part that cannot be said is left unread, and settle then withdraws every schedule.
func (d *describing) directions(dosages []*element.Element) {
	sequence := func(dosage *element.Element) Decimal { return Decimal(dosage.Get("sequence").Take()) }
	dosages = slices.Clone(dosages)
	numbered := !slices.ContainsFunc(dosages, func(dosage *element.Element) bool { return sequence(dosage) == "" })
	if numbered {
		slices.SortStableFunc(dosages, func(a, b *element.Element) int { return sequence(a).compare(sequence(b)) })
	}
	rendered := renderedDirections(d.resource)
	standsForOnlyStep := len(dosages) == 1 && dosages[0].Get("text").Peek() == ""
	for i, dosage := range dosages {
		sequence(dosage)
		text := keepLines(strings.TrimSuffix(dosage.Get("text").Take(), " (qualifier value)"))
		if standsForOnlyStep {
			text = rendered
		}
		dose := d.dose(dosage, text, len(dosages) > 1)
		said := dose.Text
		isEmpty := dose == Dose{}
		if numbered && len(d.item.Doses) > 0 {
			dose.Then = sequence(dosage).compare(sequence(dosages[i-1])) > 0
			dose.Also = !dose.Then
		}
		// Some sources repeat the whole of the directions in every step.
		repeats := i > 0 && said != "" && dosages[i-1].Get("text").Peek() == dosage.Get("text").Peek()
		if !isEmpty && (!repeats || dose.Schedule != nil) {
			d.item.Doses = append(d.item.Doses, dose)
		}
		remarks := []string{keepLines(dosage.Get("patientInstruction").Take())}
		for _, extra := range dosage.All("additionalInstruction") {
			if words := plain(wordsIn(peekConcept(extra))); words != "" {
				extra.Cover()
				remarks = append(remarks, words)
			}
		}
		for _, remark := range remarks {
			if remark != "" && spelling(remark) != spelling(said) {
				d.item.Doses = append(d.item.Doses, Dose{Text: remark, Remark: true})
				said = remark
			}
		}
	}
	if rendered != "" && !slices.ContainsFunc(d.item.Doses, func(dose Dose) bool { return spelling(dose.Text) == spelling(rendered) }) {
		d.item.Doses = slices.Insert(d.item.Doses, 0, Dose{Text: rendered})
	}
}

// dose gives the prescriber's text, or failing that a schedule. Beside a text it keeps what the text leaves out.
func (d *describing) dose(dosage *element.Element, text string, oneOfSeveral bool) Dose {
	dose := Dose{Text: text}
	words := strings.Join(fold.Words(dose.Text), " ")
	schedule := Schedule{Limits: d.limits(dosage)}
	if dose.Text == "" {
		d.manner(dosage, &schedule)
	} else {
		coverAll(dosage, "method", "route")
		// Which eye or which knee is too much to leave to a text that does not name it.
		if site := takeTerm(dosage.Get("site")); !strings.Contains(fold.Key(dose.Text), fold.Key(site.Text)) {
			schedule.Site = site
		}
	}
	if amountWords.MatchString(countedTime.ReplaceAllString(words, "")) {
		coverAll(dosage, "doseAndRate")
	} else {
		d.amounts(dosage.All("doseAndRate"), &schedule)
	}
	repeat := dosage.Get("timing.repeat")
	if saysTiming(words, dosage.Get("timing")) {
		coverAll(dosage, "timing")
		schedule.Course = d.unsaidCourse(repeat, words)
	} else {
		d.timing(dosage.Get("timing"), &schedule)
	}
	// The item gives its dates. A step needs its own only to be told from the others, or to end a schedule.
	schedule.From, schedule.Until = Moment{}, Moment{}
	isEmpty := reflect.ValueOf(schedule).IsZero()
	from, until := d.boundsOf(repeat)
	switch {
	case isEmpty && dose.Text == "":
	case oneOfSeveral:
		schedule.From, schedule.Until = from, until
	case dose.Text == "":
		schedule.Until = until
	}
	return dose.withSchedule(schedule)
}

// coverAll lets the prescriber's text stand for elements that it was written from.
func coverAll(dosage *element.Element, names ...string) {
	for _, name := range names {
		for _, each := range dosage.All(name) {
			each.Cover()
		}
	}
}

func (d *describing) boundsOf(repeat *element.Element) (from, until Moment) {
	from, _ = parseMoment(repeat.Get("boundsPeriod.start").Peek(), d.Zone, false)
	until, _ = parseMoment(repeat.Get("boundsPeriod.end").Peek(), d.Zone, false)
	return from, until
}

// withSchedule states a schedule in the dose's plain fields if they can hold all of it.
func (dose Dose) withSchedule(s Schedule) Dose {
	dose.AsNeeded = s.AsNeeded
	simple := Schedule{Limits: Limits{AsNeeded: s.AsNeeded}}
	if dose.Text == "" && s.Amount.Low == s.Amount.High {
		simple.Amount = s.Amount
	}
	times, _ := strconv.Atoi(string(s.Frequency.Low.Trimmed()))
	every, _ := strconv.Atoi(string(s.Period.Low.Trimmed()))
	if dose.Text == "" && s.Frequency.Is(times) && s.Period.Is(every) && slices.Contains([]string{"h", "d", "wk", "mo"}, s.Period.Unit) {
		simple.Frequency, simple.Period = s.Frequency, s.Period
	}
	if !reflect.DeepEqual(s, simple) {
		dose.Schedule = &s
		return dose
	}
	dose.Amount, dose.Unit = string(s.Amount.Low), s.Amount.Unit
	dose.Times, dose.Every, dose.Period = times, every, s.Period.Unit
	return dose
}

// withdrawSchedules leaves only the prescriber's own words. Half a schedule would mislead.
func (d *describing) withdrawSchedules() {
	var kept []Dose
	for _, dose := range d.item.Doses {
		if dose.Text != "" {
			kept = append(kept, Dose{Text: dose.Text, Remark: dose.Remark, Then: dose.Then, Also: dose.Also})
		}
	}
	d.item.Doses = kept
	d.item.Unsaid = d.resource.Get("dosageInstruction") != nil || d.resource.Get("dosage") != nil ||
		slices.ContainsFunc(d.item.Causes, func(cause Cause) bool { return strings.Contains(cause.Path, ".dosage") })
}

func (d *describing) limits(dosage *element.Element) Limits {
	limits := Limits{
		AsNeeded:   dosage.Get("asNeededBoolean").Take() == "true" || dosage.Get("asNeededCodeableConcept") != nil,
		MaxPerDose: d.dosed(dosage.Get("maxDosePerAdministration")), MaxEver: d.dosed(dosage.Get("maxDosePerLifetime")),
		MaxPerPeriod: d.perTime(dosage.Get("maxDosePerPeriod")),
	}
	if reason := dosage.Get("asNeededCodeableConcept"); reason != nil {
		limits.NeededFor = d.sayable(reason, takeTerm(reason))
	}
	return limits
}

// sayable is a term for directions, where a bare code will not do.
func (d *describing) sayable(e *element.Element, term Term) Term {
	if e != nil && term.Code+term.Text == "" {
		d.doubt("directions with no words", e)
	}
	return term
}

// dosed takes an amount of a drug, or of time.
func (d *describing) dosed(e *element.Element) Span {
	span := takeAmount(e)
	span.Unit = doseUnit(span.Unit)
	if e != nil && !span.isSensible() {
		d.doubt(unfollowable, e)
	}
	return span
}

func (s Span) isSensible() bool {
	low, _ := s.Low.Float()
	high, isNumber := cmp.Or(s.High, s.Low).Float()
	return isNumber && low >= 0 && high > 0 && low <= high
}

// timed takes a length of time.
func (d *describing) timed(e *element.Element) Span {
	span := d.dosed(e)
	span.Unit = cmp.Or(TimeUnit(span.Unit), TimeUnit(e.Get("code").Peek()))
	if e != nil && span.Unit == "" {
		d.doubt(unfollowable, e)
	}
	return span
}

func (d *describing) perTime(ratio *element.Element) Ratio {
	read := Ratio{d.dosed(ratio.Get("numerator")), d.timed(ratio.Get("denominator"))}
	if ratio != nil && (read.Amount.IsZero() || read.Per.IsZero()) {
		d.doubt(unfollowable, ratio)
	}
	return read
}

func (d *describing) manner(dosage *element.Element, s *Schedule) {
	method, route, site := dosage.Get("method"), dosage.Get("route"), dosage.Get("site")
	s.Method, s.Route, s.Site = d.sayable(method, takeTerm(method)), d.sayable(route, routes.take(route)), d.sayable(site, takeTerm(site))
	if spelling(s.Method.Text) == "take" {
		s.Method = Term{}
	}
}

// amounts takes the ordered dose and rate. Any others are the same dose worked out in other units.
func (d *describing) amounts(all []*element.Element, s *Schedule) {
	isOrdered := func(each *element.Element) bool {
		kind := peekConcept(each.Get("type"))
		return kind.Has("ordered") || spelling(kind.Text) == "ordered"
	}
	doseIn := func(each *element.Element) *element.Element {
		return cmp.Or(each.Get("doseQuantity"), each.Get("doseRange"))
	}
	hasOrdered := slices.ContainsFunc(all, func(each *element.Element) bool { return isOrdered(each) && doseIn(each) != nil })
	for _, each := range all {
		each.Get("type").Cover()
		if dose := doseIn(each); hasOrdered && !isOrdered(each) {
			dose.Cover()
		} else if s.Amount.IsZero() {
			s.Amount = d.dosed(dose)
		}
		switch {
		case !s.Rate.Amount.IsZero():
		case each.Get("rateRatio") != nil:
			s.Rate = d.perTime(each.Get("rateRatio"))
		default:
			s.Rate.Amount = d.dosed(cmp.Or(each.Get("rateQuantity"), each.Get("rateRange")))
		}
		if TimeUnit(s.Rate.Amount.Unit) != "" || TimeUnit(s.Amount.Unit) != "" {
			d.doubt(unfollowable, each) // Minutes are no amount of a drug.
		}
	}
}

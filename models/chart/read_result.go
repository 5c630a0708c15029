package chart

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"time"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
)

var resultStatuses = map[string]Status{
	"registered": Preliminary, "partial": Preliminary, "preliminary": Preliminary, "final": "", "unknown": "",
	"amended": Corrected, "corrected": Corrected, "appended": Corrected, "cancelled": Cancelled,
}

func (d *describing) observation() {
	r := d.resource
	d.result()
	d.item.Facts = d.circumstances(r)
	own, parts := d.measures(r, d.item.Status)
	if own.HasValue() || !own.Context.Absent.IsZero() || len(own.Context.Ranges) > 0 {
		d.item.Measures = []Measure{own}
	} else {
		d.item.Flags = own.Context.Flags
	}
	d.item.Measures = append(d.item.Measures, parts...)
	d.members(r, d.item.Status)
	if d.item.Title == "" && d.item.Bare.Code == "" {
		var names []string
		for _, part := range parts {
			names = append(names, part.Name)
		}
		d.item.Title = joined(names)
	}
}

func (d *describing) report() {
	r := d.resource
	d.result()
	d.item.Facts = d.circumstances(r)
	d.add(Fact{Label: "interpreter", Term: Term{Text: d.names("resultsInterpreter")}})
	for _, conclusion := range r.All("conclusionCode") {
		if d.item.Status == Cancelled {
			conclusion.Cover()
			continue
		}
		measure := Measure{Context: &Context{Bare: Term{Code: "conclusion"}}}
		d.codedValue(conclusion, &measure)
		d.item.Measures = append(d.item.Measures, measure)
	}
	d.members(r, d.item.Status)
	if conclusion := keepLines(r.Get("conclusion").Take()); conclusion != "" {
		d.item.Notes, d.item.Concluded = []string{conclusion}, true
	}
	// A picture cannot be shown, which the page says. What was written about it can.
	for _, media := range r.All("media") {
		d.add(Fact{Label: "picture", Term: Term{Text: keepLines(media.Get("comment").Take())}})
	}
	for _, form := range r.All("presentedForm") {
		d.add(Fact{Label: "written", At: d.moment(form.Get("creation")).Day()})
		if d.item.Title == "" {
			d.item.Title = plain(form.Get("title").Peek())
		}
	}
}

// result reads what an Observation and a DiagnosticReport share.
func (d *describing) result() {
	r, item := d.resource, &d.item
	d.name(takeConcept(r.Get("code")))
	item.Status, item.By = takeCode(r.Get("status"), resultStatuses), d.names("performer")
	if r.Get("status").Peek() == "registered" {
		item.Stage = stagePending
	}
	issued := d.moment(r.Get("issued"))
	if issued.IsZero() {
		issued, _ = parseMoment(d.keep(reportKey, Loan{Start: d.ReportDate}).Start, d.Zone, false)
	}
	item.At, item.Until = d.effective(r)
	item.At = cmp.Or(item.At, issued)
	item.Reported = slices.MaxFunc([]time.Time{issued.end(), item.At.end()}, time.Time.Compare)
}

func (d *describing) effective(result *element.Element) (at, until Moment) {
	for _, name := range []string{"effectiveDateTime", "effectiveInstant", "effectivePeriod.start", "effectiveTiming.event"} {
		at = cmp.Or(at, d.moment(result.Get(name)))
	}
	until = d.moment(result.Get("effectivePeriod.end"))
	if at.IsZero() || at.Time.Equal(until.Time) {
		return until, Moment{}
	}
	return at, until
}

// circumstances is what a result is about, and how it was taken.
func (d *describing) circumstances(result *element.Element) (facts []Fact) {
	code := codeOf(peekConcept(result.Get("code")))
	for _, focus := range result.All("focus") {
		about := Term{Text: plain(d.cited(focus))}
		facts = withFact(facts, Fact{Label: "focus", Term: cmp.Or(about, Term{Code: "someone_else"}), Defining: true})
	}
	// A blood pressure is the same thing in either arm, and a precise code says what its specimen is.
	isVital := slices.Contains(vitalSigns, strings.TrimPrefix(code, loinc+"|"))
	facts = withFact(facts, Fact{Label: "site", Term: takeTerm(result.Get("bodySite")), Defining: !isVital})
	for _, specimen := range result.All("specimen") {
		loan := d.follow(specimen)
		// A display is as often the tube's number as what is in it.
		isKind := loan.Name != "" && !figures.MatchString(loan.Name)
		facts = withFact(facts, Fact{Label: "specimen", Term: Term{Text: loan.Name}, Defining: isKind && !isPrecise(code)})
	}
	return withFact(facts, Fact{Label: "method", Term: takeTerm(result.Get("method"))})
}

// members reads the results that are contained in another, and notes the keys of those that are elsewhere.
func (d *describing) members(holder *element.Element, holderStatus Status) {
	for _, reference := range slices.Concat(holder.All("result"), holder.All("hasMember")) {
		inside, keys := reference.Contained(), keysOf([]*element.Element{reference})
		switch {
		case len(keys) > 0:
			if !slices.Contains(d.item.Members, keys[0]) {
				d.item.Members = append(d.item.Members, keys[0])
			}
		case inside.Type() != "Observation":
			d.doubt("member not found", reference)
		case !isSameSubject(inside, d.resource):
			d.doubt("member about another subject", reference)
		case strings.EqualFold(inside.Get("status").Peek(), "entered-in-error"):
		case inside.Open():
			d.containedResult(inside, reference, holderStatus)
		}
		reference.Cover()
	}
}

func isSameSubject(inner, outer *element.Element) bool {
	id := func(resource *element.Element) string {
		return path.Base(strings.ReplaceAll(fhir.First(keysOf(resource.All("subject"))), ":", "/"))
	}
	const none = "."
	return id(inner) == none || id(outer) == none || id(inner) == id(outer)
}

// containedResult adds a member's values, which keep its own status, notes and circumstances.
func (d *describing) containedResult(result, reference *element.Element, holderStatus Status) {
	status := takeCode(result.Get("status"), resultStatuses)
	if holderStatus == Cancelled {
		status = Cancelled
	}
	own, parts := d.measures(result, status)
	own.Name = cmp.Or(own.Name, plain(reference.Get("display").Peek()))
	context := own.Context
	context.Notes, context.Facts = takeNotes(result), d.circumstances(result)
	if at, until := d.effective(result); !at.Time.Equal(d.item.At.Time) || !until.IsZero() {
		context.Facts = withFact(context.Facts, Fact{Label: "date", At: at, Until: until})
	}
	result.Get("issued").Take() // The report's own date stands for it.
	for _, performer := range result.All("performer") {
		if by := d.follow(performer).Name; by != d.item.By {
			context.Facts = withFact(context.Facts, Fact{Label: "by", Term: Term{Text: by}})
		}
	}
	for _, measure := range append([]Measure{own}, parts...) {
		measure.Context.Status = status
		if measure.Context != context {
			measure.Context.Facts = slices.DeleteFunc(slices.Clone(context.Facts), func(fact Fact) bool { return !fact.Defining })
		}
		d.item.Measures = append(d.item.Measures, measure)
	}
	if result.Get("text.status").Peek() == "additional" {
		d.doubt("narrative with more in it", result.Get("text"))
	}
	d.members(result, status)
}

// measures reads an Observation's own value, and those of its components.
func (d *describing) measures(observation *element.Element, status Status) (own Measure, parts []Measure) {
	own = d.measure(observation)
	for _, component := range observation.All("component") {
		part := d.measure(component)
		if len(own.Context.Flags) > 0 {
			part = part.unjudged() // The laboratory has judged the whole.
		}
		parts = append(parts, part)
	}
	if status == Cancelled {
		// A cancelled value is no result. Only the reason for it is left.
		return Measure{Name: own.Name, Code: own.Code, Context: &Context{Bare: own.Context.Bare, Absent: own.Context.Absent}}, nil
	}
	return own, parts
}

func (d *describing) measure(finding *element.Element) Measure {
	code := takeConcept(finding.Get("code"))
	measure := Measure{Code: codeOf(code), Context: &Context{Flags: takeFlags(finding)}}
	measure.Name, measure.Context.Bare = nameOfConcept(code)
	measure.Context.Absent = absences.take(finding.Get("dataAbsentReason"))
	d.value(finding, &measure)
	takeRanges(finding, &measure)
	if measure.HasValue() && !measure.Context.Absent.IsZero() {
		measure = measure.unjudged() // The value may only hold the place of one.
	}
	unflagged := measure
	unflagged.Context = nil
	outside := unflagged.Verdict() == Above || unflagged.Verdict() == Below
	for i, flag := range measure.Context.Flags {
		// The laboratory's "normal" stands, but cannot be worded as "in range" beside a range that says otherwise.
		if flag.Verdict == Within && outside {
			measure.Context.Flags[i] = Flag{Term: flag.Term, Weight: PlainFlag}
			continue
		}
		measure.Flag = cmp.Or(measure.Flag, flag.Verdict)
	}
	return measure
}

var comparators = map[string]string{"<": "<", "<=": "<=", ">=": ">=", ">": ">"}

// value takes the first value[x]. FHIR allows one, so a second stays unread.
func (d *describing) value(finding *element.Element, measure *Measure) {
	var value *element.Element
	for _, name := range strings.Fields("Quantity CodeableConcept String Boolean Integer Range Ratio Time DateTime Period SampledData") {
		value = cmp.Or(value, finding.Get("value"+name))
	}
	context := measure.Context
	switch value.Type() {
	case "Quantity":
		measure.Value, measure.Unit = Decimal(value.Get("value").Take()), takeUnit(value)
		measure.Comparator = takeCode(value.Get("comparator"), comparators)
		if value.Get("comparator") != nil && measure.Comparator == "" {
			measure.Value = "" // Without its comparator it would be another value.
		}
	case "integer":
		measure.Value = Decimal(value.Take())
	case "CodeableConcept":
		d.codedValue(value, measure)
	case "string":
		measure.Text = keepLines(value.Take())
	case "time":
		measure.Text = strings.TrimSuffix(value.Take(), ":00")
	case "boolean":
		if answer := value.Take(); answer != "" {
			measure.Answer = new(answer == "true")
		}
	case "Range":
		measure.Text = spanText(value)
	case "Ratio":
		measure.Text = ratioText(value)
	case "dateTime":
		context.At, measure.Text = d.moment(value), value.Peek()
	case "Period":
		context.At, context.Until = d.moment(value.Get("start")), d.moment(value.Get("end"))
		context.Term = Term{Code: "period"}
	case "SampledData":
		context.Term = Term{Code: "tracing"}
	}
	const why = "/data-absent-reason"
	if !measure.HasValue() && context.Absent.IsZero() {
		context.Absent = absences.named(cmp.Or(value.Extension(why), value.Get("value").Extension(why)))
	}
}

func ratioText(ratio *element.Element) string {
	if ratio.Get("numerator.value") == nil || ratio.Get("denominator.value") == nil {
		return ""
	}
	separator := ":"
	if unitOf(ratio.Get("denominator")) != "" {
		separator = " / "
	}
	return quantityText(ratio.Get("numerator")) + separator + quantityText(ratio.Get("denominator"))
}

func (d *describing) codedValue(value *element.Element, measure *Measure) {
	concept := takeConcept(value)
	words, first := wordsIn(concept), fhir.First(concept.Coding)
	switch {
	case strings.HasSuffix(first.System, "data-absent-reason") && concept.Text == "":
		measure.Context.Absent = absences.take(value)
	case strings.ContainsAny(words, "\r\n"):
		measure.Text = keepLines(words)
	case words != "":
		measure.Text = plain(words)
	case !findings.coded(value).IsZero():
		measure.Context.Term = findings.coded(value)
	case first.Code != "":
		measure.Context.Term = Term{Sent: string(first.Code)}
		d.doubt("value with no words", value)
	}
}

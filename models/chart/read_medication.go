package chart

import (
	"cmp"
	"slices"
	"time"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
)

var (
	medicationStatuses = map[string]Status{
		"active": Active, "on-hold": Paused, "draft": Planned, "intended": Planned, "completed": Finished, "stopped": Stopped,
		"not-taken": NotTaken, "cancelled": Cancelled, "unknown": Unknown,
	}
	// intents gives the status of an active request that is not an order.
	intents = map[string]Status{
		"order": "", "original-order": "", "reflex-order": "", "filler-order": "", "instance-order": "",
		"proposal": Proposed, "option": Proposed, "plan": Planned,
	}
)

func (d *describing) medication() {
	r, item := d.resource, &d.item
	drug := takeConcept(r.Get("medicationCodeableConcept"))
	if reference := r.Get("medicationReference"); reference != nil {
		loan := d.follow(reference)
		drug.Text = cmp.Or(wordsIn(drug), loan.Name)
		if loan.Code != "" {
			drug.Coding = append(drug.Coding, fhir.Coding{Code: fhir.Text(loan.Code)})
		}
	}
	d.name(drug)
	item.At = d.firstMoment("authoredOn", "effectiveDateTime", "effectivePeriod.start", "dateAsserted")
	item.By = d.names("requester")
	d.medicationStatus()
	d.statement(r.Get("medicationCodeableConcept"))
	dosages := slices.Concat(r.All("dosageInstruction"), r.All("dosage"))
	d.directions(dosages)
	d.course(dosages)
	d.addTerms("why", "statusReason")
	d.add(Fact{Label: "therapy", Term: therapies.take(r.Get("courseOfTherapyType"))})
	d.add(Fact{Label: "given_by", Term: Term{Text: d.names("performer")}})
	d.addTerms("given_by", "performerType")
	d.add(Fact{Label: "quantity", Amount: takeAmount(r.Get("dispenseRequest.quantity"))})
	d.add(Fact{Label: "refills", Term: Term{Text: r.Get("dispenseRequest.numberOfRepeatsAllowed").Take()}})
}

func (d *describing) medicationStatus() {
	r, item := d.resource, &d.item
	status, intent := cmp.Or(takeCode(r.Get("status"), medicationStatuses), Unknown), takeCode(r.Get("intent"), intents)
	r.Get("reportedReference").Cover()
	reported := r.Get("reportedBoolean").Take() == "true" || r.Get("reportedReference") != nil
	if reported {
		d.add(Fact{Label: "source", Term: Term{Code: "second_hand"}})
	}
	item.Unprescribed = r.Type() == "MedicationStatement" || reported || intent != "" || status == Planned
	for _, category := range r.All("category") {
		concept := takeConcept(category)
		switch {
		case concept.Has("inpatient") || spelling(concept.Label()) == "inpatient":
			item.Setting = "hospital"
		case !concept.Has("community", "outpatient", "discharge", "patientspecified"):
			d.add(Fact{Label: "listed_as", Term: takeTerm(category)})
		}
	}
	undecided := status == Active || status == Unknown
	switch {
	case r.Get("doNotPerform").Take() == "true":
		item.Status = DoNotTake
	case intent != "" && (undecided || status == Planned || status == Finished):
		item.Status = intent
	case item.Setting == "hospital" && undecided:
		item.Status, item.Setting = InHospital, ""
	default:
		item.Status = status
	}
}

// lateStart is how long after it was prescribed a course with no dates may still have been begun.
const lateStart = 30 * 24 * time.Hour

// course reads when a medication starts and ends, and so when it stops being current.
func (d *describing) course(dosages []*element.Element) {
	r, item := d.resource, &d.item
	starts, ends, length := d.bounds(dosages)
	item.Starts = cmp.Or(d.moment(r.Get("effectivePeriod.start")), starts)
	item.Until = cmp.Or(d.ending(r.Get("effectivePeriod.end")), ends)
	validFrom, validTo := d.moment(r.Get("dispenseRequest.validityPeriod.start")), d.ending(r.Get("dispenseRequest.validityPeriod.end"))
	supply := takeAmount(r.Get("dispenseRequest.expectedSupplyDuration"))
	d.add(Fact{Label: "supply", Amount: supply})
	if !validTo.IsZero() || validFrom.Date() != item.At.Date() {
		d.add(Fact{Label: "valid", At: validFrom.Day(), Until: validTo.Day(), Term: periodIf(!validFrom.IsZero() || !validTo.IsZero())})
	}
	if item.Status != Active && item.Status != Unknown {
		return
	}
	switch begun := cmp.Or(item.Starts, item.At); {
	case !item.Until.IsZero():
		item.Lapse = Lapse{item.Until.over(), Ended}
	case length > 0 && !begun.IsZero() && cmp.Or(r.Get("dispenseRequest.numberOfRepeatsAllowed").Peek(), "0") == "0":
		item.Lapse = Lapse{begun.over().Add(length + lateStart), ProbablyFinished}
	case !validTo.IsZero():
		// What was dispensed on the last day lasts beyond it.
		item.Lapse = Lapse{validTo.over().Add(supply.duration()), Expired}
	}
}

func periodIf(known bool) Term {
	if known {
		return Term{Code: "period"}
	}
	return Term{}
}

// ending takes a date without which it cannot be told whether a medication is current.
func (d *describing) ending(e *element.Element) Moment {
	at := d.moment(e)
	// The year 9999 is how some systems write "no end".
	if at.IsZero() && e.Peek() != "" && e.Peek()[0] != '9' {
		d.doubt("bad date", e)
	}
	return at
}

// bounds is when the first step starts, and when the last ends or how long they all take, if every step says.
func (d *describing) bounds(dosages []*element.Element) (starts, ends Moment, length time.Duration) {
	allEnd, allLast := true, true
	for i, dosage := range dosages {
		repeat := dosage.Get("timing.repeat")
		from, to := d.moment(repeat.Get("boundsPeriod.start")), d.ending(repeat.Get("boundsPeriod.end"))
		if i == 0 || from.Time.Before(starts.Time) {
			starts = from
		}
		if to.Time.After(ends.Time) {
			ends = to
		}
		lasts := takeAmount(cmp.Or(repeat.Get("boundsDuration"), repeat.Get("boundsRange"))).duration()
		asNeeded := dosage.Get("asNeededBoolean").Peek() == "true" || dosage.Get("asNeededCodeableConcept") != nil
		length = min(length+lasts, century)
		allEnd, allLast = allEnd && !to.IsZero(), allLast && lasts > 0 && !asNeeded
	}
	if !allEnd {
		ends = Moment{}
	}
	if !allLast {
		length = 0
	}
	return starts, ends, length
}

const century = 100 * 366 * 24 * time.Hour

// duration is the longest that a span of time may be, up to a century. It is 0 for any other span.
func (s Span) duration() time.Duration {
	const day = 24 * time.Hour
	unit := map[string]time.Duration{
		"s": time.Second, "min": time.Minute, "h": time.Hour, "d": day, "wk": 7 * day, "mo": 31 * day, "a": 366 * day,
	}[TimeUnit(s.Unit)]
	size, _ := s.High.Float()
	if unit == 0 || size <= 0 {
		return 0
	}
	return time.Duration(min(size*float64(unit), float64(century)))
}

package chart

import (
	"cmp"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
)

// noVaccine is CVX's "no vaccine administered", which HL7 v2 feeds send as a completed dose.
const noVaccine = "http://hl7.org/fhir/sid/cvx|998"

var vaccineStatuses = map[string]Status{"completed": "", "not-done": NotGiven}

func (d *describing) immunization() {
	r, item := d.resource, &d.item
	vaccine := takeConcept(r.Get("vaccineCode"))
	if wordsIn(vaccine) == "" {
		vaccine.Text = wordsIn(peekConcept(r.Get("protocolApplied.targetDisease")))
	}
	d.name(vaccine)
	item.Status, item.At = takeCode(r.Get("status"), vaccineStatuses), d.moment(r.Get("occurrenceDateTime"))
	if codeOf(vaccine) == noVaccine {
		item.Status = NotGiven
	}
	item.By, item.Place = d.names("performer.actor"), d.names("location")
	subpotent := r.Get("isSubpotent").Take()
	if item.Status == "" && (subpotent == "true" || subpotent == "" && r.Get("subpotentReason") != nil) {
		item.Status = Subpotent
	}
	for _, reason := range r.All("subpotentReason") {
		d.add(Fact{Label: "why_subpotent", Term: subpotency.take(reason)})
	}
	d.statement(r.Get("vaccineCode"))
	d.add(Fact{Label: "date", Term: Term{Text: keepLines(r.Get("occurrenceString").Take())}})
	d.addTerms("why", "statusReason")
	d.addTerms("protects", "protocolApplied.targetDisease")
	for _, protocol := range r.All("protocolApplied") {
		number := cmp.Or(protocol.Get("doseNumberPositiveInt").Take(), protocol.Get("doseNumberString").Take())
		series := cmp.Or(protocol.Get("seriesDosesPositiveInt").Take(), protocol.Get("seriesDosesString").Take())
		d.add(Fact{Label: "dose_number", Term: Term{Text: number}})
		d.add(Fact{Label: "series_doses", Term: Term{Text: series}})
	}
	for _, reaction := range r.All("reaction") {
		reaction.Get("reported").Take() // A reaction counts whoever saw it.
		detail := Term{Text: plain(d.cited(reaction.Get("detail")))}
		d.add(Fact{Label: "vaccine_reaction", Term: cmp.Or(detail, Term{Code: "reaction_recorded"})})
		d.add(Fact{Label: "reaction_date", At: d.moment(reaction.Get("date")).Day()})
	}
	if r.Get("primarySource").Take() == "false" {
		d.add(Fact{Label: "source", Term: Term{Code: "second_hand"}})
	}
	d.addTerms("source", "reportOrigin")
	d.add(Fact{Label: "lot", Term: Term{Text: r.Get("lotNumber").Take()}})
}

var (
	visitStatuses = map[string]Status{
		"planned": Planned, "arrived": UnderWay, "triaged": UnderWay, "in-progress": UnderWay, "onleave": UnderWay,
		"finished": "", "unknown": "", "cancelled": Cancelled,
	}
	visitSettings = map[string]string{
		"EMER": "emergency", "IMP": "hospital", "ACUTE": "hospital", "NONAC": "hospital", "HH": "home", "VR": "virtual",
	}
)

func (d *describing) visit() {
	r, item := d.resource, &d.item
	class := r.Get("class")
	class.Cover()
	item.Setting = visitSettings[class.Get("code").Peek()]
	for _, kind := range append(r.All("type"), r.All("serviceType")...) {
		term := takeTerm(kind)
		if item.Title == "" && term.Text != "" {
			d.name(peekConcept(kind))
		} else if term.Text != item.Title {
			d.add(Fact{Label: "kind", Term: term})
		}
	}
	if words := class.Get("display").Peek(); item.Setting == "" && class.Get("code").Peek() != "AMB" {
		d.add(Fact{Label: "kind", Term: Term{Text: plain(words)}})
	}
	item.Status = takeCode(r.Get("status"), visitStatuses)
	item.At, item.Until = d.moment(r.Get("period.start")), d.moment(r.Get("period.end"))
	if last := cmp.Or(item.Until, item.At); item.Status == Planned && !last.IsZero() {
		item.Lapse = Lapse{last.Day().over(), WasPlanned}
	}
	item.By = d.names("participant.individual")
	place, provider := d.names("location.location"), d.names("serviceProvider")
	item.Place = cmp.Or(place, provider)
	if !strings.EqualFold(provider, item.Place) {
		d.add(Fact{Label: "provider", Term: Term{Text: provider}})
	}
	d.addTerms("afterwards", "hospitalization.dischargeDisposition")
}

var (
	documentStatuses = map[string]Status{"current": "", "superseded": Replaced}
	relations        = map[string]Term{
		"replaces": {Code: "relation.replaces"}, "appends": {Code: "relation.appends"}, "transforms": {}, "signs": {},
	}
)

func (d *describing) document() {
	r, item := d.resource, &d.item
	kind := takeConcept(r.Get("type"))
	d.name(kind)
	kindName := item.Title
	titles := []string{r.Get("description").Take(), kindName, r.Get("content.attachment.title").Peek()}
	if item.Bare.Code == "" {
		titles = append(titles, wordsIn(peekConcept(r.Get("category"))))
	}
	item.Title = plain(cmp.Or(titles...))
	if !strings.EqualFold(kindName, item.Title) {
		d.add(Fact{Label: "kind", Term: Term{Text: kindName}})
	}
	status, stage := takeCode(r.Get("status"), documentStatuses), takeCode(r.Get("docStatus"), resultStatuses)
	item.Status, item.By, item.Place = cmp.Or(status, stage), d.names("author"), d.names("custodian")
	for _, relation := range r.All("relatesTo") {
		d.add(Fact{Label: "relation", Term: takeCode(relation.Get("code"), relations)})
		if relation.Get("code").Peek() == "replaces" {
			item.Replaces = append(item.Replaces, keysOf(relation.All("target"))...)
		}
	}
	d.documentDates(r.All("content.attachment.creation"))
}

// documentDates dates a document by the care that it is about. Its own date is only when it was indexed, perhaps years later.
func (d *describing) documentDates(creations []*element.Element) {
	r, item := d.resource, &d.item
	indexed := d.moment(r.Get("date"))
	item.Reported = indexed.end()
	var written []Moment
	for _, creation := range creations {
		written = append(written, d.moment(creation))
	}
	item.At, item.Until = d.moment(r.Get("context.period.start")), d.moment(r.Get("context.period.end"))
	if item.At.IsZero() {
		item.At, item.Until = cmp.Or(item.Until, fhir.First(written)), Moment{}
	}
	if item.At.IsZero() {
		start, end := d.visitDates()
		item.At = cmp.Or(indexed, start)
		d.add(Fact{Label: "visit", At: start.Day(), Until: end.Day()})
	}
	isNews := func(other Moment) bool {
		return other.Date() != item.At.Date() || !item.Until.IsZero() && other.Date() != item.Until.Date()
	}
	for _, each := range written {
		if isNews(each) {
			d.add(Fact{Label: "written", At: each.Day()})
		}
	}
	if isNews(indexed) {
		d.add(Fact{Label: "indexed", At: indexed.Day()})
	}
}

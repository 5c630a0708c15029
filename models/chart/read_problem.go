package chart

import (
	"cmp"
	"slices"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fold"
)

var (
	clinicalStatuses = map[string]Status{
		"active": Active, "recurrence": Active, "relapse": Active, "inactive": Inactive, "remission": Remission,
		"resolved": Resolved, "unknown": Unknown,
	}
	certainties = map[string]Status{
		"confirmed": "", "unknown": "", "unconfirmed": Unconfirmed, "provisional": Unconfirmed, "differential": Unconfirmed,
		"refuted": RuledOut,
	}
	criticalities = map[string]Term{"high": {}, "low": {Code: "risk.low"}, "unable-to-assess": {Code: "risk.unknown"}}
	allergyTypes  = map[string]Term{"allergy": {Code: "allergy.allergy"}, "intolerance": {Code: "allergy.intolerance"}}
	allergenKinds = map[string]Term{
		"food": {Code: "allergen.food"}, "medication": {Code: "allergen.medication"},
		"environment": {Code: "allergen.environment"}, "biologic": {Code: "allergen.biologic"},
	}
)

func (d *describing) allergy() {
	r, item := d.resource, &d.item
	subject := takeConcept(r.Get("code"))
	if substance := peekConcept(r.Get("reaction.substance")); wordsIn(subject) == "" && substance.Label() != "" {
		subject = substance
	}
	d.name(subject)
	// An allergy that nobody has called over still holds.
	d.problem(Active)
	if item.Status == Unknown {
		item.Status = Active
	}
	item.Serious = strings.EqualFold(r.Get("criticality").Peek(), "high")
	for _, reaction := range r.All("reaction") {
		d.reaction(reaction)
	}
	d.add(Fact{Label: "last_reaction", At: d.moment(r.Get("lastOccurrence")).Day()})
	if d.statement(r.Get("code")) {
		// These are required of every allergy, and say nothing of there being none.
		for _, each := range slices.Concat(r.All("criticality"), r.All("type"), r.All("category")) {
			each.Cover()
		}
		return
	}
	d.add(Fact{Label: "risk", Term: takeCode(r.Get("criticality"), criticalities)})
	d.add(Fact{Label: "kind", Term: takeCode(r.Get("type"), allergyTypes)})
	for _, category := range r.All("category") {
		d.add(Fact{Label: "allergen", Term: takeCode(category, allergenKinds)})
	}
}

func (d *describing) reaction(reaction *element.Element) {
	item := &d.item
	// Under a general name such as "Drug allergy", the substance is what the allergy is to.
	if substance := takeTerm(reaction.Get("substance")); spelling(substance.Text) != spelling(item.Title) {
		d.add(Fact{Label: "substance", Term: substance, Defining: substance.Text != ""})
	}
	description := keepLines(reaction.Get("description").Take())
	worded := false
	for _, manifestation := range reaction.All("manifestation") {
		term := takeTerm(manifestation)
		if isUnknown := absences.named(cmp.Or(term.Text, term.Sent)) != (Term{}); description == "" || term.Text != "" && !isUnknown {
			d.addWords(&item.Reactions, "reaction", term)
			worded = true
		}
	}
	if !worded {
		d.addWords(&item.Reactions, "reaction", Term{Text: description})
	} else if !slices.ContainsFunc(item.Reactions, func(words string) bool { return strings.EqualFold(words, description) }) {
		d.add(Fact{Label: "reaction_description", Term: Term{Text: description}})
	}
	if severity := severities.named(reaction.Get("severity").Peek()); !severity.IsZero() {
		reaction.Get("severity").Take()
		item.Serious = item.Serious || severity.Code == "severity.severe"
		d.add(Fact{Label: "severity", Term: severity})
	}
	d.add(Fact{Label: "reaction_date", At: d.moment(reaction.Get("onset")).Day()})
	d.add(Fact{Label: "exposure", Term: routes.take(reaction.Get("exposureRoute"))})
	item.Notes = append(item.Notes, takeNotes(reaction)...)
}

func (d *describing) condition() {
	r := d.resource
	d.name(takeConcept(r.Get("code")))
	unstated := Unknown
	for _, category := range r.All("category") {
		concept := takeConcept(category)
		switch {
		case concept.Has("encounter-diagnosis", "439401001"):
			unstated = Diagnosed
		case !concept.Has("problem-list-item", "problem", "55607006"):
			// Some sources say only here that it is a relative's, or a worry and not a diagnosis.
			d.add(Fact{Label: "listed_as", Term: Term{Text: plain(concept.Label())}, Defining: isFamilyHistory(concept.Label())})
			if isFamilyHistory(concept.Label()) {
				d.doubt("may be a relative's", category)
			}
		}
	}
	d.problem(unstated)
	if d.item.At.IsZero() && unstated == Diagnosed {
		d.item.At, _ = d.visitDates()
	}
	d.statement(r.Get("code"))
	for _, site := range r.All("bodySite") {
		d.add(Fact{Label: "site", Term: takeTerm(site), Defining: true})
	}
	d.add(Fact{Label: "severity", Term: severities.take(r.Get("severity"))})
	d.addTerms("stage", "stage.summary")
	d.addTerms("evidence", "evidence.code")
}

func isFamilyHistory(label string) bool { return strings.Contains(fold.Key(label), "famil") }

// problem reads the dates and the status of an allergy or a condition. unstated is the status of one that has none.
func (d *describing) problem(unstated Status) {
	r, item := d.resource, &d.item
	item.At = d.firstMoment("onsetDateTime", "onsetPeriod.start", "recordedDate")
	item.Until = d.firstMoment("abatementDateTime", "abatementPeriod.end", "abatementPeriod.start")
	d.add(Fact{Label: "began_by", At: d.moment(r.Get("onsetPeriod.end")).Day()})
	d.roughly("onset", "began")
	ended := d.roughly("abatement", "ended") || r.Get("abatementDateTime").Peek() != "" || !item.Until.IsZero()
	if ended {
		unstated = Resolved
	}
	item.Status = cmp.Or(takeStatus(r.Get("clinicalStatus"), clinicalStatuses), unstated)
	// Only what has come back can both have ended and be current.
	if ended && peekConcept(r.Get("clinicalStatus")).Has("active") {
		item.Status = Unknown
	}
	switch certainty := takeStatus(r.Get("verificationStatus"), certainties); {
	case certainty == RuledOut, certainty == Unconfirmed && item.Status == Active:
		item.Status = certainty
	case certainty == Unconfirmed:
		d.add(Fact{Label: "certainty", Term: Term{Code: "unconfirmed"}, Defining: true})
	}
}

// roughly reads an onset or an abatement that is not a date, and reports whether there is one.
func (d *describing) roughly(stem, label string) bool {
	r := d.resource
	words, age := r.Get(stem+"String").Take(), takeAmount(cmp.Or(r.Get(stem+"Age"), r.Get(stem+"Range")))
	d.add(Fact{Label: label, Term: Term{Text: keepLines(words)}})
	d.add(Fact{Label: label + "_age", Amount: age})
	return words != "" || !age.IsZero()
}

// takeStatus looks a concept up by its codes or its words. One that is not known is left unread.
func takeStatus(e *element.Element, meanings map[string]Status) Status {
	concept := peekConcept(e)
	var said []string
	for _, coding := range concept.Coding {
		said = append(said, string(coding.Code))
	}
	for _, each := range append(said, wordsIn(concept)) {
		if status, known := meanings[strings.ToLower(each)]; known {
			e.Cover()
			return status
		}
	}
	return ""
}

// statement reports whether the item only says that there is nothing, or that nobody asked, and if so marks it.
func (d *describing) statement(subject *element.Element) bool {
	item := &d.item
	concept := peekConcept(subject)
	term := statements.named(wordsIn(concept))
	// A source may keep a "none known" code on an entry that someone has typed a real allergy into.
	words := fold.Words(wordsIn(concept))
	if len(words) == 0 || slices.ContainsFunc(words, isNegation) && !slices.ContainsFunc(words, isException) {
		term = cmp.Or(term, statements.coded(subject))
	}
	if term.IsZero() {
		return false
	}
	if item.Title == "" {
		item.Bare = term
	}
	if item.IsCurrent() || item.Status == "" || item.Status == Unknown {
		item.Status, item.Serious = NoneKnown, false
		if term.Code == "statement.not_asked" {
			item.Status = NotAsked
		}
	}
	return true
}

func isNegation(word string) bool {
	return slices.Contains([]string{"no", "not", "none", "nil", "denies", "unknown", "unable", "aucun", "aucune", "pas", "non"}, word)
}

func isException(word string) bool {
	return isAmong(word, "except excepting but besides apart aside than only however sauf excepte hormis mais part seulement")
}

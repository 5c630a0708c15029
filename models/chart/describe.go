package chart

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// PartOf is the part that a type of FHIR resource belongs in, or "" if a record has no place for it.
func PartOf(resourceType string) Part {
	switch resourceType {
	case "AllergyIntolerance":
		return Allergies
	case "Condition":
		return Conditions
	case "MedicationRequest", "MedicationStatement":
		return Medications
	case "Immunization":
		return Immunizations
	case "Observation", "DiagnosticReport":
		return Results
	case "Encounter":
		return Visits
	case "DocumentReference":
		return Documents
	}
	return ""
}

// Describer turns FHIR resources into items.
type Describer struct {
	Zone *time.Location
	// NameOf is what the practitioner, place or drug at the end of a reference is called.
	NameOf func(fhir.Reference) string
}

// Describe reads a resource of a type that has a Part.
func (d Describer) Describe(resourceType string, r *fhir.Clinical) (Item, error) {
	item := Item{Part: PartOf(resourceType), By: d.NameOf(fhir.First(r.Performer).Who()), Place: d.NameOf(fhir.First(r.Location).Who())}
	subject, at, until := r.Code, "", ""
	effective := cmp.Or(r.EffectiveDateTime, r.EffectiveInstant, r.EffectivePeriod.Start)
	switch item.Part {
	case Allergies, Conditions:
		at, until = cmp.Or(r.OnsetDateTime, r.OnsetPeriod.Start, r.RecordedDate), cmp.Or(r.AbatementDateTime, r.AbatementPeriod.End)
		item.Status, item.Serious = problemStatus(r, until != ""), r.Criticality == "high"
		for _, reaction := range r.Reaction {
			item.Reactions = append(item.Reactions, labels(reaction.Manifestation)...)
			item.Serious = item.Serious || reaction.Severity == "severe"
			if subject.Label() == "" {
				subject = reaction.Substance
			}
		}
	case Medications:
		subject, at, until = r.MedicationCodeableConcept, cmp.Or(r.AuthoredOn, effective, r.DateAsserted), r.EffectivePeriod.End
		subject.Text = cmp.Or(subject.Label(), d.NameOf(r.MedicationReference))
		item.Status, item.By, item.Doses = medicationStatus(r), d.NameOf(r.Requester), dosesOf(r)
	case Immunizations:
		subject, at = r.VaccineCode, r.OccurrenceDateTime
		if r.Status == "not-done" {
			item.Status = NotGiven
		}
	case Results:
		at, item.Status = cmp.Or(effective, r.Issued), reportStatus(r.Status)
		item.Measures, item.Members = resultsOf(r)
	case Visits:
		subject, at, until = fhir.First(r.Concepts()), r.Period.Start, r.Period.End
		item.Status, item.Setting = visitStatus(r.Status), settingOf(r.Class)
		item.By, item.Place = d.NameOf(fhir.First(r.Participant).Who()), cmp.Or(item.Place, d.NameOf(r.ServiceProvider))
	case Documents:
		subject, at = fhir.First(r.Concepts()), r.Date
		subject.Text = cmp.Or(r.Description, subject.Label(), fhir.First(r.Attachments()).Title)
		item.Status = cmp.Or(reportStatus(r.Status), reportStatus(r.DocStatus))
		item.By, item.Place = d.NameOf(fhir.First(r.Author)), d.NameOf(r.Custodian)
	}
	item.Title, item.Code, item.Reasons, item.Notes = plain(subject.Label()), codeOf(subject), reasonsOf(r), notesOf(r)
	if IsEnteredInError(r) {
		return item, nil // It will never be shown, and a flaw in it must not keep the mistake on view.
	}
	if item.Title == "" && item.Part != Visits && item.Part != Documents {
		return Item{}, errors.New("it does not say what it is about: its code is missing, or is in a resource that was not found")
	}
	var problems [3]error
	item.At, problems[0] = parseMoment(at, d.Zone)
	item.Until, problems[1] = parseMoment(until, d.Zone)
	item.Files, problems[2] = filesOf(r)
	if item.Part == Results || item.Part == Documents {
		issued, _ := parseMoment(r.Issued, d.Zone) // It is never shown, and the item's own date can stand in.
		item.Categories, item.Codes = labelsOf(r)
		item.Reported = slices.MaxFunc([]time.Time{issued.end(), item.At.end()}, time.Time.Compare)
	}
	return item, cmp.Or(problems[:]...)
}

// IsEnteredInError reports whether the source has taken the resource back.
func IsEnteredInError(r *fhir.Clinical) bool {
	const code = "entered-in-error"
	return strings.EqualFold(r.Status, code) || strings.EqualFold(r.DocStatus, code) || r.VerificationStatus.Has(code)
}

func problemStatus(r *fhir.Clinical, ended bool) Status {
	switch {
	case r.VerificationStatus.Has("refuted"):
		return RuledOut
	case r.ClinicalStatus.Has("resolved"), ended && r.ClinicalStatus.Code() == "":
		return Resolved
	case r.ClinicalStatus.Has("remission"):
		return Remission
	case r.ClinicalStatus.Has("inactive"):
		return Inactive
	case r.VerificationStatus.Has("unconfirmed", "provisional", "differential"):
		return Unconfirmed
	}
	return Active
}

func medicationStatus(r *fhir.Clinical) Status {
	if r.DoNotPerform {
		return DoNotTake
	}
	switch r.Status {
	case "active":
		return Active
	case "on-hold":
		return Paused
	case "draft", "intended":
		return Planned
	case "completed":
		return Finished
	case "stopped", "not-taken":
		return Stopped
	case "cancelled":
		return Cancelled
	}
	return Unknown
}

func reportStatus(status string) Status {
	switch status {
	case "registered", "partial", "preliminary":
		return Preliminary
	case "amended", "corrected", "appended":
		return Corrected
	case "cancelled":
		return Cancelled
	case "superseded":
		return Replaced
	}
	return ""
}

func visitStatus(status string) Status {
	switch status {
	case "planned":
		return Planned
	case "arrived", "triaged", "in-progress", "onleave":
		return UnderWay
	case "cancelled":
		return Cancelled
	}
	return ""
}

func settingOf(class fhir.Coding) string {
	switch class.Code {
	case "EMER":
		return "emergency"
	case "IMP", "ACUTE", "NONAC":
		return "hospital"
	case "HH":
		return "home"
	case "VR":
		return "virtual"
	}
	return ""
}

func dosesOf(r *fhir.Clinical) (doses []Dose) {
	for _, dosage := range slices.Concat(r.DosageInstruction, r.Dosage) {
		amount, repeat := fhir.First(dosage.DoseAndRate).DoseQuantity, dosage.Timing.Repeat
		dose := Dose{
			Text:   cmp.Or(dosage.PatientInstruction, dosage.Text),
			Amount: string(amount.Value), Unit: unitOf(amount), AsNeeded: dosage.AsNeededBoolean,
		}
		// A schedule that these fields cannot state in full is left out: half of one would mislead.
		every, err := strconv.ParseFloat(string(repeat.Period), 64)
		if err == nil && every == float64(int(every)) && every > 0 && repeat.FrequencyMax == 0 && repeat.PeriodMax == "" &&
			slices.Contains([]string{"h", "d", "wk", "mo"}, repeat.PeriodUnit) {
			dose.Times, dose.Every, dose.Period = max(repeat.Frequency, 1), int(every), repeat.PeriodUnit
		}
		if dose != (Dose{}) {
			doses = append(doses, dose)
		}
		for _, extra := range labels(dosage.AdditionalInstruction) {
			if extra != plain(dose.Text) {
				doses = append(doses, Dose{Text: extra})
			}
		}
	}
	return doses
}

// resultsOf gives the values that a resource holds, and the keys of those that it only points at.
func resultsOf(r *fhir.Clinical) (measures []Measure, members []string) {
	measures = measuresOf(r)
	for _, result := range slices.Concat(r.Result, r.HasMember) {
		var observation fhir.Clinical
		if inside, ok := r.Contained.Find(result); !ok {
			members = append(members, fhir.ParseLink(result.Reference).Key)
		} else if fhir.Decode(inside.JSON, &observation) == nil && !IsEnteredInError(&observation) {
			measures = append(measures, measuresOf(&observation)...)
		}
	}
	return measures, members
}

func reasonsOf(r *fhir.Clinical) []string {
	reasons := labels(r.ReasonCode)
	for _, reference := range r.ReasonReference {
		if reason := plain(reference.Display); reason != "" && !slices.Contains(reasons, reason) {
			reasons = append(reasons, reason)
		}
	}
	return reasons
}

func notesOf(r *fhir.Clinical) []string {
	notes := []string{r.Conclusion}
	for _, note := range r.Note {
		notes = append(notes, note.Text)
	}
	return slices.DeleteFunc(notes, func(note string) bool { return strings.TrimSpace(note) == "" })
}

func labels(concepts []fhir.Concept) (all []string) {
	for _, concept := range concepts {
		if label := plain(concept.Label()); label != "" {
			all = append(all, label)
		}
	}
	return all
}

// codeOf prefers LOINC, which laboratories share, to their own codes.
func codeOf(concept fhir.Concept) string {
	coding := concept.Coding
	if i := slices.IndexFunc(coding, func(c fhir.Coding) bool { return c.System == "http://loinc.org" }); i >= 0 {
		coding = coding[i:]
	}
	// A null flavour, such as "unknown", is shared by things that have nothing in common.
	if first := fhir.First(coding); first.System != "" && first.Code != "" &&
		!strings.HasSuffix(first.System, "NullFlavor") && !strings.HasSuffix(first.System, "data-absent-reason") {
		return first.System + "|" + string(first.Code)
	}
	return strings.ToLower(fold.Tidy(concept.Label()))
}

// jargon matches SNOMED CT's semantic tags and LOINC's properties, which mean nothing to a patient.
var jargon = regexp.MustCompile(` \((disorder|finding|procedure|situation|substance|product|organism|event|person|environment|` +
	`regime/therapy|morphologic abnormality|qualifier value|observable entity|record artifact|physical object|medicinal product)\)$` +
	`| \[(Mass|Moles|#|Units|Enzymatic activity|Entitic|Presence|Ratio|Volume)[^\]]*\]`)

// plain is a code's label without its jargon, and with a capital unless it is a word like "eGFR".
func plain(label string) string {
	label = jargon.ReplaceAllString(fold.Tidy(label), "")
	if word, _, _ := strings.Cut(label, " "); word == "" || word != strings.ToLower(word) {
		return label
	}
	first, size := utf8.DecodeRuneInString(label)
	return string(unicode.ToUpper(first)) + label[size:]
}

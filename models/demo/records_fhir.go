package demo

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"vestibule/models/calendar"
	"vestibule/models/fhir"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// words is one text in English and in French.
type words [2]string

// record is a patient's story as FHIR. Its methods count days back from the latest day.
type record struct {
	patient   people.File
	latest    calendar.Date
	resources []fhirResource
}

type fhirResource struct {
	ResourceType   string            `json:"resourceType"`
	ID             string            `json:"id"`
	Subject        fhir.Reference    `json:"subject,omitzero"`
	Patient        fhir.Reference    `json:"patient,omitzero"`
	Status         string            `json:"status,omitempty"`
	Intent         string            `json:"intent,omitempty"`
	ClinicalStatus fhir.Concept      `json:"clinicalStatus,omitzero"`
	Criticality    string            `json:"criticality,omitempty"`
	Class          fhir.Coding       `json:"class,omitzero"`
	Type           []fhir.Concept    `json:"type,omitempty"`
	Medication     fhir.Concept      `json:"medicationCodeableConcept,omitzero"`
	Vaccine        fhir.Concept      `json:"vaccineCode,omitzero"`
	Description    string            `json:"description,omitempty"`
	Onset          string            `json:"onsetDateTime,omitempty"`
	Abatement      string            `json:"abatementDateTime,omitempty"`
	AuthoredOn     string            `json:"authoredOn,omitempty"`
	Occurrence     string            `json:"occurrenceDateTime,omitempty"`
	Effective      string            `json:"effectiveDateTime,omitempty"`
	Date           string            `json:"date,omitempty"`
	Period         fhir.Period       `json:"period,omitzero"`
	Requester      fhir.Reference    `json:"requester,omitzero"`
	Author         []fhir.Reference  `json:"author,omitempty"`
	Reasons        []fhir.Concept    `json:"reasonCode,omitempty"`
	Dosage         []fhirBackbone    `json:"dosageInstruction,omitempty"`
	Reaction       []fhirBackbone    `json:"reaction,omitempty"`
	Participant    []fhirBackbone    `json:"participant,omitempty"`
	Content        []fhirBackbone    `json:"content,omitempty"`
	Component      []fhirMeasurement `json:"component,omitempty"`
	Interpretation []fhir.Concept    `json:"interpretation,omitempty"`
	fhirMeasurement
}

// fhirBackbone is any of the small objects inside a resource.
type fhirBackbone struct {
	Text          string         `json:"text,omitempty"`
	Manifestation []fhir.Concept `json:"manifestation,omitempty"`
	Individual    fhir.Reference `json:"individual,omitzero"`
	Attachment    fhirAttachment `json:"attachment,omitzero"`
	Low           fhirQuantity   `json:"low,omitzero"`
	High          fhirQuantity   `json:"high,omitzero"`
	fhirSchedule
}

type fhirAttachment struct {
	ContentType string `json:"contentType"`
	Data        []byte `json:"data"`
}

type fhirMeasurement struct {
	Code  fhir.Concept   `json:"code,omitzero"`
	Value fhirQuantity   `json:"valueQuantity,omitzero"`
	Range []fhirBackbone `json:"referenceRange,omitempty"`
}

type fhirQuantity struct {
	Value json.Number `json:"value"`
	Unit  string      `json:"unit,omitempty"`
}

const terminology = "http://terminology.hl7.org/CodeSystem/"

func (r *record) say(text words) string {
	if r.patient.Language == people.French {
		return text[1]
	}
	return text[0]
}

func (r *record) concept(text words) fhir.Concept { return fhir.Concept{Text: r.say(text)} }

func (r *record) day(ago int) string { return r.latest.AddDays(-ago).String() }

func (r *record) doctor() fhir.Reference {
	return fhir.Reference{Display: cmp.Or(r.patient.FamilyDoctor, r.say(words{"Dr. Alex Morin", "Dr Alex Morin"}))}
}

// add leaves out what would have happened before the patient was born.
func (r *record) add(ago int, resource fhirResource) {
	if r.latest.AddDays(-ago).Before(r.patient.BirthDate) {
		return
	}
	owner := &resource.Subject
	if resource.ResourceType == "AllergyIntolerance" || resource.ResourceType == "Immunization" {
		owner = &resource.Patient
	}
	owner.Identifier = fhir.Identifier{Type: fhir.Coded(terminology+"v2-0203", "MR"), Value: fhir.Text(r.patient.MRN)}
	resource.ID = strconv.Itoa(len(r.resources) + 1)
	r.resources = append(r.resources, resource)
}

func (r *record) file() (roster.File, error) {
	var lines bytes.Buffer
	for _, resource := range r.resources {
		if err := json.NewEncoder(&lines).Encode(resource); err != nil {
			return roster.File{}, err
		}
	}
	return roster.InMemory(r.patient.MRN+".ndjson", lines.Bytes()), nil
}

func (r *record) allergy(ago int, criticality string, to, reaction words) {
	r.add(ago, fhirResource{
		ResourceType: "AllergyIntolerance", ClinicalStatus: fhir.Coded(terminology+"allergyintolerance-clinical", "active"),
		fhirMeasurement: fhirMeasurement{Code: r.concept(to)}, Criticality: criticality, Onset: r.day(ago)[:len("2006")],
		Reaction: []fhirBackbone{{Manifestation: []fhir.Concept{r.concept(reaction)}}},
	})
}

// ongoing is how long a condition lasts when it has not ended.
const ongoing = 0

func (r *record) condition(ago, lasted int, name words) {
	resource := fhirResource{ResourceType: "Condition", fhirMeasurement: fhirMeasurement{Code: r.concept(name)}}
	status := "resolved"
	if resource.Onset, resource.Abatement = r.day(ago), r.day(ago-lasted); lasted == ongoing {
		resource.Onset, resource.Abatement, status = resource.Onset[:len("2006-01")], "", "active"
	}
	resource.ClinicalStatus = fhir.Coded(terminology+"condition-clinical", status)
	r.add(ago, resource)
}

// prescribe writes a prescription for each day given. All but the first have run their course.
func (r *record) prescribe(status string, drug, directions, reason words, days ...int) {
	for _, ago := range days {
		r.add(ago, fhirResource{
			ResourceType: "MedicationRequest", Status: status, Intent: "order", Medication: r.concept(drug), AuthoredOn: r.day(ago),
			Requester: r.doctor(), Dosage: []fhirBackbone{{Text: r.say(directions)}}, Reasons: []fhir.Concept{r.concept(reason)},
		})
		status = "completed"
	}
}

func (r *record) vaccinate(vaccine words, days ...int) {
	for _, ago := range days {
		r.add(ago, fhirResource{ResourceType: "Immunization", Status: "completed", Vaccine: r.concept(vaccine), Occurrence: r.day(ago)})
	}
}

// labTest is something that is measured, and its reference range.
type labTest struct {
	loinc           string
	name            words
	unit, low, high string
}

func (r *record) measurement(test labTest, value string) fhirMeasurement {
	amount := func(number string) fhirQuantity {
		if number == "" {
			return fhirQuantity{}
		}
		return fhirQuantity{json.Number(number), test.unit}
	}
	measured := fhirMeasurement{Code: fhir.Coded("http://loinc.org", test.loinc), Value: amount(value)}
	if measured.Code.Text = r.say(test.name); test.low+test.high != "" {
		measured.Range = []fhirBackbone{{Low: amount(test.low), High: amount(test.high)}}
	}
	return measured
}

// results spaces values so many days apart, oldest first. A blood pressure is written 120/80.
func (r *record) results(test labTest, every int, values string) {
	all := strings.Fields(values)
	for i, value := range all {
		ago := 4 + every*(len(all)-1-i)
		resource := fhirResource{ResourceType: "Observation", Status: "final", Effective: r.day(ago), fhirMeasurement: r.measurement(test, value)}
		if top, bottom, paired := strings.Cut(value, "/"); paired {
			resource.Value, resource.Component = fhirQuantity{}, []fhirMeasurement{r.measurement(systolic, top), r.measurement(diastolic, bottom)}
		}
		r.add(ago, resource)
	}
}

func (r *record) visit(class string, kind words, days ...int) {
	for _, ago := range days {
		resource := fhirResource{
			ResourceType: "Encounter", Status: "finished", Class: fhir.Coding{System: terminology + "v3-ActCode", Code: fhir.Text(class)},
			Type: []fhir.Concept{r.concept(kind)}, Period: fhir.Period{Start: r.day(ago)},
		}
		if ago < 0 && r.patient.Deceased {
			continue
		} else if ago < 0 {
			resource.Status = "planned"
		}
		if class != "EMER" && class != "IMP" {
			resource.Participant = []fhirBackbone{{Individual: r.doctor()}}
		}
		r.add(ago, resource)
	}
}

func (r *record) note(ago int, title, text words) {
	r.document(ago, title, fhirAttachment{"text/plain; charset=utf-8", []byte(r.say(text))})
}

func (r *record) letter(ago int, title, text words) {
	lines := []string{r.say(title), r.patient.Full() + ", " + r.day(ago), "", r.say(text), "", r.say(words{"This document is fictional.", "Ce document est fictif."})}
	r.document(ago, title, fhirAttachment{"application/pdf", onePagePDF(strings.Join(lines, "\n"))})
}

func (r *record) document(ago int, title words, attachment fhirAttachment) {
	r.add(ago, fhirResource{
		ResourceType: "DocumentReference", Status: "current", Description: r.say(title), Date: r.day(ago) + "T16:00:00Z",
		Author: []fhir.Reference{r.doctor()}, Content: []fhirBackbone{{Attachment: attachment}},
	})
}

func onePagePDF(text string) []byte {
	page := "BT /F 12 Tf 18 TL 72 720 Td"
	for line := range strings.SplitSeq(text, "\n") {
		var encoded []byte
		for _, char := range line {
			b, _ := charmap.Windows1252.EncodeRune(char)
			encoded = append(encoded, b)
		}
		page += fmt.Sprintf(" <%x> Tj T*", encoded)
	}
	page += " ET"
	objects := []string{
		"<< /Type /Catalog /Pages 2 0 R >>",
		"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
		"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Resources << /Font << /F 4 0 R >> >> /Contents 5 0 R >>",
		"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
		fmt.Sprintf("<< /Length %d >>\nstream\n%s\nendstream", len(page), page),
	}
	file, index := []byte("%PDF-1.4\n"), "xref\n0 6\n0000000000 65535 f \n"
	for i, object := range objects {
		index += fmt.Sprintf("%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(file, "%strailer\n<< /Size 6 /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n", index, len(file))
}

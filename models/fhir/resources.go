package fhir

import (
	"encoding/json"
	"strings"
)

// Patient is the resource of that name.
type Patient struct {
	ResourceType        string          `json:"resourceType"`
	ID                  Text            `json:"id,omitempty"`
	Contained           Contained       `json:"contained,omitempty"`
	Identifier          []Identifier    `json:"identifier,omitempty"`
	Name                []HumanName     `json:"name,omitempty"`
	Telecom             []ContactPoint  `json:"telecom,omitempty"`
	BirthDate           string          `json:"birthDate,omitempty"`
	DeceasedBoolean     *bool           `json:"deceasedBoolean,omitempty"`
	DeceasedDateTime    string          `json:"deceasedDateTime,omitempty"`
	Address             []Address       `json:"address,omitempty"`
	Contact             []Contact       `json:"contact,omitempty"`
	Communication       []Communication `json:"communication,omitempty"`
	GeneralPractitioner []Reference     `json:"generalPractitioner,omitempty"`
	Link                []PatientLink   `json:"link,omitempty"`
}

// PatientLink points at another Patient who is the same person.
type PatientLink struct {
	Other Reference `json:"other"`
	Type  string    `json:"type"`
}

// The types of link that a merge leaves.
const (
	Replaces   = "replaces"
	ReplacedBy = "replaced-by"
)

// Linked lists the Patients that this one has a type of link to.
func (p Patient) Linked(linkType string) (others []Reference) {
	for _, link := range p.Link {
		if link.Type == linkType {
			others = append(others, link.Other)
		}
	}
	return others
}

// Contact is someone to reach about a patient.
type Contact struct {
	Relationship []Concept `json:"relationship,omitempty"`
	Name         HumanName `json:"name,omitzero"`
	Period       Period    `json:"period,omitzero"`
}

// Communication is a language that a patient speaks.
type Communication struct {
	Language  Concept `json:"language"`
	Preferred bool    `json:"preferred,omitempty"`
}

// Named is a resource that matters only for what it is called: a Practitioner,
// PractitionerRole, Organization, Location or Medication.
type Named struct {
	Identifier   []Identifier
	Name         json.RawMessage
	Code         List[Concept]
	Practitioner Reference
	Contained    Contained
}

// Label is what a resource of the given type is called. A role is called after its Practitioner.
func (n Named) Label(resourceType string) string {
	var text string
	var names []HumanName
	switch {
	case resourceType == "Medication":
		return First(n.Code).Label()
	case json.Unmarshal(n.Name, &names) == nil:
		return First(names).Full()
	case json.Unmarshal(n.Name, &text) == nil:
		return text
	}
	return ""
}

// Contained holds the resources inside another.
type Contained []json.RawMessage

// Find follows a reference of the form "#id".
func (c Contained) Find(to Reference) (Entry, bool) {
	id, local := strings.CutPrefix(to.Reference, "#")
	if !local {
		return Entry{}, false
	}
	for _, data := range c {
		var head struct {
			ResourceType string
			ID           Text
		}
		if Decode(data, &head) == nil && strings.TrimPrefix(string(head.ID), "#") == id {
			return Entry{Type: head.ResourceType, ID: id, JSON: data}, true
		}
	}
	return Entry{}, false
}

// Clinical has the commonest elements of every resource that can be part of a record.
// Each type of resource fills in its own.
type Clinical struct {
	Meta             struct{ LastUpdated string }
	Contained        Contained
	Identifier       []Identifier
	Subject, Patient Reference
	Status           string
	Note             []struct{ Text string }
	ReasonCode       []Concept
	ReasonReference  []Reference
	Performer        List[Participant]
	Location         List[Participant]
	Type, Category   json.RawMessage // A code in AllergyIntolerance, and concepts elsewhere.

	// AllergyIntolerance and Condition.
	ClinicalStatus, VerificationStatus Concept
	Criticality                        string
	OnsetDateTime, AbatementDateTime   string
	OnsetPeriod, AbatementPeriod       Period
	RecordedDate                       string
	Reaction                           []struct {
		Substance     Concept
		Manifestation []Concept
		Severity      string
	}

	// MedicationRequest and MedicationStatement.
	MedicationCodeableConcept Concept
	MedicationReference       Reference
	DoNotPerform              bool
	AuthoredOn, DateAsserted  string
	Requester                 Reference
	DosageInstruction, Dosage []Dosage

	// Immunization.
	VaccineCode        Concept
	OccurrenceDateTime string

	// Observation and DiagnosticReport.
	Finding
	Component                           []Finding
	EffectiveDateTime, EffectiveInstant string
	EffectivePeriod                     Period
	Issued, Conclusion                  string
	Result, HasMember                   []Reference
	PresentedForm                       []Attachment

	// Encounter.
	Class           Coding
	Period          Period
	Participant     []Participant
	ServiceProvider Reference

	// DocumentReference.
	DocStatus, Date, Description string
	Author                       []Reference
	Custodian                    Reference
	Content                      []struct{ Attachment Attachment }

	original json.RawMessage
}

// Concepts is the type of an Encounter or a DocumentReference.
func (c *Clinical) Concepts() (concepts List[Concept]) {
	_ = json.Unmarshal(c.Type, &concepts) // Any other type has no concepts.
	return concepts
}

// Categories is the category of a result or a DocumentReference.
func (c *Clinical) Categories() (concepts List[Concept]) {
	_ = json.Unmarshal(c.Category, &concepts) // As for Concepts.
	return concepts
}

// Owner is the patient whom the resource is about.
func (c *Clinical) Owner() Reference {
	if c.Subject.IsZero() {
		return c.Patient
	}
	return c.Subject
}

// EachAttachment visits the files of a DocumentReference or a DiagnosticReport.
func (c *Clinical) EachAttachment(visit func(*Attachment)) {
	for i := range c.PresentedForm {
		visit(&c.PresentedForm[i])
	}
	for i := range c.Content {
		visit(&c.Content[i].Attachment)
	}
}

// Attachments lists those files.
func (c *Clinical) Attachments() (attachments []Attachment) {
	c.EachAttachment(func(attachment *Attachment) { attachments = append(attachments, *attachment) })
	return attachments
}

// Participant is a reference that some resources wrap in an object.
type Participant struct {
	Direct                      string `json:"reference"`
	Display                     string
	Actor, Individual, Location Reference
}

// Who is the reference, unwrapped.
func (p Participant) Who() Reference {
	for _, wrapped := range []Reference{p.Actor, p.Individual, p.Location} {
		if !wrapped.IsZero() {
			return wrapped
		}
	}
	return Reference{Reference: p.Direct, Display: p.Display}
}

// Dosage says how to take a medication.
type Dosage struct {
	Text, PatientInstruction string
	AsNeededBoolean          bool
	AdditionalInstruction    []Concept
	DoseAndRate              []struct{ DoseQuantity Quantity }
	Timing                   struct {
		Repeat struct {
			Frequency, FrequencyMax int
			Period, PeriodMax       json.Number
			PeriodUnit              string
		}
	}
}

// Finding is the value of an Observation or of one of its components.
type Finding struct {
	Code                     Concept
	ValueQuantity            Quantity
	ValueCodeableConcept     Concept
	ValueString              Text
	ValueInteger             json.Number
	ValueBoolean             *bool
	ValueDateTime, ValueTime string
	ValueRange               struct{ Low, High Quantity }
	ValueRatio               struct{ Numerator, Denominator Quantity }
	Interpretation           List[Concept]
	ReferenceRange           []Range
}

// Range is a reference range.
type Range struct {
	Low, High Quantity
	Type      Concept
	Text      string
}

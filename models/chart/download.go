package chart

import (
	"bytes"
	"context"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fhir"
	"vestibule/models/people"
)

type bundle struct {
	ResourceType string        `json:"resourceType"`
	Type         string        `json:"type"`
	Timestamp    string        `json:"timestamp"`
	Entry        []bundleEntry `json:"entry"`
}

type bundleEntry struct {
	FullURL  string          `json:"fullUrl"`
	Resource json.RawMessage `json:"resource"`
}

// Download is all that the actor may read of a record, as a FHIR R4 Bundle.
// Resources are as their sources sent them, except that their references lead within the Bundle.
func (s *Service) Download(ctx context.Context, actor people.Actor, patient uuid.UUID) ([]byte, error) {
	whole := bundle{ResourceType: "Bundle", Type: "collection", Timestamp: s.Clock.Now().Format(time.RFC3339)}
	err := s.read(ctx, actor, query{patient: patient}, func(tx *gorm.DB, r record) (audit.Event, error) {
		file := people.File{Patient: r.Patient}
		var err error
		// The facts answer the phone check, so only their owner gets them.
		if r.Own {
			if file, err = s.People.LoadFile(tx, patient); err != nil {
				return nil, err
			}
		}
		resource, err := json.Marshal(patientResource(file))
		if err != nil {
			return nil, err
		}
		entries, err := r.bundleEntries()
		whole.Entry = append([]bundleEntry{{patient.URN(), resource}}, entries...)
		return recordDownloaded{r.Parts}, err
	})
	if err != nil {
		return nil, err
	}
	return json.Marshal(whole)
}

func (r record) bundleEntries() (entries []bundleEntry, err error) {
	resources, err := r.resources()
	if err != nil {
		return nil, err
	}
	targets := map[string][]uuid.UUID{}
	for _, item := range r.items {
		for _, key := range item.Keys {
			targets[key] = append(targets[key], item.ID)
		}
	}
	for _, item := range r.items {
		var compact bytes.Buffer
		if err := json.Compact(&compact, resources[item.ID]); err != nil {
			return nil, err
		}
		resource, err := selfContained(relinked(compact.Bytes(), targets), r.Patient.ID, item.Title)
		if err != nil {
			return nil, err
		}
		entries = append(entries, bundleEntry{item.ID.URN(), resource})
	}
	return entries, nil
}

// literalReference cannot match inside a string, where quotation marks are escaped.
var literalReference = regexp.MustCompile(`"reference":"[^"\\]*"`)

func relinked(compact []byte, targets map[string][]uuid.UUID) []byte {
	const start = `"reference":"`
	return literalReference.ReplaceAllFunc(compact, func(match []byte) []byte {
		if ids := targets[fhir.ParseLink(string(match[len(start):len(match)-1])).Key]; len(ids) == 1 {
			return []byte(start + ids[0].URN() + `"`)
		}
		return match
	})
}

// selfContained points a resource at the Bundle's Patient, and names a drug that it only refers to.
func selfContained(resource []byte, patient uuid.UUID, title string) ([]byte, error) {
	var elements map[string]json.RawMessage
	if err := json.Unmarshal(resource, &elements); err != nil {
		return nil, err
	}
	for _, name := range []string{"subject", "patient", "medicationReference"} {
		var reference fhir.Reference
		if json.Unmarshal(elements[name], &reference) != nil {
			continue
		}
		if name == "medicationReference" {
			reference.Display = title
		} else {
			// Its identifier may be the health number, which a delegate is not given.
			reference = fhir.Reference{Reference: patient.URN(), Display: reference.Display}
		}
		changed, err := json.Marshal(reference)
		if err != nil {
			return nil, err
		}
		elements[name] = changed
	}
	return json.Marshal(elements)
}

func patientResource(file people.File) fhir.Patient {
	const terminology = "http://terminology.hl7.org/CodeSystem/"
	patient := fhir.Patient{
		ResourceType: "Patient", ID: fhir.Text(file.ID.String()),
		Identifier:    []fhir.Identifier{{Type: fhir.Coded(terminology+"v2-0203", "MR"), Value: fhir.Text(file.MRN)}},
		Name:          []fhir.HumanName{{Use: "official", Family: file.Family, Given: present(file.Given, file.Middle)}},
		BirthDate:     file.BirthDate.String(),
		Communication: []fhir.Communication{{Language: fhir.Coded("urn:ietf:bcp:47", string(file.Language)), Preferred: true}},
	}
	if patient.DeceasedDateTime = file.DeceasedOn.String(); file.Deceased && file.DeceasedOn.IsZero() {
		patient.DeceasedBoolean = &file.Deceased
	}
	if file.HealthNumber != "" {
		number := fhir.Identifier{Type: fhir.Coded(terminology+"v2-0203", "JHN"), Value: fhir.Text(file.HealthNumber)}
		if people.IsOntarioHealthNumber(file.HealthNumber) {
			number.System = "https://fhir.infoway-inforoute.ca/NamingSystem/ca-on-patient-hcn"
		}
		patient.Identifier = append(patient.Identifier, number)
	}
	for _, point := range []fhir.ContactPoint{{System: "phone", Value: fhir.Text(file.Phone)}, {System: "email", Value: fhir.Text(file.Email)}} {
		if point.Value != "" {
			patient.Telecom = append(patient.Telecom, point)
		}
	}
	if file.Address+file.City+file.PostalCode != "" {
		patient.Address = []fhir.Address{{Line: present(file.Address), City: file.City, PostalCode: fhir.Text(file.PostalCode)}}
	}
	for _, contact := range [][2]string{{"C", file.EmergencyContact}, {"N", file.NextOfKin}} {
		if role, name := contact[0], contact[1]; name != "" {
			patient.Contact = append(patient.Contact, fhir.Contact{
				Relationship: []fhir.Concept{fhir.Coded(terminology+"v2-0131", role)}, Name: fhir.HumanName{Text: name},
			})
		}
	}
	if file.FamilyDoctor != "" {
		patient.GeneralPractitioner = []fhir.Reference{{Display: file.FamilyDoctor}}
	}
	return patient
}

func present(texts ...string) []string {
	return slices.DeleteFunc(texts, func(text string) bool { return strings.TrimSpace(text) == "" })
}

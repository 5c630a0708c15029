package chart

import (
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
	err := s.read(ctx, actor, patient, nil, func(tx *gorm.DB, granted Access) (audit.Event, error) {
		file := people.File{Patient: granted.Patient}
		var err error
		// The facts answer the phone check, so only their owner gets them.
		if granted.Own {
			if file, err = (&people.Directory{Keys: s.Keys}).LoadFile(tx, patient); err != nil {
				return nil, err
			}
		}
		resource, err := json.Marshal(patientResource(file))
		if err != nil {
			return nil, err
		}
		entries, err := s.bundleEntries(tx, granted)
		whole.Entry = append([]bundleEntry{{patient.URN(), resource}}, entries...)
		return recordDownloaded{granted.Parts}, err
	})
	if err != nil {
		return nil, err
	}
	return json.Marshal(whole)
}

func (s *Service) bundleEntries(tx *gorm.DB, granted Access) (entries []bundleEntry, err error) {
	items, err := s.items(tx, granted.Patient.ID, granted.Parts...)
	if err != nil {
		return nil, err
	}
	targets, titles := map[string][]uuid.UUID{}, map[uuid.UUID]string{}
	for _, item := range items {
		titles[item.ID] = item.Title
		for _, key := range item.Keys {
			targets[key] = append(targets[key], item.ID)
		}
	}
	var rows []entry
	if err := visible(tx, granted.Patient.ID, granted.Parts...).Omit("sealed_item").Order("id").Find(&rows).Error; err != nil {
		return nil, err
	}
	for _, row := range rows {
		resource, err := s.Keys.Open(row.label("resource"), row.SealedResource)
		if err != nil {
			return nil, err
		}
		if resource, err = selfContained(relinked(resource, targets), row.PatientID, titles[row.ID]); err != nil {
			return nil, err
		}
		entries = append(entries, bundleEntry{row.ID.URN(), resource})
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
			reference.Reference = patient.URN()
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

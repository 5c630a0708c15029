package chart

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart/internal/scrub"
	"vestibule/models/chart/internal/tree"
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

// Download is all that the actor may read of a record, as a FHIR R4 Bundle. Resources are as their sources
// sent them, except that their references lead within the Bundle, and nothing tells of what is kept back.
func (s *Service) Download(ctx context.Context, actor people.Actor, patient uuid.UUID) ([]byte, error) {
	whole := bundle{ResourceType: "Bundle", Type: "collection", Timestamp: s.Clock.Now().Format(time.RFC3339)}
	err := s.read(ctx, actor, query{patient: patient}, func(tx *gorm.DB, r record) (audit.Event, error) {
		file, err := s.People.LoadFile(tx, patient)
		if err != nil {
			return nil, err
		}
		out := export{record: r}
		// The file's facts answer the phone check, so only their owner gets them.
		if !r.Own {
			out.scrubber = scrub.For(file)
			file = people.File{Patient: r.Patient}
			file.MRN = ""
		}
		resource, err := json.Marshal(patientResource(file))
		if err != nil {
			return nil, err
		}
		entries, err := out.entries()
		whole.Entry = append([]bundleEntry{{patient.URN(), resource}}, entries...)
		return recordDownloaded{r.Parts}, err
	})
	if err != nil {
		return nil, err
	}
	return json.Marshal(whole)
}

// export writes a record's resources for its reader.
type export struct {
	record
	// scrubber is nil for the patient.
	scrubber *scrub.Scrubber
	// targets has the items in the Bundle that each key leads to.
	targets map[string][]uuid.UUID
}

func (e export) entries() (entries []bundleEntry, err error) {
	items, err := e.everything(e.Parts)
	if err != nil {
		return nil, err
	}
	e.targets = map[string][]uuid.UUID{}
	for _, item := range items {
		for _, key := range item.Keys {
			e.targets[key] = append(e.targets[key], item.ID)
		}
	}
	for batch := range slices.Chunk(items, 200) {
		resources, err := e.resources(batch)
		if err != nil {
			return nil, err
		}
		for _, item := range batch {
			resource, err := e.write(item.Item, resources[item.ID])
			if err != nil {
				return nil, err
			}
			entries = append(entries, bundleEntry{item.ID.URN(), resource})
		}
	}
	return entries, nil
}

func (e export) write(item Item, resource *tree.Node) ([]byte, error) {
	for node := range resource.Objects() {
		if address := node.Text("reference"); address != "" {
			if ids := e.targets[fhir.ParseLink(address).Key]; len(ids) == 1 {
				node.Set(tree.Text("reference", ids[0].URN()))
			}
		}
	}
	if e.scrubber != nil {
		e.scrubber.Scrub(resource)
	}
	if err := e.shelf.attach(item.ID, resource); err != nil {
		return nil, err
	}
	return selfContained(resource.JSON(), e.Patient.ID, item.Title)
}

// selfContained points a resource at the Bundle's Patient, and names a drug that it only refers to.
func selfContained(data []byte, patient uuid.UUID, title string) ([]byte, error) {
	resource, err := tree.Parse(data)
	if err != nil {
		return nil, err
	}
	if drug := resource.First("medicationReference"); drug.IsObject() && title != "" {
		drug.Set(tree.Text("display", title))
	}
	for _, owner := range slices.Concat(resource.All("subject"), resource.All("patient")) {
		if owner.IsObject() {
			owner.Keep("display", "modifierExtension")
			owner.Set(tree.Text("reference", patient.URN()))
		}
	}
	return resource.JSON(), nil
}

func patientResource(file people.File) fhir.Patient {
	const terminology = "http://terminology.hl7.org/CodeSystem/"
	patient := fhir.Patient{
		ResourceType: "Patient", ID: fhir.Text(file.ID.String()),
		Name:          []fhir.HumanName{{Use: "official", Family: file.Family, Given: present(file.Given, file.Middle)}},
		BirthDate:     file.BirthDate.String(),
		Communication: []fhir.Communication{{Language: fhir.Coded("urn:ietf:bcp:47", string(file.Language)), Preferred: true}},
	}
	if file.MRN != "" {
		patient.Identifier = []fhir.Identifier{{Type: fhir.Coded(terminology+"v2-0203", "MR"), Value: fhir.Text(file.MRN)}}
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

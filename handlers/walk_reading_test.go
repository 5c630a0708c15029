package handlers_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/jpeg"
	"net/http"
	"strings"

	"vestibule/models/chart"
	"vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/evidence"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// reading opens the pages that take an ID and are near no form.
func (w *walk) reading() {
	ctx, officer := w.T.Context(), w.staff(people.Clerk, people.PrivacyOfficer)
	file, patient := w.patient(true)
	other := w.Patient(func(file *people.File) { file.Given, file.Family = "Maude", "Côté" })
	Check(w.T, demo.ImportRecords(ctx, w.Importer, w.Organization.ID, []people.File{file, other}))
	w.importAttachments(file)
	attorney := w.as(Must(w.EnrolDelegate(ctx, officer.Actor, delegation.Intake{
		PatientID: file.ID, Standing: delegation.Standing{Authority: delegation.Attorney},
		Applicant: delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: "Luc", Family: "Tremblay"}, BirthDate: file.BirthDate.AddYears(25)},
			Contact:  people.Contact{Language: people.English},
		},
	}, "attorney")))

	for home, reader := range map[string]*walker{"/portal": patient, "/acting/" + w.last("delegations"): attorney} {
		reader.Get(home).OK()
		for _, part := range chart.Parts() {
			const entries = "chart_entries WHERE patient_id = ? AND part = ?"
			section := home + "/" + string(part) + "/"
			reader.Get(section + w.last(entries, file.ID, part)).OK()
			reader.Get(section + w.last(entries, other.ID, part)).Status(http.StatusNotFound)
			if part == chart.Results || part == chart.Documents {
				reader.Get(section + w.last(entries, file.ID, part) + "/files/0").OK()
			}
		}
	}
	officer.Get("/delegations/patients/" + patient.id()).OK()
	officer.Get("/evidence/" + w.last("evidence")).OK()
	officer.Get("/admin/account-list/" + w.Organization.ID.String()).OK()

	var picture bytes.Buffer
	Check(w.T, jpeg.Encode(&picture, image.NewGray(image.Rect(0, 0, 64, 64)), nil))
	filing := evidence.Filing{OrganizationID: w.Organization.ID, PersonID: file.ID, Purpose: evidence.Identity, MatterID: file.ID, Label: "still"}
	still := Must(w.Vault.Store(w.DB, officer.Actor, filing, Must(evidence.Read("still", &picture))))
	officer.Get("/desk/video/stills/" + still.ID.String()).OK()
}

// importAttachments makes a patient's newest result and document ones that have a file.
func (w *walk) importAttachments(file people.File) {
	subject := fmt.Sprintf(`"subject":{"identifier":{"type":{"coding":[{"code":"MR"}]},"value":%q}}`, file.MRN)
	attachment := fmt.Sprintf(`{"contentType":"application/pdf","data":%q}`, base64.StdEncoding.EncodeToString(demo.Specimen()))
	resources := strings.Join([]string{
		`{"resourceType":"DiagnosticReport","id":"r","status":"final","code":{"text":"X-ray"},` + subject + `,"presentedForm":[` + attachment + `]}`,
		`{"resourceType":"DocumentReference","id":"d","status":"current","description":"Letter",` + subject + `,"content":[{"attachment":` + attachment + `}]}`,
	}, "\n")
	summary := Must(w.Importer.Import(w.T.Context(), From, w.Organization.ID, []roster.File{roster.InMemory("attached", []byte(resources))}, roster.Options{}))
	Equal(w.T, "rejected attachments", summary.Rejected, 0)
}

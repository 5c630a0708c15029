package demo

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// ImportRecords gives each patient a record that suits their age and language and runs up to today.
// The records go in as FHIR, through the importer that a clinic's own would.
func ImportRecords(ctx context.Context, importer *roster.Importer, organization uuid.UUID, patients []people.File) error {
	today := importer.People.Clock.Today()
	children, adults, seniors := []story{asthma, peanutAllergy}, []story{thyroid, cholesterol, anemia}, []story{diabetes, heart, kidneys}
	var files []roster.File
	for i, patient := range patients {
		stories := &adults
		if age := patient.BirthDate.AgeOn(today); age < 18 {
			stories = &children
		} else if age >= 65 {
			stories = &seniors
		}
		tell := (*stories)[0]
		*stories = append((*stories)[1:], tell)
		// Two patients with the same story still have their own dates.
		written := &record{patient: patient, latest: today.AddDays(-3 - 2*i)}
		if !patient.DeceasedOn.IsZero() {
			written.latest = patient.DeceasedOn.AddDays(-30)
		}
		tell(written)
		file, err := written.file()
		if err != nil {
			return err
		}
		files = append(files, file)
	}
	summary, err := importer.Import(ctx, audit.Origin{}, organization, files, roster.Options{})
	if err == nil && summary.Rejected > 0 {
		err = fmt.Errorf("a demo record was rejected: %w", summary.Problems[0].Cause)
	}
	return err
}

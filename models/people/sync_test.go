package people_test

import (
	"errors"
	"testing"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/people"
	"vestibule/models/roster/rostertest"
)

func TestSyncKnowsAPatientByMRNAndNeverSwapsThePerson(t *testing.T) {
	clinic := rostertest.New(t)
	for _, step := range []struct {
		why, mrn, given, born string
		want                  people.Effect
	}{
		{"new", "00a17", "Amal", "2012-02-29", people.Added},
		{"letter case", "00A17", "Amal", "2012-02-29", people.Unchanged},
		{"zeros lost by a spreadsheet", "a17", "Amal", "2012-02-29", people.Unchanged},
		{"a twin whose MRN is only alike", "0a17", "Amir", "2012-02-29", people.Added},
		{"corrected birth date", "00a17", "Amal", "2012-02-28", people.Changed},
		{"changed name", "00a17", "Amalia", "2012-02-28", people.Changed},
		{"someone else", "00a17", "Rana", "1980-06-01", 0},
	} {
		update := people.Update{MRN: step.mrn, Apply: func(file *people.File) {
			file.Name, file.BirthDate = people.Name{Given: step.given, Family: "Haddad"}, calendar.MustParse(step.born)
		}}
		var got []people.Synced
		err := database.Transact(t.Context(), clinic.People.DB, func(tx *gorm.DB) (err error) {
			got, err = clinic.People.Sync(tx, audit.Origin{}, clinic.Organization.ID, []people.Update{update})
			return err
		})
		if err != nil || got[0].Effect != step.want || errors.Is(got[0].Refusal, people.ErrOtherPerson) != (step.want == 0) {
			t.Fatalf("%s: got %+v, %v", step.why, got, err)
		}
	}
	if file := clinic.File("00a17"); file.MRN != "00a17" || file.Given != "Amalia" || len(clinic.Events("person.changed")) != 2 {
		t.Errorf("left %+v", file)
	}
}

package handlers_test

import (
	"fmt"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestAClerkRecordsADeathThatOnlyAClerkCanTakeBack(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	patient, user := s.Enrolled(clerk, false)
	desk, home, path := s.SignedIn(clerk), s.SignedIn(user), "/desk/patients/"+patient.ID.String()
	imported := func(died string) people.Patient {
		rows := fmt.Sprintf("MRN,First name,Surname,DOB,Date of death\n%s,%s,%s,%s,%s\n", patient.MRN, patient.Given, patient.Family, patient.BirthDate, died)
		summary := Must(s.Importer.Import(t.Context(), From, s.Organization.ID, []roster.File{roster.InMemory("roster", []byte(rows))}, roster.Options{}))
		Equal(t, "rows rejected", summary.Rejected, 0)
		return Must(people.LoadPatient(s.DB, patient.ID))
	}

	file := desk.Get(path).Follow("Record a death").Says("revoked for good").
		Submit("died_year", "2026", "died_month", "3", "died_day", "3").Refused("to today").Refused("how you know").Refused("right patient").
		Submit("died_year", "1926", "note", "Her son called", "confirm", "yes").Refused("from the date of birth").
		Submit("died_year", "2026", "died_day", "2").At(path).Says("March 2, 2026", "has died")
	home.Get("/portal").At("/signin")
	Equal(t, "revocations with a reason", s.Count(`account_cases c JOIN case_notes n ON n.case_id = c.id WHERE ground = 'death' AND opened_by = ?`, clerk.Actor.ID), 1)
	Equal(t, "after a roster that has not heard", imported("").DeceasedOn.String(), "2026-03-02")
	Equal(t, "after one with the date", imported("2026-03-01").DeceasedOn.String(), "2026-03-01")

	file.Follow("Correct the death").Submit("died_month", "2", "died_day", "27", "note", "The certificate").Says("February 27, 2026").
		Follow("Correct the death").Follow("has not died").Hides("came from the clinic").Submit().Refused("how you know").
		Submit("note", "She came to the desk").At(path).Says("last account was revoked")
	Equal(t, "events", fmt.Sprint(len(s.Events("person.death_recorded")), len(s.Events("person.death_withdrawn"))), "2 1")
	Equal(t, "an imported death", imported("2026-03-01").Deceased, true)
	desk.Get(path + "/death/withdraw?lang=fr").Says("provient du système")
	Equal(t, "taken back by its source", imported("").Deceased, false)

	report := lifecycle.DeathReport{Note: "A rumour", Confirmed: true}
	outsider, helper := Must(s.Neighbour().Bystander(t.Context(), people.Clerk)), Must(s.Bystander(t.Context(), people.HelpDesk))
	Want(t, s.Lifecycle.RecordDeath(t.Context(), outsider, patient.ID, report), fault.ErrNotFound)
	Want(t, s.Lifecycle.WithdrawDeath(t.Context(), helper, patient.ID, "A rumour"), fault.ErrForbidden)
	colleague, _ := s.Enrolled(clerk, true)
	Check(t, s.People.Grant(s.DB, From, colleague.About(), people.PrivacyOfficer))
	Want(t, s.Lifecycle.RecordDeath(t.Context(), clerk.Actor, colleague.ID, report), lifecycle.ErrDeathOfStaff)

	_, suspect := s.Enrolled(clerk, false)
	order := lifecycle.Order{Ground: lifecycle.FalseInformation, Reason: "Reported by the ward", Final: true}
	Must(s.Lifecycle.Suspend(t.Context(), Must(s.Bystander(t.Context(), people.PrivacyOfficer)), suspect.Actor.ID, order))
	Want(t, s.Lifecycle.RecordDeath(t.Context(), clerk.Actor, suspect.Actor.ID, report), lifecycle.ErrUnderInvestigation)
	order.Ground = lifecycle.Death
	_, err := s.Lifecycle.Revoke(t.Context(), clerk.Actor, suspect.Actor.ID, order)
	Want(t, err, lifecycle.ErrUnderInvestigation)

	survivor, retired := s.Patient(), s.Patient()
	Check(t, s.Lifecycle.RecordDeath(t.Context(), clerk.Actor, retired.ID, report))
	Check(t, s.People.Join(s.DB, From, survivor, Must(s.People.LoadFile(s.DB, retired.ID)), survivor.ID))
	Equal(t, "after a merge into a living file", Must(people.LoadPatient(s.DB, survivor.ID)).Deceased, true)
}

package roster_test

import (
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/reconcile"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

// desk is a clinic with a clerk who works the queue.
type desk struct {
	*rostertest.Clinic
	clerk people.Actor
}

func newDesk(t *testing.T) desk {
	clinic := rostertest.New(t)
	return desk{clinic, Must(clinic.Bystander(t.Context(), people.Clerk))}
}

func (d desk) enrolled(userID string) people.File {
	file := d.Patient()
	Must(d.Enrol(d.T.Context(), d.clerk, file.Patient, userID, false))
	return file
}

func (d desk) invited() people.File {
	file := d.Patient()
	Must(d.Invite(d.T.Context(), d.clerk, file.Patient))
	return file
}

func (d desk) waiting() []reconcile.Line { return Must(d.Reconcile.Queue(d.T.Context(), d.clerk)).Open }

func (d desk) decide(id uuid.UUID, state people.HoldState, keep uuid.UUID) error {
	return d.Reconcile.Decide(d.T.Context(), d.clerk, id, reconcile.Decision{State: state, Note: "Saw her passport", Keep: keep})
}

func condition(mrn, id, title string) roster.File {
	return text("c", `{"resourceType":"Condition","id":"`+id+`","code":{"text":"`+title+`"},`+
		`"subject":{"identifier":{"type":{"text":"MRN"},"value":"`+mrn+`"}}}`)
}

func fhirPatient(id, mrn, born, more string) string {
	return `{"resourceType":"Patient","id":"` + id + `","birthDate":"` + born + `",` + more + `"identifier":[{"type":{"text":"MRN"},"value":"` + mrn + `"}]}`
}

func TestANewBirthDateFromAnySourceWaitsIfThePatientIsEnrolled(t *testing.T) {
	d := newDesk(t)
	for source, says := range map[people.Source]func(mrn string) string{
		people.FromRoster: func(mrn string) string { return "mrn,dob,email\n" + mrn + ",1953-01-02,new@example.org" },
		people.FromHL7: func(mrn string) string {
			return adt("A08", 1, "PID|1||"+mrn+"||||19530102||||||^NET^Internet^new@example.org")
		},
		people.FromFHIR: func(mrn string) string {
			return fhirPatient(mrn, mrn, "1953-01-02", `"telecom":[{"system":"email","value":"new@example.org"}],`)
		},
	} {
		unenrolled, before := d.Patient(), d.File(d.invited().MRN)
		same(t, d.Load(text("f", says(unenrolled.MRN))).Patients, roster.Tally{Changed: 1})
		same(t, d.Load(text("f", says(before.MRN))).Patients, roster.Tally{Held: 1})
		d.Load(text("f", says(before.MRN)), text("r", "mrn,phone", before.MRN+",613-555-0177"))
		before.Phone = "613-555-0177"
		same(t, d.File(before.MRN), before)
		rejects(t, d.Try(roster.Options{}, condition(before.MRN, "1", "Gout")), "has not been accepted")

		waiting := d.waiting()
		same(t, []any{len(waiting), waiting[0].Source}, []any{1, source})
		Check(t, d.decide(waiting[0].ID, people.HoldAccepted, uuid.Nil))
		before.BirthDate, before.Email = calendar.MustParse("1953-01-02"), "new@example.org"
		same(t, d.File(before.MRN), before)
		same(t, d.Load(condition(before.MRN, "1", "Gout")).Items.Added, 1)
		Want(t, d.decide(waiting[0].ID, people.HoldDeclined, uuid.Nil), reconcile.ErrSettled)
	}
	if strings.Contains(d.Dump(), "Quarry") {
		t.Error("a held update is stored in the clear")
	}
}

func TestADeclinedBirthDateStaysRefusedAndOneTakenBackIsWithdrawn(t *testing.T) {
	d := newDesk(t)
	mrn := d.invited().MRN
	born := func(date string) roster.File { return text("r", "mrn,dob", mrn+","+date) }
	d.Load(born("1953-01-02"), born("1954-01-02"))
	same(t, []any{len(d.waiting()), d.waiting()[0].Subject}, []any{1, "1954-01-02"})
	d.Load(text("f", adt("A08", 1, "PID|1||"+mrn+"||||19520809")))
	same(t, len(d.waiting()), 1)
	d.Load(born("1952-08-09"))
	same(t, len(d.waiting()), 0)

	d.Load(born("1953-01-02"))
	id := d.waiting()[0].ID
	Check(t, d.decide(id, people.HoldDeclined, uuid.Nil))
	rejects(t, d.Try(roster.Options{}, born("1953-01-02")), "declined")
	same(t, len(d.waiting()), 0)
	Check(t, d.decide(id, people.HoldAccepted, uuid.Nil))
	same(t, d.Load(born("1953-01-02")).Patients, roster.Tally{Unchanged: 1})
}

func TestAMergeOfUnenrolledPatientsIsDoneAtOnceUnlessTheyLookLikeStrangers(t *testing.T) {
	d := newDesk(t)
	survivor, retired := d.Patient(func(f *people.File) { f.NextOfKin = "" }), d.Patient()
	stranger := d.Patient(func(f *people.File) { f.Family, f.BirthDate = "Singh", calendar.MustParse("1990-01-01") })
	d.Load(condition(survivor.MRN, "1", "Gout"), condition(retired.MRN, "2", "Mumps"))
	d.Load(text("f", adt("A08", 9, rostertest.PID(survivor)), adt("A40", 1, rostertest.PID(survivor), "MRG|"+retired.MRN)))
	same(t, d.Titles(survivor.MRN, chart.Conditions), []string{"Gout", "Mumps"})
	same(t, d.File(survivor.MRN).NextOfKin, retired.NextOfKin)
	same(t, d.Load(condition(retired.MRN, "2", "Mumps"), condition(survivor.MRN, "2", "Mumps")).Items, roster.Tally{Unchanged: 1, Changed: 1})
	rejects(t, d.Try(roster.Options{}, text("f", adt("A08", 2, rostertest.PID(retired)))), "MRN is now "+survivor.MRN)
	same(t, Must(d.People.Search(t.Context(), d.clerk, people.Query{Text: "Fréchette"})).Patients[0].ID, survivor.ID)
	_, err := d.Invite(t.Context(), d.clerk, retired.Patient)
	Want(t, err, fault.ErrNotFound)
	_, err = d.Chart.Overview(t.Context(), d.Actor(retired.MRN), retired.ID)
	Want(t, err, chart.ErrMerged)

	same(t, d.Load(text("f", adt("A40", 10, rostertest.PID(survivor), "MRG|"+stranger.MRN))).Patients, roster.Tally{Held: 1})
}

func TestAPersonMergesTwoRecordsThatBothHaveAccounts(t *testing.T) {
	d := newDesk(t)
	survivor, retired := d.enrolled("odile.one"), d.enrolled("odile.two")
	d.Load(condition(survivor.MRN, "1", "Gout"), condition(retired.MRN, "2", "Mumps"))
	d.Load(text("f", adt("A40", 1, rostertest.PID(survivor), "MRG|"+retired.MRN), adt("A40", 2, rostertest.PID(survivor), "MRG|"+retired.MRN)))
	rejects(t, d.Try(roster.Options{}, condition(survivor.MRN, "2", "Mumps")), "has not been accepted")
	same(t, d.Titles(survivor.MRN, chart.Conditions), []string{"Gout"})
	same(t, d.Titles(retired.MRN, chart.Conditions), []string{"Mumps"})
	same(t, len(d.waiting()), 1)

	id, accept := d.waiting()[0].ID, reconcile.Decision{State: people.HoldAccepted, Note: "ID", Keep: retired.ID}
	herself := d.clerk
	herself.ID = retired.ID
	Want(t, d.Reconcile.Decide(t.Context(), herself, id, accept), reconcile.ErrOwnRecord)
	son := Must(d.Bystander(t.Context(), people.Clerk))
	d.Exec(`INSERT INTO delegations (id, organization_id, patient_id, delegate_id, authority, kinship, proof, parts, until_sixteen, granted_by, granted_at, cause)
		VALUES (gen_random_uuid(), ?, ?, ?, 'chosen', '', '', '["results"]', false, ?, ?, '')`, d.Organization.ID, retired.ID, son.ID, retired.ID, d.Clock.Now())
	Want(t, d.Reconcile.Decide(t.Context(), son, id, accept), reconcile.ErrOwnRecord)
	Want(t, d.Reconcile.Decide(t.Context(), Must(d.Bystander(t.Context(), people.HelpDesk)), id, accept), fault.ErrForbidden)
	Want(t, d.Reconcile.Decide(t.Context(), Must(d.Neighbour().Bystander(t.Context(), people.Clerk)), id, accept), fault.ErrNotFound)
	Want(t, d.Reconcile.Decide(t.Context(), d.clerk, id, reconcile.Decision{State: people.HoldDeclined}), reconcile.ErrUnexplained)
	Want(t, d.decide(id, people.HoldAccepted, uuid.Nil), reconcile.ErrWhichStays)
	Check(t, d.decide(id, people.HoldAccepted, retired.ID))

	same(t, []uuid.UUID{d.File(survivor.MRN).ID, d.File(retired.MRN).MergedInto.UUID}, []uuid.UUID{retired.ID, retired.ID})
	same(t, d.Titles(survivor.MRN, chart.Conditions), []string{"Gout", "Mumps"})
	same(t, []bool{Must(d.Credentials.MayAuthenticate(d.DB, retired.ID)), Must(d.Credentials.MayAuthenticate(d.DB, survivor.ID))}, []bool{true, false})
	same(t, d.Load(condition(survivor.MRN, "1", "Gout")).Items, roster.Tally{Unchanged: 1})
	same(t, d.Load(text("f", adt("A40", 3, rostertest.PID(survivor), "MRG|"+retired.MRN))).Patients, roster.Tally{Unchanged: 1})
}

func TestAnAccountFollowsItsFileIntoASurvivorThatWasNotOnFile(t *testing.T) {
	d := newDesk(t)
	file := d.enrolled("odile")
	same(t, d.Load(text("f", adt("A40", 1, "PID|1||N1", "MRG|"+file.MRN))).Patients, roster.Tally{Held: 1})
	Check(t, d.decide(d.waiting()[0].ID, people.HoldAccepted, uuid.Nil))
	same(t, []any{d.File("N1").ID, d.File("N1").Facts}, []any{file.ID, file.Facts})
	same(t, Must(d.Credentials.MayAuthenticate(d.DB, file.ID)), true)

	// The hospital's duplicate need not be on file for its record to reach the account.
	same(t, d.Load(text("f", adt("A40", 2, "PID|1||N1", "MRG|X9"))).Patients, roster.Tally{Held: 1})
	Check(t, d.decide(d.waiting()[0].ID, people.HoldDeclined, uuid.Nil))
	rejects(t, d.Try(roster.Options{}, text("f", adt("A40", 3, "PID|1||N1", "MRG|X9"))), "declined")
}

func TestAMergeInAFHIRExportWaitsWithItsRecords(t *testing.T) {
	d := newDesk(t)
	survivor, retired := d.invited(), d.Patient()
	export := text("export",
		fhirPatient("a", survivor.MRN, "1952-08-09", `"link":[{"type":"replaces","other":{"reference":"Patient/b"}}],`),
		fhirPatient("b", retired.MRN, "1952-08-09", `"link":[{"type":"replaced-by","other":{"reference":"Patient/a"}}],`),
		conditionJSON("1", "Patient/a", "Gout"), conditionJSON("2", "Patient/b", "Mumps"))
	rejects(t, d.Try(roster.Options{}, export), "has not been accepted", "has not been accepted")
	id := d.waiting()[0].ID
	same(t, len(d.waiting()), 1)
	Check(t, d.decide(id, people.HoldDeclined, uuid.Nil))
	same(t, d.Try(roster.Options{}, export).Items.Total(), 0)
	Check(t, d.decide(id, people.HoldAccepted, uuid.Nil))
	d.Load(export)
	same(t, d.Titles(survivor.MRN, chart.Conditions), []string{"Gout", "Mumps"})
}

package enrolment_test

import (
	"strings"
	"testing"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

const day = 24 * time.Hour

// desk is a clinic with a clerk and a patient in front of them.
type desk struct {
	*Clinic
	clerk   people.Actor
	patient people.File
}

func newDesk(t *testing.T, changes ...func(*people.File)) desk {
	t.Parallel()
	c := New(t)
	return desk{c, c.Staff(people.Clerk).Actor, c.Patient(changes...)}
}

func (d desk) invite() (enrolment.Claim, error) {
	return d.Invite(d.T.Context(), d.clerk, d.patient.Patient)
}

func (d desk) redeem(claim enrolment.Claim) error {
	_, err := d.Enrolments.Redeem(d.T.Context(), From, claim)
	return err
}

func (d desk) standing() enrolment.Standing {
	return Must(d.Enrolments.Standing(d.T.Context(), d.clerk, d.patient.ID))
}

func (d desk) phone(why proofing.Circumstance, changes ...func(*proofing.Answers)) error {
	answers := proofing.Answers{
		Birth: d.patient.BirthDate.Typed(), Address: "61 Quarry Road West k7v3z4", HealthNumber: d.patient.HealthNumber,
		FamilyDoctor: "Dr Vasquez", EmergencyContact: "Luc Frechette", NextOfKin: "Mireille Jobin",
	}
	for _, change := range changes {
		change(&answers)
	}
	_, err := d.Enrolments.VerifyByPhone(d.T.Context(), d.clerk, d.patient.ID, why, answers)
	return err
}

var abroad = proofing.Circumstance{Reason: proofing.Abroad}

func TestAnInPersonCheckIsKeptAndComesBeforeThePIN(t *testing.T) {
	d := newDesk(t)
	_, err := d.Enrolments.VerifyInPerson(t.Context(), d.clerk, d.patient.ID, [2]proofing.Shown{{Kind: "birth_certificate"}})
	Want(t, err, fault.Refusal("problem.document_missing"))
	_, err = d.Enrolments.Reissue(t.Context(), d.clerk, d.patient.ID)
	Want(t, err, enrolment.ErrNeedsCheck)
	Equal(t, "PINs", d.Count("invitations WHERE patient_id IS NOT NULL"), 0)
	Equal(t, "level before", d.standing().Patient.Level, 0)

	claim := Must(d.invite())
	standing := d.standing()
	check := standing.Checks[0]
	Equal(t, "level after", standing.Patient.Level, people.AL2)
	Equal(t, "verifier", check.Verifier, d.clerk.Name)
	Equal(t, "time", check.At.Equal(d.Clock.Now()), true)
	Equal(t, "document", check.Documents[0], proofing.Document{Kind: "health_card", Expiry: calendar.MustParse("2029-03-02"), Photo: true})
	Equal(t, "PIN length", len(claim.PIN), 6)
	Equal(t, "the PIN is stored", strings.Contains(d.Dump(), claim.PIN), false)
}

func TestAPatientMustBeFourteen(t *testing.T) {
	d := newDesk(t, func(f *people.File) { f.BirthDate = calendar.MustParse("2012-02-29") })
	birthday := calendar.MustParse("2026-03-01").In(d.Clock.Zone) // Five hours after it began in UTC.
	d.Time.Set(birthday.Add(-time.Second))
	_, err := d.invite()
	Want(t, err, enrolment.ErrTooYoung)
	Want(t, d.phone(abroad), enrolment.ErrTooYoung)
	d.Time.Set(birthday)
	Must(d.invite())
}

func TestNoPINForTheDeadOrTheEnrolled(t *testing.T) {
	d := newDesk(t)
	Must(d.Enrol(t.Context(), d.clerk, d.patient.Patient, "sandpiper", false))
	_, err := d.invite()
	Want(t, err, enrolment.ErrEnrolled)

	d.patient = d.Patient()
	claim := Must(d.invite())
	d.Exec(`UPDATE patients SET deceased = true WHERE id = ?`, d.patient.ID)
	Want(t, d.redeem(claim), enrolment.ErrNoMatch)
	_, err = d.invite()
	Want(t, err, enrolment.ErrDeceased)
}

func TestOnlyTheirOwnClerkVerifiesAPatient(t *testing.T) {
	d := newDesk(t)
	for actor, want := range map[*people.Actor]error{
		new(Must(d.Neighbour().Bystander(t.Context(), people.Clerk))):   fault.ErrNotFound,
		new(Must(d.Bystander(t.Context(), people.SystemAdministrator))): fault.ErrForbidden,
	} {
		d.clerk = *actor
		_, err := d.invite()
		Want(t, err, want)
		Want(t, d.phone(abroad), want)
		Want(t, d.Enrolments.Cancel(t.Context(), *actor, d.patient.ID), want)
	}
}

func TestDocumentsAreWaivedOnlyWithAReference(t *testing.T) {
	d := newDesk(t)
	_, err := d.Enrolments.VerifyByRecord(t.Context(), d.clerk, d.patient.ID, " - ")
	Want(t, err, fault.Refusal("problem.reference_missing"))
	Must(d.Enrolments.VerifyByRecord(t.Context(), d.clerk, d.patient.ID, "Admission 2291"))
	Equal(t, "reference", d.standing().Checks[0].Reference, "Admission 2291")
}

func TestAPhoneCheckNeedsAReasonAndAllSixAnswers(t *testing.T) {
	d := newDesk(t)
	Want(t, d.phone(proofing.Circumstance{}), fault.Refusal("problem.reason_missing"))
	Want(t, d.phone(proofing.Circumstance{Reason: proofing.Other}), fault.Refusal("problem.reason_note_missing"))
	Want(t, d.phone(abroad, func(a *proofing.Answers) { a.NextOfKin = "" }), fault.Refusal("problem.answer_next_of_kin"))
	Equal(t, "checks after slips of the clerk's", len(d.standing().Checks), 0)

	for _, wrong := range []func(*proofing.Answers){
		func(a *proofing.Answers) { a.Birth.Day = "10" },
		func(a *proofing.Answers) { a.Address = "16 Quarry Rd W K7V 3Z4" },
		func(a *proofing.Answers) { a.HealthNumber = "9876543217" },
		func(a *proofing.Answers) { a.FamilyDoctor = "Dr Weller" },
		func(a *proofing.Answers) { a.EmergencyContact = "Marc Fréchette" },
		func(a *proofing.Answers) { a.NextOfKin = "Mireille Roy" },
	} {
		Want(t, d.phone(abroad, wrong), proofing.ErrPhoneFailed)
		Check(t, d.phone(abroad))
	}
	standing := d.standing()
	Equal(t, "reason", standing.Checks[0].Reason, proofing.Abroad)
	Equal(t, "level", standing.Patient.Level, people.AL2)
	Equal(t, "an answer is stored", strings.Contains(d.Dump(), "Weller"), false)
}

func TestThreeFailedPhoneChecksCloseTheRouteForADay(t *testing.T) {
	d := newDesk(t)
	wrong := func(a *proofing.Answers) { a.FamilyDoctor = "Dr Weller" }
	Together(8, func(int) error { return d.phone(abroad, wrong) })
	Equal(t, "tried", len(d.standing().Checks), 3)
	d.Time.Advance(day - time.Second)
	Want(t, d.phone(abroad), proofing.ErrPhoneClosed)
	d.Time.Advance(time.Second)
	Want(t, d.phone(abroad, wrong), proofing.ErrPhoneFailed)
	Want(t, d.phone(abroad, wrong), proofing.ErrPhoneFailed)
	Check(t, d.phone(abroad))
}

func TestAMissingFactClosesThePhoneRoute(t *testing.T) {
	d := newDesk(t, func(f *people.File) { f.FamilyDoctor = "" })
	Want(t, d.phone(abroad), proofing.ErrPhoneIncomplete)
	Must(d.invite())
}

func TestANewPINCancelsTheOldAndAnExpiredOneNeedsAFreshCheck(t *testing.T) {
	d := newDesk(t)
	reissue := func() (enrolment.Slip, error) { return d.Enrolments.Reissue(t.Context(), d.clerk, d.patient.ID) }
	old := Must(d.invite())
	d.Time.Advance(30*day - time.Second)
	replacement := old
	replacement.PIN = Must(reissue()).Code
	Want(t, d.redeem(old), enrolment.ErrNoMatch)
	Check(t, d.redeem(replacement))

	d.Time.Advance(time.Second) // The PIN is new, but the check behind it is not.
	_, err := reissue()
	Want(t, err, enrolment.ErrNeedsCheck)

	fresh := Must(d.invite())
	Check(t, d.Enrolments.Cancel(t.Context(), d.clerk, d.patient.ID))
	Want(t, d.redeem(fresh), enrolment.ErrNoMatch)
	_, err = reissue()
	Want(t, err, enrolment.ErrNeedsCheck)
}

package delegation_test

import (
	"strings"
	"testing"
	"time"

	"vestibule/models/chart"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

func TestAPatientSharesChosenPartsUntilADateAndWithdrawsAtOnce(t *testing.T) {
	c := newClinic(t)
	patient, user := c.Enrolled(c.clerk, false)
	doctor := c.Staff(people.Clinician)
	_, teenager := c.Enrolled(c.clerk, false, born("2011-01-01"))
	for _, wrong := range [][2]string{{doctor.UserID, "Smith"}, {"nobody", "Zhivkov"}, {teenager.UserID, "Fréchette"}} {
		_, err := c.Delegations.LookUp(t.Context(), user.Actor, wrong[0], wrong[1])
		Want(t, err, ErrNoRecipient)
	}
	choice := Choice{Parts: []string{"results"}, LastDay: c.Clock.Today().Typed()}
	c.Exec(`UPDATE people SET level = 1 WHERE id = ?`, doctor.Actor.ID)
	Want(t, c.Delegations.Share(t.Context(), user.Actor, doctor.Actor.ID, choice), ErrNoRecipient)
	c.Exec(`UPDATE people SET level = 2 WHERE id = ?`, doctor.Actor.ID)
	recipient := Must(c.Delegations.LookUp(t.Context(), user.Actor, strings.ToUpper(doctor.UserID), "zhivkov"))
	Check(t, c.Delegations.Share(t.Context(), user.Actor, recipient.ID, choice))

	read := func(part chart.Part) error {
		_, err := c.Chart.Section(t.Context(), doctor.Actor, patient.ID, part)
		return err
	}
	Want(t, read(chart.Visits), fault.ErrNotFound)
	c.midnight("2026-03-03", -time.Second)
	Check(t, read(chart.Results))
	c.midnight("2026-03-03", 0)
	Want(t, read(chart.Results), ErrClosed)
	Want(t, c.Delegations.Rescope(t.Context(), user.Actor, c.latest(doctor.Actor).ID, demo.WholeRecord()), ErrEnded)

	Check(t, c.Delegations.Share(t.Context(), user.Actor, recipient.ID, demo.WholeRecord()))
	id := c.latest(doctor.Actor).ID
	Want(t, c.Delegations.Withdraw(t.Context(), teenager.Actor, id), fault.ErrNotFound)
	Check(t, read(chart.Visits))
	Check(t, c.Delegations.Withdraw(t.Context(), user.Actor, id))
	Want(t, read(chart.Visits), fault.ErrNotFound)
	Equal(t, "told of both ends", c.mailTo(patient.Email, "Quinn Zhivkov can no longer"), 2)
}

func TestADelegateCannotDelegateFurtherOrWidenTheirAccess(t *testing.T) {
	c := newClinic(t)
	patient, user := c.Enrolled(c.clerk, false)
	own, friend := c.Enrolled(c.clerk, true)
	Check(t, c.Delegations.Share(t.Context(), user.Actor, own.ID, Choice{Parts: []string{"results"}}))
	Want(t, c.Delegations.Rescope(t.Context(), friend.Actor, c.latest(friend.Actor).ID, demo.WholeRecord()), fault.ErrNotFound)

	attorney, _ := c.enrol(c.Patient(), Attorney)
	Want(t, c.Delegations.Share(t.Context(), attorney, own.ID, demo.WholeRecord()), fault.ErrForbidden)
	Check(t, c.Delegations.Share(t.Context(), friend.Actor, attorney.ID, demo.WholeRecord()))
	Check(t, c.open(attorney, own))
	Want(t, c.open(attorney, patient), fault.ErrNotFound)
}

func TestAnInvitationServesOnlyThatPersonThatRecordAndThoseParts(t *testing.T) {
	c := newClinic(t)
	patient, user := c.Enrolled(c.clerk, false)
	request := Must(c.Delegations.Invite(t.Context(), user.Actor, applicant().Identity, Choice{Parts: []string{"allergies"}}))
	papers := c.papers(Chosen)
	grant := func(patient people.File, family string) (Handover, error) {
		i := intake(patient, Attorney)
		i.RequestID, i.Applicant.Family = request.ID, family
		return c.Delegations.Grant(t.Context(), c.clerk.Actor, i, papers)
	}
	_, err := grant(c.Patient(), "O’Hara")
	Want(t, err, fault.ErrNotFound)
	_, err = grant(patient, "Smith")
	Want(t, err, ErrNotInvited)
	papers.Documents[1] = proofing.Shown{}
	_, err = grant(patient, "O'Hara")
	Want(t, err, fault.Refusal("problem.second_document_needed"))
	papers.Documents[1] = proofing.Shown{Kind: "birth_certificate"}
	claim := enrolment.Claim{PIN: Must(grant(patient, "O'Hara")).Code, MRN: patient.MRN, Birth: applicant().BirthDate.Typed()}
	_, err = grant(patient, "O'Hara")
	Want(t, err, ErrSettled)

	d := c.latest(Must(c.Finish(t.Context(), Must(c.Enrolments.Redeem(t.Context(), From, claim)), "noor", true)).Actor)
	Equal(t, "authority", d.Authority, Chosen)
	Equal(t, "parts", len(d.Parts), 1)
}

func TestARequestIsFollowedByItsReferenceAndBirthDateUntilItIsErased(t *testing.T) {
	c := newClinic(t)
	subject := Subject{Identity: Identity{Name: people.Name{Family: "Unheardof"}, BirthDate: applicant().BirthDate}, OrganizationID: c.Organization.ID}
	request := Must(c.Delegations.Ask(t.Context(), From, Application{Applicant: applicant(), Subject: subject, Standing: Standing{Authority: Attorney}}))
	Equal(t, "readable in the database", strings.Contains(c.Dump(), "Unheardof"), false)
	follow := func() (Request, error) {
		return c.Delegations.Follow(t.Context(), strings.ToLower(request.Reference), applicant().BirthDate.Typed())
	}
	_, err := c.Delegations.Follow(t.Context(), request.Reference, c.Clock.Today().Typed())
	Want(t, err, ErrNoRequest)
	stranger := people.Actor{Posts: people.Posts{{Role: people.Clerk, OrganizationID: c.Neighbour().Organization.ID}}}
	Want(t, c.Delegations.Decline(t.Context(), stranger, request.ID, Refusals()[0]), fault.ErrNotFound)

	c.Time.Advance(RequestLife - time.Second)
	Equal(t, "outcome", Must(follow()).Outcome, Pending)
	c.Time.Advance(time.Second)
	Equal(t, "outcome", Must(follow()).Outcome, Lapsed)
	c.Time.Advance(30 * 24 * time.Hour)
	Check(t, c.Delegations.Sweep(t.Context()))
	_, err = follow()
	Want(t, err, ErrNoRequest)
}

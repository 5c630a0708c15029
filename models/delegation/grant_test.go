package delegation_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
	"time"

	"vestibule/models/calendar"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

func TestAGrantNeedsPresenceAFormPhotoIDAndProofThatFits(t *testing.T) {
	c := newClinic(t)
	patient := c.Patient()
	good := c.papers(Relative)
	for field, spoil := range map[string]func(*Papers){
		"in_person":        func(p *Papers) { p.InPerson = false },
		"signed_form":      func(p *Papers) { p.Form = evidence.Upload{Field: "signed_form"} },
		"photo_id":         func(p *Papers) { p.PhotoID = evidence.Upload{Field: "photo_id"} },
		"support":          func(p *Papers) { p.Support = evidence.Upload{Field: "support"} },
		"proof":            func(p *Papers) { p.Proof = PowerOfAttorney },
		"ranked":           func(p *Papers) { p.Ranked = false },
		"document1":        func(p *Papers) { p.Documents[0].Kind = "health_card" },
		"document1_photo":  func(p *Papers) { p.Documents[0].Photo = false },
		"document1_expiry": func(p *Papers) { p.Documents[0].Expiry = c.Clock.Today().AddDays(-1).Typed() },
		"parts":            func(p *Papers) { p.Parts = []string{"everything"} },
		"until":            func(p *Papers) { p.LastDay = c.Clock.Today().AddDays(-1).Typed() },
	} {
		papers := good
		spoil(&papers)
		_, err := c.Delegations.Grant(t.Context(), c.clerk.Actor, intake(patient, Relative), papers)
		if problems := fault.Problems(err); len(problems) != 1 || problems[0].Field != field {
			t.Errorf("spoiling %s: %v", field, err)
		}
	}
	Equal(t, "stored so far", c.Count("delegations")+c.Count("evidence"), 0)
	Must(c.Delegations.Grant(t.Context(), c.clerk.Actor, intake(patient, Relative), good))

	estate, papers := intake(c.Patient(dead), EstateTrustee), c.papers(EstateTrustee)
	papers.Person = SomeoneNew
	certificate := papers.Further
	papers.Further = evidence.Upload{Field: "further"}
	_, err := c.Delegations.Grant(t.Context(), c.clerk.Actor, estate, papers)
	Want(t, err, fault.Refusal("problem.death_certificate_missing"))
	papers.Further = certificate
	Must(c.Delegations.Grant(t.Context(), c.clerk.Actor, estate, papers))
}

func TestAnAuthorityMustFitThePatientAndTheApplicant(t *testing.T) {
	c := newClinic(t)
	fifteen, sixteen, deceased := c.Patient(born("2010-03-03")), c.Patient(born("2010-03-02")), c.Patient(dead)
	aged := func(birth string) Intake {
		i := intake(sixteen, Attorney)
		i.Applicant.BirthDate = calendar.MustParse(birth)
		return i
	}
	// A merged file is neither a patient nor an applicant, and a request belongs to one organization.
	merged, elsewhere, both := c.Patient(named("Noor", "O’Hara"), born("1984-12-31")), c.Neighbour().Patient(), c.clerk.Actor
	c.Exec(`UPDATE patients SET merged_into = ? WHERE id = ?`, fifteen.ID, merged.ID)
	Equal(t, "people known", len(Must(c.Delegations.Prepare(t.Context(), both, intake(sixteen, Attorney))).Known), 0)
	both.Posts = append(people.Posts{{Role: people.Clerk, OrganizationID: elsewhere.OrganizationID}}, both.Posts...)
	crossed := intake(elsewhere, Attorney)
	subject := Subject{Identity: Identity{Name: elsewhere.Name, BirthDate: elsewhere.BirthDate}, OrganizationID: c.Organization.ID}
	request := Must(c.Delegations.Ask(t.Context(), From, Application{Applicant: applicant(), Subject: subject, Standing: crossed.Standing}))
	crossed.RequestID = request.ID
	_, err := c.Delegations.Prepare(t.Context(), both, crossed)
	Want(t, err, fault.ErrNotFound)
	for _, match := range Must(c.Delegations.Matches(t.Context(), both, request)) {
		Equal(t, "a match's organization", match.OrganizationID, c.Organization.ID)
	}

	for _, try := range []struct {
		Intake
		want error
	}{
		{intake(fifteen, Parent), nil}, {intake(sixteen, Parent), ErrChildIsGrown},
		{intake(sixteen, Attorney), nil}, {intake(fifteen, Attorney), ErrNoAttorney},
		{intake(deceased, EstateTrustee), nil}, {intake(deceased, Attorney), ErrOnlyTrustee}, {intake(sixteen, EstateTrustee), ErrLiving},
		{intake(sixteen, Chosen), ErrNoAuthority}, {aged("2010-03-02"), nil}, {aged("2010-03-03"), ErrTooYoung},
		{intake(elsewhere, Attorney), fault.ErrNotFound}, {intake(merged, Attorney), fault.ErrNotFound},
	} {
		_, err := c.Delegations.Prepare(t.Context(), c.clerk.Actor, try.Intake)
		Want(t, err, try.want)
	}
}

func TestTheCheckItsVerifierAndTheDocumentsAreKept(t *testing.T) {
	c := newClinic(t)
	patient := c.Patient()
	delegate, id := c.enrol(patient, Attorney)
	officer := people.Actor{Person: c.clerk.Actor.Person, Posts: people.Posts{{Role: people.PrivacyOfficer, OrganizationID: c.Organization.ID}}, From: From}
	kept := Must(c.Delegations.Case(t.Context(), officer, id))
	Equal(t, "method", kept.Check.Method, proofing.InPerson)
	Equal(t, "verifier", kept.Check.VerifierID, c.clerk.Actor.ID)
	Equal(t, "documents", len(kept.Documents), 3)
	for _, document := range kept.Documents {
		Equal(t, "hash", document.SHA256, fmt.Sprintf("%x", sha256.Sum256(demo.Specimen())))
		Equal(t, "stored by", document.StoredBy, c.clerk.Actor.ID)
		_, _, err := c.Vault.Open(t.Context(), delegate, document.ID)
		Want(t, err, fault.ErrNotFound)
	}
	Equal(t, "readable in the database", strings.Contains(c.Dump(), "%PDF"), false)

	officer.Posts[0].OrganizationID = c.Neighbour().Organization.ID
	_, err := c.Delegations.Case(t.Context(), officer, id)
	Want(t, err, fault.ErrNotFound)
	Want(t, c.Delegations.Revoke(t.Context(), officer, id, "Not ours"), fault.ErrNotFound)
	officer.Posts[0] = people.Post{Role: people.HelpDesk, OrganizationID: c.Organization.ID}
	Want(t, c.Delegations.Revoke(t.Context(), officer, id, "Not my job"), fault.ErrForbidden)
	for _, party := range []people.Person{delegate.Person, patient.Person} {
		onStaff := people.Actor{Person: party, Posts: c.clerk.Actor.Posts, From: From}
		_, err = c.Delegations.Case(t.Context(), onStaff, id)
		Want(t, err, ErrOwnCase)
		Want(t, c.Delegations.Revoke(t.Context(), onStaff, id, "My own"), ErrOwnCase)
		_, _, err = c.Vault.Open(t.Context(), onStaff, kept.Documents[1].ID)
		Want(t, err, fault.ErrNotFound)
	}
}

func TestADelegatesPINTakesTheirOwnBirthDateAndNeverASecondAccount(t *testing.T) {
	c := newClinic(t)
	one, other := c.Patient(born("2017-05-05")), c.Patient(born("2017-05-05"))
	first, second := c.verify(one, Parent), c.verify(other, Parent)
	for _, wrong := range []enrolment.Claim{{PIN: first.PIN, MRN: one.MRN, Birth: one.BirthDate.Typed()}, {PIN: first.PIN, MRN: other.MRN, Birth: first.Birth}} {
		_, err := c.Enrolments.Redeem(t.Context(), From, wrong)
		Want(t, err, enrolment.ErrNoMatch)
	}
	token, inAnotherTab := Must(c.Enrolments.Redeem(t.Context(), From, first)), Must(c.Enrolments.Redeem(t.Context(), From, second))
	_, err := c.Finish(t.Context(), token, "noor", false)
	Want(t, err, fault.ErrForbidden) // No opting out of the second factor.
	parent := Must(c.Finish(t.Context(), token, "noor", true)).Actor
	Check(t, c.open(parent, one))
	Want(t, c.open(parent, other), ErrClosed)

	_, err = c.Finish(t.Context(), inAnotherTab, "noor2", true)
	Want(t, err, enrolment.ErrSignInFirst)
	_, err = c.Enrolments.Redeem(t.Context(), From, second)
	Want(t, err, enrolment.ErrSignInFirst)
	stranger := c.clerk.Actor
	stranger.BirthDate = parent.BirthDate
	Want(t, c.Delegations.Redeem(t.Context(), stranger, second.PIN, second.MRN), ErrOtherAccount)
	Check(t, c.Delegations.Redeem(t.Context(), parent, second.PIN, second.MRN))
	Check(t, c.open(parent, other))
	Want(t, c.Delegations.Redeem(t.Context(), parent, second.PIN, second.MRN), ErrNoMatch)
	Equal(t, "records open", len(Must(c.Delegations.Openable(c.DB, parent))), 2)

	_, err = c.Delegate(t.Context(), c.clerk.Actor, intake(one, Parent), demo.WholeRecord())
	Want(t, err, ErrAlready)
}

func TestAPINIsReplacedInPersonAndDiesWithItsDelegation(t *testing.T) {
	c := newClinic(t)
	claim := c.verify(c.Patient(), Attorney)
	var grant Grant
	Check(t, c.DB.Take(&grant).Error)
	c.Time.Advance(31 * 24 * time.Hour)
	presence := c.papers(Attorney).Presence
	_, err := c.Delegations.Reissue(t.Context(), c.clerk.Actor, grant.ID, Presence{Documents: presence.Documents})
	Want(t, err, ErrNotInPerson)
	claim.PIN = Must(c.Delegations.Reissue(t.Context(), c.clerk.Actor, grant.ID, presence)).Code
	token := Must(c.Enrolments.Redeem(t.Context(), From, claim))

	Check(t, c.Delegations.Revoke(t.Context(), c.clerk.Actor, grant.ID, "The document was withdrawn"))
	_, err = c.Finish(t.Context(), token, "noor", true)
	Want(t, err, enrolment.ErrLapsed)
}

func TestAnApplicantWhoIsAPatientShowsTwoDocumentsAndKeepsOneAccount(t *testing.T) {
	c := newClinic(t)
	own, patient := c.Patient(named("Noor", "O'Hara"), born("1984-12-31")), c.Patient()
	papers := c.papers(Attorney)
	grant := func(patient people.File) (Handover, error) {
		return c.Delegations.Grant(t.Context(), c.clerk.Actor, intake(patient, Attorney), papers)
	}
	_, err := grant(patient)
	Want(t, err, ErrWhichPerson)
	papers.Person = own.ID.String()
	_, err = grant(patient)
	Want(t, err, fault.Refusal("problem.second_document_needed"))
	papers.Documents[1].Kind = "birth_certificate"
	_, err = grant(own)
	Want(t, err, ErrSelf)

	ownPIN := Must(c.Invite(t.Context(), c.clerk.Actor, own.Patient))
	claim := enrolment.Claim{PIN: Must(grant(patient)).Code, MRN: patient.MRN, Birth: own.BirthDate.Typed()}
	actor := Must(c.Finish(t.Context(), Must(c.Enrolments.Redeem(t.Context(), From, claim)), "noor", true)).Actor
	Check(t, c.open(actor, own))
	Check(t, c.open(actor, patient))
	_, err = c.Enrolments.Redeem(t.Context(), From, ownPIN)
	Want(t, err, enrolment.ErrNoMatch)
}

func TestAnotherPersonsRecordNeedsTwoFactorsAndNamesBothInTheTrail(t *testing.T) {
	c := newClinic(t)
	patient := c.Patient()
	delegate, _ := c.enrol(patient, Attorney)
	delegate.TwoFactors = false
	Want(t, c.open(delegate, patient), ErrOneFactor)
	Equal(t, "records open", len(Must(c.Delegations.Openable(c.DB, delegate))), 0)
	Equal(t, "openings", len(c.Events("record.opened")), 0)

	delegate.TwoFactors = true
	Check(t, c.open(delegate, patient))
	opened := c.Events("record.opened")[0]
	Equal(t, "actor", opened.ActorID.UUID, delegate.ID)
	Equal(t, "patient", opened.PersonID.UUID, patient.ID)
	Equal(t, "address", opened.Address, "127.0.0.1")
	history, _, err := c.People.AccessHistory(t.Context(), people.Actor{Person: patient.Person, IsPatient: true}, 0)
	Check(t, err)
	Equal(t, "history", history[0].Full()+" "+history[0].Authority, "Noor O’Hara attorney")

	download := string(Must(c.Chart.Download(t.Context(), delegate, patient.ID)))
	for _, proof := range []string{patient.HealthNumber, patient.Address, patient.Phone, patient.Email} {
		Equal(t, "the download has "+proof, strings.Contains(download, proof), false)
	}
}

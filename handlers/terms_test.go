package handlers_test

import (
	"net/http"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/audit"
	"vestibule/models/credential/terms"
	"vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/people"
	"vestibule/models/session"
)

// textsOn names the texts that a page shows.
func textsOn(page *webtest.Page) string {
	var titles []string
	for _, title := range page.Find("main .card h2").EachIter() {
		titles = append(titles, title.Text())
	}
	return strings.Join(titles, ", ")
}

const staffTexts = "For staff and clinicians, Confidentiality agreement"

func stillDue(c *Clinic, person people.Person) string {
	return Must(terms.LoadStanding(c.DB, person.ID)).Due(c.Policy).String()
}

// newHire is a clinician who has a set-up code and no account.
func newHire(s *webtest.Server) (person people.Person, code string) {
	person = people.Person{Name: people.Name{Given: "Amara", Family: "Okafor"}, Level: people.AL2, Contact: people.Contact{Language: people.English}}
	person = Must(s.People.AddPerson(s.DB, From, s.Organization.ID, person))
	about := audit.About{OrganizationID: s.Organization.ID, PersonID: person.ID}
	Check(s.T, people.Affiliate(s.DB, about))
	Check(s.T, s.People.Grant(s.DB, From, about, people.Clinician))
	return person, Must(s.Enrolments.IssueSetUpCode(s.DB, From, about)).Code
}

func TestStaffSignAConfidentialityAgreementAtSetUpOrOnPaper(t *testing.T) {
	t.Parallel()
	s, ctx := webtest.Start(t), t.Context()
	setUp := func(code string) *webtest.Page {
		return s.Visitor().Get("/setup").Submit("code", code).Submit("password", passphrase).At("/enrol/terms")
	}
	nurse, code := newHire(s)
	page := setUp(code).Says("only when your work requires it", "your signature", "Amara Okafor")
	Equal(t, "texts", textsOn(page), staffTexts)
	Equal(t, "told to call 911", strings.Contains(page.Words(), "911"), false)
	page.Submit().Refused("Tick the box")
	Must(s.Finish(ctx, Must(s.Enrolments.RedeemSetUp(ctx, From, code)), "", true))
	Equal(t, "still due", stillDue(s.Clinic, nurse), "")
	Equal(t, "signatures", len(s.Events("account.agreement_signed")), 1)

	registrar, register := s.Staff(people.Registrar), s.Credentials.Agreements()
	locum, code := newHire(s)
	paper := terms.Paper{Signed: s.Clock.Today().Typed(), Reference: "HR file 2291"}
	Want(t, register.RecordPaper(ctx, registrar.Actor, registrar.Actor.ID, paper), terms.ErrOwn)
	Want(t, register.RecordPaper(ctx, registrar.Actor, nurse.ID, paper), terms.ErrSigned)
	Want(t, register.RecordPaper(ctx, registrar.Actor, s.Patient().ID, paper), fault.ErrNotFound)
	Want(t, register.RecordPaper(ctx, Must(s.Bystander(ctx, people.Sponsor)), locum.ID, paper), fault.ErrNotFound)
	Want(t, register.RecordPaper(ctx, Must(s.Neighbour().Bystander(ctx, people.Registrar)), locum.ID, paper), fault.ErrNotFound)
	file := s.SignedIn(registrar).Get("/admin/people/" + locum.ID.String()).Follow("Terms and agreements")
	Equal(t, "to print", textsOn(file.Follow("A blank agreement").OK()), "Confidentiality agreement")
	file = file.Submit("signed_year", "2026", "signed_month", "3", "signed_day", "3").Refused("cannot be in the future")
	file = file.Submit("signed_day", "2", "reference", "HR file 2291").Says("Signed on paper", "Quinn Zhivkov", "HR file 2291")
	Equal(t, "texts after signing on paper", textsOn(setUp(code)), "For staff and clinicians")

	user := Must(s.Finish(ctx, Must(s.Enrolments.RedeemSetUp(ctx, From, code)), "", true))
	v := s.SignedIn(user)
	v.Get("/admin").At("/admin")
	file.Submit().Says("The record is withdrawn", "Not yet")
	Equal(t, "texts once that is withdrawn", textsOn(v.Get("/admin").At("/signin/terms")), "Confidentiality agreement")

	Must(s.Lifecycle.Revoke(ctx, registrar.Actor, nurse.ID, lifecycle.Order{Ground: lifecycle.Resignation, Reason: "Moved away", Final: true}))
	Equal(t, "due after a revocation", stillDue(s.Clinic, nurse), "staff:1 confidentiality:1")
}

func TestEachCapacityHasItsOwnTermsAndVersion(t *testing.T) {
	t.Parallel()
	s, ctx := webtest.Start(t), t.Context()
	clerk := s.Staff(people.Clerk)
	file, user := s.Enrolled(clerk, true)
	_, friend := s.Enrolled(clerk, false)
	v := s.SignedIn(user)
	Equal(t, "her own", textsOn(v.Get("/terms").Says("which you accepted on")), "For patients")

	Check(t, s.Delegations.Share(ctx, friend.Actor, file.ID, demo.WholeRecord()))
	v.Get("/portal").At("/portal") // Being shared with shuts nobody out of their own record.
	_, err := s.Chart.Overview(ctx, Must(s.Sessions.Resume(ctx, From, user.Session)).Actor, friend.Actor.ID)
	Want(t, err, delegation.ErrTermsDue)
	record := "/acting/" + Must(s.Delegations.Held(ctx, user.Actor))[0].ID.String()
	page := v.Get(record).At("/signin/terms")
	Equal(t, "as a delegate", textsOn(page), "For those who act for a patient")
	// What she has not been shown, she does not accept.
	Check(t, s.People.Grant(s.DB, From, file.About(), people.Clinician))
	page = page.Submit("accept", "yes").Status(http.StatusUnprocessableEntity).Says("changed while this page was open")
	Equal(t, "as staff", textsOn(page), staffTexts)
	page.Submit("accept", "yes").At("/signin/terms").Submit("accept", "yes").At(record)
	Equal(t, "agreements", s.Count(`agreements WHERE person_id = ?`, file.ID), 4)

	s.Sessions.Policy.Revisions.Staff++
	Equal(t, "a patient's step", Must(s.Sessions.Resume(ctx, From, friend.Session)).Step, session.Ready)
	page = v.Get("/portal").At("/signin/terms")
	Equal(t, "a new version", textsOn(page), "For staff and clinicians")
	page.Submit("accept", "yes").At("/portal")
	Equal(t, "versions kept", s.Count(`agreements WHERE person_id = ? AND audience = 'staff' AND lapsed_at IS NULL`, file.ID), 2)
}

// The test of the released data shows that services' tokens still work before anyone has accepted.
func TestAfterAnUpgradeStaffAndDelegatesAreAskedAndPatientsAreNot(t *testing.T) {
	t.Parallel()
	data := released.Open(t)
	for role, want := range map[string]string{"clerk": "staff:1 confidentiality:1", released.Parent: "delegate:1", released.Teen: ""} {
		Equal(t, "due from the "+role, stillDue(data.Clinic, data.User(role).Actor.Person), want)
	}
	s, clerk := webtest.Serve(data.Clinic), data.User("clerk")
	page := s.Visitor().Get("/signin").Submit("user_id", clerk.UserID, "password", clerk.Password).Submit("code", s.Code(clerk))
	Equal(t, "texts", textsOn(page.At("/signin/terms")), staffTexts)
	page.Submit("accept", "yes").At("/desk")
}

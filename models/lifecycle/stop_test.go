package lifecycle_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/entitlement"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/session"
)

func TestASuspensionNeedsGroundsAndAReasonAndStopsEverySignIn(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.patient()
	for want, order := range map[error]lifecycle.Order{
		lifecycle.ErrGround:         because(lifecycle.Inactivity),
		lifecycle.ErrNoteMissing:    {Ground: lifecycle.PolicyBreach, Reason: " . "},
		lifecycle.ErrReturnDate:     because(lifecycle.Leave),
		lifecycle.ErrReturnUnwanted: {Ground: lifecycle.PolicyBreach, Reason: "Shared", Return: c.Clock.Today().AddDays(5).Typed()},
	} {
		_, err := c.Lifecycle.Suspend(ctx, c.officer, user.Actor.ID, order)
		Want(t, err, want)
	}
	Must(c.Sessions.Resume(ctx, From, user.Session))

	c.suspend(user, lifecycle.PolicyBreach)
	_, err := c.Sessions.Resume(ctx, From, user.Session)
	Want(t, err, session.ErrStopped)
	_, err = c.Sessions.SignIn(ctx, Arrival, user.UserID, user.Password)
	Want(t, err, credential.ErrRefused)
	_, err = c.Lifecycle.Suspend(ctx, c.officer, user.Actor.ID, because(lifecycle.PolicyBreach))
	Want(t, err, lifecycle.ErrSameGround)

	c.wait(0)
	Equal(t, "notices", c.sent(user, "mail.account_suspended"), 1)
	Equal(t, "the reason is in mail", strings.Contains(c.Mailbox.List()[0].Text, "ward"), false)
}

func TestAnEmergencyTakesOneStepAndIsExplainedAfterwards(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.Staff(people.Clinician)
	var announced int
	c.Sessions.OnEnd = append(c.Sessions.OnEnd, func(_ *gorm.DB, ending session.Ending) error {
		if ending.WholeAccount() && ending.Reason == session.AccountSuspended {
			announced++
		}
		return nil
	})
	succeeded, _ := Together(4, func(int) error {
		_, err := c.Lifecycle.SuspendAtOnce(ctx, c.officer, user.Actor.ID)
		return err
	})
	Equal(t, "presses that succeeded", succeeded, 4)
	Equal(t, "announcements", announced, 1)
	_, err := c.Sessions.Resume(ctx, From, user.Session)
	Want(t, err, session.ErrStopped)

	pending := Must(c.Lifecycle.Suspensions(ctx, c.officer))
	Equal(t, "cases", len(pending), 1)
	Equal(t, "to do", Must(c.Lifecycle.ToDo(ctx, c.officer))[0].Count, 1)
	Check(t, c.Lifecycle.AddNote(ctx, c.officer, pending[0].ID, lifecycle.Reason, "Laptop stolen", evidence.Upload{}))
	Equal(t, "to do once explained", Must(c.Lifecycle.ToDo(ctx, c.officer))[0].Count, 0)

	moonlighter := c.officer
	moonlighter.Posts = append(people.Posts{{Role: people.Clinician, OrganizationID: c.Neighbour().Organization.ID}}, c.officer.Posts...)
	_, _, err = c.Lifecycle.Search(ctx, moonlighter, user.UserID)
	Check(t, err)
	Equal(t, "the list and the search, in this clinic's trail", c.Count(`audit_events WHERE kind = 'accounts.listed' AND organization_id = ?`, c.Organization.ID), 2)
}

func TestSuspectedFalseInformationIsLiftedOnlyOnConfirmedFacts(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.patient()
	doubt, request := c.suspend(user, lifecycle.FalseInformation), c.suspend(user, lifecycle.UserRequest)
	documents := demo.GoodDocuments(c.Clock.Today())

	Want(t, c.Lifecycle.ReinstateInPerson(ctx, c.clerk.Actor, user.Actor.ID, documents), lifecycle.ErrUnderInvestigation)
	_, err := c.Lifecycle.Revoke(ctx, c.clerk.Actor, user.Actor.ID, because(lifecycle.UserRequest))
	Want(t, err, lifecycle.ErrUnderInvestigation)
	atDesk := Must(c.Lifecycle.Standing(ctx, c.clerk.Actor, user.Actor.ID))
	Equal(t, "cases that the clerk knows of", len(atDesk.Cases), 1)
	Equal(t, "the other is withheld", atDesk.Withheld, true)

	Want(t, c.Lifecycle.Reinstate(ctx, c.officer, doubt.ID, "Passport seen", false), lifecycle.ErrFactsUnconfirmed)
	Want(t, c.Lifecycle.Reinstate(ctx, c.officer, doubt.ID, "", true), lifecycle.ErrNoteMissing)
	Check(t, c.Lifecycle.Reinstate(ctx, c.officer, request.ID, "She called back", true))
	c.wantState(user, credential.Suspended)
	Check(t, c.Lifecycle.Reinstate(ctx, c.officer, doubt.ID, "Passport seen", true))
	Must(c.Sessions.SignIn(ctx, Arrival, user.UserID, user.Password))
	Want(t, c.Lifecycle.Reinstate(ctx, c.officer, doubt.ID, "Again", true), lifecycle.ErrNotSuspended)
}

func TestACaseKeepsItsNotesEncryptedAndForGood(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.Staff(people.Clinician)
	suspension := c.suspend(user, lifecycle.PolicyBreach)
	revocation := Must(c.Lifecycle.Revoke(ctx, c.officer, user.Actor.ID, because(lifecycle.Fraud)))
	for _, id := range []uuid.UUID{suspension.ID, revocation.ID} {
		Check(t, c.Lifecycle.AddNote(ctx, c.officer, id, lifecycle.Investigation, "Diploma was forged", evidence.Upload{}))
		Check(t, c.Lifecycle.AddNote(ctx, c.officer, id, lifecycle.Action, "College told", evidence.Upload{}))
		Want(t, c.Lifecycle.AddNote(ctx, c.officer, id, lifecycle.Findings, "All is well", evidence.Upload{}), lifecycle.ErrNoteKind)
		var kept []string
		for _, note := range Must(c.Lifecycle.OpenCase(ctx, c.officer, id)).Notes {
			kept = append(kept, string(note.Kind)+": "+note.Text)
		}
		Equal(t, "notes", strings.Join(kept, "; "), "reason: Reported by the ward; investigation: Diploma was forged; action: College told")
	}
	Equal(t, "a note is in the clear", strings.Contains(c.Dump(), "forged"), false)
	for _, statement := range []string{
		`DELETE FROM case_notes`, `UPDATE case_notes SET kind = 'action'`, `DELETE FROM account_cases`,
		`UPDATE account_cases SET ground = 'user_request'`, `UPDATE account_cases SET closed_at = NULL`, `UPDATE accounts SET revoked_at = NULL`,
	} {
		Equal(t, statement+" is refused", c.DB.Exec(statement).Error != nil, true)
	}
}

func TestALeaveEndsOnItsDayWithoutAnyJob(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user, order := c.Staff(people.Clinician), because(lifecycle.Leave)
	for _, day := range []int{0, 732} {
		order.Return = c.Clock.Today().AddDays(day).Typed()
		_, err := c.Lifecycle.Suspend(ctx, c.officer, user.Actor.ID, order)
		Want(t, err, lifecycle.ErrReturnDate)
	}
	back := c.Clock.Today().AddDays(400)
	order.Return = back.Typed()
	Must(c.Lifecycle.Suspend(ctx, c.officer, user.Actor.ID, order))
	c.Time.Set(back.In(c.Clock.Zone).Add(-time.Second))
	c.wantState(user, credential.Suspended)
	c.Time.Advance(time.Second)
	Must(c.signIn(user))
}

func TestWhoMayStopWhom(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	patient, clinician, peer := c.patient(), c.Staff(people.Clinician), c.Staff(people.Registrar, people.PrivacyOfficer)
	registrar, stranger := actor(c.Clinic, people.Registrar), actor(c.Neighbour(), people.Roles()...)
	for name, test := range map[string]struct {
		actor   people.Actor
		subject demo.User
		want    error
	}{
		"a registrar, a clinician":   {registrar, clinician, nil},
		"a registrar, a registrar":   {registrar, peer, fault.ErrForbidden},
		"a registrar, a patient":     {registrar, patient, fault.ErrNotFound},
		"the authority, a registrar": {actor(c.Clinic, people.RegistrationAuthority), peer, nil},
		"a clerk, a patient":         {c.clerk.Actor, patient, nil},
		"a clerk, a delegate":        {c.clerk.Actor, c.delegate(), nil},
		"a clerk, a clinician":       {c.clerk.Actor, clinician, fault.ErrNotFound},
		"an officer, themselves":     {peer.Actor, peer, fault.ErrForbidden},
		"a stranger, a patient":      {stranger, patient, fault.ErrNotFound},
		"a stranger, a clinician":    {stranger, clinician, fault.ErrNotFound},
		"other roles": {
			actor(c.Clinic, people.Sponsor, people.HelpDesk, people.SystemAdministrator, people.Clinician), clinician, fault.ErrForbidden,
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := c.Lifecycle.SuspendAtOnce(ctx, test.actor, test.subject.Actor.ID)
			Want(t, err, test.want)
			found, _, _ := c.Lifecycle.Search(ctx, test.actor, test.subject.UserID)
			Equal(t, "found by search", len(found) == 1, test.want == nil || test.subject.Actor.ID == peer.Actor.ID)
		})
	}
	own := c.suspend(peer, lifecycle.PolicyBreach)
	for _, reader := range []people.Actor{peer.Actor, registrar, stranger} {
		_, err := c.Lifecycle.OpenCase(ctx, reader, own.ID)
		Want(t, err, fault.ErrNotFound)
		Want(t, c.Lifecycle.Reinstate(ctx, reader, own.ID, "All is well", true), fault.ErrNotFound)
	}
}

func TestRevocationIsFinalAndAccessReturnsOnlyByANewEnrolment(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.patient()
	suspension := c.suspend(user, lifecycle.PolicyBreach)
	_, err := c.Lifecycle.Revoke(ctx, c.officer, user.Actor.ID, lifecycle.Order{Ground: lifecycle.Compromise, Reason: "Phished"})
	Want(t, err, lifecycle.ErrFinalUnconfirmed)
	Must(c.Lifecycle.Revoke(ctx, c.officer, user.Actor.ID, because(lifecycle.Compromise)))
	Want(t, c.Lifecycle.Reinstate(ctx, c.officer, suspension.ID, "A mistake", true), lifecycle.ErrRevoked)

	c.Tick()
	patient := Must(people.LoadPatient(c.DB, user.Actor.ID))
	_, err = c.Enrol(ctx, c.clerk.Actor, patient, user.UserID, false)
	Want(t, err, credential.ErrUserIDTaken)
	c.wantState(Must(c.Enrol(ctx, c.clerk.Actor, patient, "second.start", false)), credential.Active)
	_, err = c.Sessions.SignIn(ctx, Arrival, user.UserID, user.Password)
	Want(t, err, credential.ErrRefused)
}

func TestRevocationEndsRolesAndEntitlementsButNotForOneOfTwoEmployers(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	labs, neighbour := Must(c.Offer(ctx, entitlement.Service{Code: "labs"})), staffed(c.Neighbour())
	user := Must(c.EntitledClinician(ctx, people.AL2, labs))
	Check(t, neighbour.Entitle(ctx, actor(neighbour.Clinic, people.Sponsor), user.Actor, labs))

	_, err := c.Lifecycle.Revoke(ctx, c.officer, user.Actor.ID, because(lifecycle.Resignation))
	Want(t, err, lifecycle.ErrWorksElsewhere)
	_, err = c.Lifecycle.Revoke(ctx, neighbour.officer, user.Actor.ID, because(lifecycle.Fraud))
	Want(t, err, fault.ErrForbidden)
	Equal(t, "entitlements before", c.Count(`entitlements WHERE ended_at IS NULL`), 2)

	Must(c.Lifecycle.Revoke(ctx, c.officer, user.Actor.ID, because(lifecycle.Fraud)))
	Equal(t, "entitlements after", c.Count(`entitlements WHERE ended_at IS NULL`), 0)
	Equal(t, "roles after", len(Must(people.LoadPosts(c.DB, user.Actor.ID))), 0)
}

func TestADeathInTheRosterRevokesTheAccountAndSendsNothing(t *testing.T) {
	c := newClinic(t)
	dead, living := c.patient(), c.patient()
	c.wait(0)
	before := len(c.Mailbox.List())
	c.update(dead, func(file *people.File) { file.Deceased = true })
	_, err := c.Sessions.Resume(t.Context(), From, dead.Session)
	Want(t, err, session.ErrStopped)

	c.wait(5 * time.Minute)
	c.update(dead, func(file *people.File) { file.Deceased = false })
	c.wantState(dead, credential.Revoked)
	c.wantState(living, credential.Active)
	Equal(t, "cases", c.Count(`account_cases WHERE ground = 'death' AND opened_by IS NULL`), 1)
	Equal(t, "mail", len(c.Mailbox.List()), before)
}

func TestAnOrganizationKeepsAWayToGovernItself(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	first := c.Staff(people.ResponsiblePerson)
	closeOwn := func() error {
		proof := session.Proof{Password: first.Password, Code: c.Code(first)}
		return c.Lifecycle.CloseOwn(ctx, Must(c.Sessions.Resume(ctx, From, first.Session)), proof)
	}
	appoint := func() (enrolment.Slip, error) {
		return c.Lifecycle.Appoint(ctx, From, c.Organization.ID, people.ResponsiblePerson)
	}
	Want(t, closeOwn(), lifecycle.ErrLastOfficer)
	c.Staff(people.ResponsiblePerson)
	Check(t, closeOwn())
	c.wantState(first, credential.Revoked)

	_, err := appoint()
	Want(t, err, lifecycle.ErrOfficerInPlace)
	c.Time.Advance(days(180))
	lost, slip := Must(appoint()), Must(appoint())
	_, err = c.Enrolments.RedeemSetUp(ctx, From, lost.Code)
	Want(t, err, enrolment.ErrSetUpCode)
	Must(c.Enrolments.RedeemSetUp(ctx, From, slip.Code))
}

func TestRevokingADelegateEndsWhatWasDelegated(t *testing.T) {
	c := newClinic(t)
	user := c.delegate()
	Equal(t, "delegations before", c.Count(`delegations WHERE closed_on IS NULL`), 1)
	Must(c.Lifecycle.Revoke(t.Context(), c.clerk.Actor, user.Actor.ID, because(lifecycle.UserRequest)))
	Equal(t, "delegations after", c.Count(`delegations WHERE closed_on IS NULL`), 0)
}

func TestNoAccountChangesStateWithoutTheTrail(t *testing.T) {
	c := newClinic(t)
	user := c.patient()
	c.BreakTrail()
	_, err := c.Lifecycle.Revoke(t.Context(), c.officer, user.Actor.ID, because(lifecycle.Fraud))
	Equal(t, "it failed", err != nil, true)
	c.wantState(user, credential.Active)
}

func TestTheReleasedHookHearsOfEachSessionAndThenOfTheRevocation(t *testing.T) {
	c := newClinic(t)
	user := c.Staff(people.Clinician)
	var heard []string
	c.Sessions.OnEnd = append(c.Sessions.OnEnd, func(_ *gorm.DB, ending session.Ending) error {
		heard = append(heard, fmt.Sprint(ending.Reason, " ", ending.WholeAccount()))
		return nil
	})
	Must(c.Lifecycle.Revoke(t.Context(), c.officer, user.Actor.ID, because(lifecycle.Resignation)))
	Equal(t, "endings", strings.Join(heard, ", "), "account_revoked false, account_revoked true")
}

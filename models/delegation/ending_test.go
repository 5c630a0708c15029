package delegation_test

import (
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"

	"github.com/google/uuid"

	"vestibule/models/calendar"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/session"
)

func (c clinic) midnight(date string, offset time.Duration) {
	c.Time.Set(calendar.MustParse(date).In(c.Clock.Zone).Add(offset))
}

func TestAParentsAccessEndsOnTheSixteenthBirthdayWithThirtyDaysNotice(t *testing.T) {
	c := newClinic(t)
	child := c.Patient(born("2010-06-15"))
	parent, _ := c.enrol(child, Parent)
	Equal(t, "told of the start", c.mailTo(child.Email, "Noor O’Hara can now open"), 1)

	c.midnight("2026-05-16", -time.Hour)
	Equal(t, "31 days before", c.mailTo(parent.Email, "turns 16"), 0)
	for _, day := range []string{"2026-05-16", "2026-05-17"} {
		c.midnight(day, time.Hour)
		Equal(t, "parent told by "+day, c.mailTo(parent.Email, "turns 16 on June 15, 2026"), 1)
		Equal(t, "child told by "+day, c.mailTo(child.Email, "16th birthday"), 1)
	}

	c.midnight("2026-06-15", -time.Second)
	Check(t, c.open(parent, child))
	c.midnight("2026-06-15", 0)
	Want(t, c.open(parent, child), ErrClosed) // No sweep has run.
	Equal(t, "told of the end", c.mailTo(child.Email, "Since June 15, 2026, Noor O’Hara can no longer"), 1)

	c.verify(c.Patient(born("2012-06-15")), Guardian)
	Equal(t, "a child’s guardian", c.latest(parent).End, End{On: calendar.MustParse("2028-06-15"), Cause: TurnedSixteen})
}

func TestDeathEndsAllAccessButAnEstateTrustees(t *testing.T) {
	c := newClinic(t)
	patient := c.Patient()
	delegate, _ := c.enrol(patient, Attorney)
	Check(t, c.open(delegate, patient))
	c.Exec(`UPDATE patients SET deceased = true WHERE id = ?`, patient.ID) // As an import leaves it, before any sweep.
	Want(t, c.open(delegate, patient), ErrClosed)
	Check(t, c.Lifecycle.WithdrawDeath(t.Context(), c.clerk.Actor, patient.ID, "She came to the desk"))
	Equal(t, "after a correction", c.latest(delegate).End.Cause, Died)

	Check(t, c.Lifecycle.RecordDeath(t.Context(), c.clerk.Actor, patient.ID, lifecycle.DeathReport{Note: "Certificate", Confirmed: true}))
	claim := c.verify(patient, EstateTrustee)
	Check(t, c.Delegations.Redeem(t.Context(), delegate, claim.PIN, claim.MRN))
	Equal(t, "mail about an end to someone dead", c.mailTo(patient.Email, "no longer"), 0)
	Check(t, c.open(delegate, patient))
	Check(t, c.Lifecycle.WithdrawDeath(t.Context(), c.clerk.Actor, patient.ID, "The certificate was her mother’s"))
	Want(t, c.open(delegate, patient), fault.ErrNotFound)
	Equal(t, "the trustee", c.latest(delegate).End.Cause, NotDead)

	enrolled, user := c.Enrolled(c.clerk, false)
	Check(t, c.Delegations.Share(t.Context(), user.Actor, c.clerk.Actor.ID, demo.WholeRecord()))
	Must(c.Lifecycle.Revoke(t.Context(), c.clerk.Actor, enrolled.ID, lifecycle.Order{Ground: lifecycle.Death, Reason: "Her son called", Final: true}))
	Equal(t, "after a revocation for death", c.latest(c.clerk.Actor).Cause, Died)
	Must(c.Delegations.Prepare(t.Context(), c.clerk.Actor, intake(enrolled, EstateTrustee)))
}

func TestAnObjectionPausesAccessUntilEveryOneIsLifted(t *testing.T) {
	c := newClinic(t)
	child, user := c.Enrolled(c.clerk, false, born("2012-03-02"))
	parent, id := c.enrol(child, Parent)
	Want(t, c.Delegations.Object(t.Context(), parent, id, ""), fault.ErrNotFound)
	Want(t, c.Delegations.Withdraw(t.Context(), user.Actor, id), fault.ErrNotFound)
	Check(t, c.Delegations.Object(t.Context(), user.Actor, id, "Please keep this private"))
	Want(t, c.open(parent, child), ErrClosed)
	Equal(t, "parent told", c.mailTo(parent.Email, "is paused"), 1)
	Equal(t, "note readable in the database", strings.Contains(c.Dump(), "keep this private"), false)
	Check(t, c.Delegations.RecordObjection(t.Context(), c.clerk.Actor, id, FromOtherParent, "Joint custody", evidence.Upload{}))
	Equal(t, "waiting for staff", len(Must(c.Delegations.Queue(t.Context(), c.clerk.Actor)).Contested), 1)
	Equal(t, "to do", Must(c.Delegations.ToDo(t.Context(), c.clerk.Actor))[0].Count, 1)

	for _, dispute := range Must(c.Delegations.Case(t.Context(), c.clerk.Actor, id)).Disputes {
		Want(t, c.open(parent, child), ErrClosed)
		Want(t, c.Delegations.Lift(t.Context(), user.Actor, id, dispute.ID, "Mine"), fault.ErrForbidden)
		Want(t, c.Delegations.Lift(t.Context(), c.clerk.Actor, id, dispute.ID, " "), ErrNoReason)
		Check(t, c.Delegations.Lift(t.Context(), c.clerk.Actor, id, dispute.ID, "Withdrawn at the desk"))
	}
	Check(t, c.open(parent, child))
	Equal(t, "child told", c.mailTo(child.Email, "can open your health record again"), 1)
	Equal(t, "left to do", Must(c.Delegations.ToDo(t.Context(), c.clerk.Actor))[0].Count, 0)

	Want(t, c.Delegations.Revoke(t.Context(), c.clerk.Actor, id, ""), ErrNoReason)
	Check(t, c.Delegations.Revoke(t.Context(), c.clerk.Actor, id, "Custody changed"))
	Want(t, c.open(parent, child), fault.ErrNotFound)
	Equal(t, "reason", Must(c.Delegations.Case(t.Context(), c.clerk.Actor, id)).Closed.Note, "Custody changed")
}

func TestStartingAgainIsNoWayRoundACourtOrder(t *testing.T) {
	c := newClinic(t)
	child, user := c.Enrolled(c.clerk, false, born("2012-03-02"))
	parent, id := c.enrol(child, Parent)
	Check(t, c.Delegations.RecordObjection(t.Context(), c.clerk.Actor, id, FromCourt, "No access to records", evidence.Upload{}))
	Check(t, c.Delegations.Resign(t.Context(), parent, id))

	Check(t, c.Delegations.Share(t.Context(), user.Actor, parent.ID, demo.WholeRecord()))
	Want(t, c.open(parent, child), ErrClosed)
	Check(t, c.Delegations.Withdraw(t.Context(), user.Actor, c.latest(parent).ID))
	claim := c.verify(child, Parent)
	Check(t, c.Delegations.Redeem(t.Context(), parent, claim.PIN, claim.MRN))
	Want(t, c.open(parent, child), ErrClosed)

	again := Must(c.Delegations.Case(t.Context(), c.clerk.Actor, c.latest(parent).ID))
	Equal(t, "the order", again.Disputes[0].Raised.Note, "No access to records")
	Check(t, c.Delegations.Lift(t.Context(), c.clerk.Actor, again.ID, again.Disputes[0].ID, "Order varied"))
	Check(t, c.open(parent, child))
}

func TestRevokingAnAccountEndsWhatItSharedOrHeldButNoAuthorityOverItsOwner(t *testing.T) {
	c := newClinic(t)
	patient, user := c.Enrolled(c.clerk, false)
	attorney, _ := c.enrol(patient, Attorney)
	Check(t, c.Delegations.Share(t.Context(), user.Actor, c.clerk.Actor.ID, demo.WholeRecord()))
	invitation := Must(c.Delegations.Invite(t.Context(), user.Actor, applicant().Identity, demo.WholeRecord()))
	stop := func(owner uuid.UUID, why session.Reason) {
		Check(t, c.DB.Transaction(func(tx *gorm.DB) error { return c.Sessions.EndAll(tx, From, owner, why) }))
	}
	stop(patient.ID, session.AccountRevoked)
	Want(t, c.open(c.clerk.Actor, patient), fault.ErrNotFound)
	Equal(t, "invitation", Must(c.Delegations.Followed(t.Context(), invitation.ID)).Outcome, Cancelled)
	Check(t, c.open(attorney, patient))

	stop(attorney.ID, session.AccountSuspended)
	Equal(t, "suspended", c.latest(attorney).State, Active)
	stop(attorney.ID, session.AccountRevoked)
	Equal(t, "revoked", c.latest(attorney).End.Cause, AccountClosed)
}

func TestAPatientWithoutEmailIsToldByLetter(t *testing.T) {
	c := newClinic(t)
	c.enrol(c.Patient(func(f *people.File) { f.Email = "" }), Attorney)
	Check(t, c.Jobs.RunDue(t.Context()))
	waiting, total, err := c.Lifecycle.Letters(t.Context(), c.clerk.Actor)
	Check(t, err)
	Equal(t, "letters", total, 1)
	letter := Must(c.Lifecycle.PrintLetters(t.Context(), c.clerk.Actor, []uuid.UUID{waiting[0].ID}))[0]
	Equal(t, "names the delegate", strings.Contains(letter.Content.Text, "Noor O’Hara"), true)
}

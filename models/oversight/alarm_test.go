package oversight_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/proofing"
)

// alarms lets the chores catch up, and lists the open alarms of a kind.
func (c clinic) alarms(kind oversight.AlarmKind) (open []oversight.Alarm) {
	ctx := c.T.Context()
	Check(c.T, c.Ledger.Seal(ctx))
	_, errs := Together(2, func(int) error { return c.Oversight.Watch(ctx) })
	Equal(c.T, "errors from two servers watching", len(errs), 0)
	for _, alarm := range Must(c.Oversight.Alarms(ctx, c.officer)).Open {
		if alarm.Kind == kind {
			open = append(open, alarm)
		}
	}
	return open
}

// raisedOn does something again and again, and wants one alarm from the nth time on.
func (c clinic) raisedOn(n int, kind oversight.AlarmKind, do func()) oversight.Alarm {
	c.T.Helper()
	for range n - 1 {
		do()
	}
	Equal(c.T, fmt.Sprint(kind, " alarms one short of the limit"), len(c.alarms(kind)), 0)
	do()
	Equal(c.T, fmt.Sprint(kind, " alarms at the limit"), len(c.alarms(kind)), 1)
	do()
	Equal(c.T, fmt.Sprint(kind, " alarms past it"), len(c.alarms(kind)), 1)
	return c.alarms(kind)[0]
}

func TestALockoutRaisesAnAlarmThatSomeoneElseReviews(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	locked := c.Staff(people.PrivacyOfficer)
	alarm := c.raisedOn(5, oversight.Lockout, func() { _, _ = c.Sessions.SignIn(ctx, Arrival, locked.UserID, "not the password") })
	stranger := Must(c.Neighbour().Bystander(ctx, people.PrivacyOfficer))
	review := func(by people.Actor, note string) error {
		return c.Oversight.Review(ctx, by, alarm.ID, oversight.NoConcern, note)
	}
	Want(t, review(locked.Actor, "It was me"), fault.Refusal("problem.alarm_own"))
	Want(t, review(c.clerk, "Fine"), fault.ErrForbidden)
	Want(t, review(stranger, "Fine"), fault.ErrNotFound)
	Want(t, review(c.officer, " "), fault.Refusal("problem.alarm_note"))
	Equal(t, "waiting", Must(c.Oversight.Waiting(c.DB, c.officer)), 1)
	Check(t, review(c.officer, "Called them"))
	Want(t, review(c.officer, "Again"), fault.Refusal("problem.alarm_reviewed"))
	Equal(t, "waiting, and reviews recorded", fmt.Sprint(Must(c.Oversight.Waiting(c.DB, c.officer)), len(c.Events("alarm.reviewed"))), "0 1")
}

func TestRepeatedPINAndPhoneFailuresRaiseAlarms(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	patient, caller := c.Patient(), c.Patient()
	claim := Must(c.Invite(ctx, c.clerk, patient.Patient))
	claim.Birth.Day = "1"
	alarm := c.raisedOn(5, oversight.PINFailures, func() { _, _ = c.Enrolments.Redeem(ctx, From, claim) })
	Equal(t, "about", alarm.PersonID.UUID, patient.ID)

	wrong := proofing.Answers{Birth: claim.Birth, Address: "1 Elm St K1A 0B1", HealthNumber: demo.HealthNumber(99), FamilyDoctor: "X", EmergencyContact: "X", NextOfKin: "X"}
	alarm = c.raisedOn(3, oversight.PhoneFailures, func() {
		_, _ = c.Enrolments.VerifyByPhone(ctx, c.clerk, caller.ID, proofing.Circumstance{Reason: proofing.Abroad}, wrong)
	})
	Equal(t, "about", alarm.PersonID.UUID, caller.ID)
}

func TestAClerksDayIsUnusualOnlyAgainstTheirOwnHabit(t *testing.T) {
	t.Parallel()
	for usual, limit := range map[int]int{0: 61, 25: 76} {
		c := newClinic(t)
		open := func() {
			c.record(c.clerk, audit.About{OrganizationID: c.Organization.ID, PersonID: uuid.New()}, audit.Access, "desk.file_opened", 1)
		}
		for range usual {
			open()
		}
		c.Time.Advance(policy.Days(2))
		Equal(t, "the clerk", c.raisedOn(limit, oversight.UnusualVolume, open).ActorID.UUID, c.clerk.ID)
	}
}

func TestVerifyingALikelyRelativeRaisesAnAlarm(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	Check(t, c.DB.Transaction(func(tx *gorm.DB) error {
		return c.People.ChangePerson(tx, From, audit.About{PersonID: c.clerk.ID}, func(p *people.Person) {
			p.Family, p.Phone = "van Côté-Marchetti", "+1 (343) 555-0101"
		})
	}))
	want := map[uuid.UUID]string{}
	for _, test := range []struct {
		ground string
		change func(*people.File)
	}{
		{"", func(*people.File) {}},
		{"", func(f *people.File) { f.Family = "van Dyke" }},
		{"", func(f *people.File) { f.NextOfKin = "Ilse Jobin" }},
		{"same_family_name", func(f *people.File) { f.Family = "COTE" }},
		{"same_contact", func(f *people.File) { f.Phone = "343-555-0101" }},
		{"named_as_kin", func(f *people.File) { f.NextOfKin = "Ilse van Cote Marchetti (niece)" }},
	} {
		patient := c.Patient(test.change)
		Must(c.Invite(t.Context(), c.clerk, patient.Patient))
		if test.ground != "" {
			want[patient.ID] = test.ground
		}
	}
	got := map[uuid.UUID]string{}
	for _, alarm := range c.alarms(oversight.LikelyRelative) {
		got[alarm.PersonID.UUID] = alarm.Ground
	}
	Equal(t, "alarms", fmt.Sprint(got), fmt.Sprint(want))
}

func TestABrokenChainAndStalledSealingRaiseOneAlarmEach(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	for _, step := range []struct {
		wait   time.Duration
		alarms int
	}{{5*time.Minute - time.Second, 0}, {time.Second, 1}, {time.Hour, 1}} {
		c.Time.Advance(step.wait)
		Check(t, c.Oversight.WatchStalls(ctx))
		Equal(t, "alarms about sealing", c.Count("alarms WHERE kind = 'stalled_sealing'"), step.alarms)
	}
	Check(t, c.Ledger.Seal(ctx))
	Check(t, c.Oversight.VerifyIfDue(ctx))
	c.Exec(`SET LOCAL session_replication_role = replica; DELETE FROM audit_events WHERE id = 2`)
	Check(t, c.Oversight.VerifyIfDue(ctx))
	Equal(t, "alarms on the day of a verification", len(c.alarms(oversight.BrokenChain)), 0)
	for range 2 {
		c.Time.Advance(policy.Days(1))
		Check(t, c.Oversight.VerifyIfDue(ctx))
	}
	alarms := c.alarms(oversight.BrokenChain)
	Equal(t, "alarms after two more days", fmt.Sprint(len(alarms), alarms[0].Ground, alarms[0].Count), "1removed2")
}

func TestTheFiguresCountRoutesDropOffOptOutsAndFailures(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	clerk := demo.User{Actor: c.clerk}
	c.Enrolled(clerk, true) // Too long ago to count, but still an account.
	c.Time.Advance(policy.Days(49))
	c.Enrolled(clerk, false)
	c.Time.Advance(policy.Days(7))
	known := c.Patient()
	claim := Must(c.Invite(ctx, c.clerk, known.Patient))
	claim.PIN = Must(c.Enrolments.VerifyByRecord(ctx, c.clerk, known.ID, "Admission 4471")).Code
	Must(c.Finish(ctx, Must(c.Enrolments.Redeem(ctx, From, claim)), "known", true))
	Must(c.Enrolments.Redeem(ctx, From, Must(c.Invite(ctx, c.clerk, c.Patient().Patient))))
	unused := Must(c.Invite(ctx, c.clerk, c.Patient().Patient))
	unused.PIN = "AAAAAA"
	_, _ = c.Enrolments.Redeem(ctx, From, unused)

	f := Must(c.Oversight.Figures(ctx, c.officer))
	Equal(t, "the last two weeks", fmt.Sprint(f.Weeks[6].Enrolments, f.Weeks[7].Enrolments, f.Weeks[7].Failures), "[1 0 0 0] [0 0 0 1] [0 1 0 0]")
	Equal(t, "invited, started and finished", fmt.Sprint(f.Invited, f.Started, f.Finished), "4 3 2")
	Equal(t, "opt-outs", fmt.Sprint(f.OptedOut, f.Enrolled, f.WithoutFactor, f.Accounts), "1 2 1 3")
	c.Exec(`UPDATE accounts SET passkeys = 1 WHERE sealed_seed IS NULL`)
	Equal(t, "a passkey is a second factor", Must(c.Oversight.Figures(ctx, c.officer)).WithoutFactor, 0)
	other := Must(c.Oversight.Figures(ctx, Must(c.Neighbour().Bystander(ctx, people.ResponsiblePerson))))
	Equal(t, "another organization's", other.Invited+other.Enrolled+other.Accounts+other.Weeks[7].Failures[1], 0)
}

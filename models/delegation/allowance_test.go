package delegation_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"vestibule/models/chart"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestAChildWidensAndNarrowsAndAnOfficerDoesSoForOneWhoCannot(t *testing.T) {
	c := newClinic(t)
	ctx, s, clerk, officer := t.Context(), c.Delegations, c.clerk.Actor, c.Staff(people.PrivacyOfficer).Actor
	child, user := c.Enrolled(c.clerk, false, born("2012-01-10"))
	parent, id := c.enrol(child, Parent)
	opens := func(part chart.Part) bool { return strings.Contains(c.parts(parent, child.ID), string(part)) }
	results := Decision{Parts: []string{"results"}, Note: "Student card seen"}

	Want(t, s.Allow(ctx, parent, id, results), fault.ErrNotFound)
	Want(t, s.RecordWish(ctx, officer, id, results), fault.ErrForbidden)
	Want(t, s.RecordNeed(ctx, clerk, id, results), fault.ErrForbidden)
	Want(t, s.RecordWish(ctx, clerk, id, results), ErrPatientAbsent)
	Want(t, s.RecordNeed(ctx, officer, id, results), ErrChildIsCapable)
	Want(t, s.RecordNeed(ctx, officer, id, Decision{Sensitive: true}), ErrNoReason)
	Equal(t, "after the refusals", c.parts(parent, child.ID), narrow)

	Check(t, s.Allow(ctx, user.Actor, id, results))
	Equal(t, "widened", opens(chart.Results) && !opens(chart.Visits), true)
	Want(t, s.RecordWish(ctx, clerk, id, Decision{Note: "From a page opened earlier"}), ErrChangedSince)
	Check(t, s.RecordWish(ctx, clerk, id, Decision{Seen: 1, Note: "She phoned"}))
	Equal(t, "narrowed again", c.parts(parent, child.ID), narrow)
	Check(t, s.RecordWish(ctx, clerk, id, Decision{Seen: 2, Parts: []string{"visits"}, Confirmed: true, Note: "She came in"}))
	Equal(t, "widened at the desk", opens(chart.Visits), true)

	Check(t, s.RecordNeed(ctx, officer, id, Decision{Parts: []string{"medications"}, Confirmed: true, Note: "Her doctor’s assessment"}))
	Check(t, s.Allow(ctx, user.Actor, id, Decision{Seen: 3}))
	Equal(t, "the finding outlasts the wish", opens(chart.Medications) && !opens(chart.Visits), true)
	for staff, want := range map[*people.Actor]bool{&officer: true, &clerk: false} {
		Equal(t, "reads the officer’s reason", strings.Contains(fmt.Sprint(Must(s.Case(ctx, *staff, id)).Rulings), "assessment"), want)
	}
	Equal(t, "reason readable in the database", strings.Contains(c.Dump(), "doctor’s assessment"), false)
	Check(t, s.RecordNeed(ctx, officer, id, Decision{Seen: 1, Note: "She has recovered"}))
	Equal(t, "undone", c.parts(parent, child.ID), narrow)
	Equal(t, "events", len(c.Events("delegation.allowance_changed")), 6)
	Equal(t, "child told of what staff did", c.mailTo(child.Email, "Our staff have changed"), 4)
	Equal(t, "parent told", c.mailTo(parent.Email, "which parts of the record"), 6)

	limited := c.Patient(born("2012-01-10"))
	claim := Must(c.Delegate(ctx, clerk, intake(limited, Parent), Choice{Parts: []string{"allergies", "visits"}}))
	Check(t, s.Redeem(ctx, parent, claim.PIN, claim.MRN))
	everything := Decision{Parts: demo.WholeRecord().Parts, Confirmed: true, Note: "He came in"}
	Check(t, s.RecordWish(ctx, clerk, c.latest(parent).ID, everything))
	Equal(t, "never more than was granted", c.parts(parent, limited.ID), "[allergies visits]")

	c.add(parent, c.Patient(born("2019-01-10")), Parent)
	Want(t, s.RecordWish(ctx, clerk, c.latest(parent).ID, everything), ErrCannotWish)
	Want(t, s.RecordNeed(ctx, officer, c.latest(parent).ID, everything), ErrNotNarrowing)
}

func TestSensitiveItemsReachOnlyTheDelegateForWhomTheyAreIncluded(t *testing.T) {
	c := newClinic(t)
	ctx, s, officer := t.Context(), c.Delegations, c.Staff(people.PrivacyOfficer).Actor
	patient, user := c.Enrolled(c.clerk, false)
	mood := fmt.Sprintf(`{"resourceType":"Observation","id":"mood","meta":{"security":[{"code":"PSY"}]},"status":"final","code":{"text":"Mood scale"},`+
		`"effectiveDateTime":"2026-02-01","valueString":"Low","subject":{"identifier":{"type":{"text":"MRN"},"value":%q}}}`, patient.MRN)
	Must(c.Importer.Import(ctx, From, c.Organization.ID, []roster.File{roster.InMemory("mood", []byte(mood))}, roster.Options{}))
	attorney, power := c.enrol(patient, Attorney)
	_, friend := c.Enrolled(c.clerk, true, named("Sam", "Abara"))
	Check(t, s.Share(ctx, user.Actor, friend.Actor.ID, demo.WholeRecord()))
	shared := c.latest(friend.Actor).ID
	reads := func(delegate people.Actor) bool {
		return bytes.Contains(Must(c.Chart.Download(ctx, delegate, patient.ID)), []byte("Mood scale"))
	}
	expect := func(when string, byAttorney, byFriend bool) {
		t.Helper()
		Equal(t, when, [2]bool{reads(attorney), reads(friend.Actor)}, [2]bool{byAttorney, byFriend})
	}

	expect("at first", false, false)
	Want(t, s.RecordNeed(ctx, officer, shared, Decision{Sensitive: true, Note: "He asked"}), ErrNoDecisionMaker)
	Check(t, s.Allow(ctx, user.Actor, shared, Decision{Sensitive: true}))
	expect("included for one", false, true)
	Check(t, s.Allow(ctx, user.Actor, shared, Decision{Seen: 1}))
	Check(t, s.RecordNeed(ctx, officer, power, Decision{Sensitive: true, Note: "She decides on treatment"}))
	expect("needed by the other", true, false)
	Check(t, s.RecordNeed(ctx, officer, power, Decision{Seen: 1, Note: "No longer"}))
	expect("undone", false, false)
	Equal(t, "delegate told", c.mailTo(attorney.Email, "changed"), 0)

	Check(t, s.Allow(ctx, user.Actor, shared, Decision{Seen: 2, Sensitive: true}))
	Check(t, s.Withdraw(ctx, user.Actor, shared))
	Want(t, s.Allow(ctx, user.Actor, shared, Decision{}), ErrEnded)
	Check(t, s.Share(ctx, user.Actor, friend.Actor.ID, demo.WholeRecord()))
	expect("shared afresh", false, false)
}

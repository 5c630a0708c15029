package delegation_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/chart"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/people"
)

const narrow = "[allergies immunizations]"

var whole = fmt.Sprint(chart.Parts())

// parts is what the gate opens to the actor.
func (c clinic) parts(actor people.Actor, patient uuid.UUID) string {
	return fmt.Sprint(Must(c.Chart.Overview(c.T.Context(), actor, patient)).Parts)
}

// add gives the enrolled applicant another patient.
func (c clinic) add(delegate people.Actor, patient people.File, authority Authority) {
	claim := c.verify(patient, authority)
	Check(c.T, c.Delegations.Redeem(c.T.Context(), delegate, claim.PIN, claim.MRN))
}

func (c clinic) setAge(officer people.Actor, age int) {
	c.Tick()
	Check(c.T, c.Delegations.SetAge(c.T.Context(), officer, c.Organization.ID, age))
}

func TestAParentsAccessNarrowsAtFourteenWithThirtyDaysNotice(t *testing.T) {
	c := newClinic(t)
	child := c.Patient(born("2012-06-15"))
	parent, _ := c.enrol(child, Parent)

	c.midnight("2026-05-16", -time.Hour)
	Equal(t, "31 days before", c.mailTo(parent.Email, "can see no more"), 0)
	for _, day := range []string{"2026-05-16", "2026-05-17"} {
		c.midnight(day, time.Hour)
		Equal(t, "parent told by "+day, c.mailTo(parent.Email, "From June 15, 2026, you can see no more"), 1)
		Equal(t, "child told by "+day, c.mailTo(child.Email, "From June 15, 2026, Noor O’Hara can see no more"), 1)
	}

	c.midnight("2026-06-15", -time.Second)
	Equal(t, "the night before", c.parts(parent, child.ID), whole)
	c.midnight("2026-06-15", 0)
	Equal(t, "with no sweep", c.parts(parent, child.ID), narrow)
	_, err := c.Chart.Section(t.Context(), parent, child.ID, chart.Results)
	Want(t, err, fault.ErrNotFound)
	Equal(t, "what an app is told", fmt.Sprint(Must(c.Delegations.Openable(c.DB, parent))[0].Parts), narrow)
}

func TestAGrantForAChildPastTheAgeIsNarrowFromTheStart(t *testing.T) {
	c := newClinic(t)
	child := c.Patient(born("2011-01-10"), func(f *people.File) { f.Email = "" })
	parent, _ := c.enrol(child, Parent)
	Equal(t, "a parent", c.parts(parent, child.ID), narrow)
	Equal(t, "parent told", c.mailTo(parent.Email, "From March 2, 2026, you can see no more"), 1)
	Equal(t, "the child’s letters, of the start and of the limit", Must(c.Lifecycle.LettersWaiting(c.DB, c.Organization.ID)), 2)

	for _, test := range []struct {
		authority  Authority
		born, want string
	}{
		{Guardian, "2011-01-10", narrow}, {Relative, "2011-01-10", narrow}, {BoardRepresentative, "2011-01-10", whole}, {Guardian, "1990-01-10", whole},
	} {
		patient := c.Patient(born(test.born))
		c.add(parent, patient, test.authority)
		Equal(t, fmt.Sprint(test.authority, " of someone born ", test.born), c.parts(parent, patient.ID), test.want)
	}

	other := c.Patient(born("2011-01-10"))
	claim := Must(c.Delegate(t.Context(), c.clerk.Actor, intake(other, Parent), Choice{Parts: []string{"results"}}))
	Check(t, c.Delegations.Redeem(t.Context(), parent, claim.PIN, claim.MRN))
	Want(t, c.open(parent, other), ErrNothingOpen)
}

func TestANewAgeKeepsTheNoticeAndReopensNothing(t *testing.T) {
	c := newClinic(t)
	officer := c.Staff(people.PrivacyOfficer).Actor
	for age, want := range map[int]error{11: ErrNoSuchAge, 16: ErrNoSuchAge, NoAge: ErrNoSuchAge} {
		Want(t, c.Delegations.SetAge(t.Context(), officer, c.Organization.ID, age), want)
	}
	Want(t, c.Delegations.SetAge(t.Context(), c.clerk.Actor, c.Organization.ID, 12), fault.ErrForbidden)
	Want(t, c.Delegations.SetAge(t.Context(), officer, c.Neighbour().Organization.ID, 12), fault.Field("organization", "problem.upload_organization"))
	Equal(t, "a new organization’s to-do", Must(c.Delegations.AgeToDo(t.Context(), officer))[0].Count, 0)

	thirteen, nearlyFourteen := c.Patient(born("2013-01-10")), c.Patient(born("2012-03-12"))
	parent, _ := c.enrol(thirteen, Parent)
	c.add(parent, nearlyFourteen, Parent)
	c.setAge(officer, 12)
	Equal(t, "told", c.mailTo(parent.Email, "From April 1, 2026"), 1)
	c.midnight("2026-03-12", 0)
	Equal(t, "on the day already given", c.parts(parent, nearlyFourteen.ID), narrow)
	Equal(t, "within the notice", c.parts(parent, thirteen.ID), whole)

	c.setAge(officer, 15)
	Equal(t, "the day is taken back", c.mailTo(thirteen.Email, "from April 1, 2026", "no longer applies"), 1)
	c.midnight("2028-01-10", -time.Second)
	Equal(t, "before the higher age", c.parts(parent, thirteen.ID), whole)
	c.midnight("2028-01-10", 0)
	Equal(t, "at it", c.parts(parent, thirteen.ID), narrow)
	c.midnight("2026-06-01", 0)
	Equal(t, "narrowed before it was chosen", c.parts(parent, nearlyFourteen.ID), narrow)
	Equal(t, "events", len(c.Events("delegation.age_chosen")), 2)
}

func TestAnOlderOrganizationNarrowsNothingUntilThirtyDaysAfterItChooses(t *testing.T) {
	t.Parallel()
	data := released.Open(t)
	c := clinic{data.Clinic, demo.User{}}
	officer, parent, teen := data.User("privacy_officer").Actor, data.User(released.Parent).Actor, data.User(released.Teen).Actor
	parent.TwoFactors, parent.OwesDelegateTerms = true, false
	toDo := func() int { return Must(c.Delegations.AgeToDo(t.Context(), officer))[0].Count }
	Equal(t, "to do", toDo(), 1)
	c.Time.Advance(40 * 24 * time.Hour)
	Equal(t, "told before a choice", c.mailTo(parent.Email, "can see no more"), 0)
	Equal(t, "before a choice", c.parts(parent, teen.ID), whole)

	c.Time.Advance(2 * time.Hour)
	Check(t, c.Delegations.SetAge(t.Context(), officer, c.latest(parent).OrganizationID, 14))
	Equal(t, "left to do", toDo(), 0)
	Equal(t, "told", c.mailTo(parent.Email, "can see no more"), 1)
	day := c.Clock.Today().AddDays(NoticeDays).String()
	c.midnight(day, -time.Second)
	Equal(t, "within the notice", c.parts(parent, teen.ID), whole)
	c.midnight(day, 0)
	Equal(t, "after it", c.parts(parent, teen.ID), narrow)
}

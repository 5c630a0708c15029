package accreditation_test

import (
	"fmt"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/registration"
)

// owed is what waits on the officer's home page: changes to report, approvals and replies.
func (c clinic) owed() string {
	var counts []int
	for _, item := range Must(c.Accreditation.ToDo(c.T.Context(), c.officer)) {
		counts = append(counts, item.Count)
	}
	return fmt.Sprint(counts)
}

func (c clinic) passDays(days int) {
	Check(c.T, c.Ledger.Seal(c.T.Context()))
	c.Time.Advance(policy.Days(days))
}

func TestARecommendationWaitsForItsReply(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	Check(t, c.attest(c.visitor(people.ResponsiblePerson)))
	today := c.Clock.Today()
	Equal(t, "problems with a blank one", len(fault.Problems(c.Accreditation.Recommend(ctx, c.officer, uuid.Nil, accreditation.RecommendationEntry{}))), 4)
	entry := accreditation.RecommendationEntry{MadeBy: "Review 22", Description: "Train the clerks", Received: today.Typed(), Due: today.Typed()}
	Want(t, c.Accreditation.Recommend(ctx, c.clerk, uuid.Nil, entry), fault.ErrForbidden)
	Check(t, c.Accreditation.Recommend(ctx, c.officer, uuid.Nil, entry))
	Equal(t, "on its last day", c.owed()+c.failures(), "[0 0 1]")
	c.passDays(1)
	Equal(t, "the day after", c.failures(), "1.1a recommendations_unanswered 1")

	id := c.pack().Recommendations[0].ID
	amend := func(by people.Actor, seen int) error {
		_, err := c.Accreditation.AmendRecommendation(ctx, by, id, seen, entry)
		return err
	}
	entry.Reply, entry.Replied = "Trained on Monday", today.AddDays(2).Typed()
	Want(t, amend(c.officer, 0), fault.Field("replied", "problem.pack_past_date"))
	entry.Replied = today.Typed()
	Want(t, amend(Must(c.Neighbour().Bystander(ctx, people.PrivacyOfficer)), 0), fault.ErrNotFound)
	Check(t, amend(c.officer, 0))
	Equal(t, "once it is answered", c.owed()+c.failures(), "[0 0 0]")

	entry.Reply = "Trained on Tuesday"
	Want(t, amend(c.officer, 0), accreditation.ErrRevised)
	Check(t, amend(c.officer, 1))
	correction := Details[struct{ Changes audit.Differences }](c.Events("accreditation.recommendation_amended")[1])
	Equal(t, "the old value", fmt.Sprint(correction.Changes), "[{reply Trained on Monday Trained on Tuesday}]")
}

func TestAChangeIsPlannedAndApprovedBeforeItTakesEffect(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	Check(t, c.attest(c.visitor(people.ResponsiblePerson)))
	entry := accreditation.ChangeEntry{Description: "Kiosks", Effective: c.Clock.Today().AddDays(1).Typed(), NeedsApproval: true}
	Check(t, c.Accreditation.PlanChange(ctx, c.officer, uuid.Nil, entry))
	Equal(t, "the day before", c.owed()+c.failures(), "[1 1 0]")
	c.passDays(1)
	Equal(t, "on the day", c.failures(), "1.4a changes_unapproved 1")

	id := c.pack().Changes[0].ID
	amend := func(seen int) error {
		_, err := c.Accreditation.AmendChange(ctx, c.officer, id, seen, entry)
		return err
	}
	entry.Effective = c.Clock.Today().AddDays(7).Typed()
	Check(t, amend(0))
	Equal(t, "once it is put off", c.failures(), "")
	entry.Approval = "Letter 9"
	Want(t, amend(1), fault.Field("approved", "problem.pack_past_date"))
	entry.Approved = c.Clock.Today().Typed()
	Want(t, amend(0), accreditation.ErrRevised)
	Check(t, amend(1))
	Must(c.Accreditation.MarkReported(ctx, c.officer, id))
	c.passDays(7)
	Equal(t, "approved in time", c.owed()+c.failures(), "[0 0 0]")
}

func TestTheLiaisonIsOptionalButMustBeReachable(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	responsible := c.visitor(people.ResponsiblePerson)
	Check(t, c.attest(responsible))
	contacts := c.pack().Attestation.Contacts
	contacts = append(contacts, accreditation.Contact{Duty: accreditation.Liaison, Name: "Ada Okafor"})
	Want(t, c.Accreditation.Attest(ctx, responsible, c.Organization.ID, contacts, true), fault.Field("liaison_phone", "problem.contact_way"))
	contacts[4].Email = "ada@lakeview.example"
	Check(t, c.Accreditation.Attest(ctx, responsible, c.Organization.ID, contacts, true))
	Equal(t, "the liaison", c.pack().Attestation.Contact(accreditation.Liaison).Name, "Ada Okafor")
}

func TestTheResponsiblePersonRaisesTheQuestionThatWasNeverAsked(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	responsible := c.visitor(people.ResponsiblePerson)
	c.hire("Nadia", people.Clinician)
	namesake := c.hire("Nadia", people.Clinician)
	Equal(t, "before", c.finding("3.7.2a").Verdict(), accreditation.Failed)
	_, err := c.Accreditation.QuestionDuplicates(ctx, c.officer, c.Organization.ID)
	Want(t, err, fault.ErrForbidden)
	for range 2 {
		Equal(t, "left", Must(c.Accreditation.QuestionDuplicates(ctx, responsible, c.Organization.ID)), 0)
	}
	queue := Must(c.Registrations.Duplicates(ctx, responsible))
	Equal(t, "the queue", fmt.Sprint(len(queue), queue[0].PersonID), fmt.Sprint(1, namesake.ID))
	Must(c.Registrations.Resolve(ctx, responsible, queue[0].ID, registration.Resolution{Different: true, Grounds: "Both came in"}))
	Equal(t, "after", c.finding("3.7.2a").Verdict(), accreditation.Checked)
}

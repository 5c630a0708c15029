package lifecycle_test

import (
	"strings"
	"testing"

	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func (c clinic) history(reader people.Actor, of demo.User) string {
	var file strings.Builder
	Check(c.T, c.Lifecycle.ExportHistory(c.T.Context(), reader, of.Actor.ID, &file))
	return file.String()
}

func TestAHistoryHasEachChangeWithOldAndNewValueWhoAndWhen(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.patient()
	c.Time.Advance(days(1))
	correction := people.Correction{Contact: user.Actor.Contact, Address: "=9 Elm St", City: "Renfrew", PostalCode: "K7V 3Z4"}
	correction.Phone = "613-555-0100"
	Check(t, c.People.CorrectContact(ctx, c.clerk.Actor, user.Actor.ID, correction))
	c.suspend(user, lifecycle.PolicyBreach)

	history := c.history(c.officer, user)
	for _, row := range []string{
		"2026-03-02T10:00:00-05:00,person.changed,Ilse Marchetti,level,,AL2,",
		"2026-03-02T10:00:00-05:00,account.terms_accepted,Odile Fréchette,version,0,1,",
		"2026-03-03T10:00:00-05:00,person.changed,Ilse Marchetti,phone,613-555-0142,613-555-0100,",
		"2026-03-03T10:00:00-05:00,person.changed,Ilse Marchetti,address,61 Quarry Rd W,'=9 Elm St,",
		"2026-03-03T10:00:00-05:00,account.suspended,Ilse Marchetti,state,active,suspended,",
	} {
		if !strings.Contains(history, row) {
			t.Errorf("%s is not in\n%s", row, history)
		}
	}
	Equal(t, "readings recorded", len(c.Events("account.history_read")), 1)

	for want, reader := range map[error]people.Actor{
		fault.ErrForbidden: c.clerk.Actor, fault.ErrNotFound: actor(c.Clinic, people.Clerk, people.Registrar),
	} {
		_, err := c.Lifecycle.History(ctx, reader, user.Actor.ID)
		Want(t, err, want)
	}
}

func TestAHistoryKeepsAnInvestigationFromItsSubjectAndFromOtherOrganizations(t *testing.T) {
	c := newClinic(t)
	user, neighbour := c.Staff(people.Registrar), staffed(c.Neighbour())
	Check(t, neighbour.Entitle(t.Context(), actor(neighbour.Clinic, people.Sponsor), user.Actor))
	c.suspend(user, lifecycle.FalseInformation)
	for name, test := range map[string]struct {
		reader people.Actor
		knows  bool
	}{"the officer": {c.officer, true}, "the subject": {user.Actor, false}, "the other employer": {neighbour.officer, false}} {
		history := c.history(test.reader, user)
		Equal(t, name+" sees the suspension", strings.Contains(history, "account.suspended"), true)
		Equal(t, name+" sees the grounds", strings.Contains(history, "false_information"), test.knows)
		Equal(t, name+" sees the notes", strings.Contains(history, "case.noted"), test.knows)
		Equal(t, name+" sees the role held elsewhere", strings.Contains(history, "clinician"), name == "the other employer")
	}
}

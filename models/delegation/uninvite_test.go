package delegation_test

import (
	"testing"

	. "vestibule/models/delegation"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestToStopSharingCancelsThatPersonsInvitations(t *testing.T) {
	c := newClinic(t)
	ctx, guest := t.Context(), applicant().Identity
	patient, user := c.Enrolled(c.clerk, false)
	_, neighbour := c.Enrolled(c.clerk, false)
	friend, _ := c.Enrolled(c.clerk, true, func(f *people.File) { f.Name, f.BirthDate = guest.Name, guest.BirthDate })
	invite := func(by demo.User, whom Identity) Request {
		return Must(c.Delegations.Invite(ctx, by.Actor, whom, demo.WholeRecord()))
	}
	stale := invite(user, guest)
	kept := []Request{invite(user, Identity{Name: guest.Name, BirthDate: guest.BirthDate.AddYears(-25)}), invite(neighbour, guest)}
	Check(t, c.Delegations.Share(ctx, user.Actor, friend.ID, demo.WholeRecord()))
	Check(t, c.Delegations.Withdraw(ctx, user.Actor, Must(c.Delegations.Circle(ctx, user.Actor)).Delegations[0].ID))

	atDesk := intake(patient, Attorney)
	atDesk.RequestID = stale.ID
	_, err := c.Delegations.Grant(ctx, c.clerk.Actor, atDesk, c.papers(Chosen))
	Want(t, err, ErrSettled)
	for _, request := range kept {
		Equal(t, "another invitation", Must(c.Delegations.Followed(ctx, request.ID)).Outcome, Pending)
	}
}

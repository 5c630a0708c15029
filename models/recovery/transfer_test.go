package recovery_test

import (
	"fmt"
	"testing"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/helpdesk"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestATransferIsKeptWithTheOtherDesksReferenceAndAuthenticatesNobody(t *testing.T) {
	c, clerk := start(t)
	ctx, agent, stranger := t.Context(), staff(c, people.HelpDesk), staff(c.Neighbour(), people.HelpDesk)
	file, _ := c.Enrolled(clerk, false)
	caller, here := audit.About{PersonID: file.ID}, audit.About{OrganizationID: c.Organization.ID}
	taken := helpdesk.Handoff{Direction: helpdesk.Taken, Desk: helpdesk.OtherMember, Member: "Riverside", Reference: "R-88", Topic: "sign_in"}
	handed := helpdesk.Handoff{Direction: helpdesk.Handed, Desk: helpdesk.OntarioHealth, Reference: "OH-1", Topic: "service"}

	Equal(t, "problems with a blank one", len(fault.Problems(c.HelpDesk.RecordTransfer(ctx, agent, caller, helpdesk.Handoff{Desk: helpdesk.OtherMember}))), 4)
	Want(t, c.HelpDesk.RecordTransfer(ctx, clerk.Actor, caller, taken), fault.ErrForbidden)
	Want(t, c.HelpDesk.RecordTransfer(ctx, stranger, caller, taken), fault.ErrNotFound)
	Want(t, c.HelpDesk.RecordTransfer(ctx, stranger, here, taken), fault.Field("organization", "problem.organization_missing"))

	Check(t, c.HelpDesk.RecordTransfer(ctx, agent, caller, taken))
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), helpdesk.ErrNotPassed)
	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Check(t, c.HelpDesk.RecordTransfer(ctx, agent, here, handed))
	Equal(t, "open after another call is handed on", Must(c.HelpDesk.Open(ctx, agent, file.ID)).Until.IsZero(), false)
	Check(t, c.HelpDesk.RecordTransfer(ctx, agent, caller, handed))
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), helpdesk.ErrNotPassed)

	log := Must(c.HelpDesk.Transfers(ctx, agent, 0))
	latest := log.Transfers[0]
	Equal(t, "the log", fmt.Sprintln(len(log.Transfers), latest.Reference, log.Names[latest.CallerID.UUID]), "3 OH-1 Odile Fréchette\n")
	Equal(t, "another organization's", len(Must(c.HelpDesk.Transfers(ctx, stranger, 0)).Transfers), 0)

	handed.Reference = "OH-11"
	Want(t, c.HelpDesk.CorrectTransfer(ctx, stranger, latest.ID, 0, handed), fault.ErrNotFound)
	Check(t, c.HelpDesk.CorrectTransfer(ctx, agent, latest.ID, 0, handed))
	Want(t, c.HelpDesk.CorrectTransfer(ctx, agent, latest.ID, 0, taken), helpdesk.ErrTransferChanged)
	correction := Details[struct{ Changes audit.Differences }](c.Events("help.transfer_corrected")[0])
	Equal(t, "the old value", fmt.Sprint(correction.Changes), "[{reference OH-1 OH-11}]")

	for range 48 {
		Check(t, c.HelpDesk.RecordTransfer(ctx, agent, here, handed))
	}
	last := Must(c.HelpDesk.Transfers(ctx, agent, 9))
	Equal(t, "the last page", fmt.Sprintln(last.Page, last.Pages, len(last.Transfers), last.Transfers[0].Reference), "2 2 1 R-88\n")
}

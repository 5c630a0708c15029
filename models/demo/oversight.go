package demo

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/helpdesk"
	"vestibule/models/people"
	"vestibule/models/session"
)

// oversightScene leaves the privacy officer some alarms, and the pack something in each of its own registers.
func oversightScene(ctx context.Context, s *stage) error {
	if err := waiveAndLockOut(ctx, s); err != nil {
		return err
	}
	if err := raiseAlarms(ctx, s); err != nil {
		return err
	}
	responsible := s.actor(people.ResponsiblePerson)
	var contacts []accreditation.Contact
	for i, role := range []people.Role{people.ResponsiblePerson, people.PrivacyOfficer, people.SystemAdministrator, people.HelpDesk} {
		staff := s.actor(role)
		contacts = append(contacts, accreditation.Contact{Duty: accreditation.Duties()[i], Name: staff.Full(), Phone: SupportPhone, Email: staff.Email})
	}
	if err := s.Accreditation.Attest(ctx, responsible, s.Organization.ID, contacts, true); err != nil {
		return err
	}
	if err := nameAuthorizer(ctx, s); err != nil {
		return err
	}
	if err := answerReviewers(ctx, s); err != nil {
		return err
	}
	return s.HelpDesk.RecordTransfer(ctx, s.actor(people.HelpDesk), audit.About{OrganizationID: s.Organization.ID}, helpdesk.Handoff{
		Direction: helpdesk.Handed, Desk: helpdesk.OntarioHealth, Reference: "DEMO-20417", Topic: "service",
	})
}

// nameAuthorizer names the operator, from whom the whole cast had their set-up codes.
func nameAuthorizer(ctx context.Context, s *stage) error {
	responsible := s.actor(people.ResponsiblePerson)
	appointments, err := s.Accreditation.Appointments(ctx, responsible, s.Organization.ID)
	if err != nil {
		return err
	}
	var invitations []uuid.UUID
	for _, appointment := range appointments {
		invitations = append(invitations, appointment.InvitationID)
	}
	return s.Accreditation.NameAuthorizer(ctx, responsible, s.Organization.ID, invitations, "Rowan Achebe")
}

// answerReviewers records an exemption, a change that was made, one that waits for approval, and a recommendation to reply to.
func answerReviewers(ctx context.Context, s *stage) error {
	responsible, today := s.actor(people.ResponsiblePerson), s.Clock.Today()
	err := s.Accreditation.Exempt(ctx, responsible, accreditation.Exemption{
		Rule: "10.1a", Reason: "The help desk is not staffed overnight.", Approval: "Fictional letter DEMO-014",
		Conditions: "Overnight calls are returned by 8 a.m.", Deadline: today.AddYears(1),
	})
	if err != nil {
		return err
	}
	for _, change := range []accreditation.ChangeEntry{
		{Description: "Clerks now also verify patients by video."},
		{Description: "Staff will be registered at the satellite clinic too.", Effective: today.AddDays(90).Typed(), NeedsApproval: true},
	} {
		if err := s.Accreditation.PlanChange(ctx, responsible, s.Organization.ID, change); err != nil {
			return err
		}
	}
	return s.Accreditation.Recommend(ctx, responsible, s.Organization.ID, accreditation.RecommendationEntry{
		MadeBy: "Fictional review DEMO-022", Description: "Name a second registrar, so that leave does not stop registration.",
		Received: today.AddDays(-10).Typed(), Due: today.AddDays(80).Typed(),
	})
}

// waiveAndLockOut enrols a patient on the record of an earlier check. She then forgets her password.
func waiveAndLockOut(ctx context.Context, s *stage) error {
	clerk := s.Clinic.Clerk
	patient := castPatient{enrolled, 78, "Winnifred", "Baptiste", people.English, "42 Mill St", "Almonte", "K0A 1A0", "Dr. Anjali Mehrotra", "Joel Baptiste"}
	file, err := s.Add(ctx, clerk, s.Clinic.nextFile(patient, s.Clock.Today()))
	if err != nil {
		return err
	}
	slip, err := s.Enrolments.VerifyByRecord(ctx, clerk, file.ID, "Admission record A-2291")
	if err != nil {
		return err
	}
	token, err := s.Enrolments.Redeem(ctx, seeding, enrolment.Claim{PIN: slip.Code, MRN: file.MRN, Birth: file.BirthDate.Typed()})
	if err != nil {
		return err
	}
	user, err := s.Finish(ctx, token, "winnifred", false)
	if err != nil {
		return err
	}
	for range s.Policy.PasswordAttempts {
		if _, err := s.Sessions.SignIn(ctx, session.Arrival{From: seeding}, user.UserID, "not her password"); fault.KindOf(err) == 0 {
			return errors.Join(errors.New("a wrong password was not refused"), err)
		}
	}
	return nil
}

// raiseAlarms has the clerk verify someone of her own name, whose PIN is then mistyped until it is held.
func raiseAlarms(ctx context.Context, s *stage) error {
	clerk := s.Clinic.Clerk
	relative := castPatient{unverified, 67, "Gaston", clerk.Family, people.French, "19 rue Principale", "Embrun", "K0A 1W0", "Dre Sophie Gauthier", ""}
	file, err := s.Add(ctx, clerk, s.Clinic.nextFile(relative, s.Clock.Today()))
	if err != nil {
		return err
	}
	claim, err := s.Invite(ctx, clerk, file.Patient)
	if err != nil {
		return err
	}
	claim.Birth = file.BirthDate.AddDays(1).Typed()
	for range 5 {
		if _, err := s.Enrolments.Redeem(ctx, seeding, claim); fault.KindOf(err) == 0 {
			return errors.Join(errors.New("a wrong birth date was not refused"), err)
		}
	}
	if s.AuditKey == nil {
		return nil
	}
	return errors.Join(s.Ledger.Seal(ctx), s.Oversight.Watch(ctx))
}

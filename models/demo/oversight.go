package demo

import (
	"context"
	"errors"

	"vestibule/models/accreditation"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// oversightScene leaves the privacy officer two alarms, and the pack an attestation, an exemption and a policy change.
func oversightScene(ctx context.Context, s *stage) error {
	if err := raiseAlarms(ctx, s); err != nil {
		return err
	}
	responsible := s.actor(people.ResponsiblePerson)
	var contacts []accreditation.Contact
	for i, role := range []people.Role{people.ResponsiblePerson, people.PrivacyOfficer, people.SystemAdministrator, people.HelpDesk} {
		staff := s.actor(role)
		contacts = append(contacts, accreditation.Contact{Duty: accreditation.Duties()[i], Name: staff.Full(), Phone: SupportPhone, Email: staff.Email})
	}
	return errors.Join(
		s.Accreditation.Attest(ctx, responsible, s.Organization.ID, contacts, true),
		s.Accreditation.Exempt(ctx, responsible, accreditation.Exemption{
			Rule: "10.1a", Reason: "The help desk is not staffed overnight.", Approval: "Fictional letter DEMO-014",
			Conditions: "Overnight calls are returned by 8 a.m.", Deadline: s.Clock.Today().AddYears(1),
		}),
		s.Accreditation.DescribeChange(ctx, responsible, s.Organization.ID, "Clerks now also verify patients by video."),
	)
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

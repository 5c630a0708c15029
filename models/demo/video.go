package demo

import (
	"context"

	"vestibule/models"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// videoScene leaves the clerk a request to answer, and puts an invitation in the mailbox.
func videoScene(ctx context.Context, s *stage) error {
	invited, asking := s.Clinic.Unverified[1], s.Clinic.Unverified[2]
	err := s.Video.Ask(ctx, seeding, videocheck.Request{
		OrganizationID: s.Organization.ID, Why: proofing.Circumstance{Reason: proofing.TooFar},
		Applicant: videocheck.Applicant{Name: asking.Name, BirthDate: asking.BirthDate, MRN: asking.MRN, Contact: asking.Contact},
	})
	if err != nil {
		return err
	}
	delivery := videocheck.EmailOnFile
	if s.Mail == nil {
		delivery = videocheck.ByPhone
	}
	_, err = s.Video.Invite(ctx, s.Clinic.Clerk, inviteNow(invited, delivery))
	return err
}

// VideoCode invites a patient who has no account yet to a call, now. The first is left for the desk.
func (c Clinic) VideoCode(ctx context.Context, services *models.Services) (string, error) {
	for _, patient := range c.Unverified[1:] {
		// A refusal means that they have enrolled, are too young, or are in a call.
		if ticket, err := services.Video.Invite(ctx, c.Clerk, inviteNow(patient, videocheck.ByPhone)); fault.KindOf(err) == 0 {
			return ticket.Code, err
		}
	}
	return "", fault.Refusal("problem.demo_nobody_to_call")
}

func inviteNow(patient people.File, delivery videocheck.Delivery) videocheck.Invitation {
	return videocheck.Invitation{
		PatientID: patient.ID, Why: proofing.Circumstance{Reason: proofing.Abroad}, When: videocheck.When{Now: true}, Delivery: delivery,
	}
}

package demo

import (
	"context"

	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// videoScene leaves the clerk a request to answer, and puts an invitation in the mailbox.
func videoScene(ctx context.Context, s *Stage) error {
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
	_, err = s.Video.Invite(ctx, s.Clinic.Clerk, videocheck.Invitation{
		PatientID: invited.ID, Why: proofing.Circumstance{Reason: proofing.Abroad}, When: videocheck.When{Now: true}, Delivery: delivery,
	})
	return err
}

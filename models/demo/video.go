package demo

import (
	"context"

	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// videoScene leaves the clerk a request to answer, and puts an invitation in each language in the mailbox.
func videoScene(ctx context.Context, s *Stage) error {
	yasmine, asking, thomas := s.Clinic.Unverified[1], s.Clinic.Unverified[2], s.Clinic.Unverified[5]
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
	for _, invited := range []people.File{yasmine, thomas} {
		_, err := s.Video.Invite(ctx, s.Clinic.Clerk, videocheck.Invitation{
			PatientID: invited.ID, Why: proofing.Circumstance{Reason: proofing.Abroad}, When: videocheck.When{Now: true}, Delivery: delivery,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

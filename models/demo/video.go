package demo

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// videoScene leaves the clerk a request from someone who was refused once, and puts an invitation in the mailbox.
func videoScene(ctx context.Context, s *stage) error {
	invited, asking := s.Clinic.Unverified[1], s.Clinic.Unverified[2]
	if err := s.RefuseByVideo(ctx, s.Clinic.Clerk, asking, videocheck.Picture, ""); err != nil {
		return err
	}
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

// RefuseByVideo takes a patient through a call that has one still and ends in a refusal.
func (s *Seeder) RefuseByVideo(ctx context.Context, clerk people.Actor, patient people.File, ground videocheck.Ground, detail string) error {
	ticket, err := s.Video.Invite(ctx, clerk, inviteNow(patient, videocheck.ByPhone))
	if err != nil {
		return err
	}
	pass, err := s.Video.Open(ctx, seeding, ticket.Code, "")
	if err != nil {
		return err
	}
	if err := s.Video.Consent(ctx, seeding, pass); err != nil {
		return err
	}
	if err := s.Video.Enter(ctx, seeding, pass); err != nil {
		return err
	}
	options, err := s.Video.Options(ctx, clerk, patient.ID, uuid.Nil)
	if err != nil {
		return err
	}
	call, err := s.Video.Claim(ctx, clerk, options.Present.ID)
	if err != nil {
		return err
	}
	for _, step := range []func() error{
		func() error { return s.Video.Carried(ctx, call) },
		func() error { return s.Video.WantStill(ctx, clerk, call.ID) },
		func() error { return s.Video.AnswerStills(ctx, seeding, pass, true) },
		func() error { return s.Video.WantStill(ctx, clerk, call.ID) },
		func() error { return s.Video.SendStill(ctx, pass, SpecimenCard()) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return s.Video.Refuse(ctx, clerk, call.ID, ground, detail)
}

// SpecimenCard is a JPEG of a card on which nothing can be read.
func SpecimenCard() []byte {
	picture := image.NewGray(image.Rect(0, 0, 320, 240))
	fill := func(area image.Rectangle, shade uint8) {
		draw.Draw(picture, area, image.NewUniform(color.Gray{Y: shade}), image.Point{}, draw.Src)
	}
	fill(picture.Bounds(), 70)
	fill(image.Rect(30, 40, 290, 200), 215)
	fill(image.Rect(45, 70, 115, 165), 140)
	for y := 75; y < 165; y += 25 {
		fill(image.Rect(130, y, 270, y+10), 170)
	}
	var file bytes.Buffer
	_ = jpeg.Encode(&file, picture, nil) // It fails only if the writer does.
	return file.Bytes()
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

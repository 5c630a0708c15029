package demo

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/people"
	"vestibule/models/phone"
)

// recoveryScene gives the patient who has an app a phone and security questions too, and leaves
// the help desk a failed call to review. The demo page gives the answers.
func recoveryScene(ctx context.Context, s *stage) error {
	patient, admin := s.Users["patient_two_factor"].Actor, s.actor(people.SystemAdministrator)
	line, err := credential.PhoneEntry{Number: patient.Phone, Channel: phone.Text, Consent: true}.Line()
	if err != nil {
		return err
	}
	quiz, err := s.Credentials.PrepareQuiz(ctx, credential.Quiz{
		Questions: [...]string{"first_pet", "summer_place", "dream_job"}, Answers: credential.Answers{"Biscuit", "Gaspé", "Astronaute"},
	})
	if err != nil {
		return err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return errors.Join(s.Credentials.SetPhone(tx, patient.From, patient.ID, line), s.Credentials.SetQuiz(tx, patient.From, patient.ID, quiz))
	})
	if err != nil {
		return err
	}
	err = s.HelpDesk.ByQuestions(ctx, s.actor(people.HelpDesk), patient.ID, credential.Answers{"Rex", "Muskoka", "Pilot"})
	if !errors.Is(err, credential.ErrWrongAnswers) {
		return err
	}
	return errors.Join(s.Risk.BlockNetwork(ctx, admin, "203.0.113.0/24", ""), s.Phones.SetDoNotCall(ctx, admin, "613-555-0100", true))
}

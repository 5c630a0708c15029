package demo

import (
	"context"
	"errors"

	"vestibule/models/evidence"
	"vestibule/models/fold"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// lifecycleScene leaves a letter to post, a patient to reinstate, two cases to settle and a review to answer.
func lifecycleScene(ctx context.Context, s *stage) error {
	if err := errors.Join(stopPatients(ctx, s), stopClinicians(ctx, s)); err != nil {
		return err
	}
	if err := s.Lifecycle.Sweep(ctx); err != nil {
		return err
	}
	_, err := s.Reviews.Start(ctx, s.actor(people.ResponsiblePerson), s.Organization.ID)
	return err
}

func stopPatients(ctx context.Context, s *stage) error {
	enrol := func(patient castPatient) (User, error) {
		file := s.Clinic.nextFile(patient, s.Clock.Today())
		file.Email = ""
		file, err := s.Add(ctx, s.Clinic.Clerk, file)
		if err != nil {
			return User{}, err
		}
		return s.Enrol(ctx, s.Clinic.Clerk, file.Patient, fold.Key(file.Given), false)
	}
	away, err := enrol(castPatient{enrolled, 83, "Armand", "Séguin", people.French, "30 rue Principale", "Embrun", "K0A 1W0", "Dre Sophie Gauthier", "Lise Séguin"})
	if err != nil {
		return err
	}
	paused, err := enrol(castPatient{enrolled, 67, "Rosalind", "Okafor", people.English, "5 Birch Ave", "Almonte", "K0A 1A0", "Dr. Anjali Mehrotra", "Emeka Okafor"})
	if err != nil {
		return err
	}
	_, err = s.Lifecycle.Suspend(ctx, s.Clinic.Clerk, paused.Actor.ID, lifecycle.Order{
		Ground: lifecycle.UserRequest, Reason: "She phoned to say that she has mislaid her tablet.",
	})
	return errors.Join(err, s.leaveUnused(ctx, away, s.Policy.PatientIdleDays+3))
}

func stopClinicians(ctx context.Context, s *stage) error {
	hire := func(given, family string) (User, error) {
		return s.Hire(ctx, people.Person{
			Name:    people.Name{Given: given, Family: family},
			Contact: people.Contact{Email: fold.Key(given) + "@" + ClinicDomain, Language: people.English},
		}, people.Clinician)
	}
	locum, err := hire("Tobias", "Lindqvist")
	if err != nil {
		return err
	}
	careless, err := hire("Priscilla", "Vandermolen")
	if err != nil {
		return err
	}
	doubted, err := hire("Marguerite", "Oyelaran")
	if err != nil {
		return err
	}
	if err := s.leaveInDoubt(ctx, doubted); err != nil {
		return err
	}
	officer := s.actor(people.PrivacyOfficer)
	opened, err := s.Lifecycle.Suspend(ctx, officer, careless.Actor.ID, lifecycle.Order{
		Ground: lifecycle.PolicyBreach, Reason: "Her password was found on a note at the nursing station.",
	})
	if err != nil {
		return err
	}
	return errors.Join(s.leaveUnused(ctx, locum, s.Policy.StaffIdleDays+10), s.Lifecycle.AddNote(ctx, officer, opened.ID,
		lifecycle.Investigation, "The trail shows no sign-in from any other workstation.", evidence.Upload{}))
}

// leaveInDoubt has someone resign before the facts behind their suspension are confirmed.
func (s *stage) leaveInDoubt(ctx context.Context, user User) error {
	_, err := s.Lifecycle.Suspend(ctx, s.actor(people.PrivacyOfficer), user.Actor.ID, lifecycle.Order{
		Ground: lifecycle.FalseInformation, Reason: "The college's register has nobody of this name.",
	})
	if err != nil {
		return err
	}
	_, err = s.Lifecycle.Revoke(ctx, s.actor(people.Registrar), user.Actor.ID, lifecycle.Order{
		Ground: lifecycle.Resignation, Reason: "She resigned by email.", Final: true,
	})
	return err
}

// leaveUnused backdates an account, since the demo cannot wait a year.
func (s *stage) leaveUnused(ctx context.Context, user User, days int) error {
	then := s.Clock.Now().Add(-policy.Days(days))
	db := s.DB.WithContext(ctx)
	return errors.Join(db.Exec(`UPDATE invitations SET issued_at = ?, expires_at = ? WHERE person_id = ?`, then, then.Add(policy.Days(1)), user.Actor.ID).Error,
		db.Exec(`UPDATE accounts SET created_at = ?, last_sign_in_at = ? WHERE person_id = ?`, then, then, user.Actor.ID).Error)
}

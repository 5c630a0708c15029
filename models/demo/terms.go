package demo

import (
	"context"

	"gorm.io/gorm"

	"vestibule/models/credential/terms"
	"vestibule/models/database"
	"vestibule/models/people"
)

// AcceptDueTerms has someone accept the terms of a capacity that they took on after enrolling.
func (s *Seeder) AcceptDueTerms(ctx context.Context, actor people.Actor) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		standing, err := terms.LoadStanding(tx, actor.ID)
		if err != nil {
			return err
		}
		return s.Credentials.Agree(tx, seeding.As(actor.ID), actor.ID, s.Policy.TermsVersion, standing.Due(s.Policy))
	})
}

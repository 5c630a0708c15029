package enrolment

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// recordOvertaken puts in the trail the restoring codes that the database cancelled because their account changed.
func (s *Service) recordOvertaken(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var overtaken []Invitation
		err := tx.Raw(`UPDATE invitations SET cancellation_unrecorded = false WHERE cancellation_unrecorded RETURNING *`).Scan(&overtaken).Error
		if err != nil {
			return fmt.Errorf("find overtaken codes: %w", err)
		}
		for _, invitation := range overtaken {
			if err := s.Trail.Record(tx, audit.Origin{}, invitation.about(), invitationCancelled{invitation.ID, accountChanged}); err != nil {
				return err
			}
		}
		return nil
	})
}

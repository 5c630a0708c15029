package enrolment

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

const faceMismatch cancellation = "face_mismatch"

// CancelAfterMismatch withdraws a patient's own PIN, as part of tx, because someone who claimed to be them
// did not match. That person may be the one who has it.
func (s *Service) CancelAfterMismatch(tx *gorm.DB, from audit.Origin, patient uuid.UUID) error {
	return s.cancelOpen(tx, from, patient, audit.OrNull(patient), faceMismatch)
}

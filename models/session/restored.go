package session

import (
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// BackupRestored is the reason when a backup brings back what may have ended since it was taken.
const BackupRestored Reason = "backup_restored"

// EndRestored ends everyone's sessions, as part of tx.
func (s *Service) EndRestored(tx *gorm.DB, from audit.Origin) error {
	return s.end(tx, from, BackupRestored, tx.Raw(`DELETE FROM sessions RETURNING *`))
}

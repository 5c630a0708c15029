package recovery

import "gorm.io/gorm"

// VoidRestored kills every reset link and code as part of tx, since a backup cannot tell which were spent after it.
func VoidRestored(tx *gorm.DB) error { return tx.Exec(`DELETE FROM resets`).Error }

package federation

import (
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/session"
)

// EndRestored ends every grant, and with it every code and token, as part of tx.
func (p *Provider) EndRestored(tx *gorm.DB, from audit.Origin) error {
	return p.endWhere(tx, from, reason(session.BackupRestored), "true")
}

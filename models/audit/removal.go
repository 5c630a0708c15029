package audit

import "gorm.io/gorm"

// SpendVouchers drops the vouchers of events that tx has sealed into the chain.
func SpendVouchers(tx *gorm.DB, events []int64) error {
	return tx.Exec(`DELETE FROM audit_vouchers WHERE event_id IN ?`, events).Error
}

// RemoveArchived drops the events whose IDs a query selects, once tx has put them in an archive.
// The database allows it only to a transaction that is archiving.
func RemoveArchived(tx, ids *gorm.DB) error {
	return tx.Exec(`DELETE FROM audit_events WHERE id IN (?)`, ids).Error
}

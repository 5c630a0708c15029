package credential

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fold"
)

// These are the writes that other packages ask for. Each is part of tx, and the caller records its event.

// Rename gives an account another user ID. The old one is never given to anyone (3.3a).
func Rename(tx *gorm.DB, person uuid.UUID, userID string) error {
	return tx.Exec(`UPDATE accounts SET user_id = ?, user_key = ? WHERE person_id = ?`, userID, fold.Key(userID), person).Error
}

// ConfirmEmail notes that an account's owner has shown that they read an address.
func ConfirmEmail(tx *gorm.DB, person uuid.UUID, email string) error {
	return tx.Exec(`UPDATE accounts SET confirmed_email = lower(?) WHERE person_id = ?`, email, person).Error
}

// PassChallenge notes that an account's owner met the challenge that followed a run of wrong guesses.
func PassChallenge(tx *gorm.DB, person uuid.UUID) error {
	return tx.Exec(`UPDATE accounts SET challenged = false WHERE person_id = ?`, person).Error
}

// DismissAlert takes an alert out of the review queue.
func DismissAlert(tx *gorm.DB, id uuid.UUID) error {
	return tx.Exec(`DELETE FROM alerts WHERE id = ?`, id).Error
}

package review

import (
	"cmp"
	"io"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/safecsv"
)

// Accounts lists all of an organization's accounts, staff first, for a caller that has checked its actor's right.
func (s *Service) Accounts(tx *gorm.DB, organization uuid.UUID) (accounts []Account, err error) {
	err = s.eachAccount(tx, organization, everyone, func(a Account) { accounts = append(accounts, a) })
	return accounts, err
}

// WriteAccounts writes the list as CSV.
func WriteAccounts(w io.Writer, accounts []Account, zone *time.Location) error {
	file := safecsv.NewWriter(w)
	file.Row("anchor", "user_id", "name", "holder", "level", "state", "opened", "last_sign_in", "authorized_by", "roles", "entitlements")
	for _, a := range accounts {
		file.Row(a.PersonID.String(), a.UserID, a.Full(), string(a.Capacity), a.Level.String(), string(a.State),
			stamp(&a.CreatedAt, zone), stamp(a.LastSignInAt, zone), cmp.Or(a.AuthorizedBy, "operator"), a.Roles, a.Entitlements)
	}
	return file.Flush()
}

package review

import (
	"cmp"
	"context"
	"database/sql"
	"io"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
	"vestibule/models/safecsv"
)

// Account is one line of the list that rule 3.7.1a asks for.
type Account struct {
	PersonID uuid.UUID
	UserID   string
	people.Name
	Capacity people.Capacity
	Level    people.Level
	credential.Facts
	State        credential.State `gorm:"-"`
	CreatedAt    time.Time
	LastSignInAt *time.Time
	// AuthorizedBy issued the PIN or set-up code that opened the account. It is empty when the operator did.
	AuthorizedBy string
	// Roles and Entitlements are those at this organization, each with who granted it.
	Roles, Entitlements string
}

// Accounts lists all of an organization's accounts, staff first, for a caller that has checked its actor's right.
func (s *Service) Accounts(tx *gorm.DB, organization uuid.UUID) (accounts []Account, err error) {
	err = tx.Raw(`WITH names AS NOT MATERIALIZED (
			SELECT id, concat_ws(' ', nullif(given_name, ''), nullif(middle_name, ''), family_name) AS name FROM people)
		SELECT f.*, a.user_id, a.created_at, a.last_sign_in_at, p.given_name, p.middle_name, p.family_name, p.level,
			CASE WHEN f.staff THEN 'staff' WHEN EXISTS (SELECT FROM patients WHERE id = p.id) THEN 'patient' ELSE 'delegate' END AS capacity,
			(SELECT name FROM invitations i LEFT JOIN names n ON n.id = i.issued_by
			 WHERE i.person_id = p.id AND state = 'spent' AND issued_at <= a.created_at ORDER BY sequence DESC LIMIT 1) AS authorized_by,
			(SELECT string_agg(role || ' (' || coalesce(name, 'operator') || ')', ', ' ORDER BY r.id)
			 FROM staff_roles r LEFT JOIN names n ON n.id = r.granted_by
			 WHERE f.staff AND r.person_id = p.id AND r.organization_id = @organization AND ended_at IS NULL) AS roles,
			(SELECT string_agg(s.code || ' (' || n.name || ')', ', ' ORDER BY e.id)
			 FROM entitlements e JOIN services s ON s.id = e.service_id JOIN names n ON n.id = e.sponsor_id
			 WHERE f.staff AND e.person_id = p.id AND e.organization_id = @organization AND ended_at IS NULL) AS entitlements
		FROM accounts a JOIN account_facts f USING (person_id) JOIN people p ON p.id = a.person_id
		WHERE a.person_id IN (SELECT person_id FROM account_organizations WHERE organization_id = @organization)
		ORDER BY f.staff DESC, lower(p.family_name), lower(p.given_name), p.id`, sql.Named("organization", organization)).Scan(&accounts).Error
	for i, account := range accounts {
		accounts[i].State = account.StateAt(s.Clock.Now(), s.Policy)
	}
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

// SeesPatients reports whether the actor's list has patients and delegates as well as staff (10.4a).
func SeesPatients(actor people.Actor, organization uuid.UUID) bool {
	return actor.HoldsAny(organization, people.ResponsiblePerson, people.PrivacyOfficer)
}

// ExportAccounts writes an organization's list for someone who governs its accounts, and records that.
func (s *Service) ExportAccounts(ctx context.Context, actor people.Actor, organization uuid.UUID, w io.Writer) error {
	if !actor.HoldsAny(organization, lifecycle.Governors()...) {
		return fault.ErrNotFound
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		accounts, err := s.Accounts(tx, organization)
		if err != nil {
			return err
		}
		if !SeesPatients(actor, organization) {
			accounts = slices.DeleteFunc(accounts, func(a Account) bool { return !a.Staff })
		}
		if err := s.Trail.Record(tx, actor.From, audit.About{OrganizationID: organization}, accountsExported{len(accounts)}); err != nil {
			return err
		}
		return WriteAccounts(w, accounts, s.Clock.Zone)
	})
}

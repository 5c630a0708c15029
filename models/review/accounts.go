package review

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"io"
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
	// AuthorizedBy issued the PIN or set-up code that opened the account. It is empty for an operator whom nobody has named.
	AuthorizedBy string
	// Roles and Entitlements are those at this organization, each with who granted it.
	Roles, Entitlements string
}

// The two extents of a list, as conditions on accounts a. The first never reads a patient's row.
const (
	staffOnly = `f.staff AND a.person_id IN (SELECT person_id FROM affiliations WHERE organization_id = @organization)`
	everyone  = `a.person_id IN (SELECT person_id FROM account_organizations WHERE organization_id = @organization)`
)

// eachAccount visits an organization's accounts, staff first, with one in memory at a time. visit must not use tx.
func (s *Service) eachAccount(tx *gorm.DB, organization uuid.UUID, whose string, visit func(Account)) error {
	rows, err := tx.Raw(`WITH names AS NOT MATERIALIZED (
			SELECT id, concat_ws(' ', nullif(given_name, ''), nullif(middle_name, ''), family_name) AS name FROM people)
		SELECT f.*, a.user_id, a.created_at, a.last_sign_in_at, p.given_name, p.middle_name, p.family_name, p.level,
			CASE WHEN f.staff THEN 'staff' WHEN EXISTS (SELECT FROM patients WHERE id = p.id) THEN 'patient' ELSE 'delegate' END AS capacity,
			(SELECT coalesce(n.name, (SELECT name FROM named_authorizers WHERE invitation_id = i.id ORDER BY id DESC LIMIT 1))
			 FROM invitations i LEFT JOIN names n ON n.id = i.issued_by
			 WHERE i.person_id = p.id AND state = 'spent' AND issued_at <= a.created_at ORDER BY sequence DESC LIMIT 1) AS authorized_by,
			(SELECT string_agg(role || ' (' || coalesce(name, 'operator') || ')', ', ' ORDER BY r.id)
			 FROM staff_roles r LEFT JOIN names n ON n.id = r.granted_by
			 WHERE f.staff AND r.person_id = p.id AND r.organization_id = @organization AND ended_at IS NULL) AS roles,
			(SELECT string_agg(s.code || ' (' || n.name || ')', ', ' ORDER BY e.id)
			 FROM entitlements e JOIN services s ON s.id = e.service_id JOIN names n ON n.id = e.sponsor_id
			 WHERE f.staff AND e.person_id = p.id AND e.organization_id = @organization AND ended_at IS NULL) AS entitlements
		FROM accounts a JOIN account_facts f USING (person_id) JOIN people p ON p.id = a.person_id
		WHERE `+whose+`
		ORDER BY f.staff DESC, lower(p.family_name), lower(p.given_name), p.id`, sql.Named("organization", organization)).Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	for now := s.Clock.Now(); rows.Next(); {
		var account Account
		if err := tx.ScanRows(rows, &account); err != nil {
			return err
		}
		account.State = account.StateAt(now, s.Policy)
		visit(account)
	}
	return rows.Err()
}

// StaffAccounts lists those of an organization's staff, for a caller that has checked its actor's right.
func (s *Service) StaffAccounts(tx *gorm.DB, organization uuid.UUID) (accounts []Account, err error) {
	err = s.eachAccount(tx, organization, staffOnly, func(a Account) { accounts = append(accounts, a) })
	return accounts, err
}

// WriteAccountList writes all of an organization's accounts as CSV, for a caller that has checked its actor's right.
func (s *Service) WriteAccountList(tx *gorm.DB, organization uuid.UUID, w io.Writer) (rows int, err error) {
	return s.writeAccounts(tx, organization, everyone, w)
}

func (s *Service) writeAccounts(tx *gorm.DB, organization uuid.UUID, whose string, w io.Writer) (rows int, err error) {
	file, zone := safecsv.NewWriter(w), s.Clock.Zone
	file.Row("anchor", "user_id", "name", "holder", "level", "state", "opened", "last_sign_in", "authorized_by", "roles", "entitlements")
	err = s.eachAccount(tx, organization, whose, func(a Account) {
		rows++
		file.Row(a.PersonID.String(), a.UserID, a.Full(), string(a.Capacity), a.Level.String(), string(a.State),
			stamp(&a.CreatedAt, zone), stamp(a.LastSignInAt, zone), cmp.Or(a.AuthorizedBy, "operator"), a.Roles, a.Entitlements)
	})
	return rows, errors.Join(err, file.Flush())
}

// SeesPatients reports whether the actor's list has patients and delegates as well as staff (10.4a).
func SeesPatients(actor people.Actor, organization uuid.UUID) bool {
	return actor.HoldsAny(organization, people.ResponsiblePerson, people.PrivacyOfficer)
}

// ExportAccounts writes an organization's list for someone who governs its accounts, and records that.
// After an error, what was written must be thrown away.
func (s *Service) ExportAccounts(ctx context.Context, actor people.Actor, organization uuid.UUID, w io.Writer) error {
	if !actor.HoldsAny(organization, lifecycle.Governors()...) {
		return fault.ErrNotFound
	}
	whose := staffOnly
	if SeesPatients(actor, organization) {
		whose = everyone
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		rows, err := s.writeAccounts(tx, organization, whose, w)
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: organization}, accountsExported{rows})
	})
}

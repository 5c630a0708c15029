package lifecycle

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/notice"
	"vestibule/models/session"
)

// suspend is all that a suspension does, as part of tx. It opens c, or returns ErrSameGround
// and makes c the case that is in force already. Roles, entitlements and delegations stay.
func (s *Service) suspend(tx *gorm.DB, from audit.Origin, subject Subject, c *Case) error {
	open, err := suspensions(tx, subject.ID)
	if err != nil {
		return err
	}
	before := credential.Active
	for _, other := range open {
		if other.OrganizationID == c.OrganizationID && other.Ground == c.Ground {
			*c = other
			return ErrSameGround
		}
		before = credential.Suspended
	}
	if err := s.open(tx, from, subject, Suspension, c); err != nil {
		return err
	}
	if err := summarize(tx, subject.ID); err != nil {
		return err
	}
	if err := s.Trail.Record(tx, from, c.about(), accountSuspended(changeOf(*c, before, credential.Suspended))); err != nil {
		return err
	}
	if err := s.Sessions.Stop(tx, from, subject.ID, session.AccountSuspended); err != nil {
		return err
	}
	if err := s.Federation.EndAllOf(tx, from, subject.ID, session.AccountSuspended); err != nil {
		return err
	}
	switch {
	case before == credential.Suspended:
		return nil // They were told the first time.
	case c.Ground == Inactivity:
		return s.tell(tx, subject, "mail.account_dormant", notice.Values{})
	case c.Ground == Leave:
		return s.tell(tx, subject, "mail.account_on_leave", notice.Values{Date: calendar.DateOf(*c.ReturnsAt)})
	}
	return s.tell(tx, subject, "mail.account_suspended", notice.Values{})
}

// revoke is all that a revocation does, as part of tx. A later account inherits nothing (3.8.2b).
func (s *Service) revoke(tx *gorm.DB, from audit.Origin, subject Subject, ground Ground) (Case, error) {
	c := Case{OrganizationID: subject.Home, Ground: ground}
	if err := s.open(tx, from, subject, Revocation, &c); err != nil {
		return Case{}, err
	}
	if err := s.noteDoubtsLeft(tx, from, c); err != nil {
		return Case{}, err
	}
	before, err := markRevoked(tx, c)
	if err != nil {
		return Case{}, err
	}
	if err := s.Trail.Record(tx, from, c.about(), accountRevoked(changeOf(c, before, credential.Revoked))); err != nil {
		return Case{}, err
	}
	if err := s.Credentials.Agreements().Lapse(tx, subject.ID); err != nil {
		return Case{}, err
	}
	if err := s.Enrolments.CancelAll(tx, from, subject.ID); err != nil {
		return Case{}, err
	}
	if err := s.Sessions.Stop(tx, from, subject.ID, session.AccountRevoked); err != nil {
		return Case{}, err
	}
	if err := s.Delegations.EndAllOf(tx, from, subject.ID); err != nil {
		return Case{}, err
	}
	if err := s.Registrations.Dismiss(tx, from, subject.ID); err != nil {
		return Case{}, err
	}
	if err := s.Federation.EndAllOf(tx, from, subject.ID, session.AccountRevoked); err != nil {
		return Case{}, err
	}
	if ground == Death {
		return c, nil
	}
	return c, s.tell(tx, subject, "mail.account_revoked", notice.Values{})
}

// markRevoked puts a revocation on its account, closes the suspensions that it overtakes,
// and returns the state that the account was in.
func markRevoked(tx *gorm.DB, c Case) (credential.State, error) {
	overtaken := tx.Exec(`UPDATE account_cases SET closed_at = ? WHERE person_id = ? AND kind = 'suspension' AND closed_at IS NULL`,
		c.OpenedAt, c.PersonID)
	if overtaken.Error != nil {
		return "", overtaken.Error
	}
	before := credential.Active
	if overtaken.RowsAffected > 0 {
		before = credential.Suspended
	}
	return before, tx.Exec(`UPDATE accounts SET revoked_at = ? WHERE person_id = ?`, c.OpenedAt, c.PersonID).Error
}

// deathEntry is a death as staff enter it.
type deathEntry struct {
	// on is zero when the date is not known.
	on calendar.Date
	// note says how the desk of the organization knows. A revocation keeps its reason in its case instead.
	note         string
	organization uuid.UUID
}

// die is all that a death does, as part of tx. It returns the revocation, if there was an account.
//
// entry is nil for a death that an import put on file. That one shuts every door at once, since each
// reads the file, but comes here only with the next sweep, so that a feed can take it back until then.
func (s *Service) die(tx *gorm.DB, from audit.Origin, subject Subject, entry *deathEntry) (c Case, err error) {
	if entry != nil && subject.MRN != "" {
		if err := s.People.EnterDeath(tx, from, subject.ID, entry.on); err != nil {
			return Case{}, err
		}
	}
	if entry != nil && entry.note != "" {
		about := audit.About{OrganizationID: entry.organization, PersonID: subject.ID}
		if err := s.Trail.Record(tx, from, about, deathRecorded{entry.note}); err != nil {
			return Case{}, err
		}
	}
	if subject.UserID != "" && subject.RevokedAt == nil {
		if c, err = s.revoke(tx, from, subject, Death); err != nil {
			return Case{}, err
		}
	}
	return c, s.Delegations.CloseEnded(tx, subject.ID)
}

package federation

import (
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/people"
	"vestibule/models/risk"
)

// standing is what a session would know of its owner, for when there is none at hand.
type standing struct {
	Person    people.Person      `gorm:"embedded;embeddedPrefix:p_"`
	Account   credential.Account `gorm:"embedded;embeddedPrefix:a_"`
	Facts     credential.Facts   `gorm:"embedded"`
	Posts     people.Posts       `gorm:"serializer:json"`
	IsPatient bool
	Sessions  []uuid.UUID `gorm:"serializer:json"`
	Consents  []consentTo `gorm:"serializer:json"`
}

type consentTo struct{ Connection, Patient uuid.UUID }

// A query that selects standingColumns from standingTables reads a standing, of the person p.
const (
	standingTables  = `people p JOIN accounts a ON a.person_id = p.id JOIN account_facts f ON f.person_id = p.id`
	standingColumns = `
		p.id p_id, p.given_name p_given_name, p.middle_name p_middle_name, p.family_name p_family_name,
		p.birth_date p_birth_date, p.email p_email, p.phone p_phone, p.level p_level,
		a.user_id a_user_id, a.password_set_at a_password_set_at, a.terms_version a_terms_version,
		f.suspended_at, f.suspended_until, f.revoked_at, f.idle_since, f.staff, f.deceased, f.notified_at,
		EXISTS (SELECT FROM patients WHERE id = p.id) is_patient,
		(SELECT json_agg(id) FROM sessions WHERE person_id = p.id) sessions,
		(SELECT json_agg(json_build_object('connection', connection_id, 'patient', patient_id))
		 FROM consents WHERE person_id = p.id AND withdrawn_at IS NULL) consents,
		(SELECT json_agg(json_build_object('role', role, 'organization_id', organization_id) ORDER BY id)
		 FROM staff_roles WHERE person_id = p.id AND ended_at IS NULL) posts`
)

func loadStanding(tx *gorm.DB, person uuid.UUID) (standing, error) {
	return database.One[standing](tx.Raw(`SELECT `+standingColumns+` FROM `+standingTables+` WHERE p.id = ?`, person))
}

func (s standing) holder() holder {
	return holder{people.Actor{Person: s.Person, Posts: s.Posts, IsPatient: s.IsPatient}, s.Account.UserID}
}

// lapse asks of a grant what was asked of the session that made it (7a). Its capacity is the caller's to check.
func (p *Provider) lapse(s standing, c Connection, g Grant) error {
	now, strict := p.Clock.Now(), c.Demand != risk.NoDemand || s.Person.Level >= people.AL3
	switch {
	case c.Disabled:
		return ErrDisabled
	case c.ForPatients() && !slices.Contains(s.Consents, consentTo{c.ID, g.PatientID.UUID}):
		return errWithdrawn
	case s.Facts.StateAt(now, p.Policy) != credential.Active:
		return entitlement.ErrAccountStopped
	case !now.Before(p.Credentials.PasswordExpiry(s.Account, s.Posts)),
		// A new password ends other sessions, and so must end what those that timed out left behind.
		s.Account.PasswordSetAt.After(g.CreatedAt) && !slices.Contains(s.Sessions, g.SessionID):
		return errPassword
	case s.Account.TermsVersion != p.Policy.TermsVersion:
		return errTerms
	case strict && !risk.Require(risk.Situation{Level: s.Person.Level, Demand: c.Demand}).MetBy(g.Methods):
		return ErrNoFactor
	}
	return nil
}

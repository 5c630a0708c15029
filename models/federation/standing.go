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

// standingColumns selects a standing from standings h.
const standingColumns = credential.FactColumns + `, h.is_patient, h.posts,
	h.person_id p_id, h.given_name p_given_name, h.middle_name p_middle_name, h.family_name p_family_name,
	h.birth_date p_birth_date, h.email p_email, h.phone p_phone, h.level p_level,
	h.user_id a_user_id, h.password_set_at a_password_set_at, h.terms_version a_terms_version,
	(SELECT json_agg(id) FROM sessions WHERE person_id = h.person_id) sessions,
	(SELECT json_agg(json_build_object('connection', connection_id, 'patient', patient_id))
	 FROM consents WHERE person_id = h.person_id AND withdrawn_at IS NULL) consents`

func loadStanding(tx *gorm.DB, person uuid.UUID) (standing, error) {
	return database.One[standing](tx.Raw(`SELECT `+standingColumns+` FROM standings h WHERE person_id = ?`, person))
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

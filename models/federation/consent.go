package federation

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Agreement is a user's consent that an app be told certain things about them and one patient.
type Agreement struct {
	ID           uuid.UUID
	ConnectionID uuid.UUID
	PersonID     uuid.UUID
	PatientID    uuid.UUID
	Attributes   []Attribute `gorm:"serializer:json"`
	Offline      bool
	GivenAt      time.Time
}

// TableName tells GORM where agreements live.
func (Agreement) TableName() string { return "consents" }

const sameParties = "person_id = ? AND connection_id = ? AND patient_id = ?"

// consented reports whether the user has agreed to all that the request would release.
func (p *Provider) consented(tx *gorm.DB, person uuid.UUID, o Outcome) (bool, error) {
	var given Agreement
	err := tx.Where(sameParties+" AND withdrawn_at IS NULL", person, o.Connection.ID, o.Chosen.Patient.ID).Find(&given).Error
	return covers(given.Attributes, o.Asked()) && (given.Offline || !o.Offline()), err
}

// Agree records consent to what a request's page showed: the patient and the attributes.
// If either has changed since, nothing is recorded and the page is due again.
func (p *Provider) Agree(ctx context.Context, visit Visit, id, patient uuid.UUID, shown []Attribute) error {
	return p.withRequest(ctx, id, func(tx *gorm.DB, c Connection, w *waiting) error {
		o, person := Outcome{Connection: c, Request: w.Request}, visit.Session.PersonID
		if w.Answered || w.Progress.Person != person {
			return nil
		}
		attributes := o.Asked()
		switch step, err := p.stepDue(tx, visit.Session, w.Progress, &o); {
		case err != nil && fault.KindOf(err) == 0:
			return err
		case step != Consent || o.Chosen.ID() != patient || !covers(shown, attributes):
			return nil
		}
		if err := p.store(tx, Agreement{people.NewID(), c.ID, person, patient, attributes, o.Offline(), p.Clock.Now()}); err != nil {
			return err
		}
		w.Progress.Agreed = true
		return p.Trail.Record(tx, visit.From, o.Chosen.Patient.About(), consentGiven{c.mention(), attributes, o.Offline()})
	})
}

// store adds to what was agreed before, since grants made under that live on.
func (p *Provider) store(tx *gorm.DB, a Agreement) error {
	return tx.Exec(`INSERT INTO consents AS c VALUES (?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (person_id, connection_id, patient_id) WHERE withdrawn_at IS NULL DO UPDATE
		SET offline = c.offline OR excluded.offline, given_at = excluded.given_at,
			attributes = (SELECT jsonb_agg(DISTINCT a) FROM jsonb_array_elements(c.attributes || excluded.attributes) a)`,
		a.ID, a.ConnectionID, a.PersonID, a.PatientID, inJSON(a.Attributes), a.Offline, a.GivenAt).Error
}

// App is an agreement as its giver or its patient sees it.
type App struct {
	Agreement
	Name    string
	Patient people.Name `gorm:"embedded;embeddedPrefix:p_"`
	Giver   people.Name `gorm:"embedded;embeddedPrefix:g_"`
}

// Apps lists the agreements that the actor gave, and those that others gave about them.
func (p *Provider) Apps(ctx context.Context, actor people.Actor) (apps []App, err error) {
	err = p.DB.WithContext(ctx).Raw(`
		SELECT a.*, c.name, p.given_name p_given_name, p.family_name p_family_name, g.given_name g_given_name, g.family_name g_family_name
		FROM consents a JOIN connections c ON c.id = a.connection_id JOIN people p ON p.id = a.patient_id JOIN people g ON g.id = a.person_id
		WHERE (a.person_id = ? OR a.patient_id = ?) AND a.withdrawn_at IS NULL ORDER BY lower(c.name), a.id`, actor.ID, actor.ID).Scan(&apps).Error
	return apps, err
}

// Withdraw takes back one of the actor's Apps. Its tokens stop at once, and it is sent logout.
func (p *Provider) Withdraw(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		given, err := database.One[Agreement](tx.Raw(`UPDATE consents SET withdrawn_at = ?
			WHERE id = ? AND (person_id = ? OR patient_id = ?) AND withdrawn_at IS NULL RETURNING *`, p.Clock.Now(), id, actor.ID, actor.ID))
		if err != nil {
			return err
		}
		c, err := loadConnection(tx, given.ConnectionID)
		if err != nil {
			return err
		}
		if err := p.endWhere(tx, actor.From, consentWithdrawn, sameParties, given.PersonID, c.ID, given.PatientID); err != nil {
			return err
		}
		return p.Trail.RecordFor(tx, actor.From, given.PatientID, consentTakenBack{c.mention()})
	})
}

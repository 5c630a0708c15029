package federation

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Preview is what a service would be told about someone, in each capacity, or why they would be refused.
type Preview struct {
	Person  people.Name
	Subject string
	Under   []Told
	Refusal Refusal
}

// Told is a statement and the capacity it is made in.
type Told struct {
	Capacity
	Statement Statement
}

// Preview is for a member of staff at one of the actor's organizations. An administrator may not
// read about patients, so a patient app's is about someone fictional, whatever the user ID.
func (p *Provider) Preview(ctx context.Context, actor people.Actor, id uuid.UUID, userID string) (preview Preview, err error) {
	if err := administers(actor); err != nil {
		return Preview{}, err
	}
	err = database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		c, err := loadConnection(tx, id)
		if err != nil {
			return err
		}
		h, capacities := fictionalPatient()
		if !c.ForPatients() {
			subject, err := findStaff(tx, actor, userID, people.SystemAdministrator)
			if err != nil {
				return err
			}
			if err := p.Trail.Record(tx, actor.From, subject.About(), previewed{c.mention()}); err != nil {
				return err
			}
			s, err := loadStanding(tx, subject.ID)
			if err != nil {
				return err
			}
			var refused bool
			h = s.holder()
			capacities, err = p.capacities(tx, h, c)
			if preview.Refusal, refused = refusalOf(err); err != nil && !refused {
				return err
			}
		}
		preview.Person, preview.Subject = h.Name, p.nameID(c, c.SAML.NameFormat, h, uuid.Nil)
		for _, capacity := range capacities {
			statement, err := p.state(tx, h, c, capacity, c.askedFor(Scopes()))
			if err != nil {
				return err
			}
			preview.Under = append(preview.Under, Told{capacity, statement})
		}
		return nil
	})
	return preview, err
}

// Scopes lists the OpenID scopes that mean something here.
func Scopes() []string { return []string{"openid", "profile", "email", "phone", OfflineScope} }

func findStaff(tx *gorm.DB, actor people.Actor, userID string, roles ...people.Role) (people.Subject, error) {
	account, err := database.One[struct{ PersonID uuid.UUID }](tx.Raw(`SELECT person_id FROM accounts WHERE user_key = ?`, fold.Key(userID)))
	var subject people.Subject
	if err == nil {
		subject, err = people.ReachStaff(tx, actor, account.PersonID, roles...)
	}
	if errors.Is(err, fault.ErrNotFound) {
		err = ErrUnknownUser
	}
	return subject, err
}

func fictionalPatient() (holder, []Capacity) {
	person := people.Person{
		ID: uuid.Max, Name: people.Name{Given: "Camille", Family: "Exemple"}, BirthDate: calendar.MustParse("1950-01-31"),
		Contact: people.Contact{Email: "camille@example.org", Phone: "613-555-0100"},
	}
	return holder{Actor: people.Actor{Person: person}}, []Capacity{{
		Organization: people.Organization{Name: "Example Clinic"}, Patient: people.Patient{Person: person, MRN: "0000001"}, Parts: chart.Parts(),
	}}
}

package registration

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Resolvers lists who may resolve an apparent duplicate: registrars with more evidence, or the custodian (3.7.2a).
func Resolvers() []people.Role { return append(Registrars(), people.ResponsiblePerson) }

// Duplicate is a record that is held because it looks like another. Nothing is ever merged.
type Duplicate struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	PersonID       uuid.UUID
	// Roles are those that the registration asked for.
	Roles      []people.Role `gorm:"serializer:json"`
	RaisedAt   time.Time
	ResolvedBy uuid.NullUUID
	ResolvedAt *time.Time
	SameAs     uuid.NullUUID
	Grounds    string
}

// TableName tells GORM where they live.
func (Duplicate) TableName() string { return "apparent_duplicates" }

func (d Duplicate) about() audit.About {
	return audit.About{OrganizationID: d.OrganizationID, PersonID: d.PersonID}
}

// bar is why nothing else may be done to the record, if that is so.
func (d Duplicate) bar() error {
	switch {
	case d.SameAs.Valid:
		return ErrDuplicate
	case d.ID != uuid.Nil && d.ResolvedAt == nil:
		return ErrHeld
	}
	return nil
}

// standingDuplicate is what holds or closed a person's record, or the zero Duplicate.
func standingDuplicate(tx *gorm.DB, person uuid.UUID) (d Duplicate, err error) {
	err = tx.Where("person_id = ? AND (resolved_at IS NULL OR same_as IS NOT NULL)", person).Limit(1).Find(&d).Error
	return d, err
}

// Match is someone whom a held record resembles. It says no more of another organization's staff than is needed.
type Match struct {
	ID uuid.UUID
	people.Name
	Home                                 string
	SameName, SameBirthDate, SameLicence bool
	// Barred is true for someone who could not simply be registered again (2.1.3a, 3.2d).
	Barred bool
}

// matches finds staff with the same licence or the same name. A birth date is no part of core identity (3.2.1a):
// a different one is evidence for whoever resolves the match. Someone who is barred has reason to vary their name,
// so their birth date with any word of it is a match too.
func matches(tx *gorm.DB, id uuid.UUID) (found []Match, err error) {
	person, err := people.LoadPerson(tx, id)
	if err != nil {
		return nil, err
	}
	designations, err := people.LoadDesignations(tx, id)
	if err != nil {
		return nil, err
	}
	var licensed []uuid.UUID
	for _, designation := range designations {
		holders, err := licenceHolders(tx, id, designation)
		if err != nil {
			return nil, err
		}
		licensed = append(licensed, holders...)
	}
	var candidates []struct {
		Match
		BirthDate calendar.Date
	}
	err = tx.Raw(`SELECT p.id, given_name, middle_name, family_name, birth_date, o.name AS home
		FROM affiliations a JOIN people p ON p.id = a.person_id JOIN organizations o ON o.id = a.organization_id
		WHERE a.home AND p.id <> ? AND NOT EXISTS (SELECT FROM apparent_duplicates WHERE person_id = p.id AND same_as IS NOT NULL)
		ORDER BY p.id`, id).Scan(&candidates).Error
	if err != nil {
		return nil, err
	}
	for _, c := range candidates {
		c.SameName, c.SameLicence = c.SameAs(person.Name), slices.Contains(licensed, c.ID)
		c.SameBirthDate = c.BirthDate == person.BirthDate
		alike, near := c.SameName || c.SameLicence, c.SameBirthDate && c.SharesAWord(person.Name)
		if !alike && !near {
			continue
		}
		bars, err := proofing.BarsOn(tx, c.ID)
		if err != nil {
			return nil, err
		}
		c.Barred = bars.Err() != nil
		if alike || c.Barred {
			found = append(found, c.Match)
		}
	}
	return found, nil
}

// holdIfDuplicate returns uuid.Nil if the person resembles nobody.
func (s *Service) holdIfDuplicate(tx *gorm.DB, from audit.Origin, about audit.About, roles []people.Role) (uuid.UUID, error) {
	found, err := matches(tx, about.PersonID)
	if err != nil || len(found) == 0 {
		return uuid.Nil, err
	}
	if err := s.withdrawCode(tx, from, about); err != nil {
		return uuid.Nil, err
	}
	id, err := s.hold(tx, from, about, roles)
	if err != nil {
		return uuid.Nil, err
	}
	return id, s.noteResemblance(tx, from, found)
}

func (s *Service) hold(tx *gorm.DB, from audit.Origin, about audit.About, roles []people.Role) (uuid.UUID, error) {
	d := Duplicate{
		ID: people.NewID(), OrganizationID: about.OrganizationID, PersonID: about.PersonID,
		Roles: append([]people.Role{}, roles...), RaisedAt: s.Clock.Now(),
	}
	if err := tx.Create(&d).Error; err != nil {
		return uuid.Nil, err
	}
	return d.ID, s.Trail.Record(tx, from, about, duplicateRaised{d.ID})
}

// noteResemblance tells each organization that doubts one of the matches, by an event that raises an alarm.
func (s *Service) noteResemblance(tx *gorm.DB, from audit.Origin, found []Match) error {
	var ids []uuid.UUID
	for _, match := range found {
		ids = append(ids, match.ID)
	}
	var doubted []audit.About
	if err := tx.Raw(`SELECT DISTINCT organization_id, person_id FROM doubts WHERE person_id IN ?`, ids).Scan(&doubted).Error; err != nil {
		return err
	}
	for _, about := range doubted {
		if err := s.Trail.Record(tx, from, about, lookalikeHeld{}); err != nil {
			return err
		}
	}
	return nil
}

// Held is a duplicate in the queue.
type Held struct {
	Duplicate
	Person       people.Person
	Designations people.Designations
	Matches      []Match
}

// NeedsCustodian reports whether only the responsible person may find that they are different people.
// That verdict would otherwise be a way round whatever bars one of the matches.
func (h Held) NeedsCustodian() bool {
	return slices.ContainsFunc(h.Matches, func(m Match) bool { return m.Barred })
}

func openDuplicates(tx *gorm.DB, actor people.Actor) *gorm.DB {
	return tx.Model(&Duplicate{}).Where("organization_id IN ? AND resolved_at IS NULL", actor.Where(Resolvers()...))
}

// Duplicates lists the queue, oldest first, with only the held person filled in.
func (s *Service) Duplicates(ctx context.Context, actor people.Actor) (queue []Held, err error) {
	db := s.DB.WithContext(ctx)
	var open []Duplicate
	if err := openDuplicates(db, actor).Order("id").Find(&open).Error; err != nil {
		return nil, err
	}
	for _, d := range open {
		person, err := people.LoadPerson(db, d.PersonID)
		if err != nil {
			return nil, err
		}
		queue = append(queue, Held{Duplicate: d, Person: person})
	}
	return queue, nil
}

// OpenDuplicate reads one that is still to be resolved, once the trail has recorded that.
func (s *Service) OpenDuplicate(ctx context.Context, actor people.Actor, id uuid.UUID) (held Held, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if held, err = loadHeld(tx, actor, id); err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, held.about(), personViewed{})
	})
	return held, err
}

func loadHeld(tx *gorm.DB, actor people.Actor, id uuid.UUID) (held Held, err error) {
	if held.Duplicate, err = database.One[Duplicate](openDuplicates(tx, actor).Where("id = ?", id)); err != nil {
		return Held{}, err
	}
	if held.Person, err = people.LoadPerson(tx, held.PersonID); err != nil {
		return Held{}, err
	}
	if held.Designations, err = people.LoadDesignations(tx, held.PersonID); err != nil {
		return Held{}, err
	}
	held.Matches, err = matches(tx, held.PersonID)
	return held, err
}

package oversight

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Query is a search as the officer typed it. Anything may be left blank.
// Each of the people is a name, a user ID, an MRN or an anchor.
type Query struct {
	// Person either acted or was concerned. Patient was concerned, and Actor acted.
	Person, Patient, Actor string
	// Kind is one kind of event, or a class.
	Kind string
	// From and To are days at the clinic, both included.
	From, To calendar.Typed
	Archives bool
}

// Text is the query for a form to carry.
func (q Query) Text() string {
	text, _ := json.Marshal(q) // It has only strings and a bool.
	return string(text)
}

// ParseQuery reads what Text wrote.
func ParseQuery(text string) (q Query, ok bool) {
	ok = json.Unmarshal([]byte(text), &q) == nil
	return q, ok
}

// Filter picks events. Its JSON form is what the trail keeps of a search.
type Filter struct {
	Persons  []uuid.UUID   `json:"persons,omitempty"`
	Patients []uuid.UUID   `json:"patients,omitempty"`
	Actors   []uuid.UUID   `json:"actors,omitempty"`
	Kind     string        `json:"event_kind,omitempty"`
	From     calendar.Date `json:"first_day,omitzero"`
	To       calendar.Date `json:"last_day,omitzero"`
	Archives bool          `json:"archives,omitempty"`
}

func (f Filter) period(zone *time.Location) (from, until time.Time) {
	from, until = time.Unix(0, 0), time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)
	if !f.From.IsZero() {
		from = f.From.In(zone)
	}
	if !f.To.IsZero() {
		until = f.To.AddDays(1).In(zone)
	}
	return from, until
}

// where and Matches say the same, of the live table and of archives.
func (f Filter) where(query *gorm.DB, zone *time.Location) *gorm.DB {
	from, until := f.period(zone)
	query = query.Where("at >= ? AND at < ?", from, until)
	if f.Persons != nil {
		query = query.Where("person_id IN ? OR actor_id IN ?", f.Persons, f.Persons)
	}
	if f.Patients != nil {
		query = query.Where("person_id IN ?", f.Patients)
	}
	if f.Actors != nil {
		query = query.Where("actor_id IN ?", f.Actors)
	}
	switch {
	case slices.Contains(Classes(), audit.Class(f.Kind)):
		query = query.Where("class = ?", f.Kind)
	case f.Kind != "":
		query = query.Where("kind = ?", f.Kind)
	}
	return query
}

// Matches reports whether the filter picks an entry.
func (f Filter) Matches(entry audit.Entry, zone *time.Location) bool {
	from, until := f.period(zone)
	among := func(ids []uuid.UUID, id uuid.NullUUID) bool { return ids == nil || slices.Contains(ids, id.UUID) }
	return !entry.At.Before(from) && entry.At.Before(until) &&
		(among(f.Persons, entry.PersonID) || among(f.Persons, entry.ActorID)) &&
		among(f.Patients, entry.PersonID) && among(f.Actors, entry.ActorID) &&
		(f.Kind == "" || f.Kind == entry.Kind || f.Kind == string(entry.Class))
}

// Classes lists the classes of event.
func Classes() []audit.Class {
	return []audit.Class{audit.Access, audit.Authentication, audit.Change, audit.System}
}

func (q Query) filter(tx *gorm.DB, in scope) (Filter, error) {
	f := Filter{Kind: q.Kind, Archives: q.Archives}
	problems := make([]error, 5, 7)
	f.Persons, problems[0] = in.identify(tx, "person", q.Person, true)
	f.Patients, problems[1] = in.identify(tx, "patient", q.Patient, false)
	f.Actors, problems[2] = in.identify(tx, "actor", q.Actor, true)
	f.From, problems[3] = optionalDate("from", q.From)
	f.To, problems[4] = optionalDate("to", q.To)
	if !f.To.IsZero() && f.To.Before(f.From) {
		problems = append(problems, fault.Field("to", "problem.audit_period"))
	}
	return f, errors.Join(append(problems, people.CheckLength("kind", q.Kind))...)
}

func optionalDate(field string, typed calendar.Typed) (calendar.Date, error) {
	date, ok := typed.Date()
	if !ok && !typed.IsBlank() {
		return date, fault.Field(field, "problem.audit_date")
	}
	return date, nil
}

// maxNamesakes is the most people that one field of a search may mean.
const maxNamesakes = 25

// identify finds whom text means among the scope's patients and, with anyone, its staff and delegates.
func (s scope) identify(tx *gorm.DB, field, text string, anyone bool) (ids []uuid.UUID, err error) {
	if err := people.CheckLength(field, text); err != nil || text == "" {
		return nil, err
	}
	if anchor, err := uuid.Parse(text); err == nil && anchor != uuid.Nil {
		return []uuid.UUID{anchor}, nil
	}
	words := fold.Words(text)
	if len(words) > 0 {
		err = tx.Raw(`SELECT id FROM patients WHERE organization_id IN ? AND (name_words @@ CAST(? AS tsquery) OR mrn_key = ?
			OR id = (SELECT person_id FROM user_ids WHERE user_key = ?)) LIMIT ?`,
			s.organizations, people.NameQuery(text), people.MRNKey(text), fold.Key(text), maxNamesakes+1).Scan(&ids).Error
	}
	if len(words) > 0 && anyone && err == nil {
		var others []uuid.UUID
		others, err = s.othersCalled(tx, text, words)
		ids = append(ids, slices.DeleteFunc(others, func(id uuid.UUID) bool { return slices.Contains(ids, id) })...)
	}
	switch {
	case err != nil:
		return nil, err
	case len(ids) == 0:
		return nil, fault.Field(field, "problem.audit_nobody")
	case len(ids) > maxNamesakes:
		return nil, fault.Field(field, "problem.audit_namesakes").With(strconv.Itoa(maxNamesakes))
	}
	return ids, nil
}

// othersCalled searches those who have no index of name words, being few: past and present staff, and delegates.
func (s scope) othersCalled(tx *gorm.DB, text string, words []string) (ids []uuid.UUID, err error) {
	var others []struct {
		ID uuid.UUID
		people.Name
		Account bool
	}
	err = tx.Raw(`SELECT id, given_name, middle_name, family_name,
			EXISTS (SELECT FROM user_ids WHERE person_id = id AND user_key = ?) AS account
		FROM people p WHERE id IN (
			SELECT person_id FROM affiliations WHERE organization_id IN ?
			UNION SELECT person_id FROM staff_roles WHERE organization_id IN ?
			UNION SELECT delegate_id FROM delegations WHERE organization_id IN ?)`,
		fold.Key(text), s.organizations, s.organizations, s.organizations).Scan(&others).Error
	for _, other := range others {
		name := fold.Words(other.Full())
		lacks := func(word string) bool {
			return !slices.ContainsFunc(name, func(part string) bool { return strings.HasPrefix(part, word) })
		}
		if other.Account || !slices.ContainsFunc(words, lacks) {
			ids = append(ids, other.ID)
		}
	}
	return ids, err
}

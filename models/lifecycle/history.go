package lifecycle

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/safecsv"
)

// ChangesPerPage is how much of a history one page shows.
const ChangesPerPage = 50

// Change is one event that changed a person or their account.
type Change struct {
	// Entry's details are what the event says beyond Differences.
	audit.Entry
	Differences audit.Differences
}

// History is every change to a person that one actor may know of, the latest first (3.9a).
type History struct {
	Subject Subject
	Changes []Change
	Names   people.Mentions
}

// History reads a person's whole history, and records that the actor did.
func (s *Service) History(ctx context.Context, actor people.Actor, id uuid.UUID) (History, error) {
	return s.history(ctx, actor, id, historyRead{})
}

// ExportHistory writes a history as CSV, oldest first, with one row for each value that changed.
func (s *Service) ExportHistory(ctx context.Context, actor people.Actor, id uuid.UUID, w io.Writer) error {
	history, err := s.history(ctx, actor, id, historyRead{Exported: true})
	if err != nil {
		return err
	}
	file := safecsv.NewWriter(w)
	file.Row("anchor", "time", "event", "actor", "field", "old_value", "new_value", "details")
	for _, change := range slices.Backward(history.Changes) {
		if len(change.Differences) == 0 {
			change.Differences = audit.Differences{{}}
		}
		for _, d := range change.Differences {
			file.Row(id.String(), change.At.In(s.Clock.Zone).Format(time.RFC3339), change.Kind,
				history.Names[change.ActorID.UUID], d.Field, d.Old, d.New, string(change.Details))
		}
	}
	return file.Flush()
}

func (s *Service) history(ctx context.Context, actor people.Actor, id uuid.UUID, event historyRead) (history History, err error) {
	if !actor.Has(Governors()...) {
		return History{}, fault.ErrForbidden
	}
	// Being a clerk as well must not widen what a registrar sees.
	actor.Posts = slices.DeleteFunc(slices.Clone(actor.Posts), func(post people.Post) bool { return post.Role == people.Clerk })
	err = s.act(ctx, actor, id, Look, func(tx *gorm.DB, subject Subject, authority Authority) (err error) {
		history.Subject = subject
		var entries []audit.Entry
		if err := tx.Where("person_id = ? AND class = ?", id, audit.Change).Order("id DESC").Find(&entries).Error; err != nil {
			return err
		}
		entries = slices.DeleteFunc(entries, func(entry audit.Entry) bool { return !authority.knowsOf(entry, actor) })
		for _, entry := range entries {
			change, err := s.unpack(entry, actor, authority)
			if err != nil {
				return err
			}
			if !handlesIdentity(actor, subject) {
				change.hideIdentity()
			}
			history.Changes = append(history.Changes, change)
		}
		if history.Names, err = people.LoadMentions(tx, entries); err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: authority.Organization, PersonID: id}, event)
	})
	return history, err
}

// knowsOf keeps to each organization what it did, but for changes to the person and the account,
// which all share. Investigations are only for those who may open the case.
func (a Authority) knowsOf(entry audit.Entry, actor people.Actor) bool {
	topic, _, _ := strings.Cut(entry.Kind, ".")
	switch {
	case topic == "person" || topic == "account" || !entry.OrganizationID.Valid:
		return true
	case topic == "case" || topic == "evidence":
		return a.governs(entry)
	}
	return slices.Contains(actor.Where(Governors()...), entry.OrganizationID.UUID)
}

func (a Authority) governs(entry audit.Entry) bool {
	return a.Power == Govern && a.Organization == entry.OrganizationID.UUID
}

// handlesIdentity is false for a responsible person, whose task needs no birth date, contact details or documents (10.4a).
func handlesIdentity(actor people.Actor, subject Subject) bool {
	return actor.ID == subject.ID || slices.ContainsFunc(actor.Where(people.Registrar, people.RegistrationAuthority, people.PrivacyOfficer),
		func(organization uuid.UUID) bool {
			return organization == subject.Home || slices.Contains(subject.Affiliations, organization)
		})
}

// hideIdentity leaves the fact that a private detail changed, without its values.
func (c *Change) hideIdentity() {
	if topic, _, _ := strings.Cut(c.Kind, "."); topic == "identity" || topic == "registration" {
		c.Details = nil
	}
	masked := func(value string) string {
		if value == "" {
			return ""
		}
		return "•••"
	}
	for i, d := range c.Differences {
		if slices.Contains([]string{"birth_date", "email", "phone"}, d.Field) {
			c.Differences[i].Old, c.Differences[i].New = masked(d.Old), masked(d.New)
		}
	}
}

// unpack takes the old and new values out of an entry's details. Only a privacy officer is shown those kept encrypted.
func (s *Service) unpack(entry audit.Entry, actor people.Actor, authority Authority) (change Change, err error) {
	var known struct {
		Changes audit.Differences `json:"changes"`
		Sealed  []byte            `json:"sealed_changes"`
	}
	var rest map[string]json.RawMessage
	if err := errors.Join(json.Unmarshal(entry.Details, &known), json.Unmarshal(entry.Details, &rest)); err != nil {
		return Change{}, err
	}
	delete(rest, "changes")
	delete(rest, "sealed_changes")
	if !authority.governs(entry) {
		delete(rest, "ground")
		delete(rest, "until")
	}
	if known.Sealed != nil && actor.Holds(people.PrivacyOfficer, entry.OrganizationID.UUID) {
		hidden, err := s.People.OpenChanges(entry.PersonID.UUID, known.Sealed)
		if err != nil {
			return Change{}, err
		}
		known.Changes = append(known.Changes, hidden...)
		delete(rest, "sealed_fields")
	}
	known.Changes = append(known.Changes, takePairs(rest)...)
	if entry.Details = nil; len(rest) > 0 {
		entry.Details, err = json.Marshal(rest)
	}
	return Change{entry, known.Changes}, err
}

// takePairs removes from details each pair such as "old_version" and "new_version", and returns it as a difference.
func takePairs(details map[string]json.RawMessage) (pairs audit.Differences) {
	text := func(raw json.RawMessage) (value string) {
		if json.Unmarshal(raw, &value) != nil {
			return string(raw)
		}
		return value
	}
	for _, key := range slices.Sorted(maps.Keys(details)) {
		field, isOld := strings.CutPrefix(key, "old")
		if after, paired := details["new"+field]; isOld && paired {
			pairs = append(pairs, audit.Difference{Field: cmp.Or(strings.TrimPrefix(field, "_"), "value"), Old: text(details[key]), New: text(after)})
			delete(details, key)
			delete(details, "new"+field)
		}
	}
	return pairs
}

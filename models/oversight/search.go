package oversight

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	"vestibule/models/people"
)

// The most events on one page, and in one download.
const (
	PageSize  = 50
	MaxExport = 20_000
)

// Mark is a place in the results, which run from the latest to the earliest. The zero Mark is their start.
type Mark struct{ micro, id int64 }

func markOf(entry audit.Entry) Mark { return Mark{entry.At.UnixMicro(), entry.ID} }

// ParseMark reads what String wrote. Anything else is the start.
func ParseMark(text string) (m Mark) {
	if _, err := fmt.Sscanf(text, "%d_%d", &m.micro, &m.id); err != nil || m.micro < 0 || time.UnixMicro(m.micro).Year() > 9999 {
		return Mark{}
	}
	return m
}

func (m Mark) String() string { return fmt.Sprintf("%d_%d", m.micro, m.id) }

// IsZero reports whether the mark is the start.
func (m Mark) IsZero() bool { return m == Mark{} }

func (m Mark) compare(other Mark) int {
	return cmp.Or(cmp.Compare(m.micro, other.micro), cmp.Compare(m.id, other.id))
}

// Results are events, the latest first.
type Results struct {
	Entries []audit.Entry
	Names   people.Mentions
	// Older is where the next page starts, and is zero on the last.
	Older Mark
	// Unsearched counts archives of the period that the query left out, and Damaged those that could not be read.
	Unsearched, Damaged int
}

type searched struct {
	Filter
	Shown int `json:"events"`
}

func (searched) Kind() (audit.Class, string) { return audit.Access, "audit.searched" }

// Exported is the event of the trail, or part of it, being written out.
type Exported struct {
	Filter
	Format string `json:"format"`
	Events int    `json:"events,omitempty"`
}

// Kind makes it an audit event.
func (Exported) Kind() (audit.Class, string) { return audit.Access, "audit.exported" }

// Check refuses a query that Search would.
func (s *Service) Check(ctx context.Context, officer people.Actor, query Query) error {
	db := s.DB.WithContext(ctx)
	in, err := scopeOf(db, officer, people.PrivacyOfficer)
	if err == nil {
		_, err = query.filter(db, in)
	}
	return err
}

// Search shows a privacy officer one page of their organization's events, and records that it did.
func (s *Service) Search(ctx context.Context, officer people.Actor, query Query, from Mark) (Results, error) {
	results, filter, err := s.read(ctx, officer, query, from, PageSize)
	if err != nil {
		return Results{}, err
	}
	return results, s.recordReading(ctx, officer, filter, searched{filter, len(results.Entries)})
}

// Export is Search for every result at once, to be written in a format.
func (s *Service) Export(ctx context.Context, officer people.Actor, query Query, format string) (Results, error) {
	results, filter, err := s.read(ctx, officer, query, Mark{}, MaxExport)
	switch {
	case err != nil:
		return Results{}, err
	case !results.Older.IsZero():
		return Results{}, fault.Refusal("problem.audit_export_size").With(strconv.Itoa(MaxExport))
	case results.Damaged > 0:
		return Results{}, fault.Refusal("problem.audit_export_damaged")
	}
	return results, s.recordReading(ctx, officer, filter, Exported{filter, format, len(results.Entries)})
}

// recordReading names the patient when the search was of one, so that their own history shows it.
func (s *Service) recordReading(ctx context.Context, officer people.Actor, filter Filter, event audit.Event) error {
	db, organizations := s.DB.WithContext(ctx), officer.Where(people.PrivacyOfficer)
	about := audit.About{OrganizationID: organizations[0]}
	if subjects := slices.Concat(filter.Patients, filter.Persons); len(subjects) == 1 {
		patient, err := people.LoadPatient(db, subjects[0])
		if err != nil && !errors.Is(err, fault.ErrNotFound) {
			return err
		}
		if slices.Contains(organizations, patient.OrganizationID) {
			about = patient.About()
		}
	}
	return s.Trail.Record(db, officer.From, about, event)
}

func (s *Service) read(ctx context.Context, officer people.Actor, query Query, from Mark, limit int) (results Results, filter Filter, err error) {
	err = s.Ledger.Snapshot(ctx, func(tx *gorm.DB) error {
		in, err := scopeOf(tx, officer, people.PrivacyOfficer)
		if err != nil {
			return err
		}
		if filter, err = query.filter(tx, in); err != nil {
			return err
		}
		live := filter.where(in.limit(tx), s.Clock.Zone)
		if !from.IsZero() {
			live = live.Where("(at, id) < (?, ?)", time.UnixMicro(from.micro), from.id)
		}
		if err := live.Order("at DESC, id DESC").Limit(limit + 1).Find(&results.Entries).Error; err != nil {
			return err
		}
		if err := s.addArchived(tx, &results, in, filter, from, limit+1); err != nil {
			return err
		}
		if len(results.Entries) > limit {
			results.Entries, results.Older = results.Entries[:limit], markOf(results.Entries[limit-1])
		}
		credential.RevealNumbers(s.People, results.Entries)
		results.Names, err = people.LoadMentions(tx, results.Entries)
		return err
	})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = fault.Refusal("problem.audit_slow")
	}
	return results, filter, err
}

// addArchived merges in events from the archives, opening only those that could reach the page.
func (s *Service) addArchived(tx *gorm.DB, results *Results, in scope, filter Filter, from Mark, limit int) error {
	start, until := filter.period(s.Clock.Zone)
	if !from.IsZero() && from.micro < until.UnixMicro() {
		until = time.UnixMicro(from.micro)
	}
	archives, err := ledger.ArchivesBetween(tx, start, until)
	if err != nil || !filter.Archives {
		results.Unsearched = len(archives)
		return err
	}
	for _, archive := range archives {
		if len(results.Entries) == limit && archive.Latest.Before(results.Entries[limit-1].At) {
			break
		}
		entries, err := s.Ledger.Open(tx, archive)
		if errors.Is(err, ledger.ErrDamaged) {
			results.Damaged++
		} else if err != nil {
			return err
		}
		for _, entry := range entries {
			if in.has(entry.OrganizationID) && filter.Matches(entry, s.Clock.Zone) && (from.IsZero() || markOf(entry).compare(from) < 0) {
				results.Entries = append(results.Entries, entry)
			}
		}
		slices.SortFunc(results.Entries, func(a, b audit.Entry) int { return markOf(b).compare(markOf(a)) })
		results.Entries = results.Entries[:min(len(results.Entries), limit)]
	}
	return nil
}

// Stream is for the operator's command: it passes every event that filter picks, of every organization
// and from the archives too, to write, a batch at a time and in the order of the chain.
// It seals first, to leave nothing out. Without the key it has only what other servers have sealed.
func (s *Service) Stream(ctx context.Context, filter Filter, write func([]audit.Entry, people.Mentions) error) error {
	if err := s.Ledger.Seal(ctx); err != nil && !errors.Is(err, ledger.ErrNoKey) {
		return err
	}
	return s.Ledger.Snapshot(ctx, func(tx *gorm.DB) error {
		var batch []audit.Entry
		flush := func() error {
			credential.RevealNumbers(s.People, batch)
			names, err := people.LoadMentions(tx, batch)
			if err == nil {
				err = write(batch, names)
			}
			batch = batch[:0]
			return err
		}
		err := s.Ledger.Walk(tx, 0, func(line ledger.Line) error {
			if line.Archive != nil && line.Archive.Damaged {
				return ledger.ErrDamaged
			}
			if line.Event != nil && filter.Matches(*line.Event, s.Clock.Zone) {
				batch = append(batch, *line.Event)
			}
			if len(batch) < 1000 {
				return nil
			}
			return flush()
		})
		if err != nil {
			return err
		}
		return flush()
	})
}

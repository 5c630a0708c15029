// Package roster imports patients and their records from the clinic's own files.
//
//	                    ┌─ CSV, TSV, xlsx ─▶ headings, date order ─▶ rows ──────┐
//	file ─▶ identify ───┼─ HL7 v2 ─▶ Receive, as for a message sent live ───────┼─▶ people.Sync
//	                    └─ FHIR ─▶ 1. what others will borrow ───▶ 2. patients ┘
//	                                                             └▶ 3. their records ─▶ chart.Store
//
// Files are read in several passes rather than held in memory. Work is committed in batches,
// and importing again changes nothing, so an import that was interrupted can simply be run again.
package roster

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/encoding"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/charset"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/people"
	"vestibule/models/reconcile"
)

// Importer stores what files hold.
type Importer struct {
	People    *people.Directory
	Chart     *chart.Service
	Reconcile *reconcile.Service
}

// Options settle what files leave open, and follow an import as it goes. All may be left out.
type Options struct {
	DateOrder DateOrder
	// Encoding is the IANA name of the code page of files that are not Unicode.
	Encoding string
	// Source names the system that FHIR files came from, which keeps its ids apart from any other's.
	Source string
	// MRNSystem picks the MRN of a FHIR Patient who has several, or whose identifiers have no type.
	MRNSystem MRNSystem
	// Authority is the assigning authority of the MRN, for HL7 messages that carry several.
	Authority string
	// OnPatient hears of each accepted patient, once they are stored.
	OnPatient func(people.File)
	// OnItem hears of each accepted item of a record, before it is stored.
	OnItem func(Item)
	// OnProblem hears of each rejection and remark. Without it, Summary.Problems collects them.
	OnProblem  func(Problem)
	OnProgress func(Progress)
}

// Tally counts what became of the things accepted. In a dry run they all count as added.
type Tally struct {
	Added     int `json:"added"`
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
	// Held counts those that wait for a person to decide.
	Held int `json:"held,omitempty"`
}

// Total is how many were accepted.
func (t Tally) Total() int { return t.Added + t.Changed + t.Unchanged + t.Held }

func (t *Tally) count(effect people.Effect) {
	switch effect {
	case people.Added:
		t.Added++
	case people.Changed:
		t.Changed++
	case people.Unchanged:
		t.Unchanged++
	case people.Held:
		t.Held++
	}
}

// Summary is what an import did.
type Summary struct {
	Patients Tally `json:"patients"`
	Items    Tally `json:"items"`
	// Messages counts the HL7 messages that were accepted.
	Messages int `json:"messages,omitempty"`
	// Parts counts the accepted items in each part of the record.
	Parts map[chart.Part]int `json:"parts"`
	// Skipped counts, by type, the FHIR resources that a record has no place for.
	Skipped  map[string]int `json:"-"`
	Rejected int            `json:"rejected"`
	Problems []Problem      `json:"-"`
	// Incomplete counts the parts of records that were marked as possibly incomplete.
	Incomplete int `json:"-"`
}

// Progress is how far an import has come.
type Progress struct {
	Summary
	// Position is the last line that has been dealt with.
	Position
}

type importStarted struct {
	Files  int    `json:"files"`
	Source string `json:"source,omitempty"`
}

func (importStarted) Kind() (audit.Class, string) { return audit.System, "import.started" }

type importFinished Summary

func (importFinished) Kind() (audit.Class, string) { return audit.System, "import.finished" }

// Import adds and updates an organization's patients and their records. What is wrong in a file
// is a Problem and stops nothing else; an error means that the import itself failed.
func (i *Importer) Import(ctx context.Context, from audit.Origin, organization uuid.UUID, files []File, options Options) (Summary, error) {
	r, err := newRun(i.People.Clock, options)
	if err != nil {
		return Summary{}, err
	}
	r.store = &store{i, from, organization}
	record := func(event audit.Event) error {
		return i.People.Trail.Record(i.People.DB.WithContext(ctx), from, audit.About{OrganizationID: organization}, event)
	}
	if err := record(importStarted{len(files), r.Source}); err != nil {
		return Summary{}, err
	}
	if err := r.readAll(ctx, files); err != nil {
		return r.summary, err
	}
	return r.summary, record(importFinished(r.summary))
}

// DryRun reads files as Import would into an empty database, and stores nothing.
func DryRun(ctx context.Context, clock calendar.Clock, files []File, options Options) (Summary, error) {
	r, err := newRun(clock, options)
	if err != nil {
		return Summary{}, err
	}
	err = r.readAll(ctx, files)
	return r.summary, err
}

// store is where a run puts things.
type store struct {
	*Importer
	from         audit.Origin
	organization uuid.UUID
}

func (s *store) transact(ctx context.Context, change func(tx *gorm.DB) error) error {
	return database.Transact(ctx, s.People.DB, change)
}

// run is one import under way.
type run struct {
	Options
	id      uuid.UUID
	clock   calendar.Clock
	legacy  encoding.Encoding
	store   *store // Nil in a dry run.
	summary Summary
	reached Position
	links   links
	traffic traffic

	// wanted has the keys of the visits and specimens that items borrow from.
	wanted   map[string]bool
	binaries binaries
	heldBack heldBack
	gaps     gaps

	merges []announced
	// records leads from a patient to the record that takes their items, and blocked marks those that take none.
	records map[uuid.UUID]uuid.UUID
	blocked map[uuid.UUID]bool

	patients  []pendingPatient
	items     []chart.Incoming
	itemBytes int
}

func newRun(clock calendar.Clock, options Options) (r *run, err error) {
	r = &run{Options: options, id: uuid.New(), clock: clock, links: newLinks(), traffic: newTraffic()}
	r.wanted, r.binaries, r.gaps = map[string]bool{}, newBinaries(), newGaps()
	r.records, r.blocked = map[uuid.UUID]uuid.UUID{}, map[uuid.UUID]bool{}
	r.summary = Summary{Parts: map[chart.Part]int{}, Skipped: map[string]int{}}
	r.Source = strings.TrimRight(strings.TrimSpace(r.Source), "/")
	if r.DateOrder != "" && r.DateOrder != DayFirst && r.DateOrder != MonthFirst {
		return nil, fmt.Errorf("the date order must be %s or %s", DayFirst, MonthFirst)
	}
	r.legacy, err = charset.Named(r.Encoding)
	return r, err
}

func (r *run) readAll(ctx context.Context, files []File) error {
	defer func() { r.binaries.spool.close() }()
	var resources []input
	for _, file := range files {
		if file.passedOver {
			r.remark(file.at(0), "not read, going by its extension; name it on its own to import it")
			continue
		}
		switch in, err := identify(file, r.legacy); {
		case err != nil:
			r.reject(file.at(0), err)
			r.links.damaged[filepath.Dir(file.Name)] = true
		case in.format == fhirFormat:
			resources = append(resources, in)
		case in.format == hl7Format:
			if err := r.readMessages(ctx, in); err != nil {
				return err
			}
		default:
			if err := r.readRoster(ctx, in); err != nil {
				return err
			}
		}
	}
	if err := r.reportTraffic(ctx); err != nil {
		return err
	}
	return r.readFHIR(ctx, resources)
}

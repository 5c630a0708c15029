package upload

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// Outcome is what becomes of a row.
type Outcome string

// The outcomes.
const (
	Rejected Outcome = "rejected"
	Held     Outcome = "held"
	Changed  Outcome = "changed"
	Added    Outcome = "added"
	// Replaced is a row that changes nothing a clerk may see, and has answers to the phone check.
	Replaced  Outcome = "replaced"
	Unchanged Outcome = "unchanged"
)

// Listed is the outcomes whose rows can be shown, those that most need a look first.
func Listed() []Outcome { return []Outcome{Rejected, Held, Changed, Added} }

// IsListed reports whether the outcome is among them.
func (o Outcome) IsListed() bool { return slices.Contains(Listed(), o) }

// outcomeOf never depends on the phone check's answers on file, or a clerk could test a guess at them.
func outcomeOf(entry roster.Entry, synced people.Synced) Outcome {
	switch {
	case synced.Refusal != nil:
		return Rejected
	case synced.Effect == people.Added:
		return Added
	case synced.Effect == people.Held:
		return Held
	case len(synced.Differences()) > 0:
		return Changed
	case entry.HasAnswers:
		return Replaced
	}
	return Unchanged
}

type storedRow struct {
	UploadID uuid.UUID
	Line     int
	Outcome  Outcome
	Short    bool
	Sealed   []byte
}

func (storedRow) TableName() string { return "upload_rows" }

// Row is one row of a roster as its clerk may see it.
type Row struct {
	Line      int
	Patient   uuid.UUID     `json:",omitzero"`
	MRN, Name string        `json:",omitempty"`
	BirthDate calendar.Date `json:",omitzero"`
	// Changes never has the phone check's answers. Answers says only that the row has some.
	Changes audit.Differences `json:",omitempty"`
	Answers bool              `json:",omitempty"`
	// Causes and Cells are those of a rejected row.
	Causes []fault.Problem `json:",omitempty"`
	Cells  []string        `json:",omitempty"`
}

func rowOf(opened roster.Roster, entry roster.Entry, synced people.Synced) Row {
	if synced.Refusal != nil {
		row := Row{Line: entry.Line, Causes: roster.Causes(synced.Refusal), Cells: opened.AsText(entry.Row)}
		row.MRN, row.Name = opened.Who(entry.Row)
		return row
	}
	row := Row{Line: entry.Line, Patient: synced.Before.ID, MRN: synced.File.MRN, Name: synced.File.Full(), BirthDate: synced.File.BirthDate}
	if synced.Effect != people.Added {
		row.Changes, row.Answers = synced.Differences(), entry.HasAnswers
	}
	return row
}

// Counts is how many rows had each outcome so far.
type Counts map[Outcome]int

// Done is how many rows have had any.
func (c Counts) Done() int { return c[Rejected] + c[Unchanged] + c.Effective() }

// Effective is how many may make a difference.
func (c Counts) Effective() int { return c[Added] + c[Changed] + c[Replaced] + c[Held] }

func countRows(tx *gorm.DB, id uuid.UUID) (Counts, error) {
	var groups []struct {
		Outcome Outcome
		Count   int
	}
	err := tx.Raw(`SELECT outcome, count(*) FROM upload_rows WHERE upload_id = ? GROUP BY outcome`, id).Scan(&groups).Error
	counts := Counts{}
	for _, group := range groups {
		counts[group.Outcome] = group.Count
	}
	return counts, err
}

// ShortRows are those that were accepted with fewer cells than the headings.
type ShortRows struct{ Count, FirstLine int }

func shortRows(tx *gorm.DB, id uuid.UUID) (short ShortRows, err error) {
	err = tx.Raw(`SELECT count(*), coalesce(min(line), 0) AS first_line FROM upload_rows WHERE upload_id = ? AND short`, id).Scan(&short).Error
	return short, err
}

// Progress is where an upload stands.
type Progress struct {
	Upload
	Counts Counts
}

// Progress shows no patient, so a page may ask for it as often as it likes.
func (s *Service) Progress(ctx context.Context, clerk people.Actor, id uuid.UUID) (p Progress, err error) {
	db := s.DB.WithContext(ctx)
	if p.Upload, err = s.load(own(db, clerk).Omit("sealed_file"), id); err == nil {
		p.Counts, err = countRows(db, id)
	}
	return p, err
}

// PageSize is the most rows in a Report.
const PageSize = 50

// Report is one page of the rows with one outcome.
type Report struct {
	Progress
	Short       ShortRows
	Showing     Outcome
	Page, Pages int
	Rows        []Row
}

// Report lists rows of a pass that has finished. Asked for an outcome that no row has, it picks one.
func (s *Service) Report(ctx context.Context, clerk people.Actor, id uuid.UUID, outcome Outcome, page int) (report Report, err error) {
	if report.Progress, err = s.Progress(ctx, clerk, id); err != nil || report.Stage != Checked && report.Stage != Imported {
		return report, err
	}
	if report.Short, err = shortRows(s.DB.WithContext(ctx), id); err != nil {
		return Report{}, err
	}
	present := slices.DeleteFunc(Listed(), func(each Outcome) bool { return report.Counts[each] == 0 })
	if len(present) == 0 {
		return report, nil
	}
	report.Showing = present[max(slices.Index(present, outcome), 0)]
	report.Pages = (report.Counts[report.Showing] + PageSize - 1) / PageSize
	report.Page = min(max(page, 1), report.Pages)
	err = s.change(ctx, clerk, id, func(tx *gorm.DB, u Upload) (err error) {
		report.Rows, err = s.rows(tx.Offset((report.Page-1)*PageSize).Limit(PageSize), u, report.Showing)
		if err != nil {
			return err
		}
		event := rowsShown{Upload: id}
		for _, row := range report.Rows {
			if row.Patient != uuid.Nil {
				event.Shown = append(event.Shown, row.Patient)
			}
		}
		return s.Trail.Record(tx, clerk.From, u.about(), event)
	})
	return report, err
}

// Rejects is every rejected row so far, with the file's headings.
func (s *Service) Rejects(ctx context.Context, clerk people.Actor, id uuid.UUID) (headings []string, rows []Row, err error) {
	err = s.change(ctx, clerk, id, func(tx *gorm.DB, u Upload) error {
		if rows, err = s.rows(tx, u, Rejected); err != nil {
			return err
		}
		headings = u.Plan.Headings
		return s.Trail.Record(tx, clerk.From, u.about(), rejectsDownloaded{id, len(rows)})
	})
	return headings, rows, err
}

func (s *Service) rows(query *gorm.DB, u Upload, outcome Outcome) ([]Row, error) {
	var stored []storedRow
	err := query.Where("upload_id = ? AND outcome = ?", u.ID, outcome).Order("line").Find(&stored).Error
	rows := make([]Row, len(stored))
	for i := 0; i < len(stored) && err == nil; i++ {
		rows[i], err = keyring.OpenJSON[Row](s.Keys, u.label("row"), stored[i].Sealed)
	}
	return rows, err
}

package accreditation

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/safecsv"
)

// rowsPerPage is how much of a listing one page holds.
const rowsPerPage = 50

// Withheld stands in a cell that its reader may not see.
const Withheld = "(withheld)"

// Format is how a column's cells are written.
type Format int

// The formats.
const (
	Text   Format = iota
	Coded         // Lines that each start with a code, such as "nurse 99120455".
	Moment        // RFC 3339, in the clinic's time zone.
	Day           // An ISO date.
)

// Column is one of a listing's. Its name heads it in a download.
type Column struct {
	Name   string
	Format Format
}

// Row is one record of a listing.
type Row struct {
	Record string
	// PersonID is whom it is about, if anyone.
	PersonID uuid.NullUUID
	Cells    []string
}

// Listing is one page of a register, or of the cases that failed a check. Pages count from 1.
type Listing struct {
	Organization people.Organization
	// Name is the register's, or the check's ID.
	Name               string
	At                 time.Time
	Columns            []Column
	Rows               []Row
	Total, Page, Pages int
}

// First is the number of the page's first row.
func (l Listing) First() int { return (l.Page-1)*rowsPerPage + 1 }

// turnTo settles on the nearest page that exists.
func (l *Listing) turnTo(page int) {
	l.Pages = max(1, (l.Total+rowsPerPage-1)/rowsPerPage)
	l.Page = min(max(page, 1), l.Pages)
}

// reading is a survey made for one overseer.
type reading struct {
	survey
	reader people.Actor
}

func (r reading) byPrivacyOfficer() bool { return r.reader.Holds(people.PrivacyOfficer, r.Org) }

func (r reading) stamp(t time.Time) string { return t.In(r.Clock.Zone).Format(time.RFC3339) }

type listingRead struct {
	Listing string      `json:"listing"`
	Shown   []uuid.UUID `json:"shown,omitempty"`
}

func (listingRead) Kind() (audit.Class, string) { return audit.Access, "accreditation.records_read" }

// list has fill read a page, and records whom it showed.
func (s *Service) list(ctx context.Context, overseer people.Actor, organization uuid.UUID, name string, fill func(reading, *Listing) error) (Listing, error) {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return Listing{}, err
	}
	db := s.DB.WithContext(ctx)
	listing := Listing{Name: name, At: s.Clock.Now()}
	if listing.Organization, err = people.LoadOrganization(db, organization); err != nil {
		return Listing{}, err
	}
	if err := fill(reading{s.survey(db, organization), overseer}, &listing); err != nil {
		return Listing{}, fmt.Errorf("list %s: %w", name, err)
	}
	event := listingRead{Listing: name}
	for _, row := range listing.Rows {
		if row.PersonID.Valid {
			event.Shown = append(event.Shown, row.PersonID.UUID)
		}
	}
	if err := s.Trail.Record(db, overseer.From, audit.About{OrganizationID: organization}, event); err != nil {
		return Listing{}, err
	}
	return listing, nil
}

// Register shows an overseer one page of the register that a Sample names.
func (s *Service) Register(ctx context.Context, overseer people.Actor, organization uuid.UUID, name string, page int) (Listing, error) {
	all := registers()
	i := slices.IndexFunc(all, func(r register) bool { return r.name == name })
	if i < 0 {
		return Listing{}, fault.ErrNotFound
	}
	return s.list(ctx, overseer, organization, name, func(r reading, listing *Listing) (err error) {
		if listing.Total, err = r.size(all[i].rows.from); err != nil {
			return err
		}
		listing.turnTo(page)
		for _, column := range all[i].columns {
			listing.Columns = append(listing.Columns, column.Column)
		}
		window := fmt.Sprintf(" LIMIT %d OFFSET %d", rowsPerPage, listing.First()-1)
		err = r.eachRow(all[i], window, func(row Row) error {
			listing.Rows = append(listing.Rows, row)
			return nil
		})
		if err != nil {
			return err
		}
		// Finishing may take a connection, so the query has given its own back first.
		for _, row := range listing.Rows {
			if err := r.finish(all[i], row); err != nil {
				return err
			}
		}
		return nil
	})
}

// cells are those of one row, by the name of their column.
type cells map[string]*string

func (r reading) finish(of register, row Row) error {
	if of.finish == nil {
		return nil
	}
	named := cells{}
	for i, column := range of.columns {
		named[column.Name] = &row.Cells[i]
	}
	return of.finish(r, row.Record, named)
}

func (r reading) eachRow(of register, window string, visit func(Row) error) error {
	values := []string{`CAST(` + of.rows.record + ` AS text)`, cmp.Or(of.rows.person, "NULL")}
	for _, column := range of.columns {
		values = append(values, column.value)
	}
	order := cmp.Or(of.order, of.rows.at+" DESC, "+of.rows.record+" DESC")
	return r.each(`SELECT `+strings.Join(values, ", ")+` FROM `+of.rows.from+` ORDER BY `+order+window, func(rows *sql.Rows) error {
		row := Row{Cells: make([]string, len(of.columns))}
		targets := []any{&row.Record, &row.PersonID}
		for i := range row.Cells {
			targets = append(targets, cellScanner{r, &row.Cells[i]})
		}
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		return visit(row)
	})
}

// cellScanner reads any column as text. NULL is blank.
type cellScanner struct {
	reading
	cell *string
}

func (c cellScanner) Scan(column any) error {
	if moment, isMoment := column.(time.Time); isMoment {
		*c.cell = c.stamp(moment)
		return nil
	}
	var value sql.NullString
	err := value.Scan(column)
	*c.cell = value.String
	return err
}

// write streams a whole register as CSV.
func (r reading) write(of register, w io.Writer) error {
	file, heading := safecsv.NewWriter(w), []string{"record"}
	for _, column := range of.columns {
		heading = append(heading, column.Name)
	}
	file.Row(heading...)
	err := r.eachRow(of, "", func(row Row) error {
		if err := r.finish(of, row); err != nil {
			return err
		}
		file.Row(append([]string{row.Record}, row.Cells...)...)
		return nil
	})
	return errors.Join(err, file.Flush())
}

func failureColumns() []Column {
	return []Column{{"case", Text}, {"user_id", Text}, {"on", Day}, {"record", Text}}
}

func (r reading) eachFailure(check measure, visit func(Row)) error {
	return check.find(r.survey, func(failed Case) {
		failed = failed.seenBy(r.byPrivacyOfficer(), check)
		if failed.Withheld {
			failed.Name = Withheld
		}
		visit(Row{failed.Record, failed.PersonID, []string{failed.Name, failed.UserID, failed.At.In(r.Clock.Zone).Format(time.DateOnly), failed.Record}})
	})
}

// Failures shows an overseer one page of the cases that fail a check, as the data stands now.
func (s *Service) Failures(ctx context.Context, overseer people.Actor, organization uuid.UUID, check string, page int) (Listing, error) {
	found := measures(func(m measure) bool { return isCheck(m) && m.id == check })
	if len(found) == 0 {
		return Listing{}, fault.ErrNotFound
	}
	return s.list(ctx, overseer, organization, check, func(r reading, listing *Listing) error {
		pack, err := s.gather(r.tx, r.Org)
		if err != nil {
			return err
		}
		r.pack, listing.Columns = &pack, failureColumns()
		// The total is known only at the end, so each page replaces the one before until that asked for is full.
		err = r.eachFailure(found[0], func(row Row) {
			if listing.Total/rowsPerPage < max(page, 1) {
				listing.Rows = append(listing.Rows[:listing.Total%rowsPerPage], row)
			}
			listing.Total++
		})
		listing.turnTo(page)
		return err
	})
}

// writeFailures streams every case that fails a check as CSV, once for each rule that it breaks.
func (r reading) writeFailures(w io.Writer) error {
	file, heading := safecsv.NewWriter(w), []string{"rule", "check", "anchor"}
	for _, column := range failureColumns() {
		heading = append(heading, column.Name)
	}
	file.Row(heading...)
	for _, finding := range r.pack.Findings(Finding.Fails) {
		for _, check := range measures(func(m measure) bool { return len(finding.Cases[m.id]) > 0 }) {
			err := r.eachFailure(check, func(row Row) {
				file.Row(append([]string{finding.Rule, check.id, audit.Anchor(row.PersonID)}, row.Cells...)...)
			})
			if err != nil {
				return err
			}
		}
	}
	return file.Flush()
}

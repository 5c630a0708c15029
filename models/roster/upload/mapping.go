package upload

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// ErrMovedOn refuses a step that another tab has already gone past.
var ErrMovedOn = fault.Refusal("problem.upload_moved_on")

// checkedAtOnce is the most rows that are checked while the clerk's request waits.
const checkedAtOnce = 2000

// ColumnField names the form field for a file's column, counted from 0.
func ColumnField(place int) string { return "column_" + strconv.Itoa(place+1) }

// Map settles what each column holds and starts a check of every row, which changes no patient.
// columnAt gives the answer for each column. order may be empty.
func (s *Service) Map(ctx context.Context, clerk people.Actor, id uuid.UUID, columnAt func(place int) roster.Column, order roster.DateOrder) error {
	u, err := s.load(own(s.DB.WithContext(ctx), clerk), id)
	if err != nil {
		return err
	}
	if u.Stage.IsConfirmed() {
		return ErrMovedOn
	}
	if order != roster.DayFirst && order != roster.MonthFirst {
		order = ""
	}
	plan := u.Plan
	plan.AskedOrder, plan.Reading.DateOrder = order, order
	if plan.Reading.Columns, err = checkColumns(len(plan.Survey.Columns), columnAt); err != nil {
		return err
	}
	opened, err := s.open(u, plan.Reading)
	if errors.Is(err, roster.ErrDateAmbiguous) || errors.Is(err, roster.ErrDatesDisagree) {
		return roster.Causes(err)[0].On("date_order")
	} else if err != nil {
		return err
	}
	total := opened.Count(MaxRows + 1)
	if total > MaxRows {
		return fault.Refusal("problem.upload_long").With(strconv.Itoa(MaxRows))
	}
	plan.Reading.DateOrder, plan.Headings = opened.DateOrder, opened.Headings()
	err = s.change(ctx, clerk, id, func(tx *gorm.DB, u Upload) error {
		if u.Stage.IsConfirmed() {
			return ErrMovedOn
		}
		u.Plan, u.Total = plan, total
		return s.beginPass(tx, clerk, u, Checking, mapped{id, total})
	})
	if err != nil || total > checkedAtOnce {
		return err
	}
	return s.Work(ctx, Pass{id})
}

func checkColumns(count int, columnAt func(int) roster.Column) (columns []roster.Column, err error) {
	var problems []error
	for place := range count {
		name := columnAt(place)
		if !slices.Contains(roster.Columns(), name) {
			name = ""
		} else if slices.Contains(columns, name) {
			problems = append(problems, fault.Field(ColumnField(place), "problem.upload_column_twice").With(strconv.Itoa(place+1)))
		}
		columns = append(columns, name)
	}
	if !slices.Contains(columns, roster.MRNColumn) {
		problems = append(problems, fault.Refusal("problem.upload_no_mrn"))
	}
	return columns, errors.Join(problems...)
}

func (s *Service) open(u Upload, reading roster.Reading) (roster.Roster, error) {
	content, err := s.Keys.Open(u.label("file"), u.SealedFile)
	if err != nil {
		return roster.Roster{}, err
	}
	return roster.Open(roster.InMemory("", content), reading)
}

// Confirm starts the import. pass is that of the preview the clerk saw, so that they confirm no other.
func (s *Service) Confirm(ctx context.Context, clerk people.Actor, id uuid.UUID, pass int) error {
	return s.change(ctx, clerk, id, func(tx *gorm.DB, u Upload) error {
		switch {
		case u.Stage.IsConfirmed():
			return nil
		case u.Stage != Checked || u.Pass != pass:
			return ErrMovedOn
		}
		return s.beginPass(tx, clerk, u, Importing, confirmed{id, u.Total})
	})
}

func (s *Service) beginPass(tx *gorm.DB, clerk people.Actor, u Upload, stage Stage, event audit.Event) error {
	u.Plan.From = clerk.From
	sealed, err := keyring.SealJSON(s.Keys, u.label("plan"), u.Plan)
	if err != nil {
		return err
	}
	err = tx.Exec(`UPDATE uploads SET stage = ?, pass = pass + 1, total = ?, sealed_plan = ? WHERE id = ?`, stage, u.Total, sealed, u.ID).Error
	if err != nil {
		return err
	}
	if err := tx.Exec(`DELETE FROM upload_rows WHERE upload_id = ?`, u.ID).Error; err != nil {
		return err
	}
	if err := s.Jobs.Enqueue(tx, Pass{u.ID}); err != nil {
		return err
	}
	return s.Trail.Record(tx, clerk.From, u.about(), event)
}

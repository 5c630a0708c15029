package delegation

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// The ages from which a parent's access may narrow.
const (
	YoungestAge = 12
	OldestAge   = 15
	// usualAge is where a new organization starts: the age of an account of one's own (P3).
	usualAge = 14
	// NoAge is that of an organization which is older than the rule, and has yet to choose.
	NoAge = 0
)

// AgePath is the page on which an organization chooses its age.
const AgePath = "/admin/adolescents"

// ErrNoSuchAge refuses an age outside YoungestAge to OldestAge.
var ErrNoSuchAge = fault.Field("age", "problem.adolescent_age")

// ageChoice is one choice of an organization's age.
type ageChoice struct {
	ID, OrganizationID uuid.UUID
	Age                int
	ChosenBy           uuid.NullUUID
	ChosenAt           time.Time
}

// TableName tells GORM where the choices live.
func (ageChoice) TableName() string { return "adolescent_ages" }

// ageHistory is an organization's choices, oldest first.
type ageHistory []ageChoice

func (h ageHistory) current() int {
	if len(h) == 0 {
		return usualAge
	}
	return h[len(h)-1].Age
}

func ageHistories(tx *gorm.DB, organizations ...uuid.UUID) (map[uuid.UUID]ageHistory, error) {
	if len(organizations) == 0 {
		return nil, nil
	}
	var choices []ageChoice
	if err := tx.Where("organization_id IN ?", organizations).Order("chosen_at, id").Find(&choices).Error; err != nil {
		return nil, fmt.Errorf("read adolescent ages: %w", err)
	}
	histories := map[uuid.UUID]ageHistory{}
	for _, choice := range choices {
		histories[choice.OrganizationID] = append(histories[choice.OrganizationID], choice)
	}
	return histories, nil
}

// Ages gives the age, or NoAge, of each organization for which the actor may choose it.
func (s *Service) Ages(ctx context.Context, staff people.Actor) (map[uuid.UUID]int, error) {
	organizations := staff.Where(chart.RuleMakers()...)
	histories, err := ageHistories(s.DB.WithContext(ctx), organizations...)
	if err != nil {
		return nil, err
	}
	ages := map[uuid.UUID]int{}
	for _, organization := range organizations {
		ages[organization] = histories[organization].current()
	}
	return ages, nil
}

// SetAge chooses the age from which a parent's access narrows. Access that is already granted keeps its
// NoticeDays, and access that has narrowed stays so.
func (s *Service) SetAge(ctx context.Context, staff people.Actor, organization uuid.UUID, age int) error {
	switch {
	case !staff.Has(chart.RuleMakers()...):
		return fault.ErrForbidden
	case !slices.Contains(staff.Where(chart.RuleMakers()...), organization):
		return fault.Field("organization", "problem.upload_organization")
	case age < YoungestAge || age > OldestAge:
		return ErrNoSuchAge
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		histories, err := ageHistories(tx, organization)
		if err != nil {
			return err
		}
		old := histories[organization].current()
		if old == age {
			return nil
		}
		choice := ageChoice{ID: people.NewID(), OrganizationID: organization, Age: age, ChosenBy: audit.OrNull(staff.ID), ChosenAt: s.Clock.Now()}
		if err := tx.Create(&choice).Error; err != nil {
			return fmt.Errorf("set adolescent age: %w", err)
		}
		return s.Trail.Record(tx, staff.From, audit.About{OrganizationID: organization}, ageChosen{old, age})
	})
}

// AgeToDo counts the actor's organizations that have yet to choose an age.
func (s *Service) AgeToDo(ctx context.Context, staff people.Actor) ([]todo.Item, error) {
	ages, err := s.Ages(ctx, staff)
	item := todo.Item{Message: "adolescents.to_choose", Path: AgePath}
	for _, age := range ages {
		if age == NoAge {
			item.Count++
		}
	}
	return []todo.Item{item}, err
}

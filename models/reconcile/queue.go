package reconcile

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Deciders are the roles that work the queue.
func Deciders() []people.Role { return []people.Role{people.Clerk, people.PrivacyOfficer} }

// The most changes that the queue lists at once.
const (
	mostOpen    = 100
	mostDecided = 20
)

// within selects the changes that an actor may see.
func within(tx *gorm.DB, actor people.Actor) *gorm.DB {
	return tx.Model(&people.HeldChange{}).Where("organization_id IN ?", actor.Where(Deciders()...))
}

// Waiting counts the changes that wait for the actor.
func (s *Service) Waiting(ctx context.Context, actor people.Actor) (int, error) {
	var count int64
	err := within(s.DB.WithContext(ctx), actor).Where("state = 'open'").Count(&count).Error
	return int(count), err
}

// Line is a change in the queue.
type Line struct {
	people.HeldChange
	Patient people.Patient
}

// Queue is the open changes, oldest first, and the latest of the others.
type Queue struct {
	Open, Decided []Line
	// Waiting is more than the length of Open when that is only the oldest.
	Waiting int
}

type queueViewed struct {
	Shown []uuid.UUID `json:"shown"`
}

func (queueViewed) Kind() (audit.Class, string) { return audit.Access, "held_change.listed" }

// Queue lists the changes of the actor's organizations.
func (s *Service) Queue(ctx context.Context, actor people.Actor) (queue Queue, err error) {
	if !actor.Has(Deciders()...) {
		return Queue{}, fault.ErrForbidden
	}
	if queue.Waiting, err = s.Waiting(ctx, actor); err != nil {
		return Queue{}, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if queue.Open, err = lines(tx, within(tx, actor).Where("state = 'open'").Order("id").Limit(mostOpen)); err != nil {
			return err
		}
		if queue.Decided, err = lines(tx, within(tx, actor).Where("state <> 'open'").Order("decided_at DESC, id").Limit(mostDecided)); err != nil {
			return err
		}
		shown := map[uuid.UUID][]uuid.UUID{}
		for _, line := range slices.Concat(queue.Open, queue.Decided) {
			shown[line.OrganizationID] = append(shown[line.OrganizationID], line.PatientID)
		}
		for organization, patients := range shown {
			if err := s.Trail.Record(tx, actor.From, audit.About{OrganizationID: organization}, queueViewed{patients}); err != nil {
				return err
			}
		}
		return nil
	})
	return queue, err
}

func lines(tx, query *gorm.DB) ([]Line, error) {
	var changes []people.HeldChange
	err := query.Omit("sealed_update").Find(&changes).Error
	all := make([]Line, len(changes))
	for i := 0; i < len(changes) && err == nil; i++ {
		all[i].HeldChange = changes[i]
		all[i].Patient, err = people.LoadPatient(tx, changes[i].PatientID)
	}
	return all, err
}

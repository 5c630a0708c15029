package delegation

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// Letter is a notice that email could not carry, so that a patient without an address is still told.
type Letter struct {
	notice.Record
	To people.Person
}

func letters(tx *gorm.DB, organizations []uuid.UUID) (waiting []Letter, err error) {
	for _, message := range Letters() {
		records, err := notice.Undelivered(tx, organizations, message, QueueLength)
		if err != nil {
			return nil, err
		}
		for _, record := range records {
			to, err := people.LoadPerson(tx, record.PersonID.UUID)
			if err != nil {
				return nil, err
			}
			waiting = append(waiting, Letter{record, to})
		}
	}
	return waiting, nil
}

// Letter puts one of the queue's letters into words.
func (s *Service) Letter(ctx context.Context, clerk people.Actor, id uuid.UUID) (letter Letter, content notice.Content, err error) {
	err = s.withLetter(ctx, clerk, id, func(tx *gorm.DB, record notice.Record) error {
		letter.Record = record
		if content, err = s.Outbox.Print(tx, clerk.Where(people.Clerk), id); err != nil {
			return err
		}
		if letter.To, err = people.LoadPerson(tx, record.PersonID.UUID); err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, audit.About{OrganizationID: record.OrganizationID.UUID, PersonID: letter.To.ID}, reviewed{})
	})
	return letter, content, err
}

// MarkPosted takes a letter off the queue.
func (s *Service) MarkPosted(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return s.withLetter(ctx, clerk, id, func(tx *gorm.DB, _ notice.Record) error {
		return s.Outbox.MarkPosted(tx, clerk.From, clerk.Where(people.Clerk), id)
	})
}

func (s *Service) withLetter(ctx context.Context, clerk people.Actor, id uuid.UUID, use func(*gorm.DB, notice.Record) error) error {
	if !clerk.Has(people.Clerk) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		record, err := database.One[notice.Record](tx.Where("id = ? AND message IN ?", id, Letters()))
		if err != nil {
			return err
		}
		return use(tx, record)
	})
}

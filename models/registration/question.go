package registration

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/people"
)

// Question holds a record that looks like another, for a match that was not noticed when it was registered (3.7.2a).
// It returns uuid.Nil if the record resembles nobody's.
func (s *Service) Question(ctx context.Context, actor people.Actor, id uuid.UUID) (duplicate uuid.UUID, err error) {
	err = s.asRegistrar(ctx, actor, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, actor, id, Resolvers()...)
		if err != nil {
			return err
		}
		if m.Home != m.About().OrganizationID {
			return ErrNotHome
		}
		duplicate, err = s.holdIfDuplicate(tx, actor.From, m.About(), nil)
		return err
	})
	return duplicate, err
}

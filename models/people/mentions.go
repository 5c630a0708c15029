package people

import (
	"maps"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// Mentions are the names of the people that some records mention, by anchor.
type Mentions map[uuid.UUID]string

// LoadMentions reads the present name of each entry's actor and subject.
func LoadMentions(tx *gorm.DB, entries []audit.Entry) (Mentions, error) {
	anchors := map[uuid.UUID]bool{}
	for _, entry := range entries {
		anchors[entry.ActorID.UUID], anchors[entry.PersonID.UUID] = true, true
	}
	return NamesOf(tx, slices.Collect(maps.Keys(anchors)))
}

// NamesOf reads the present names of those anchors that are someone's.
func NamesOf(tx *gorm.DB, anchors []uuid.UUID) (Mentions, error) {
	var found []Person
	err := tx.Select("id", "given_name", "middle_name", "family_name").Where("id IN ?", anchors).Find(&found).Error
	names := make(Mentions, len(found))
	for _, person := range found {
		names[person.ID] = person.Full()
	}
	return names, err
}

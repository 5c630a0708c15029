package chart

import (
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/keyring"
)

func lockRecords(tx *gorm.DB, organization uuid.UUID) error {
	return database.Lock(tx, "chart "+organization.String())
}

// Move puts every item of one patient's record into another's, as part of tx.
func (s *Service) Move(tx *gorm.DB, from audit.Origin, organization, closed, kept uuid.UUID) error {
	if err := lockRecords(tx, organization); err != nil {
		return err
	}
	for {
		var rows []entry
		if err := tx.Where("patient_id = ?", closed).Limit(200).Find(&rows).Error; err != nil || len(rows) == 0 {
			return err
		}
		writes, events := map[uuid.UUID]entry{}, recordUpdates{}
		for _, row := range rows {
			item, err := s.incomingOf(row)
			if err != nil {
				return err
			}
			item.PatientID = kept
			moved, err := s.revised(row, item)
			if err != nil {
				return err
			}
			moved.ImportedAt = row.ImportedAt
			writes[row.ID] = moved
			events.note(closed, kept)
		}
		if err := s.write(tx, from, organization, writes, events); err != nil {
			return err
		}
	}
}

func (s *Service) incomingOf(row entry) (Incoming, error) {
	item, err := keyring.OpenJSON[Item](s.Keys, row.label("item"), row.SealedItem)
	if err != nil {
		return Incoming{}, err
	}
	item.Part = row.Part
	resource, err := s.Keys.Open(row.label("resource"), row.SealedResource)
	return Incoming{Item: item, Resource: resource, EnteredInError: row.EnteredInError, UpdatedAt: row.SourceUpdatedAt}, err
}

// identities gives, for each item, the hash of its identity and then those it may have had before a merge.
func (s *Service) identities(tx *gorm.DB, organization uuid.UUID, items []Incoming) ([][]keyring.Digest, error) {
	patients := make([]uuid.UUID, len(items))
	for i, item := range items {
		patients[i] = item.PatientID
	}
	var closed []struct{ ID, MergedInto uuid.UUID }
	err := tx.Raw(`SELECT id, merged_into FROM patients WHERE merged_into IN ? ORDER BY id`, patients).Scan(&closed).Error
	all, label := make([][]keyring.Digest, len(items)), "chart identity "+organization.String()
	for i, item := range items {
		all[i] = []keyring.Digest{s.Keys.Hash(label, item.Identity)}
		for _, file := range closed {
			if rest, within := strings.CutPrefix(item.Identity, file.MergedInto.String()); within {
				all[i] = append(all[i], s.Keys.Hash(label, file.ID.String()+rest))
			}
		}
	}
	return all, err
}

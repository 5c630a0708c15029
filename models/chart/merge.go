package chart

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// lockRecords is taken by whatever changes entries, before any record's own lock.
func lockRecords(tx *gorm.DB, organization uuid.UUID) error {
	return database.Lock(tx, "chart "+organization.String())
}

// Move puts every item of one patient's record into another's, with its versions and marks, as part of tx.
func (s *Service) Move(tx *gorm.DB, from audit.Origin, organization, closed, kept uuid.UUID) error {
	if err := s.move(tx, from, organization, closed, kept); err != nil {
		return fmt.Errorf("move a record: %w", err)
	}
	return nil
}

func (s *Service) move(tx *gorm.DB, from audit.Origin, organization, closed, kept uuid.UUID) error {
	if err := lockRecords(tx, organization); err != nil {
		return err
	}
	if _, err := unsettle(tx, closed, kept); err != nil {
		return err
	}
	if err := s.rereadAll(tx, organization, gorm.Expr("patient_id = ?", closed)); err != nil {
		return err
	}
	err := tx.Exec(`UPDATE chart_versions SET patient_id = ?
		WHERE patient_id = ? AND entry_id IN (SELECT id FROM chart_entries WHERE patient_id IN (?, ?))`, kept, closed, kept, closed).Error
	if err != nil {
		return err
	}
	if err := moveMarks(tx, closed, kept); err != nil {
		return err
	}
	if err := moveGaps(tx, closed, kept); err != nil {
		return err
	}
	if err := clearSettlement(tx, closed); err != nil {
		return err
	}
	events := recordUpdates{}
	for {
		moved, err := s.moveSome(tx, closed, kept)
		if err != nil {
			return err
		}
		if moved == 0 {
			return s.recordUpdates(tx, from, organization, events)
		}
		for range moved {
			events.note(closed, kept)
		}
	}
}

// moveSome seals and hashes some entries anew, since both are tied to the patient.
func (s *Service) moveSome(tx *gorm.DB, closed, kept uuid.UUID) (moved int, err error) {
	var rows []entry
	if err := tx.Where("patient_id = ?", closed).Limit(200).Find(&rows).Error; err != nil {
		return 0, err
	}
	drafts, err := s.draftsOf(tx, rows)
	if err != nil {
		return 0, err
	}
	for _, d := range drafts {
		d.leading.patient = kept
		d.lead(d.leading)
		d.news = true
	}
	return len(drafts), s.save(tx, drafts)
}

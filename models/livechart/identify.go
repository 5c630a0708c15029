package livechart

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/fhir/remote"
	"vestibule/models/people"
	"vestibule/models/reconcile"
)

// fromServer is the origin of what the server's own answers set off.
var fromServer = audit.Origin{Agent: "FHIR server"}

func (s *Source) isMRN(identifier fhir.Identifier, mrn string) bool {
	return identifier.System == s.MRNSystem && strings.EqualFold(string(identifier.Value), mrn)
}

// mrnOf is the MRN that a Patient has now, or "".
func (s *Source) mrnOf(patient fhir.Patient) string {
	for _, identifier := range patient.Identifier {
		if identifier.System == s.MRNSystem && identifier.Use != "old" {
			return string(identifier.Value)
		}
	}
	return ""
}

// identify gives the server's id for a patient, once it is sure that the record there is still theirs.
func (s *Source) identify(ctx context.Context, patient people.Patient) (string, error) {
	found, err := s.Client.Patients(ctx, s.MRNSystem, patient.MRN)
	if err != nil {
		return "", err
	}
	var current, former []fhir.Patient
	for _, entry := range found.Entries {
		var match fhir.Patient
		_ = fhir.Decode(entry.JSON, &match) // A flaw in an address is no reason to refuse; one in what is checked below is.
		i := slices.IndexFunc(match.Identifier, func(identifier fhir.Identifier) bool { return s.isMRN(identifier, patient.MRN) })
		switch {
		case entry.Type != "Patient" || entry.ID == "" || i < 0:
		case match.Identifier[i].Use == "old" || match.Linked(fhir.ReplacedBy) != nil:
			former = append(former, match)
		default:
			current = append(current, match)
		}
	}
	switch {
	case len(current) == 0 && len(former) > 0:
		return "", s.followSuccessor(ctx, patient, former[0])
	case len(current) != 1:
		return "", s.unmatched(ctx, "not exactly one Patient has the MRN")
	}
	if err := s.checkBirthDate(ctx, patient, current[0]); err != nil {
		return "", err
	}
	if err := s.checkMerges(ctx, patient, current[0]); err != nil {
		return "", err
	}
	held, err := people.IsHeld(s.People.DB.WithContext(ctx), patient.ID)
	if held {
		err = chart.ErrBeingChecked
	}
	return string(current[0].ID), err
}

func (s *Source) unmatched(ctx context.Context, why string) error {
	s.Log.WarnContext(ctx, "a patient could not be matched on the FHIR server", "cause", why)
	return chart.ErrNotAtSource
}

// checkBirthDate holds a birth date that differs, and withdraws one that the server has taken back.
func (s *Source) checkBirthDate(ctx context.Context, patient people.Patient, match fhir.Patient) error {
	born, err := calendar.Parse(match.BirthDate)
	if err != nil || people.CheckBirthDate(born, s.People.Clock.Today()) != nil {
		return s.unmatched(ctx, "the Patient has no usable birth date")
	}
	var raised int64
	err = s.People.DB.WithContext(ctx).Model(&people.HeldChange{}).
		Where("patient_id = ? AND kind = 'birth_date' AND source = 'fhir' AND state = 'open'", patient.ID).Count(&raised).Error
	if err != nil || born == patient.BirthDate && raised == 0 {
		return err
	}
	err = database.Transact(ctx, s.People.DB, func(tx *gorm.DB) error {
		update := people.Update{MRN: patient.MRN, Source: people.FromFHIR, Apply: func(file *people.File) { file.BirthDate = born }}
		_, err := s.People.Sync(tx, fromServer, s.Organization, []people.Update{update})
		return err
	})
	if err == nil && born != patient.BirthDate {
		return chart.ErrBeingChecked
	}
	return err
}

func (s *Source) readPatient(ctx context.Context, to fhir.Reference) (patient fhir.Patient, err error) {
	if key := s.Client.Key(to.Reference); strings.HasPrefix(key, "Patient/") {
		var data json.RawMessage
		data, err = s.Client.Read(ctx, key)
		_ = fhir.Decode(data, &patient) // Without it, the patient has no MRN.
	}
	if errors.Is(err, remote.ErrMissing) {
		err = nil
	}
	return patient, err
}

// followSuccessor holds the merge that retired a patient's MRN. It never lets the record through.
func (s *Source) followSuccessor(ctx context.Context, patient people.Patient, successor fhir.Patient) (err error) {
	if links := successor.Linked(fhir.ReplacedBy); links != nil {
		if successor, err = s.readPatient(ctx, links[0]); err != nil {
			return err
		}
	}
	mrn := s.mrnOf(successor)
	born, err := calendar.Parse(successor.BirthDate)
	if mrn == "" || err != nil {
		return s.unmatched(ctx, "the Patient was replaced by one with no MRN or birth date")
	}
	err = database.Transact(ctx, s.People.DB, func(tx *gorm.DB) error {
		prior, err := s.People.LoadFile(tx, patient.ID)
		if err != nil {
			return err
		}
		update := people.Update{MRN: mrn, Source: people.FromFHIR, Apply: func(file *people.File) {
			if file.BirthDate = born; len(successor.Name) > 0 && file.ID == uuid.Nil {
				name := successor.Name[0] // Of a new file, for the person who decides to compare.
				file.Name = people.Name{Given: strings.Join(name.Given, " "), Family: name.Family}
			}
		}}
		outcomes, err := s.People.Sync(tx, fromServer, s.Organization, []people.Update{update.StartingFrom(prior)})
		if err != nil {
			return err
		}
		if outcomes[0].Refusal != nil {
			return outcomes[0].Refusal
		}
		_, err = s.Reconcile.Merge(tx, fromServer, reconcile.Merge{Survivor: outcomes[0].File.Patient, RetiredMRN: patient.MRN, Source: people.FromFHIR})
		return err
	})
	if err == nil || fault.KindOf(err) != 0 {
		return chart.ErrBeingChecked
	}
	return err
}

// checkMerges holds each merge into a Patient that is new since their record was first read.
// Those from before then are part of the record that the account has always seen.
func (s *Source) checkMerges(ctx context.Context, patient people.Patient, match fhir.Patient) error {
	links, keys := match.Linked(fhir.Replaces), []string{}
	for _, link := range links {
		keys = append(keys, fhir.ParseLink(link.Reference).Key+string(link.Identifier.Value))
	}
	db := s.People.DB.WithContext(ctx)
	known, err := database.One[serverMerges](db.Where("patient_id = ?", patient.ID))
	if errors.Is(err, fault.ErrNotFound) {
		return db.Save(&serverMerges{patient.ID, keys}).Error
	}
	for i := 0; i < len(keys) && err == nil; i++ {
		if slices.Contains(known.Replaced, keys[i]) {
			continue
		}
		if err = s.admitMerge(ctx, patient, links[i], keys[i]); err == nil {
			known.Replaced = append(known.Replaced, keys[i])
			err = db.Save(&known).Error
		}
	}
	return err
}

// admitMerge returns nil once a person has accepted the merge.
func (s *Source) admitMerge(ctx context.Context, patient people.Patient, link fhir.Reference, key string) error {
	replaced, err := s.readPatient(ctx, link)
	if err != nil {
		return err
	}
	// A Patient with no MRN of its own is known only by its key.
	merge := reconcile.Merge{Survivor: patient, RetiredMRN: key, Source: people.FromFHIR}
	for _, identifier := range slices.Backward(replaced.Identifier) {
		if identifier.System == s.MRNSystem && identifier.Value != "" && !s.isMRN(identifier, patient.MRN) {
			merge.RetiredMRN = string(identifier.Value)
		}
	}
	var effect people.Effect
	err = database.Transact(ctx, s.People.DB, func(tx *gorm.DB) (err error) {
		effect, err = s.Reconcile.Merge(tx, fromServer, merge)
		return err
	})
	if effect == people.Held || errors.Is(err, people.ErrDeclined) {
		return chart.ErrBeingChecked
	}
	return err
}

type serverMerges struct {
	PatientID uuid.UUID `gorm:"primaryKey"`
	Replaced  []string  `gorm:"serializer:json"`
}

func (serverMerges) TableName() string { return "server_merges" }

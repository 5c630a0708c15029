package roster

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fhir"
	"vestibule/models/people"
	"vestibule/models/reconcile"
)

var errHeld = errors.New("a merge or a new birth date of its patient has not been accepted; import it again once staff have")

// announced is a Patient's link to one that it replaces, or that replaces it.
type announced struct {
	at   Position
	from origin
	mrn  string
	link fhir.PatientLink
}

func (r *run) noteMerges(at Position, from origin, mrn string, patient fhir.Patient) {
	for _, link := range patient.Link {
		if link.Type == fhir.Replaces || link.Type == fhir.ReplacedBy {
			r.merges = append(r.merges, announced{at, from, mrn, link})
		}
	}
}

// applyMerges runs after the patients and before their records, so that a held merge holds those back too.
func (r *run) applyMerges(ctx context.Context) error {
	if r.store == nil {
		return nil
	}
	db := r.store.People.DB.WithContext(ctx)
	for _, merge := range r.merges {
		own, err := r.store.withMRN(db, merge.mrn)
		if err != nil {
			return err
		}
		if own.ID == uuid.Nil || own.MergedInto.Valid {
			continue
		}
		follower := &follower{run: r, from: merge.from}
		otherID, unknown := follower.patientAt(ctx, merge.link.Other)
		if follower.failure != nil {
			return follower.failure
		}
		// A patient who is not on file is known only by how the link names them.
		other := people.Patient{MRN: short(linkOf(merge.link.Other, "Patient").Key)}
		if unknown == nil {
			if other, err = people.LoadPatient(db, otherID); err != nil {
				return err
			}
		}
		survivor, retired := own.Patient, other
		if merge.link.Type == fhir.ReplacedBy {
			survivor, retired = other, own.Patient
		}
		if survivor.ID == uuid.Nil || retired.MRN == "" {
			r.remark(merge.at, "it was merged with a patient who is not on file; import them together")
		} else if err := r.merge(ctx, merge.at, survivor, retired); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) merge(ctx context.Context, at Position, survivor, retired people.Patient) error {
	var effect people.Effect
	err := r.store.transact(ctx, func(tx *gorm.DB) (err error) {
		effect, err = r.store.Reconcile.Merge(tx, r.store.from, reconcile.Merge{Survivor: survivor, RetiredMRN: retired.MRN, Source: people.FromFHIR})
		return err
	})
	switch {
	case errors.Is(err, people.ErrDeclined):
		r.reject(at, err)
		r.blocked[survivor.ID], r.blocked[retired.ID] = true, true
		return nil
	case effect == people.Held:
		r.remark(at, "its merge is "+remarkHeld)
	}
	return err
}

// recordOf is the record that takes a patient's items: theirs, or the one that it was merged into.
func (f *follower) recordOf(ctx context.Context, patient uuid.UUID) uuid.UUID {
	if f.store == nil {
		return patient
	}
	if _, asked := f.records[patient]; !asked {
		db := f.store.People.DB.WithContext(ctx)
		file, errFile := people.LoadPatient(db, patient)
		if file.MergedInto.Valid {
			file.ID = file.MergedInto.UUID
		}
		held, errHold := people.IsHeld(db, file.ID)
		f.failure = errors.Join(f.failure, errFile, errHold)
		f.records[patient], f.blocked[file.ID] = file.ID, f.blocked[file.ID] || held
	}
	return f.records[patient]
}

// openRecord refuses a record that is waiting for staff. Taking an item back can show nobody anything, so that goes in.
func (f *follower) openRecord(ctx context.Context, patient uuid.UUID, takenBack bool) (uuid.UUID, error) {
	record := f.recordOf(ctx, patient)
	if f.blocked[record] && !takenBack {
		return uuid.Nil, errHeld
	}
	return record, nil
}

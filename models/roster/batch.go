package roster

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/chart"
	"vestibule/models/people"
)

// A batch is one transaction. It ends at whichever limit comes first.
const (
	batchSize  = 500
	batchBytes = 8 << 20
)

// pendingPatient waits for its batch. One that is already refused waits too, so that problems come in order.
type pendingPatient struct {
	at Position
	// mrn is as the source gave it, even if that was refused.
	mrn     string
	update  people.Update
	refusal error
	// known is how FHIR resources point at the patient. It is nil for a row of a roster.
	known *identity
	// replaced is true for a FHIR Patient who says that another has taken their place.
	replaced bool
}

func (r *run) addPatient(ctx context.Context, patient pendingPatient) error {
	again := patient.known != nil && slices.ContainsFunc(r.patients, func(other pendingPatient) bool {
		return strings.EqualFold(other.update.MRN, patient.update.MRN)
	})
	if again || len(r.patients) >= batchSize {
		if err := r.flushPatients(ctx); err != nil {
			return err
		}
	}
	r.patients, r.reached = append(r.patients, patient), patient.at
	return nil
}

func (r *run) flushPatients(ctx context.Context) error {
	batch := r.patients
	r.patients = nil
	var updates []people.Update
	for _, patient := range batch {
		if patient.refusal == nil {
			updates = append(updates, patient.update)
		}
	}
	outcomes, err := r.sync(ctx, updates)
	if err != nil {
		return err
	}
	for _, patient := range batch {
		outcome := people.Synced{Refusal: patient.refusal}
		if patient.refusal == nil {
			outcome, outcomes = outcomes[0], outcomes[1:]
		}
		if patient.replaced && errors.Is(outcome.Refusal, people.ErrRetired) {
			r.links.add(*patient.known, outcome.File.ID.String())
			continue
		}
		if patient.known != nil {
			r.notePatient(patient, outcome)
		}
		if patient.known != nil && r.links.addPatient(*patient.known, outcome) {
			continue
		}
		if outcome.Refusal != nil {
			r.reject(patient.at, outcome.Refusal)
			continue
		}
		if outcome.Effect == people.Held {
			r.remark(patient.at, "the birth date of an enrolled patient differs, so this is "+remarkHeld)
			outcome.File = outcome.Before
		}
		r.accept(outcome)
	}
	r.progress()
	return r.saveLinks(ctx)
}

func (r *run) accept(outcome people.Synced) {
	r.summary.Patients.count(outcome.Effect)
	if r.OnPatient != nil {
		r.OnPatient(outcome.File)
	}
}

func (r *run) sync(ctx context.Context, updates []people.Update) (outcomes []people.Synced, err error) {
	if r.store != nil && len(updates) > 0 {
		err = r.store.transact(ctx, func(tx *gorm.DB) error {
			outcomes, err = r.store.People.Sync(tx, r.store.from, r.store.organization, updates)
			return err
		})
		return outcomes, err
	}
	today := r.clock.Today()
	for _, update := range updates {
		file, refusal := update.Onto(people.File{}, today)
		file.ID = pretendID(update.MRN)
		outcomes = append(outcomes, people.Synced{File: file, Effect: people.Added, Refusal: refusal})
	}
	return outcomes, ctx.Err()
}

// pretendID stands for a patient's ID in a dry run.
func pretendID(mrn string) uuid.UUID { return uuid.NewSHA1(uuid.Nil, []byte(strings.ToLower(mrn))) }

func (r *run) flushItems(ctx context.Context) error {
	batch := r.items
	r.items, r.itemBytes = nil, 0
	effects := slices.Repeat([]people.Effect{people.Added}, len(batch))
	if r.store != nil {
		err := r.store.transact(ctx, func(tx *gorm.DB) (err error) {
			if len(batch) > 0 {
				effects, err = r.store.Chart.Store(tx, r.store.from, r.store.organization, batch)
			}
			if err != nil {
				return err
			}
			return r.saveGaps(tx)
		})
		if err != nil {
			return err
		}
	}
	r.gaps.unsaved = chart.GapReport{}
	for i, effect := range effects {
		r.summary.Items.count(effect)
		r.summary.Parts[batch[i].Part]++
	}
	r.progress()
	return ctx.Err()
}

func (r *run) progress() {
	if r.OnProgress != nil {
		r.OnProgress(Progress{r.summary, r.reached})
	}
}

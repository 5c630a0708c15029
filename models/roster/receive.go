package roster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/hl7"
	"vestibule/models/people"
	"vestibule/models/reconcile"
)

// rememberMessages is how long a resent message is known as one. After that, its age shows it.
const rememberMessages = 90 * 24 * time.Hour

// Receipt is what became of a message.
type Receipt struct {
	Verdict hl7.Verdict
	// Refusal is set unless the verdict is hl7.Accepted.
	Refusal error
	// Remarks say what was accepted but not used.
	Remarks  []string
	Patients []people.Synced
}

const (
	remarkResent = "already received, so nothing changed"
	remarkOlder  = "a newer message about this patient came first"
	remarkHeld   = "held for staff to decide at /admin/changes"
)

type messageApplied struct {
	Sender    string `json:"sender"`
	ControlID string `json:"control_id"`
	Event     string `json:"event"`
}

func (messageApplied) Kind() (audit.Class, string) { return audit.System, "hl7.received" }

type messageRefused messageApplied

func (messageRefused) Kind() (audit.Class, string) { return audit.System, "hl7.refused" }

func headingOf(message hl7.Message) messageApplied {
	field := message.First("MSH").Field
	brief := func(text string) string { return short(fold.Tidy(text)) }
	return messageApplied{brief(field(3).Text()), brief(field(10).Text()), brief(field(9).Part(2))}
}

// Receive applies one ADT message in one transaction, which has committed by the time it returns.
// An error means that nothing was stored and that the message should be sent again.
func (i *Importer) Receive(ctx context.Context, from audit.Origin, organization uuid.UUID, message hl7.Message, authority string) (Receipt, error) {
	s := &store{i, from, organization}
	read, verdict, refusal := readADT(message, i.People.Clock, authority)
	if refusal == nil {
		receipt := Receipt{Verdict: hl7.Accepted, Remarks: read.remarks}
		err := s.transact(ctx, func(tx *gorm.DB) error { return s.applyMessage(tx, message, read, &receipt) })
		if fault.KindOf(err) == 0 {
			return receipt, err
		}
		verdict, refusal = hl7.BadContent, err
	}
	return Receipt{Verdict: verdict, Refusal: reworded(refusal)}, i.Refuse(ctx, from, organization, message)
}

// Refuse records that a message was not applied. It may be only a header, or nil.
func (i *Importer) Refuse(ctx context.Context, from audit.Origin, organization uuid.UUID, message hl7.Message) error {
	return database.Transact(ctx, i.People.DB, func(tx *gorm.DB) error {
		return i.People.Trail.Record(tx, from, audit.About{OrganizationID: organization}, messageRefused(headingOf(message)))
	})
}

// contentOf is the same for a message and its resend, which an engine may give a new time.
// A control ID alone is not enough, since senders reuse them.
func contentOf(message hl7.Message) string {
	field := message.First("MSH").Field
	var content strings.Builder
	fmt.Fprintf(&content, "%q", []string{field(3).Text(), field(4).Text(), field(9).Part(2), field(10).Text()})
	for _, segment := range message[1:] {
		content.WriteString("\r" + segment.Raw)
	}
	return content.String()
}

func (s *store) applyMessage(tx *gorm.DB, message hl7.Message, read adt, receipt *Receipt) error {
	if err := people.LockRoster(tx, s.organization); err != nil {
		return err
	}
	digest := s.People.Keys.Hash("hl7 message "+s.organization.String(), contentOf(message))
	first := tx.Exec(`INSERT INTO hl7_messages VALUES (?, ?) ON CONFLICT DO NOTHING`, digest, s.People.Clock.Now())
	if first.Error != nil {
		return first.Error
	}
	if first.RowsAffected == 0 {
		receipt.Remarks = []string{remarkResent}
		for _, subject := range read.subjects {
			if err := s.leave(tx, subject, receipt); err != nil {
				return err
			}
		}
		return nil
	}
	for _, subject := range read.subjects {
		if err := s.applySubject(tx, read, subject, receipt); err != nil {
			return err
		}
	}
	return s.People.Trail.Record(tx, s.from, audit.About{OrganizationID: s.organization}, headingOf(message))
}

// leave reports a patient as they stand.
func (s *store) leave(tx *gorm.DB, subject adtSubject, receipt *Receipt) error {
	file, err := s.withMRN(tx, subject.update.MRN)
	if file.ID != uuid.Nil && !file.MergedInto.Valid {
		receipt.Patients = append(receipt.Patients, people.Synced{File: file, Effect: people.Unchanged})
	}
	return err
}

// withMRN locks a file. It is the zero File if nobody has the MRN.
func (s *store) withMRN(tx *gorm.DB, mrn string) (people.File, error) {
	patient, err := people.WithExactMRN(tx, s.organization, mrn)
	if errors.Is(err, fault.ErrNotFound) {
		return people.File{}, nil
	} else if err != nil {
		return people.File{}, err
	}
	return s.People.LockFile(tx, patient.ID)
}

// advance notes a message as the latest about an MRN, unless a newer one has come.
func (s *store) advance(tx *gorm.DB, mrn string, at stamp) (overtaken bool, err error) {
	latest, err := database.One[stamp](tx.Raw(`SELECT * FROM hl7_latest WHERE organization_id = ? AND mrn = lower(?)`, s.organization, mrn))
	if err != nil && !errors.Is(err, fault.ErrNotFound) {
		return false, err
	}
	if err == nil && at.isOlder(latest, s.People.Clock.Now()) {
		return true, nil
	}
	return false, tx.Exec(`INSERT INTO hl7_latest VALUES (?, lower(?), ?, ?) ON CONFLICT (organization_id, mrn)
		DO UPDATE SET recorded_at = excluded.recorded_at, sent_at = excluded.sent_at`, s.organization, mrn, at.RecordedAt, at.SentAt).Error
}

func (s *store) applySubject(tx *gorm.DB, read adt, subject adtSubject, receipt *Receipt) error {
	// A merge that arrives late still counts, unless the MRN that it retires has been used since.
	overtaken, err := s.advance(tx, subject.deciding(), read.stamp)
	if err != nil {
		return err
	}
	if overtaken {
		receipt.Remarks = append(receipt.Remarks, remarkOlder)
		return s.leave(tx, subject, receipt)
	}
	var outcome people.Synced
	if subject.priorMRN == "" {
		outcome, err = s.syncOne(tx, subject.update)
	} else {
		outcome, err = s.changeMRN(tx, read, subject)
	}
	if outcome.Effect == people.Held {
		receipt.Remarks = append(receipt.Remarks, remarkHeld)
	}
	receipt.Patients = append(receipt.Patients, outcome)
	return err
}

// deciding is the MRN whose latest message shows whether this one is out of date.
func (s adtSubject) deciding() string {
	if s.priorMRN != "" {
		return s.priorMRN
	}
	return s.update.MRN
}

func (s *store) syncOne(tx *gorm.DB, update people.Update) (people.Synced, error) {
	outcomes, err := s.People.Sync(tx, s.from, s.organization, []people.Update{update})
	if err != nil {
		return people.Synced{}, err
	}
	return outcomes[0], outcomes[0].Refusal
}

// changeMRN applies a merge or an A47.
func (s *store) changeMRN(tx *gorm.DB, read adt, subject adtSubject) (outcome people.Synced, err error) {
	update := subject.update
	prior, errPrior := s.withMRN(tx, subject.priorMRN)
	next, errNext := s.withMRN(tx, update.MRN)
	overtaken, errLatest := s.advance(tx, update.MRN, read.stamp)
	if err := errors.Join(errPrior, errNext, errLatest); err != nil {
		return people.Synced{}, err
	}
	onlyPrior := prior.ID != uuid.Nil && !prior.MergedInto.Valid && next.ID == uuid.Nil
	// MRNs that differ only in leading zeros cannot be two files of one person.
	renumbered := onlyPrior && !overtaken && (read.event == renumberEvent || people.MRNKey(prior.MRN) == people.MRNKey(update.MRN))
	switch {
	case renumbered:
		err = s.People.Renumber(tx, s.from, prior, update.MRN)
	case onlyPrior:
		update = update.StartingFrom(prior)
	case overtaken && next.ID != uuid.Nil:
		update.Apply = func(*people.File) {}
	}
	if err == nil {
		outcome, err = s.syncOne(tx, update)
	}
	if err != nil {
		return people.Synced{}, err
	}
	effect := people.Changed
	switch {
	case renumbered:
	case read.event == renumberEvent && prior.ID == uuid.Nil:
		return outcome, s.People.Retire(tx, s.from, outcome.File.Patient, subject.priorMRN)
	default:
		// An A47 gets here when both MRNs are on file, which its sender did not expect.
		effect, err = s.Reconcile.Merge(tx, s.from, reconcile.Merge{
			Survivor: outcome.File.Patient, RetiredMRN: subject.priorMRN, Source: people.FromHL7, Doubtful: read.event == renumberEvent,
		})
	}
	if outcome.Effect == people.Unchanged || effect == people.Held {
		outcome.Effect = effect
	}
	return outcome, err
}

// Sweep forgets old messages.
func (i *Importer) Sweep(ctx context.Context) error {
	return i.People.DB.WithContext(ctx).Exec(`DELETE FROM hl7_messages WHERE received_at < ?`, i.People.Clock.Now().Add(-rememberMessages)).Error
}

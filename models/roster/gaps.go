package roster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/people"
)

// place is one part of one patient's record.
type place struct {
	patient uuid.UUID
	part    chart.Part
}

// gaps is what a run knows of the parts that it leaves incomplete, and of those that it may mend.
type gaps struct {
	// unsaved waits for the next batch.
	unsaved chart.GapReport
	brought map[place]bool
	left    map[place]bool
	// rejectedMRNs has the MRNs of the patients who were rejected, by their mark.
	rejectedMRNs map[string][]string
}

func newGaps() gaps {
	return gaps{brought: map[place]bool{}, left: map[place]bool{}, rejectedMRNs: map[string][]string{}}
}

// gapName is what an item will be called when it comes again, or "" if that cannot be known.
func gapName(entry fhir.Entry, identifiers []fhir.Identifier) string {
	switch first := fhir.First(identifiers); {
	case entry.ID != "":
		return entry.Type + "/" + entry.ID
	case first.System != "" && first.Value != "" && entry.Type != "Observation":
		return fhir.IdentifierKey(entry.Type, first)
	}
	return ""
}

func (r *run) leave(gap chart.Gap) {
	r.gaps.unsaved.Left = append(r.gaps.unsaved.Left, gap)
	if at := (place{gap.PatientID, gap.Part}); !r.gaps.left[at] {
		r.gaps.left[at] = true
		r.summary.Incomplete++
	}
}

// noteBrought lets an accepted item mend the gap that it once left.
func (r *run) noteBrought(item chart.Incoming, name string) {
	if !item.EnteredInError {
		r.gaps.brought[place{item.PatientID, item.Part}] = true
	}
	if name != "" {
		filled := chart.Gap{PatientID: item.PatientID, Part: item.Part, Kind: chart.ItemGap, Item: name, UpdatedAt: item.UpdatedAt}
		r.gaps.unsaved.Filled = append(r.gaps.unsaved.Filled, filled)
	}
}

// noteRejected marks the part that a rejected item belongs in, if its patient is known.
func (f *follower) noteRejected(ctx context.Context, entry fhir.Entry, resource *fhir.Clinical) {
	if chart.IsEnteredInError(resource) {
		return
	}
	rejected := chart.Incoming{Item: chart.Item{Keys: entry.Keys(nil)}, Resource: entry.JSON, Labels: labelsAround(entry)}
	unseen := chart.Audiences([]chart.Incoming{rejected})[0] == chart.Nobody
	gap := chart.Gap{
		Part: chart.PartOf(entry.Type), Kind: chart.ItemGap, Item: gapName(entry, resource.Identifier),
		UpdatedAt: updatedAt(resource), Rejected: &rejected,
	}
	if gap.Item == "" {
		gap.Kind = chart.PartGap
	}
	for _, patient := range f.recordsMeant(ctx, resource.Owner()) {
		gap.PatientID = patient
		if unseen {
			// Its label still covers what it is linked to, but no reader will find the part incomplete.
			f.gaps.unsaved.Left = append(f.gaps.unsaved.Left, gap)
			continue
		}
		f.leave(gap)
	}
}

// recordsMeant is the record that a reference leads to, even if this import rejected its Patient or holds it back.
func (f *follower) recordsMeant(ctx context.Context, owner fhir.Reference) (records []uuid.UUID) {
	patient, unknown := f.patientAt(ctx, owner)
	if unknown == nil {
		return []uuid.UUID{f.recordOf(ctx, patient)}
	}
	link := linkOf(owner, "Patient")
	if errors.Is(unknown, errPerhapsUnread) {
		// That is too little doubt to leave the record looking whole.
		likely, _ := uuid.Parse(fhir.First(slices.DeleteFunc(f.targetsOf(ctx, link), func(target string) bool { return !isPatient(target) })))
		return []uuid.UUID{f.recordOf(ctx, likely)}
	}
	marks := f.links.inThisRun(link, f.from)
	if len(marks) != 1 || f.store == nil {
		return nil
	}
	for _, mrn := range f.gaps.rejectedMRNs[marks[0]] {
		if patient, unknown := f.patientWith(ctx, mrn, ""); unknown == nil {
			records = append(records, f.recordOf(ctx, patient))
		}
	}
	return records
}

// notePatient keeps what is needed to find a FHIR Patient's record, should any of it turn out to be missing.
func (r *run) notePatient(patient pendingPatient, outcome people.Synced) {
	mark := rejectedMark + patient.known.name
	switch {
	case outcome.Refusal == nil:
		r.heldBack.noteHolds(patient.known.origin, place{patient: outcome.File.ID})
	case !errors.Is(outcome.Refusal, people.ErrOtherPerson) && !slices.Contains(r.gaps.rejectedMRNs[mark], patient.mrn):
		r.gaps.rejectedMRNs[mark] = append(r.gaps.rejectedMRNs[mark], patient.mrn)
	}
}

// salvaged is what shows of the item in a damaged line. It has no Type if none does.
func salvaged(damaged fhir.Entry) fhir.Entry {
	var head struct {
		ResourceType string
		ID           fhir.Text
	}
	_ = fhir.Decode(damaged.Remains, &head) // Often nothing remains.
	return fhir.Entry{Line: damaged.Line, Type: head.ResourceType, ID: string(head.ID), JSON: damaged.Remains}
}

func (r *run) saveGaps(tx *gorm.DB) error {
	report := r.gaps.unsaved
	if len(report.Left)+len(report.Filled) == 0 {
		return nil
	}
	report.Import = r.id
	return r.store.Chart.NoteGaps(tx, r.store.from, r.store.organization, report)
}

// mendParts comes last, when it is known which parts arrived with nothing missing.
func (r *run) mendParts(ctx context.Context) error {
	maps.DeleteFunc(r.gaps.brought, func(at place, _ bool) bool { return r.gaps.left[at] })
	places := slices.SortedFunc(maps.Keys(r.gaps.brought), func(a, b place) int {
		return cmp.Or(slices.Compare(a.patient[:], b.patient[:]), strings.Compare(string(a.part), string(b.part)))
	})
	for batch := range slices.Chunk(places, batchSize) {
		for _, at := range batch {
			r.gaps.unsaved.Filled = append(r.gaps.unsaved.Filled, chart.Gap{PatientID: at.patient, Part: at.part, Kind: chart.PartGap})
		}
		if err := r.flushItems(ctx); err != nil {
			return err
		}
	}
	return nil
}

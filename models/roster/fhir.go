package roster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"

	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// readFHIR makes several passes, so that the order of files and of resources does not matter.
func (r *run) readFHIR(ctx context.Context, inputs []input) error {
	holding, err := r.survey(ctx, inputs)
	if err != nil {
		return err
	}
	if err := r.gather(ctx, holding.borrowed); err != nil {
		return err
	}
	for _, in := range holding.patients {
		if err := r.readPatients(ctx, in); err != nil {
			return err
		}
	}
	if err := r.flushPatients(ctx); err != nil {
		return err
	}
	if err := r.applyMerges(ctx); err != nil {
		return err
	}
	if err := r.settleClaims(ctx); err != nil {
		return err
	}
	for _, in := range holding.items {
		if err := r.readItems(ctx, in); err != nil {
			return err
		}
	}
	if err := r.flushItems(ctx); err != nil {
		return err
	}
	if err := r.markHeldBack(ctx); err != nil {
		return err
	}
	return r.mendParts(ctx)
}

// holding is which files hold what.
type holding struct {
	patients, items []input
	// borrowed is those with a Binary, a Specimen or an Encounter.
	borrowed []input
}

// survey reports what cannot be read, and learns what others will refer to.
func (r *run) survey(ctx context.Context, inputs []input) (files holding, err error) {
	var waiting []lender
	for _, in := range inputs {
		hasPatients, hasItems, hasBorrowed := false, false, false
		for entry := range in.resources {
			if err := ctx.Err(); err != nil {
				return holding{}, err
			}
			from := r.originOf(in, entry)
			var resource fhir.Clinical
			switch {
			case entry.Err != nil:
				r.reject(in.at(entry.Line), entry.Err)
				r.links.damaged[from.directory] = true
				hasItems = hasItems || entry.Remains != nil
				continue
			case entry.Type == "Patient":
				hasPatients = true
			case chart.PartOf(entry.Type) != "":
				hasItems = true
				hasBorrowed = hasBorrowed || entry.Type == "Encounter"
				_ = fhir.Decode(entry.JSON, &resource) // Its flaws are reported in its turn.
				r.surveyItem(entry, &resource, from)
			case isLender(entry.Type):
				waiting = append(waiting, r.noteLender(entry, from)...)
			default:
				hasBorrowed = hasBorrowed || entry.Type == "Binary" || entry.Type == "Specimen"
				r.summary.Skipped[entry.Type]++
			}
			r.heldBack.survey(entry, resource.Owner(), in.at(entry.Line), from)
		}
		if hasPatients {
			files.patients = append(files.patients, in)
		}
		if hasItems {
			files.items = append(files.items, in)
		}
		if hasBorrowed {
			files.borrowed = append(files.borrowed, in)
		}
	}
	r.heldBack.endSurvey()
	return files, r.finishLenders(ctx, waiting)
}

func (r *run) surveyItem(entry fhir.Entry, resource *fhir.Clinical, from origin) {
	r.binaries.noteClaims(resource, from)
	r.noteWants(entry, resource)
	if entry.Type == "DiagnosticReport" && entry.Bundle != 0 {
		r.noteReportDate(resource, from)
	}
}

// gather sets aside the files, visits and specimens that the survey found a use for.
func (r *run) gather(ctx context.Context, inputs []input) error {
	if len(r.wanted)+len(r.binaries.claims) == 0 {
		return nil
	}
	for _, in := range inputs {
		for entry := range in.resources {
			used, err := false, ctx.Err()
			switch {
			case err != nil || entry.Err != nil:
			case entry.Type == "Binary":
				used, err = r.keepBinary(entry, r.originOf(in, entry))
			case entry.Type == "Specimen" || entry.Type == "Encounter":
				used = r.keepIfWanted(entry, r.originOf(in, entry))
			}
			if err != nil {
				return err
			}
			if used && r.summary.Skipped[entry.Type] > 0 {
				r.summary.Skipped[entry.Type]--
			}
		}
	}
	maps.DeleteFunc(r.summary.Skipped, func(_ string, count int) bool { return count == 0 })
	return nil
}

func (r *run) readPatients(ctx context.Context, in input) error {
	seen, ids := firstLines{}, map[string]string{}
	for entry := range in.resources {
		if entry.Err != nil || entry.Type != "Patient" {
			continue
		}
		var resource fhir.Patient
		flaw := fhir.Decode(entry.JSON, &resource)
		follower := &follower{run: r, from: r.originOf(in, entry), contained: resource.Contained}
		said, unclear := follower.statementOfPatient(ctx, resource)
		if follower.failure != nil {
			return follower.failure
		}
		update, refusal := said.update(people.FromFHIR)
		patient := pendingPatient{
			at: in.at(entry.Line), mrn: said[mrn], update: update, refusal: cmp.Or(flaw, unclear, refusal),
			known:    &identity{follower.from, entry.Keys(resource.Identifier), fold.Key(said[givenName] + said[familyName] + said[fullName])},
			replaced: resource.Linked(fhir.ReplacedBy) != nil,
		}
		// A patient may come again in another Bundle or under the same id. Under another id, it is a repeated MRN.
		if patient.refusal == nil && entry.Bundle == 0 && (entry.ID == "" || ids[entry.ID] != said[mrn]) {
			patient.refusal, ids[entry.ID] = seen.note(said[mrn], entry.Line), said[mrn]
		}
		if patient.refusal == nil {
			patient.refusal = r.checkSamePerson(update)
			r.noteMerges(patient.at, follower.from, update.MRN, resource)
		}
		if err := r.addPatient(ctx, patient); err != nil {
			return err
		}
	}
	return nil
}

// checkSamePerson lets a dry run, which has no directory, notice two people with one MRN.
func (r *run) checkSamePerson(update people.Update) error {
	today := r.clock.Today()
	before := r.links.accepted[pretendID(update.MRN)]
	for _, waiting := range r.patients {
		if waiting.refusal == nil && strings.EqualFold(waiting.update.MRN, update.MRN) {
			before, _ = waiting.update.Onto(before, today)
		}
	}
	if _, err := update.Onto(before, today); errors.Is(err, people.ErrOtherPerson) {
		return err
	}
	return nil
}

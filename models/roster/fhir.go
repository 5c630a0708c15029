package roster

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// maxLabel is the most bytes of a name or a system's address that a link keeps.
const maxLabel = 800

// readFHIR makes three passes, so that the order of files and of resources does not matter.
func (r *run) readFHIR(ctx context.Context, inputs []input) error {
	withPatients, withItems, err := r.survey(ctx, inputs)
	if err != nil {
		return err
	}
	for _, in := range withPatients {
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
	for _, in := range withItems {
		for entry := range in.resources {
			if entry.Err != nil || chart.PartOf(entry.Type) == "" {
				continue
			}
			r.reached = in.at(entry.Line)
			follower := &follower{run: r, from: r.originOf(in, entry)}
			item, refusal := follower.itemOf(ctx, entry)
			if follower.failure != nil {
				return follower.failure
			} else if refusal != nil {
				r.reject(in.at(entry.Line), fmt.Errorf("%s: %w", entry.Type, refusal))
			} else if err := r.addItem(ctx, item); err != nil {
				return err
			}
		}
	}
	return r.flushItems(ctx)
}

// survey reports what cannot be read, learns what others will refer to, and finds which files hold what.
func (r *run) survey(ctx context.Context, inputs []input) (withPatients, withItems []input, err error) {
	type role struct {
		identity
		fhir.Named
	}
	var roles []role
	for _, in := range inputs {
		hasPatients, hasItems := false, false
		for entry := range in.resources {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			from := r.originOf(in, entry)
			switch {
			case entry.Err != nil:
				r.reject(in.at(entry.Line), entry.Err)
				r.links.damaged[from.directory] = true
			case entry.Type == "Patient":
				hasPatients = true
			case chart.PartOf(entry.Type) != "":
				hasItems = true
				r.noteReportDate(entry, from)
			case slices.Contains([]string{"Practitioner", "PractitionerRole", "Organization", "Location", "Medication"}, entry.Type):
				var named fhir.Named
				_ = fhir.Decode(entry.JSON, &named) // A flaw costs at most a name, and what needs the name says so.
				known := identity{origin: from, keys: entry.Keys(named.Identifier)}
				if entry.Type == "PractitionerRole" {
					roles = append(roles, role{known, named})
				} else {
					r.addName(known, named.Label(entry.Type))
				}
			default:
				r.summary.Skipped[entry.Type]++
			}
		}
		if hasPatients {
			withPatients = append(withPatients, in)
		}
		if hasItems {
			withItems = append(withItems, in)
		}
	}
	if err := r.saveLinks(ctx); err != nil {
		return nil, nil, err
	}
	for _, role := range roles {
		follower := &follower{run: r, from: role.origin, contained: role.Contained}
		if r.addName(role.identity, follower.nameOf(ctx, role.Practitioner)); follower.failure != nil {
			return nil, nil, follower.failure
		}
	}
	return withPatients, withItems, r.saveLinks(ctx)
}

// addName keeps an empty name too, which stops a namesake from another system from standing in.
func (r *run) addName(known identity, name string) {
	if name = fold.Tidy(name); len(name) <= maxLabel {
		r.links.add(known, name)
	}
}

// dateKey is the key of the date that a report gives to a result that has none.
func dateKey(in origin, resultKey string) scopedKey {
	return scopedKey{in.nearby()[0], "date of " + resultKey}
}

func (r *run) noteReportDate(entry fhir.Entry, from origin) {
	var report fhir.Clinical
	if entry.Type != "DiagnosticReport" || entry.Bundle == 0 || fhir.Decode(entry.JSON, &report) != nil {
		return
	}
	date := cmp.Or(report.EffectiveDateTime, report.EffectivePeriod.Start, report.Issued)
	for _, result := range report.Result {
		r.links.targets[dateKey(from, fhir.ParseLink(result.Reference).Key)] = []target{{Target: date}}
	}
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
		patient := pendingPatient{in.at(entry.Line), update, cmp.Or(flaw, unclear, refusal), &identity{
			follower.from, entry.Keys(resource.Identifier), fold.Key(said[givenName] + said[familyName] + said[fullName]),
		}, resource.Linked(fhir.ReplacedBy) != nil}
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

func (f *follower) itemOf(ctx context.Context, entry fhir.Entry) (chart.Incoming, error) {
	var resource fhir.Clinical
	flaw := fhir.Decode(entry.JSON, &resource)
	f.contained = resource.Contained
	subject := resource.Owner()
	if flaw != nil && !chart.IsEnteredInError(&resource) && !subject.IsZero() {
		return chart.Incoming{}, flaw
	}
	patient, err := f.patientAt(ctx, subject)
	if err == nil {
		patient, err = f.openRecord(ctx, patient, chart.IsEnteredInError(&resource))
	}
	if err != nil {
		return chart.Incoming{}, err
	}
	if bytes.ContainsRune(entry.JSON, '\uFFFD') && chart.PartOf(entry.Type) != chart.Documents && !chart.IsEnteredInError(&resource) {
		return chart.Incoming{}, errors.New("some characters are damaged or in another encoding than the rest of the file")
	}
	keys := slices.Compact(slices.Sorted(slices.Values(entry.Keys(nil))))
	for _, key := range keys {
		resource.Issued = cmp.Or(resource.Issued, fhir.First(f.links.targets[dateKey(f.from, key)]).Target)
	}
	describer := chart.Describer{Zone: f.clock.Zone, NameOf: func(to fhir.Reference) string { return f.nameOf(ctx, to) }}
	item, err := describer.Describe(entry.Type, &resource)
	item.Keys = keys
	incoming := chart.Incoming{
		Item: item, PatientID: patient, Resource: entry.JSON, EnteredInError: chart.IsEnteredInError(&resource),
		Identity: identityOf(entry, resource.Identifier, f.from.base, patient),
	}
	if updated, err := time.Parse(time.RFC3339, resource.Meta.LastUpdated); err == nil {
		incoming.UpdatedAt = &updated
	}
	return incoming, err
}

// identityOf names an item for good. An id that any system might use is only taken to be
// the same item within one patient's record.
func identityOf(entry fhir.Entry, identifiers []fhir.Identifier, base string, patient uuid.UUID) string {
	name, within := entry.Type+"/"+entry.ID, patient.String()+" "
	first := fhir.First(identifiers)
	switch {
	case uuid.Validate(entry.ID) == nil:
		return strings.ToLower(name)
	case entry.ID != "" && base != "":
		return base + "/" + name
	case entry.ID != "":
		return within + name
	// The results of one order often share its number, so for them it is not enough.
	case first.System != "" && first.Value != "" && entry.Type != "Observation":
		return within + fhir.IdentifierKey(entry.Type, first)
	case entry.FullURL != "":
		return within + entry.Type + " " + entry.FullURL
	}
	var content bytes.Buffer
	_ = json.Compact(&content, entry.JSON) // It has been parsed already.
	return within + content.String()
}

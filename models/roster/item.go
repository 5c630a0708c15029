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
)

// Item is an accepted item of a record, and where it was found.
type Item struct {
	Position
	chart.Incoming
	// MRN is empty for a patient whom only an earlier import had.
	MRN string
	// Contents has one for each of its Files.
	Contents []chart.Content
}

func (r *run) readItems(ctx context.Context, in input) error {
	for entry := range in.resources {
		reported := entry.Err != nil
		if reported {
			entry = salvaged(entry)
		}
		if chart.PartOf(entry.Type) == "" {
			continue
		}
		r.reached = in.at(entry.Line)
		var resource fhir.Clinical
		flaw := fhir.Decode(entry.JSON, &resource)
		f := &follower{run: r, from: r.originOf(in, entry), contained: resource.Contained}
		if reported {
			f.noteRejected(ctx, entry, &resource)
		} else {
			f.readItem(ctx, entry, &resource, flaw)
		}
		if f.failure != nil {
			return f.failure
		}
		if len(r.items)+len(r.gaps.unsaved.Left) >= batchSize || r.itemBytes >= batchBytes {
			if err := r.flushItems(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// readItem does not reject an item for a flaw, but names it if the item is rejected, since it may be why.
func (f *follower) readItem(ctx context.Context, entry fhir.Entry, resource *fhir.Clinical, flaw error) {
	item, refusal := f.itemOf(ctx, entry, resource)
	if refusal != nil && flaw != nil {
		refusal = fmt.Errorf("%w; %w", refusal, flaw)
	}
	switch {
	case f.failure != nil:
		return
	case refusal != nil:
		f.reject(f.reached, fmt.Errorf("%s: %w", entry.Type, refusal))
		f.noteRejected(ctx, entry, resource)
		f.itemBytes += len(entry.JSON)
		return
	}
	for _, path := range item.BadDates {
		f.remark(f.reached, path+" is not a FHIR date from 1900 or later, and was left out")
	}
	f.heldBack.noteHolds(f.from, place{item.PatientID, item.Part})
	f.noteBrought(item.Incoming, gapName(entry, resource.Identifier))
	f.items = append(f.items, item.Incoming)
	f.itemBytes += len(item.Resource)
	if f.OnItem != nil {
		f.OnItem(item)
	}
}

var errDamaged = errors.New("some characters are damaged or in another encoding than the rest of the file")

func (f *follower) itemOf(ctx context.Context, entry fhir.Entry, resource *fhir.Clinical) (Item, error) {
	takenBack := chart.IsEnteredInError(resource)
	patient, err := f.patientAt(ctx, resource.Owner())
	if err != nil {
		return Item{}, err
	}
	record, err := f.openRecord(ctx, patient, takenBack)
	if err != nil {
		return Item{}, err
	}
	source := f.sourceOf(ctx, resource.Owner())
	item := Item{Position: f.reached, MRN: f.links.mrnOf(patient), Incoming: chart.Incoming{
		PatientID: record, Resource: entry.JSON, EnteredInError: takenBack, UpdatedAt: updatedAt(resource),
		Identity: identityOf(entry, resource.Identifier, source, record), Source: source, Import: f.id, Labels: labelsAround(entry),
	}}
	if len(resource.Attachments()) > 0 {
		item.Resource = fhir.EmbedBinaries(entry.JSON, func(url string) (fhir.Binary, bool) { return f.binaryFor(ctx, patient, url) })
	}
	keys := slices.Compact(slices.Sorted(slices.Values(entry.Keys(nil))))
	reader := chart.Reader{Zone: f.clock.Zone, ReportDate: f.reportDate(keys), Borrow: func(to fhir.Reference) chart.Loan {
		offer := f.offerAt(ctx, to)
		if offer.Owner != "" && offer.Owner != linkOf(resource.Owner(), "Patient").Key {
			return chart.Loan{}
		}
		item.Labels = append(item.Labels, offer.Labels...)
		return offer.Loan
	}}
	if item.Item, err = reader.Read(item.Resource); err != nil {
		return Item{}, err
	}
	item.Keys = keys
	if len(resource.Attachments()) > 0 && !takenBack {
		item.Contents = item.Attach()
	}
	damage := item.damage()
	if damage == nil {
		return item, nil
	}
	if chart.Audiences([]chart.Incoming{item.Incoming})[0] == chart.Everyone {
		return Item{}, damage
	}
	// Rejected, its label would not reach its results, nor the version of it that is on view.
	f.remark(f.reached, fmt.Sprintf("%s: %v; it was accepted for the sake of its security label", entry.Type, damage))
	return item, nil
}

// damage is what was done to an item on its way here. It does not matter in one that is being taken back.
func (i Item) damage() error {
	switch {
	case i.EnteredInError:
		return nil
	case i.Part != chart.Documents && bytes.ContainsRune(i.Resource, '\uFFFD'):
		return errDamaged
	case slices.ContainsFunc(i.Contents, func(file chart.Content) bool { return errors.Is(file.Unread, chart.ErrBadAttachment) }):
		return chart.ErrBadAttachment
	}
	return nil
}

// sourceOf is the system within which an item's id is its own, or "". One that has given its patient's id to
// several people numbers each file afresh, and to trust its ids would move one patient's items to the next.
func (f *follower) sourceOf(ctx context.Context, owner fhir.Reference) string {
	if f.from.base == "" {
		return ""
	}
	targets, err := f.anywhere(ctx, linkOf(owner, "Patient"), f.from)
	f.failure = cmp.Or(f.failure, err)
	if len(slices.DeleteFunc(targets, func(target string) bool { return uuid.Validate(target) != nil })) > 1 {
		return ""
	}
	return f.from.base
}

// labelsAround is the security labels of the Bundles that hold a resource.
func labelsAround(entry fhir.Entry) []fhir.Coding {
	if entry.Envelope == nil {
		return nil
	}
	return slices.Clone(entry.Envelope.Meta.Security)
}

func updatedAt(resource *fhir.Clinical) *time.Time {
	updated, err := time.Parse(time.RFC3339, resource.Meta.LastUpdated)
	if err != nil {
		return nil
	}
	return &updated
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

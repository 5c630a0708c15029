// Package livechart reads patients' records from a hospital's FHIR R4 server as they are opened.
//
//	MRN ─▶ the server's Patient ─▶ same birth date, no new merge? ─▶ one search for each type ─▶ items
//
// Nothing of a record is stored. The server is not trusted to answer what was asked: whatever does
// not name this patient is dropped.
package livechart

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"vestibule/models/chart"
	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/fhir/remote"
	"vestibule/models/people"
	"vestibule/models/reconcile"
)

// Types lists the types of resource that make up a record.
func Types() []string {
	return []string{
		"AllergyIntolerance", "Condition", "DiagnosticReport", "DocumentReference", "Encounter",
		"Immunization", "MedicationRequest", "MedicationStatement", "Observation",
	}
}

// Server is where one organization keeps its records.
type Server struct {
	Client       *remote.Client
	Organization uuid.UUID
	// MRNSystem is the system of the identifier that holds a Patient's MRN.
	MRNSystem string
	// Types are those of Types that the server has.
	Types []string
	// Timeout bounds all the requests behind one page.
	Timeout time.Duration
}

// Source is a chart.Source.
type Source struct {
	Server
	People    *people.Directory
	Reconcile *reconcile.Service
	Log       *slog.Logger

	names nameCache
}

// searchesAtOnce is how many types are searched side by side for one page.
const searchesAtOnce = 4

// Parts leaves out a part that the server has no type for, which would otherwise look empty.
func (s *Source) Parts(organization uuid.UUID) []chart.Part {
	return slices.DeleteFunc(chart.Parts(), func(part chart.Part) bool {
		return organization != s.Organization || !slices.ContainsFunc(s.Types, func(name string) bool { return chart.PartOf(name) == part })
	})
}

// Fetch gives all of the parts or, if any search fails, none.
func (s *Source) Fetch(ctx context.Context, request chart.Request) (chart.Fetched, error) {
	limited, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	fetched, err := s.fetch(limited, request)
	if err != nil && fault.KindOf(err) == 0 {
		s.Log.WarnContext(ctx, "a record could not be read from the FHIR server", "cause", err)
		err = chart.ErrSourceDown
	}
	return fetched, err
}

func (s *Source) fetch(ctx context.Context, request chart.Request) (chart.Fetched, error) {
	id, err := s.identify(ctx, request.Patient)
	if err != nil {
		return chart.Fetched{}, err
	}
	types := slices.DeleteFunc(slices.Clone(s.Types), func(name string) bool { return !slices.Contains(request.Parts, chart.PartOf(name)) })
	answers := make([]chart.Fetched, len(types))
	searches, ctx := errgroup.WithContext(ctx)
	searches.SetLimit(searchesAtOnce)
	for i, resourceType := range types {
		searches.Go(func() (err error) {
			answers[i], err = (&reading{Source: s, request: request, patientID: id}).all(ctx, resourceType)
			return err
		})
	}
	if err := searches.Wait(); err != nil {
		return chart.Fetched{}, err
	}
	var whole chart.Fetched
	for _, answer := range answers {
		whole.Items, whole.Attachments = append(whole.Items, answer.Items...), append(whole.Attachments, answer.Attachments...)
		whole.Unreadable, whole.Partial = append(whole.Unreadable, answer.Unreadable...), append(whole.Partial, answer.Partial...)
	}
	whole.Incomplete = len(whole.Partial) > 0
	return whole, nil
}

// reading turns one search into items.
type reading struct {
	*Source
	request chart.Request
	// patientID is the server's.
	patientID string
	// included is what came with the search, by key.
	included  map[string]fhir.Entry
	hasVisits bool
	// fileLabels are those of the Binaries that were attached, by key.
	fileLabels map[string][]fhir.Coding
	// failure is the first error in following a reference.
	failure error
}

func (r *reading) all(ctx context.Context, resourceType string) (chart.Fetched, error) {
	found, err := r.Client.Search(ctx, resourceType, r.patientID)
	if err != nil {
		return chart.Fetched{}, err
	}
	r.included = map[string]fhir.Entry{}
	r.include(found.Entries)
	r.fileLabels = r.labelsOfBinaries(ctx, found.Entries)
	var fetched chart.Fetched
	strangers := 0
	for _, entry := range found.Entries {
		if entry.Type != resourceType {
			continue
		}
		switch err := r.add(ctx, entry, &fetched); {
		case r.failure != nil:
			return chart.Fetched{}, r.failure
		case errors.Is(err, errStranger):
			strangers++
		case err != nil:
			fetched.Unreadable = append(fetched.Unreadable, chart.Incoming{Item: chart.Item{Part: chart.PartOf(resourceType)}, Resource: entry.JSON})
		}
	}
	if unreadable := len(fetched.Unreadable); strangers+unreadable > 0 {
		r.Log.WarnContext(ctx, "resources from the FHIR server were left out", "type", resourceType, "not_the_patients", strangers, "unreadable", unreadable)
	}
	if found.Partial {
		fetched.Partial = []chart.Part{chart.PartOf(resourceType)}
	}
	return fetched, nil
}

var errStranger = errors.New("the resource is not this patient's")

func (r *reading) add(ctx context.Context, entry fhir.Entry, fetched *chart.Fetched) error {
	var resource fhir.Clinical
	_ = fhir.Decode(entry.JSON, &resource) // The reader says what it could not take.
	if !r.isOwn(resource.Owner()) {
		return errStranger
	}
	if slices.ContainsFunc(resource.Contained, r.isStrangers) {
		return errors.New("the resource contains one about someone else")
	}
	if entry.ID == "" && !chart.IsEnteredInError(&resource) {
		return errors.New("the resource has no id")
	}
	item := chart.Incoming{Identity: entry.Type + "/" + entry.ID, Resource: entry.JSON, EnteredInError: chart.IsEnteredInError(&resource)}
	if len(resource.Attachments()) > 0 {
		item.Resource = fhir.EmbedBinaries(entry.JSON, nil)
	}
	for _, key := range r.binariesOf(&resource) {
		labels, known := r.fileLabels[key]
		if !known {
			return errLabelsUnknown
		}
		item.Labels = append(item.Labels, labels...)
	}
	reader := chart.Reader{Zone: r.People.Clock.Zone, Borrow: func(to fhir.Reference) chart.Loan {
		found := r.borrow(ctx, to)
		item.Labels = append(item.Labels, found.labels...)
		return found.Loan
	}}
	var err error
	if item.Item, err = reader.Read(item.Resource); err != nil {
		return err
	}
	item.Keys = []string{item.Identity}
	if len(resource.Attachments()) > 0 {
		item.Attach()
	}
	if r.request.Opens(item.Identity) {
		fetched.Attachments = r.open(ctx, &item)
	}
	fetched.Items = append(fetched.Items, item)
	return nil
}

func (r *reading) isOwn(owner fhir.Reference) bool {
	if owner.Reference != "" {
		return r.Client.Key(owner.Reference) == "Patient/"+r.patientID
	}
	return r.isMRN(owner.Identifier, r.request.Patient.MRN)
}

// isStrangers reports whether a contained resource says that it is about someone else.
func (r *reading) isStrangers(data json.RawMessage) bool {
	var inside fhir.Clinical
	_ = fhir.Decode(data, &inside) // Only its subject matters.
	return !inside.Owner().IsZero() && !r.isOwn(inside.Owner())
}

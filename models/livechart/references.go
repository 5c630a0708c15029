package livechart

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/fhir/remote"
	"vestibule/models/fold"
)

// NamedTypes are the types that are read only for what they are called.
func NamedTypes() []string {
	return []string{"Location", "Medication", "Organization", "Practitioner", "PractitionerRole"}
}

// lender is what a resource has for the items that point at it.
type lender struct {
	chart.Loan
	// labels are a drug's, a specimen's or a file's, which cover the item.
	labels []fhir.Coding
	// role is set for a PractitionerRole, which has no name of its own.
	role *fhir.Named
}

func lenderOf(resourceType string, data json.RawMessage) (l lender) {
	if resourceType == "PractitionerRole" {
		l.role = &fhir.Named{}
		_ = fhir.Decode(data, l.role) // A flaw costs at most the name.
		return l
	}
	if resourceType == "Medication" || resourceType == "Specimen" {
		var handling struct{ Meta fhir.Meta }
		_ = fhir.Decode(data, &handling) // What can be read of its labels still counts.
		l.labels = handling.Meta.Security
	}
	l.Loan = chart.LoanOf(data)
	return l
}

// borrow gives what is at the end of a reference, or nothing if the server will not say.
func (r *reading) borrow(ctx context.Context, to fhir.Reference) lender {
	found := r.follow(ctx, to)
	if found.role == nil {
		return found
	}
	practitioner := found.role.Practitioner
	if inside, ok := found.role.Contained.Find(practitioner); ok {
		return lenderOf(inside.Type, inside.JSON)
	}
	return lender{Loan: chart.Loan{Name: cmp.Or(fold.Tidy(practitioner.Display), r.follow(ctx, practitioner).Name)}}
}

// follow takes one step.
func (r *reading) follow(ctx context.Context, to fhir.Reference) lender {
	key := r.Client.Key(to.Reference)
	resourceType, _, _ := strings.Cut(key, "/")
	switch {
	case resourceType == "Encounter" || resourceType == "Specimen":
		return r.followOwn(ctx, resourceType, key)
	case !slices.Contains(NamedTypes(), resourceType), to.Display != "" && resourceType != "Medication":
		return lender{}
	}
	if entry, found := r.included[key]; found {
		return lenderOf(resourceType, entry.JSON)
	}
	now := r.People.Clock.Now()
	found, known := r.names.get(key, now)
	if known || r.failure != nil {
		return found
	}
	if data := r.read(ctx, key); data != nil {
		found = lenderOf(resourceType, data)
	}
	if r.failure == nil {
		r.names.put(key, found)
	}
	return found
}

// followOwn finds what is about the patient, and so is never cached. One search brings all of their visits.
func (r *reading) followOwn(ctx context.Context, resourceType, key string) lender {
	if resourceType == "Encounter" && !r.hasVisits && r.failure == nil && slices.Contains(r.Types, resourceType) {
		visits, err := r.Client.Search(ctx, resourceType, r.patientID)
		r.include(visits.Entries)
		r.hasVisits, r.failure = true, err
	}
	entry, found := r.included[key]
	if !found || r.isStrangers(entry.JSON) {
		return lender{}
	}
	return lenderOf(resourceType, entry.JSON)
}

func (r *reading) include(entries []fhir.Entry) {
	for _, entry := range entries {
		r.included[entry.Type+"/"+entry.ID] = entry
	}
}

// read gives nil for a resource that is missing, which is no failure.
func (r *reading) read(ctx context.Context, key string) json.RawMessage {
	data, err := r.Client.Read(ctx, key)
	if !errors.Is(err, remote.ErrMissing) {
		r.failure = cmp.Or(r.failure, err)
	}
	return data
}

// The cache is emptied when it reaches either limit.
const (
	mostNames = 10_000
	namesLast = 10 * time.Minute
)

// nameCache spares the server the same doctors, drugs and labels of files on every page. It names no patient.
type nameCache struct {
	mu    sync.Mutex
	since time.Time
	known map[string]lender
}

func (c *nameCache) get(key string, now time.Time) (lender, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil || len(c.known) >= mostNames || now.Sub(c.since) >= namesLast {
		c.known, c.since = map[string]lender{}, now
	}
	named, ok := c.known[key]
	return named, ok
}

func (c *nameCache) put(key string, named lender) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known[key] = named
}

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

	"vestibule/models/fhir"
	"vestibule/models/fhir/remote"
	"vestibule/models/fold"
)

// NamedTypes are the types that are read only for what they are called.
func NamedTypes() []string {
	return []string{"Location", "Medication", "Organization", "Practitioner", "PractitionerRole"}
}

// nameOf is what a practitioner, place or drug is called, or "" if the server will not say.
func (r *reading) nameOf(ctx context.Context, to fhir.Reference, contained fhir.Contained) string {
	name, role := r.follow(ctx, to, contained)
	if role != nil {
		name, _ = r.follow(ctx, role.Practitioner, slices.Concat(role.Contained, contained))
	}
	return fold.Tidy(name)
}

// follow takes one step. A PractitionerRole has no name of its own, and is returned instead.
func (r *reading) follow(ctx context.Context, to fhir.Reference, contained fhir.Contained) (name string, role *fhir.Named) {
	if to.Display != "" {
		return to.Display, nil
	}
	key := r.Client.Key(to.Reference)
	entry, found := contained.Find(to)
	if !found {
		entry, found = r.included[key]
	}
	if !found {
		entry.Type, _, _ = strings.Cut(key, "/")
	}
	if !slices.Contains(NamedTypes(), entry.Type) {
		return "", nil
	}
	var named fhir.Named
	if found {
		_ = fhir.Decode(entry.JSON, &named) // A flaw costs at most the name.
	} else {
		named = r.readNamed(ctx, key)
	}
	if entry.Type == "PractitionerRole" {
		return "", &named
	}
	return named.Label(entry.Type), nil
}

func (r *reading) readNamed(ctx context.Context, key string) fhir.Named {
	now := r.People.Clock.Now()
	named, known := r.names.get(key, now)
	if known || r.failure != nil {
		return named
	}
	if data := r.read(ctx, key); data != nil {
		_ = fhir.Decode(data, &named) // As above.
	}
	if r.failure == nil {
		r.names.put(key, named)
	}
	return named
}

// read gives nil for a resource that is missing, which is no failure.
func (r *reading) read(ctx context.Context, key string) json.RawMessage {
	data, err := r.Client.Read(ctx, key)
	if !errors.Is(err, remote.ErrMissing) {
		r.failure = cmp.Or(r.failure, err)
	}
	return data
}

// fill gets the data of an attachment that points at a Binary on the server.
func (r *reading) fill(ctx context.Context, attachment *fhir.Attachment) {
	key := r.Client.Key(attachment.URL)
	if attachment.Data != "" || !strings.HasPrefix(key, "Binary/") {
		return
	}
	var binary struct {
		ContentType, Data string
		SecurityContext   fhir.Reference
	}
	if fhir.Decode(r.read(ctx, key), &binary) != nil {
		return
	}
	if owner := binary.SecurityContext; strings.HasPrefix(fhir.ParseLink(owner.Reference).Key, "Patient/") && !r.isOwn(owner) {
		return
	}
	attachment.Data, attachment.ContentType = binary.Data, cmp.Or(attachment.ContentType, binary.ContentType)
}

// The cache is emptied when it reaches either limit.
const (
	mostNames = 10_000
	namesLast = 10 * time.Minute
)

// nameCache spares the server the same few doctors and drugs on every page. It holds nothing about a patient.
type nameCache struct {
	mu    sync.Mutex
	since time.Time
	known map[string]fhir.Named
}

func (c *nameCache) get(key string, now time.Time) (fhir.Named, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil || len(c.known) >= mostNames || now.Sub(c.since) >= namesLast {
		c.known, c.since = map[string]fhir.Named{}, now
	}
	named, ok := c.known[key]
	return named, ok
}

func (c *nameCache) put(key string, named fhir.Named) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known[key] = named
}

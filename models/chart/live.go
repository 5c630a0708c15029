package chart

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/people"
)

// The reasons that a record which the actor may read cannot be shown. None may pass for an empty record.
var (
	ErrSourceDown   = fault.Problem{Kind: fault.Busy, Message: "problem.record_source_down"}
	ErrNotAtSource  = fault.Problem{Kind: fault.Busy, Message: "problem.record_not_at_source"}
	ErrBeingChecked = fault.Problem{Kind: fault.Busy, Message: "problem.record_being_checked"}
	ErrMerged       = fault.Problem{Kind: fault.NotFound, Message: "problem.record_merged"}
)

// Source is an outside system that holds an organization's records, in place of imported ones.
type Source interface {
	// Parts is what it holds for an organization: nothing, if it is not theirs.
	Parts(organization uuid.UUID) []Part
	Fetch(ctx context.Context, request Request) (Fetched, error)
}

// Request asks a Source for some parts of a record.
type Request struct {
	Patient people.Patient
	Parts   []Part
	// Opens picks, by its Identity, the item whose attachments are wanted too.
	Opens func(identity string) bool
}

// Fetched is a Source's answer.
type Fetched struct {
	// Items include those that were entered in error, whose labels still cover what they are linked to.
	Items []Incoming
	// Unreadable are the patient's resources that could not be read. Each has its Part and its Resource.
	Unreadable []Incoming
	// Attachments are those of the item that was opened.
	Attachments []fhir.Attachment
	// Incomplete is true when the source left something out: of the parts in Partial or, with none there, of any.
	Incomplete bool
	Partial    []Part
}

// liveShelf is a record that was fetched for one read. Nothing of it is stored.
type liveShelf struct {
	filed
	tag     gate.Tagger
	places  map[uuid.UUID]int
	held    []Item
	sent    []*tree.Node
	opened  []fhir.Attachment
	partial []Part
	// unreadable are the places of resources that count only for their labels.
	unreadable []int
}

// fetch also gets the parts that the wanted ones point into, since labels come along links.
func (s *Service) fetch(ctx context.Context, patient people.Patient, wanted []Part, opened uuid.UUID) (*liveShelf, error) {
	shelf := &liveShelf{tag: s.tagger(patient.ID), places: map[uuid.UUID]int{}}
	// An item's ID comes from its identity, so that its page keeps one address.
	idOf := func(identity string) uuid.UUID {
		return uuid.NewSHA1(patient.ID, s.Keys.Hash("fetched item", identity))
	}
	request := Request{
		Patient: patient, Parts: wanted,
		Opens: func(identity string) bool { return idOf(identity) == opened },
	}
	unasked := s.Source.Parts(patient.OrganizationID)
	for len(request.Parts) > 0 {
		fetched, err := s.Source.Fetch(ctx, request)
		if err != nil {
			return nil, err
		}
		start := len(shelf.sent)
		if err := shelf.take(fetched, request.Parts, idOf); err != nil {
			return nil, err
		}
		unasked = slices.DeleteFunc(unasked, func(part Part) bool { return slices.Contains(request.Parts, part) })
		request.Parts = pointedInto(shelf.sent[start:], unasked)
	}
	return shelf, nil
}

func (l *liveShelf) take(fetched Fetched, parts []Part, idOf func(string) uuid.UUID) error {
	l.opened = append(l.opened, fetched.Attachments...)
	if fetched.Incomplete && len(fetched.Partial) == 0 {
		fetched.Partial = parts
	}
	l.partial = append(l.partial, fetched.Partial...)
	for _, item := range fetched.Items {
		item.ID = idOf(item.Identity)
		if err := l.put(item); err != nil {
			return err
		}
	}
	for _, item := range fetched.Unreadable {
		item.ID, item.EnteredInError = uuid.New(), true
		l.unreadable = append(l.unreadable, len(l.nodes))
		if err := l.put(item); err != nil {
			return err
		}
	}
	return nil
}

func (l *liveShelf) put(item Incoming) error {
	resource, err := item.parse()
	if err != nil {
		return err
	}
	node := nodeOf(l.tag, item.Item, resource)
	node.Withdrawn = item.EnteredInError
	// An item comes twice when a new one pushes it onto the next page. It may have been labelled or withdrawn in between.
	if place, again := l.places[item.ID]; again {
		l.nodes[place].Tags = append(l.nodes[place].Tags, node.Tags...)
		l.nodes[place].Withdrawn = l.nodes[place].Withdrawn || node.Withdrawn
		return nil
	}
	l.places[item.ID] = len(l.nodes)
	l.add(node, item.Part, cardOf(item.Item))
	l.held, l.sent = append(l.held, item.Item), append(l.sent, resource)
	return nil
}

// pointedInto is those of the parts that any of the resources may refer to.
func pointedInto(resources []*tree.Node, parts []Part) []Part {
	reached := map[Part]bool{}
	for _, resource := range resources {
		for node := range resource.Objects() {
			if gate.AttachesBinary(node) {
				reached[Results], reached[Documents] = true, true
			}
			for _, key := range gate.Targets(node) {
				resourceType := gate.TypeAt(node, key)
				if resourceType == "" {
					return slices.Clone(parts)
				}
				reached[PartOf(resourceType)] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(parts), func(part Part) bool { return !reached[part] })
}

// settle decides the record, and gives the parts that may be incomplete for a reader.
// One that they would not have been shown anyway leaves no gap, which would be a hint.
func (l *liveShelf) settle(p gate.Policy, clearance Audience, now time.Time) (incomplete []Part) {
	l.decide(p, now, nil)
	incomplete = l.partial
	for _, place := range l.unreadable {
		if l.audiences[place] <= clearance {
			incomplete = append(incomplete, l.parts[place])
		}
	}
	return incomplete
}

func (l *liveShelf) all(parts []Part) (ids []uuid.UUID, err error) {
	for i, node := range l.nodes {
		if slices.Contains(parts, l.parts[i]) {
			ids = append(ids, node.ID)
		}
	}
	return ids, nil
}

func (l *liveShelf) lists(names []string, clearance Audience, from, count int) (map[string]list, error) {
	lists := map[string]list{}
	for _, part := range Parts() {
		maps.Copy(lists, l.filed.lists(part, clearance))
	}
	stretches := map[string]list{}
	for _, name := range names {
		whole := lists[name]
		stretches[name] = list{stretch(whole.ids, from, count), whole.outline}
	}
	return stretches, nil
}

func (l *liveShelf) items(ids []uuid.UUID, admits func(Part, Audience) bool) (map[uuid.UUID]shelved, error) {
	found := map[uuid.UUID]shelved{}
	for _, id := range ids {
		if i, known := l.places[id]; known && !l.nodes[i].Withdrawn && admits(l.parts[i], l.audiences[i]) {
			found[id] = shelved{l.held[i], l.audiences[i]}
		}
	}
	return found, nil
}

func (l *liveShelf) ties(ids []uuid.UUID) (ties []tie, err error) {
	named := gate.Named(l.nodes)
	for _, id := range ids {
		for _, each := range l.nodes[l.places[id]].Links {
			if each.Kind == gate.Self {
				continue
			}
			for _, to := range named[each.Key] {
				ties = append(ties, tie{From: id, To: l.nodes[to].ID, Kind: each.Kind, Key: each.Key, Audience: l.audiences[to]})
			}
		}
	}
	return ties, nil
}

func (l *liveShelf) resources(ids []uuid.UUID) (map[uuid.UUID]*tree.Node, error) {
	resources := map[uuid.UUID]*tree.Node{}
	for _, id := range ids {
		resources[id] = l.sent[l.places[id]].Clone()
	}
	return resources, nil
}

func (l *liveShelf) attach(_ uuid.UUID, resource *tree.Node) error {
	edition.Attach(resource, nil) // Its files were never taken out.
	return nil
}

func (l *liveShelf) attachments(uuid.UUID) ([]fhir.Attachment, error) { return l.opened, nil }

package chart

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
)

// Audience is who may see an item. Each is narrower than the one before.
type Audience = gate.Audience

// The audiences.
const (
	// Everyone is the patient, and any delegate who may read the item's part.
	Everyone = gate.Everyone
	// Sensitive is the patient, and the delegates whose Grant includes sensitive items.
	Sensitive = gate.Sensitive
	// PatientOnly is for what the patient has marked private.
	PatientOnly = gate.PatientOnly
	// Nobody is for what is labelled as not for the patient, withheld, or delayed.
	Nobody = gate.Nobody
)

// Sorter tells who may see each of some items that are not stored, by HL7's labels and the links
// between them. It keeps none of their words. The zero Sorter is ready for use.
type Sorter struct {
	nodes []gate.Node
}

// Add takes the next item.
func (s *Sorter) Add(item Incoming) {
	var node gate.Node
	if resource, err := item.parse(); err == nil {
		// Links stay within one record, but labels mean the same in all of them.
		node.Links = gate.LinksOf(unkeyed(item.PatientID), resource, item.Keys)
		node.Tags = labelTags(unkeyed(uuid.Nil), resource)
	}
	s.nodes = append(s.nodes, node)
}

// Audiences has one for each item, in the order that they were added.
func (s *Sorter) Audiences() []Audience {
	audiences, _ := gate.Policy{Labels: gate.Standard(unkeyed(uuid.Nil))}.Decide(s.nodes, time.Time{})
	return audiences
}

// Audiences is a Sorter for items that are all at hand.
func Audiences(items []Incoming) []Audience {
	var sorter Sorter
	for _, item := range items {
		sorter.Add(item)
	}
	return sorter.Audiences()
}

// unkeyed makes tags that are never stored.
func unkeyed(salt uuid.UUID) gate.Tagger {
	return func(words string) gate.Tag {
		sum := sha256.Sum256(append(salt[:], words...))
		return tagOf(sum[:])
	}
}

func tagOf(hash []byte) gate.Tag { return gate.Tag(binary.BigEndian.Uint64(hash) >> 1) }

// parse gives the item's resource, with every label that applies to it inside.
func (i Incoming) parse() (*tree.Node, error) {
	resource, err := tree.Parse(i.Resource)
	if err != nil {
		return nil, err
	}
	for _, label := range i.Labels {
		edition.Lend(resource, label)
	}
	return resource, nil
}

func labelTags(tag gate.Tagger, resource *tree.Node) (tags []gate.Tag) {
	for _, label := range gate.LabelsOf(resource) {
		tags = append(tags, label.Tags(tag)...)
	}
	return slices.Compact(slices.Sorted(slices.Values(tags)))
}

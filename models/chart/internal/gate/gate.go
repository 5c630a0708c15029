// Package gate works out who may see each item of one patient's record.
//
//	labels, delays, marks ──▶ each item's own audience ──along its links──▶ its audience
//
// It compares only tags, which stand for words. So a stored record is decided without being decrypted,
// by the same steps as one from a live source or a dry run.
package gate

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// Audience is who may see an item. Each is narrower than the one before.
type Audience int

// The audiences.
const (
	Everyone Audience = iota
	Sensitive
	PatientOnly
	Nobody
)

func (a Audience) String() string {
	return [...]string{"everyone", "sensitive", "patient", "nobody"}[a]
}

// Tag stands for a label, a code or a key.
type Tag int64

// Tagger gives the tag of some words.
type Tagger func(words string) Tag

// Node is what the gate knows of an item.
type Node struct {
	ID    uuid.UUID
	Tags  []Tag
	Links []Link
	// Reported is when a delay starts. With the zero time it never ends.
	Reported time.Time
	// Withdrawn is true for an item that was entered in error. Its labels still cover what it is linked to.
	Withdrawn bool
}

// Delay keeps the items that have a tag from everybody, for some days or for good.
type Delay struct {
	Tag     Tag
	Days    int
	Forever bool
}

// Mark is a person's decision about one item, which it names by its ID, by its key, or by both.
type Mark struct {
	ID       uuid.UUID
	Key      Tag
	Audience Audience
}

// Covers reports whether the mark is on the node.
func (m Mark) Covers(node Node) bool {
	return m.ID == node.ID || m.Key != 0 && slices.Contains(node.Links, Link{Self, m.Key})
}

// Policy is everything that can keep an item back.
type Policy struct {
	Labels map[Tag]Audience
	Delays []Delay
	Marks  []Mark
}

// Decide gives each node's audience, and when the next delay ends: the zero time if none will.
func (p Policy) Decide(nodes []Node, now time.Time) (audiences []Audience, until time.Time) {
	g := graphOf(nodes)
	audiences = make([]Audience, len(nodes))
	for i, node := range nodes {
		for _, mark := range p.Marks {
			if mark.Covers(node) {
				audiences[i] = max(audiences[i], mark.Audience)
			}
		}
	}
	// A source labels each edition of a document afresh. A person's decision was about them all.
	spread(audiences, g.sources[Replaces])

	for i, node := range nodes {
		for _, tag := range node.Tags {
			audiences[i] = max(audiences[i], p.Labels[tag])
		}
		for _, delay := range p.Delays {
			held, end := delay.holds(node, now)
			if held {
				audiences[i] = Nobody
			}
			if held && !end.IsZero() && (until.IsZero() || end.Before(until)) {
				until = end
			}
		}
	}
	spread(audiences, g.targets[Member], g.targets[Replaces], g.sources[Within])
	// A report's conclusion and files would give a member away. The other members would not, so this does not reach them.
	spread(audiences, g.sources[Member], g.targets[Replaces], g.sources[Within])
	return audiences, until
}

func (d Delay) holds(node Node, now time.Time) (held bool, end time.Time) {
	if node.Withdrawn || !slices.Contains(node.Tags, d.Tag) {
		return false, time.Time{}
	}
	if d.Forever || node.Reported.IsZero() {
		return true, time.Time{}
	}
	end = node.Reported.In(now.Location()).AddDate(0, 0, d.Days)
	return now.Before(end), end
}

// edges leads from a node's place to those of others.
type edges map[int][]int

// graph has, for each kind of link, the nodes that each node points at and those that point at it.
type graph struct{ targets, sources map[Kind]edges }

// graphOf links a key that several items share to all of them: in doubt, an item is kept back.
func graphOf(nodes []Node) graph {
	named := Named(nodes)
	g := graph{targets: map[Kind]edges{}, sources: map[Kind]edges{}}
	for _, kind := range []Kind{Member, Within, Replaces} {
		g.targets[kind], g.sources[kind] = edges{}, edges{}
	}
	for from, node := range nodes {
		for _, link := range node.Links {
			if link.Kind == Self || link.Kind == Mentions {
				continue
			}
			for _, to := range named[link.Key] {
				g.targets[link.Kind][from] = append(g.targets[link.Kind][from], to)
				g.sources[link.Kind][to] = append(g.sources[link.Kind][to], from)
			}
		}
	}
	return g
}

// Named gives the places of the nodes that each key leads to.
func Named(nodes []Node) map[Tag][]int {
	named := map[Tag][]int{}
	for i, node := range nodes {
		for _, link := range node.Links {
			if link.Kind == Self {
				named[link.Key] = append(named[link.Key], i)
			}
		}
	}
	return named
}

// spread narrows every audience to that of any node from which the edges reach it.
func spread(audiences []Audience, along ...edges) {
	var waiting []int
	for i, audience := range audiences {
		if audience != Everyone {
			waiting = append(waiting, i)
		}
	}
	for len(waiting) > 0 {
		from := waiting[0]
		waiting = waiting[1:]
		for _, each := range along {
			for _, to := range each[from] {
				if audiences[to] < audiences[from] {
					audiences[to] = audiences[from]
					waiting = append(waiting, to)
				}
			}
		}
	}
}

package gate

import (
	"github.com/google/uuid"

	"vestibule/models/chart/internal/tree"
)

// Sketch is the labels and links of a resource that is not kept. It is in words, so that it can follow a merge.
type Sketch struct {
	Labels []Label
	Links  []wordedLink
}

type wordedLink struct {
	Kind  Kind
	Words string
}

// SketchOf takes what the gate needs of a resource. keys is how its Bundle let others point at it.
func SketchOf(resource *tree.Node, keys []string) Sketch {
	var words []string
	numbered := func(next string) Tag {
		words = append(words, next)
		return Tag(len(words) - 1)
	}
	links := LinksOf(numbered, resource, keys)
	// It may be a later version of an item that is kept.
	if name := Name(resource); name != "" {
		links = append(links, Link{Replaces, Key(numbered, name)})
	}
	sketch := Sketch{Labels: LabelsOf(resource)}
	for _, link := range links {
		if link.Kind != Mentions {
			sketch.Links = append(sketch.Links, wordedLink{link.Kind, words[link.Key]})
		}
	}
	return sketch
}

// Node puts the sketch in one record's tags. Like a withdrawn item, it counts only for its labels and links.
func (s Sketch) Node(tag Tagger) Node {
	node := Node{ID: uuid.New(), Withdrawn: true}
	for _, label := range s.Labels {
		node.Tags = append(node.Tags, label.Tags(tag)...)
	}
	for _, link := range s.Links {
		node.Links = append(node.Links, Link{link.Kind, tag(link.Words)})
	}
	return node
}

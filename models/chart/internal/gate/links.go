package gate

import (
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/chart/internal/tree"
	"vestibule/models/fhir"
)

// Kind is what a link says.
type Kind string

// The kinds of link.
const (
	// Self is a key by which others point at the item.
	Self Kind = "self"
	// Member leads from a report or a panel to one of its results.
	Member Kind = "member"
	// Within leads to the visit, report or document that the item belongs to.
	Within Kind = "within"
	// Replaces leads to an earlier edition of a document.
	Replaces Kind = "replaces"
	// Mentions is any other reference. It keeps neither item back, but is cut if its target is.
	Mentions Kind = "mentions"
)

// Link is a key that an item has, or that it points at. The target need not have arrived yet.
type Link struct {
	Kind Kind
	Key  Tag
}

// Key is the tag of a key, such as "Observation/7".
func Key(tag Tagger, key string) Tag {
	_, id, _ := strings.Cut(key, "/")
	if uuid.Validate(id) == nil {
		key = "urn:uuid:" + strings.ToLower(id)
	}
	// A reference by identifier need not say which type it leads to.
	if _, identifier, conditional := strings.Cut(key, "?"); conditional {
		key = identifier
	}
	return tag("key " + key)
}

// Name is the key that a resource has wherever it is read from, or "" if it has no id.
func Name(resource *tree.Node) string {
	if resource.Text("id") == "" {
		return ""
	}
	return resource.Text("resourceType") + "/" + resource.Text("id")
}

// LinksOf gives a resource's links. keys is how its Bundle let others point at it.
func LinksOf(tag Tagger, resource *tree.Node, keys []string) (links []Link) {
	add := func(kind Kind, key string) {
		if key != "" {
			links = append(links, Link{kind, Key(tag, key)})
		}
	}
	for _, key := range slices.Concat(keys, []string{Name(resource)}) {
		add(Self, key)
	}
	for _, identifier := range slices.Concat(resource.All("identifier"), resource.All("masterIdentifier")) {
		add(Self, identifierKey(identifier))
	}
	replaced := map[*tree.Node]bool{}
	for node := range resource.Objects() {
		if node.Is("relatesTo") && node.Text("code") == "replaces" {
			replaced[node.First("target")] = true
		}
		for _, key := range Targets(node) {
			add(kindOf(node, key, replaced[node]), key)
		}
	}
	return links
}

func kindOf(reference *tree.Node, key string, replaced bool) Kind {
	switch {
	case replaced:
		return Replaces
	case reference.Is("result", "hasMember"):
		return Member
	case reference.Is("encounter", "context", "partOf", "target"), reference.Is("related") && strings.HasPrefix(key, "DiagnosticReport"):
		return Within
	}
	return Mentions
}

// Targets gives the keys of the items that a node may point at. It has none unless it is a Reference.
func Targets(node *tree.Node) (keys []string) {
	if !IsReference(node) || node.Is("subject", "patient", "performer", "requester", "author", "individual", "location", "serviceProvider", "custodian") {
		return nil
	}
	if key := fhir.ParseLink(node.Text("reference")).Key; key != "" && !strings.HasPrefix(key, "#") {
		keys = append(keys, key)
	}
	if key := identifierKey(node.First("identifier")); key != "" {
		keys = append(keys, key)
	}
	return keys
}

// IsReference reports whether a node points at a resource, by its address or by its identifier.
func IsReference(node *tree.Node) bool {
	return node.IsObject() && node.First("resourceType") == nil && (node.Text("reference") != "" || node.First("identifier").IsObject())
}

func identifierKey(identifier *tree.Node) string {
	if identifier.Text("value") == "" {
		return ""
	}
	return fhir.IdentifierKey("", fhir.Identifier{System: identifier.Text("system"), Value: fhir.Text(identifier.Text("value"))})
}

// Cut removes a resource's references to items that are kept back, with the words that describe them.
func Cut(tag Tagger, resource *tree.Node, keptBack []Tag) {
	leadsThere := func(node *tree.Node) bool {
		return slices.ContainsFunc(Targets(node), func(key string) bool { return slices.Contains(keptBack, Key(tag, key)) })
	}
	resource.Prune(func(node *tree.Node) bool {
		switch {
		case node.Is("diagnosis"):
			return leadsThere(node.First("condition"))
		case node.Is("relatesTo"):
			return leadsThere(node.First("target"))
		case node.Is("extension"):
			return leadsThere(node.First("valueReference"))
		}
		return leadsThere(node) || IsNarrative(node)
	})
}

// IsNarrative reports whether a node is a resource's summary of itself, which may repeat anything in it.
func IsNarrative(node *tree.Node) bool { return node.Is("text") && node.IsObject() }

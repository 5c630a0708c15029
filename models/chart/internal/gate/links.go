package gate

import (
	"cmp"
	"regexp"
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
func Key(tag Tagger, key string) Tag { return tag("key " + usualForm(key)) }

func usualForm(key string) string {
	_, id, _ := strings.Cut(key, "/")
	if uuid.Validate(id) == nil {
		key = "urn:uuid:" + strings.ToLower(id)
	}
	// A reference by identifier need not say which type it leads to.
	if _, identifier, conditional := strings.Cut(key, "?"); conditional {
		key = identifier
	}
	return key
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
		// A report and a document often attach one Binary. Each is within the other, so neither gives away the other's file.
		if file := fileOf(node); file != "" {
			shared := tag("file " + file)
			links = append(links, Link{Self, shared}, Link{Within, shared})
		}
	}
	return links
}

// Detached is the member that stands in a stored resource for an attachment's data, and names its file.
const Detached = "vestibuleFile"

// AttachesBinary reports whether a node is an attachment that points at a Binary outside its resource.
func AttachesBinary(node *tree.Node) bool { return fileOf(node) != "" }

// fileOf names an attachment's Binary. The content counts too, since each export may number its Binaries from 1.
func fileOf(node *tree.Node) string {
	if !node.Is("attachment", "presentedForm") {
		return ""
	}
	key := fhir.ParseLink(node.Text("url")).Key
	if !strings.HasPrefix(key, "Binary/") && !strings.HasPrefix(key, "urn:uuid:") {
		return ""
	}
	return usualForm(key) + " " + cmp.Or(node.Text(Detached), node.Text("data"))
}

var typeInKey = regexp.MustCompile(`^([A-Z][A-Za-z]+)[/?]`)

// TypeAt is the type of resource that a reference leads to by one of its keys, or "" if it does not say.
func TypeAt(reference *tree.Node, key string) string {
	if named := typeInKey.FindStringSubmatch(key); named != nil {
		return named[1]
	}
	return reference.Text("type")
}

// holdsDocuments are the types that a document belongs to when it names one as related. An unknown one may be any of them.
var holdsDocuments = []string{"DiagnosticReport", "Observation", "Encounter", ""}

func kindOf(reference *tree.Node, key string, replaced bool) Kind {
	switch {
	case replaced:
		return Replaces
	case reference.Is("result", "hasMember"):
		return Member
	case reference.Is("encounter", "context", "partOf", "target"):
		return Within
	case reference.Is("related") && slices.Contains(holdsDocuments, TypeAt(reference, key)):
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

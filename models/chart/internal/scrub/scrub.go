// Package scrub takes a patient's identifiers and contacts out of a FHIR resource, for a delegate's
// download. They answer the phone check, and would let the delegate pass for the patient.
//
// It goes first by where such things stand, which catches those that are not on file, and then by
// what the file says, which catches those that stand anywhere else. Attachments are left as they are.
package scrub

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/fhir"
	"vestibule/models/people"
)

// Removed stands in a text for what was taken out of it. It is valid in an id too.
const Removed = "REDACTED"

// shortest is the fewest characters that are looked for within a text. Fewer would match doses and values.
const shortest = 5

// Scrubber knows one patient's facts.
type Scrubber struct {
	// urn is where the Bundle has the patient.
	urn      string
	mrn      string
	patterns []*regexp.Regexp
	// wholeMRN does not match within a longer number. It is nil for a short MRN.
	wholeMRN *regexp.Regexp
}

// For makes a patient's Scrubber.
func For(file people.File) *Scrubber {
	s := &Scrubber{urn: file.ID.URN(), mrn: people.MRNKey(file.MRN)}
	add := func(pieces []string, between string) {
		if len(strings.Join(pieces, "")) < shortest {
			return
		}
		for i, piece := range pieces {
			pieces[i] = regexp.QuoteMeta(piece)
		}
		s.patterns = append(s.patterns, regexp.MustCompile(`(?i)`+strings.Join(pieces, between)))
	}
	const localDigits = 10
	phone := strings.Split(strings.Join(strings.FieldsFunc(file.Phone, func(r rune) bool { return !unicode.IsDigit(r) }), ""), "")
	add([]string{file.Email}, "")
	add(strings.Split(strings.Join(words(file.HealthNumber), ""), ""), `[ .-]{0,3}`)
	add(phone[max(len(phone)-localDigits, 0):], `[ .()-]{0,3}`)
	add(strings.Split(strings.Join(words(file.PostalCode), ""), ""), `[ -]?`)
	if len(file.MRN) >= shortest {
		s.wholeMRN = regexp.MustCompile(`(?i)(^|\D)` + regexp.QuoteMeta(file.MRN) + `(\D|$)`)
	}
	for _, fact := range []string{file.Address, file.EmergencyContact, file.NextOfKin} {
		add(words(fact), `[^\pL\pN]+`)
	}
	return s
}

func words(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// personal are the types of resource that describe the patient or those close to them.
var personal = []string{"Patient", "Person", "RelatedPerson", "Coverage", "Account"}

// Scrub changes a resource in place.
func (s *Scrubber) Scrub(resource *tree.Node) {
	pointedAt := localTargets(resource)
	persons := personalTargets(resource)
	owner := cmp.Or(resource.Text("subject", "reference"), resource.Text("patient", "reference"))
	for node := range resource.Objects() {
		if slices.Contains(personal, node.Text("resourceType")) {
			node.Keep("resourceType", "id")
		}
		if !gate.IsReference(node) {
			continue
		}
		if node == resource.First("subject") || node == resource.First("patient") || owner != "" && node.Text("reference") == owner {
			node.Keep("modifierExtension")
			node.Set(tree.Text("reference", s.urn))
		} else {
			scrubReference(node, persons)
		}
	}
	resource.Prune(s.identifies)
	// What only a contained Patient pointed at, such as the family doctor, goes with it.
	stillPointedAt := localTargets(resource)
	resource.Prune(func(node *tree.Node) bool {
		id := "#" + node.Text("id")
		return node.Is("contained") && pointedAt[id] && !stillPointedAt[id]
	})
	resource.Rewrite(s.scrubText, "data", "code", "resourceType", edition.Detached)
}

func localTargets(resource *tree.Node) map[string]bool {
	targets := map[string]bool{}
	for node := range resource.Objects() {
		targets[node.Text("reference")] = true
	}
	return targets
}

// personalTargets are the references that lead to the patient or to someone close, whatever they look like.
func personalTargets(resource *tree.Node) (references []string) {
	for node := range resource.Objects() {
		if node.Is("subject", "patient") && node.Text("reference") != "" {
			references = append(references, node.Text("reference"))
		}
		if node.Is("contained") && slices.Contains(personal, node.Text("resourceType")) {
			references = append(references, "#"+node.Text("id"))
		}
	}
	return references
}

// scrubReference takes out even the address of a person, since a source may make that from a number.
func scrubReference(reference *tree.Node, persons []string) {
	address := reference.Text("reference")
	key := fhir.ParseLink(address).Key
	isPersonal := slices.Contains(persons, address) || slices.ContainsFunc(personal, func(name string) bool {
		return reference.Text("type") == name || strings.HasPrefix(key, name+"/") || strings.HasPrefix(key, name+"?")
	})
	reference.Remove("identifier")
	if isPersonal {
		reference.Keep("type", "modifierExtension")
	} else if strings.Contains(address, "?") {
		reference.Remove("reference")
	}
	if string(reference.JSON()) == "{}" {
		reference.Set(tree.Text("display", Removed))
	}
}

// personalNumbers are the types of identifier, from HL7's table 0203, that name a person rather than an item.
var personalNumbers = strings.Fields("JHN HC HCN MR MRN MRT PI PT PN NI NH SS SIN SB DL PPN AN MB SN")

// personalValues are the values of an extension that may be a person's.
var personalValues = []string{"valueIdentifier", "valueAddress", "valueContactPoint", "valueContactDetail", "valueHumanName"}

func (s *Scrubber) identifies(node *tree.Node) bool {
	switch {
	case gate.IsNarrative(node), node.Is("address", "telecom", "contact", "position", "sourcePatientInfo"), node.Is(personalValues...):
		return true
	case node.Is("meta"):
		node.Remove("source")
	case node.Is("extension"):
		return slices.ContainsFunc(personalValues, func(name string) bool { return node.First(name) != nil })
	case node.Is("identifier", "masterIdentifier", "groupIdentifier"):
		value, system := node.Text("value"), strings.ToLower(node.Text("system"))
		return people.MRNKey(value) == s.mrn || s.scrubText(value) != value || strings.Contains(system, "patient") || strings.Contains(system, "hcn") ||
			slices.ContainsFunc(node.All("type", "coding", "code"), func(code *tree.Node) bool { return slices.Contains(personalNumbers, code.Text()) })
	}
	return false
}

func (s *Scrubber) scrubText(text string) string {
	// An address within the Bundle is ours, and may hold any digits.
	if len(text) < shortest || strings.HasPrefix(text, "urn:uuid:") && uuid.Validate(text) == nil {
		return text
	}
	for _, pattern := range s.patterns {
		text = pattern.ReplaceAllLiteralString(text, Removed)
	}
	if s.wholeMRN != nil {
		text = s.wholeMRN.ReplaceAllString(text, "${1}"+Removed+"${2}")
	}
	return text
}

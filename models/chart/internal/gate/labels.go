package gate

import (
	"cmp"
	"slices"
	"strings"

	"vestibule/models/chart/internal/tree"
)

// Label is a code by which a source says how a resource is to be handled.
type Label struct {
	System, Code string
	// Workflow is true for one from meta.tag, which means only what an organization says that it means.
	Workflow bool
}

// The codes of HL7's that keep an item back: from ActCode's information sensitivity policies and
// refrain policies, and from Confidentiality. The last line is for labels that are sent as words.
const (
	notForThePatient = "NOPAT TBOO"
	sensitive        = `R V
		ETH GDIS HIV MST SCA SDV SEX SPI BH COGN DVD EMOTDIS MH PSY PSYTHPN SUD ETHUD OPIOIDUD STD VIO SICKLE
		DEMO DOB GENDER LIVARG MARST RACE REL B EMPL LOCIS SSP ADOL CEL VIP DIA DRGIS EMP PDS PHY PRS
		RESTRICTED VERYRESTRICTED`
)

// Standard is what HL7's labels mean.
func Standard(tag Tagger) map[Tag]Audience {
	labels := map[Tag]Audience{}
	for code := range strings.FieldsSeq(sensitive) {
		labels[tag("hl7 "+code)] = Sensitive
	}
	for code := range strings.FieldsSeq(notForThePatient) {
		labels[tag("hl7 "+code)] = Nobody
	}
	return labels
}

// Local is the tag of an organization's own code, in one system or, with none, in any.
func Local(tag Tagger, system, code string) Tag {
	return tag("local " + strings.ToLower(strings.TrimRight(system, "/")) + "|" + folded(code))
}

func folded(code string) string { return strings.ToUpper(strings.Join(strings.Fields(code), "")) }

// Tags is every tag under which a policy may know the label.
func (l Label) Tags(tag Tagger) []Tag {
	tags := []Tag{Local(tag, "", l.Code), Local(tag, l.System, l.Code)}
	if l.mayBeStandard() {
		tags = append(tags, tag("hl7 "+folded(l.Code)))
	}
	return tags
}

// mayBeStandard forgives a wrong system, except for a single letter: a local "R" may be "routine".
func (l Label) mayBeStandard() bool {
	if l.Workflow {
		return false
	}
	system := strings.ToLower(l.System)
	return len(folded(l.Code)) > 1 || system == "" || strings.Contains(system, "hl7.org") || strings.Contains(system, "2.16.840.1.113883.5.")
}

// LabelsOf finds the labels anywhere in a resource: its own, and those of what it contains or attaches.
func LabelsOf(resource *tree.Node) (labels []Label) {
	for node := range resource.Objects() {
		for _, value := range node.All("securityLabel") {
			labels = append(labels, labelsIn(value, false)...)
		}
		if node.Is("meta") {
			for _, value := range node.All("security") {
				labels = append(labels, labelsIn(value, false)...)
			}
			for _, value := range node.All("tag") {
				labels = append(labels, labelsIn(value, true)...)
			}
		}
		if IsInlineLabel(node) {
			for _, value := range slices.Concat(node.All("valueCoding"), node.All("valueCodeableConcept"), node.All("valueCode")) {
				labels = append(labels, labelsIn(value, false)...)
			}
		}
	}
	return labels
}

// IsInlineLabel reports whether node is the extension that labels one element, such as an attachment.
func IsInlineLabel(node *tree.Node) bool {
	return node.Is("extension", "modifierExtension") && strings.HasSuffix(node.Text("url"), "inline-sec-label")
}

// labelsIn takes a Coding, a CodeableConcept or a bare code, whichever the element should have been.
func labelsIn(value *tree.Node, workflow bool) (labels []Label) {
	for _, coding := range value.All("coding") {
		labels = append(labels, labelsIn(coding, workflow)...)
	}
	code := cmp.Or(value.Text("code"), value.Text(), value.Text("display"), value.Text("text"))
	if code == "" || len(labels) > 0 {
		return labels
	}
	return []Label{{System: value.Text("system"), Code: code, Workflow: workflow}}
}

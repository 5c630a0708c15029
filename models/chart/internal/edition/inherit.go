package edition

import (
	"bytes"
	"slices"

	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/fhir"
)

const inlineLabel = "http://hl7.org/fhir/uv/security-label-ds4p/StructureDefinition/extension-inline-sec-label"

// Lend gives a resource a label from outside it, such as its Medication's. It stands apart from those that the source sent.
func Lend(resource *tree.Node, label fhir.Coding) {
	coding := tree.Object("valueCoding", tree.Text("code", string(label.Code)))
	if label.System != "" {
		coding.Set(tree.Text("system", label.System))
	}
	addLabel(metaOf(resource), tree.Object("extension", tree.Text("url", inlineLabel), coding))
}

func metaOf(resource *tree.Node) *tree.Node {
	if !resource.First("meta").IsObject() {
		resource.Set(tree.Object("meta"))
	}
	return resource.First("meta")
}

func addLabel(element, label *tree.Node) {
	isIt := func(other *tree.Node) bool { return bytes.Equal(other.Canonical(), label.Canonical()) }
	if !slices.ContainsFunc(element.All("extension"), isIt) {
		element.Append(label)
	}
}

func labelsOn(element *tree.Node) []*tree.Node {
	return slices.DeleteFunc(element.All("extension"), func(extension *tree.Node) bool { return !gate.IsInlineLabel(extension) })
}

// Inherit is for an edition that points at what came only with an earlier one: a Binary or, if it has
// borrowed from that one, a Medication. Their labels still apply. A Binary's data is taken only if
// nothing else has changed, since it may have changed too.
func (e Edition) Inherit(earlier Edition, borrowed bool) (heir Edition, tookFiles bool) {
	labelled, filled := e, e
	labelled.Resource = inherit(e.Resource, earlier.Resource, borrowed, false)
	filled.Resource = inherit(e.Resource, earlier.Resource, borrowed, true)
	if len(Files(filled.Resource)) > len(Files(e.Resource)) && bytes.Equal(filled.Sum(), earlier.Sum()) {
		return filled, true
	}
	return labelled, false
}

func inherit(resource, earlier *tree.Node, borrowed, withData bool) *tree.Node {
	heir := resource.Clone()
	before := attachments(earlier)
	for _, attachment := range attachments(heir) {
		url := attachment.Text("url")
		i := slices.IndexFunc(before, func(old *tree.Node) bool { return old.Text("url") == url })
		if i < 0 || url == "" || attachment.Text(Detached) != "" {
			continue
		}
		for _, label := range labelsOn(before[i]) {
			addLabel(attachment, label)
		}
		borrowed = borrowed || before[i].Text(Detached) != ""
		for _, name := range []string{Detached, "contentType"} {
			if member := before[i].First(name); withData && member != nil {
				attachment.Set(member)
			}
		}
	}
	if borrowed {
		for _, label := range labelsOn(earlier.First("meta")) {
			addLabel(metaOf(heir), label)
		}
	}
	return heir
}

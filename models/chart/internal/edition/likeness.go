package edition

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
)

// Likeness is shared, within one record, by editions that may be of one item although they came under
// different identities. It is "" for an item whose id is a UUID, which needs no such help.
func (e Edition) Likeness() string {
	if uuid.Validate(e.Resource.Text("id")) == nil {
		return ""
	}
	if !e.IsAnonymous() {
		return gate.Name(e.Resource)
	}
	return strings.Join([]string{e.Resource.Text("resourceType"), e.subject(), e.date(), e.elements("identifier", "bodySite", "focus")}, "\n")
}

// IsAnonymous reports whether the source gave the item no id.
func (e Edition) IsAnonymous() bool { return e.Resource.Text("id") == "" }

// Agrees reports whether two editions with one id can be of one item, as opposed to two systems' use of that id.
func (e Edition) Agrees(other Edition) bool {
	return e.subject() == other.subject() || e.subject() == "" || other.subject() == "" ||
		e.date() != "" && e.date() == other.date() && e.code() != "" && e.code() == other.code()
}

// Repeats reports whether two editions with no id say the same, whatever their status and labels.
func (e Edition) Repeats(other Edition) bool { return bytes.Equal(e.substance(), other.substance()) }

// Restages reports whether two editions are at different stages, such as preliminary and final.
func (e Edition) Restages(other Edition) bool { return e.stage() != other.stage() }

// IsPinned reports whether a time or an identifier makes an item the only one that its Likeness can describe.
func (e Edition) IsPinned() bool { return e.hasTimeOfDay() || e.elements("identifier") != "" }

// Recurs reports whether the item is of a type that can happen twice in a day.
func (e Edition) Recurs() bool {
	return slices.Contains([]string{"Observation", "DiagnosticReport", "Encounter", "DocumentReference"}, e.Resource.Text("resourceType"))
}

// hasTimeOfDay does not count midnight, which some systems give to a date.
func (e Edition) hasTimeOfDay() bool {
	return strings.Contains(e.date(), "T") && !strings.Contains(e.date(), "T00:00")
}

func (e Edition) subject() string {
	if e.Resource.Text("resourceType") == "AllergyIntolerance" && e.Resource.First("code") == nil {
		return e.elements("reaction")
	}
	if e.Resource.First("medicationReference") != nil {
		return e.Title
	}
	return cmp.Or(e.elements("code", "medicationCodeableConcept", "vaccineCode"), e.elements("type", "description"))
}

func (e Edition) code() string {
	for _, name := range []string{"code", "medicationCodeableConcept", "vaccineCode", "type"} {
		if code := e.Resource.Text(name, "coding", "code"); code != "" {
			return code
		}
	}
	return ""
}

func (e Edition) date() string {
	for _, path := range []string{
		"effectiveDateTime", "effectiveInstant", "effectivePeriod.start", "authoredOn", "occurrenceDateTime",
		"onsetDateTime", "onsetPeriod.start", "period.start", "date", "recordedDate", "dateAsserted",
	} {
		if date := e.Resource.Text(strings.Split(path, ".")...); date != "" {
			return date
		}
	}
	return ""
}

func (e Edition) elements(names ...string) string {
	var text []byte
	for _, name := range names {
		for _, element := range e.Resource.All(name) {
			text = append(text, element.Canonical()...)
		}
	}
	return string(text)
}

// substance also leaves out the addresses that a Bundle makes up anew for each export.
func (e Edition) substance() []byte {
	resource := e.Resource.Clone()
	resource.Remove("meta", "text", "securityLabel", "status", "docStatus", "clinicalStatus", "verificationStatus")
	resource.Prune(func(node *tree.Node) bool { return node.Is("reference") && strings.HasPrefix(node.Text(), "urn:uuid:") })
	return resource.Canonical()
}

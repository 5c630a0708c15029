package chart_test

import (
	"fmt"
	"strings"
	"testing"

	"vestibule/models/chart"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestADocumentGoesWithTheReportThatItCopies(t *testing.T) {
	t.Parallel()
	const attached, address = `{"url":"Binary/1"}`, "urn:uuid:00000001-0000-4000-8000-000000000001"
	binary := func(words string) string { return `{"resourceType":"Binary","id":"1",` + textFile(words)[1:] }
	note := func(name, attachment string, more ...string) string {
		return fhirOf("DocumentReference", name, append(more, `"description":"`+name+`","status":"current","content":[{"attachment":`+attachment+`}]`)...)
	}
	about := func(name, key string) string {
		return note(name, textFile(name), `"context":{"related":[{"reference":"`+key+`"}]}`)
	}
	b := newWard(t).admit()
	b.send(note("Copy", attached), binary("Malignant"))
	b.send(note("Other", attached), binary("Rest and fluids"))
	report := fhirOf("DiagnosticReport", "Biopsy", labelled("R"), `"code":{"text":"Biopsy"},"status":"final","presentedForm":[`+attached+`]`)
	b.send(fmt.Sprintf(`{"resourceType":"Bundle","entry":[{"fullUrl":%q,"resource":%s},{"resource":%s},{"resource":%s}]}`,
		address, report, binary("Malignant"), about("Letter", address)))
	b.send(result("Swab", "Swab", "final", "1", labelled("R")), about("Printout", "Observation/Swab"))
	Equal(t, "the parent's rows", b.rows(b.parent), "Other")
	Equal(t, "the patient's rows", b.rows(b.self), "Biopsy Copy Letter Other Printout Swab")
}

// sendFlawed is send for resources of which some are rejected.
func (b bed) sendFlawed(rejected int, resources ...string) {
	b.T.Helper()
	subject := fmt.Sprintf(`{"identifier":{"type":{"text":"MRN"},"value":%q}}`, b.file.MRN)
	lines := strings.ReplaceAll(strings.Join(resources, "\n"), "SUBJECT", subject)
	if summary := b.Try(roster.Options{}, roster.InMemory("sent", []byte(lines))); summary.Rejected != rejected {
		b.T.Fatalf("rejected %d, want %d: %v", summary.Rejected, rejected, summary.Problems)
	}
}

// warned is the readers who are told that a part may be incomplete.
func (b bed) warned(part chart.Part) string {
	var names []string
	for i, reader := range []people.Actor{b.self, b.guardian, b.parent} {
		if Must(b.Chart.List(b.T.Context(), reader, b.file.ID, part, 1)).Incomplete {
			names = append(names, []string{"patient", "guardian", "parent"}[i])
		}
	}
	return strings.Join(names, " ")
}

func TestOnlyThoseWhoCouldHaveSeenARejectedItemAreToldOfIt(t *testing.T) {
	t.Parallel()
	w, ctx := newWard(t), t.Context()
	Check(t, w.Chart.SetLocalLabel(ctx, w.officer, chart.LocalLabel{OrganizationID: w.Organization.ID, Code: "LOCK", Audience: chart.Nobody}))
	nameless := func(id string, more ...string) string { return fhirOf("Condition", id, more...) }
	visit := func(label string) string {
		return fhirOf("Encounter", "Stay", label, `"type":[{"text":"Stay"}],"status":"finished"`)
	}
	inVisit := to("encounter", "Encounter/Stay")
	for _, each := range []struct{ name, rejected, later, want string }{
		{"no label", nameless("1"), visit(""), "patient guardian parent"},
		{"sensitive", nameless("1", labelled("R")), visit(""), "patient guardian"},
		{"sensitive, with no id", nameless("", labelled("PSY")), visit(""), "patient guardian"},
		{"not for the patient", nameless("1", labelled("NOPAT")), visit(""), ""},
		{"a local code", nameless("1", labelled("LOCK")), visit(""), ""},
		{"in a sensitive visit", nameless("1", inVisit), visit(labelled("R")), "patient guardian"},
		{"in a visit that is not for the patient", nameless("", inVisit), visit(labelled("NOPAT")), ""},
	} {
		b := w.admit()
		b.sendFlawed(1, each.rejected)
		b.warned(chart.Conditions)
		b.send(each.later)
		Equal(t, each.name, b.warned(chart.Conditions), each.want)
	}

	b := w.admit()
	b.sendFlawed(2, nameless(""), nameless("", labelled("NOPAT")))
	Equal(t, "one of two with no id", b.warned(chart.Conditions), "patient guardian parent")
}

func TestARejectedItemsLabelStillCoversWhatItIsLinkedTo(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	report := fhirOf("DiagnosticReport", "Screen", `"code":{"text":"Screen"},"status":"final","conclusion":"Opiates"`, toAll("result", "Observation/Opiates"))
	lupus := fhirOf("Condition", "Lupus", `"code":{"text":"Lupus"}`)
	b.send(report, lupus)
	Equal(t, "at first", b.rows(b.parent), "Lupus Screen")
	b.sendFlawed(2, fhirOf("Observation", "Opiates", labelled("ETH")), fhirOf("Condition", "Lupus", labelled("NOPAT")))
	Equal(t, "the parent's rows", b.rows(b.parent), "")
	Equal(t, "the patient's rows", b.rows(b.self), "Screen")
	b.send(lupus, result("Opiates", "Opiates", "final", "1"))
	Equal(t, "mended, with no labels", b.rows(b.parent), "Lupus Opiates Screen")
}

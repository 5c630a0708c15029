package portal_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/chart"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

type object = map[string]any

func parsed(resource string) (tree object) {
	decoder := json.NewDecoder(strings.NewReader(resource))
	decoder.UseNumber()
	Must(0, decoder.Decode(&tree))
	return tree
}

// placesIn gives, for each place in a resource that could hold a modifier, a function that puts one there.
func placesIn(value any) (places []func()) {
	modifier := []any{object{"url": "https://vendor.example/not-really", "valueBoolean": true}}
	switch value := value.(type) {
	case []any:
		for _, each := range value {
			places = append(places, placesIn(each)...)
		}
	case object:
		places = append(places, func() { value["modifierExtension"] = modifier })
		if value["resourceType"] != nil {
			places = append(places, func() { value["implicitRules"] = "https://vendor.example/rules" })
		}
		for _, key := range slices.Sorted(maps.Keys(value)) {
			if _, isPrimitive := value[key].(string); isPrimitive && key != "resourceType" {
				places = append(places, func() { value["_"+key] = object{"modifierExtension": modifier} })
			}
			places = append(places, placesIn(value[key])...)
		}
	}
	return places
}

// isQuoted reports whether a tag only repeats the source, as tags may on an item that is not understood.
func isQuoted(tag string) bool {
	return slices.ContainsFunc([]string{"Laboratory’s flag", "Marked", "Critical", "Can be serious", "Phone or video"},
		func(start string) bool { return strings.HasPrefix(tag, start) })
}

func TestAModifierAnywhereLeavesNoVerdictOrStatus(t *testing.T) {
	for _, each := range examples() {
		for place := range placesIn(parsed(each.resource)) {
			tree := parsed(each.resource)
			placesIn(tree)[place]()
			resource := Must(json.Marshal(tree))
			item := Must(chart.Reader{Zone: toronto}.Read(resource))
			words := asRead(people.English, item)
			derived := item.IsCurrent() || item.Verdict() != "" || !item.Filing().Lapses.IsZero() || item.Status != chart.Unclear ||
				slices.ContainsFunc(item.Measures, func(m chart.Measure) bool { return m.Verdict() != "" }) ||
				slices.ContainsFunc(item.Doses, func(dose chart.Dose) bool { return dose.Text == "" || dose.Schedule != nil })
			for _, tag := range strings.Split(words, "[")[1:] {
				derived = derived || !isQuoted(tag)
			}
			if derived || !strings.Contains(words, "There is more to this entry") {
				t.Fatalf("%s reads as %s", resource, words)
			}
		}
	}
}

func TestAModifierLeavesNoVerdictOrStatusOnAnyPage(t *testing.T) {
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = people.English })
	random := rand.New(rand.NewPCG(16, 1))
	all := examples()
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	const count = 40
	var lines bytes.Buffer
	for i, each := range all[:count] {
		tree := parsed(each.resource)
		places := placesIn(tree)
		places[random.IntN(len(places))]()
		owner := "subject"
		if tree["resourceType"] == "AllergyIntolerance" || tree["resourceType"] == "Immunization" {
			owner = "patient"
		}
		tree["id"], tree[owner] = fmt.Sprint(i), object{"identifier": object{"type": object{"text": "MRN"}, "value": file.MRN}}
		if tree["resourceType"] == "Observation" {
			tree["effectiveDateTime"] = fmt.Sprint(1980 + i) // So that they would make a trend.
		}
		Check(t, json.NewEncoder(&lines).Encode(tree))
	}
	files := []roster.File{roster.InMemory("items", lines.Bytes())}
	if summary := Must(server.Importer.Import(t.Context(), From, server.Organization.ID, files, roster.Options{})); summary.Rejected > 0 {
		t.Fatal(summary.Problems)
	}

	v := server.SignedIn(user)
	queue, items := []string{"/portal"}, 0
	for i := 0; i < len(queue); i++ {
		page := v.Get(queue[i]).OK()
		for _, tag := range page.Find("main .tag").EachIter() {
			if !isQuoted(tag.Text()) {
				t.Errorf("%s has the tag %q", queue[i], tag.Text())
			}
		}
		Equal(t, queue[i]+": charts and headings that judge", page.Find(".gauge, .trend, #in-current, #in-past, #in-upcoming").Length(), 0)
		Equal(t, queue[i]+": rows that say so", page.Find(".topics .more").Length(), page.Find(".topics > li").Length())
		if page.Find(".item").Length() > 0 {
			page.Says("There is more to this entry than we can show")
			items++
		}
		for _, link := range page.Find(`.topics a, .history a, .part a.onward, main a[href*="?page="]`).EachIter() {
			path, _, _ := strings.Cut(link.AttrOr("href", ""), "#")
			if !slices.Contains(queue, path) && !strings.Contains(path, "download") {
				queue = append(queue, path)
			}
		}
	}
	if items < count {
		t.Errorf("reached %d of %d items", items, count)
	}
	// A download derives nothing: it hands the modifiers on.
	download := v.Get("/portal/download/fhir").OK().Body
	Equal(t, "modifiers downloaded", strings.Count(download, "https://vendor.example/"), count)
}

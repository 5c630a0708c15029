package chart_test

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"vestibule/models/chart"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// linked is an item whose name is also its id, and the other items that a label on it covers.
type linked struct {
	name, resourceType, members, covers string
}

func to(element, key string) string {
	_, name, _ := strings.Cut(key, "/")
	return fmt.Sprintf(`%q:{"reference":%q,"display":%q}`, element, key, name)
}

func toAll(element string, keys ...string) string {
	var references []string
	for _, key := range keys {
		references = append(references, strings.TrimPrefix(to("", key), `"":`))
	}
	return fmt.Sprintf(`%q:[%s]`, element, strings.Join(references, ","))
}

// linkedRecord has every type and every kind of link. NAME stands for an item's name, and FILE for an attachment that says it.
func linkedRecord() []linked {
	const (
		coded    = `"code":{"text":"NAME"}`
		measured = coded + `,"status":"final","effectiveDateTime":"2026-02-01","valueString":"NAME"`
		drug     = `"medicationCodeableConcept":{"text":"NAME"},"status":"active"`
		note     = `"description":"NAME","status":"current","content":[{"attachment":FILE}]`
	)
	return []linked{
		{"Stay", "Encounter", `"type":[{"text":"NAME"}],"status":"finished","diagnosis":[{` + to("condition", "Condition/Lupus") + `,"rank":1}]`,
			"Ward Screen Panel Opiates Cannabis Ethanol Summary Draft Taken"},
		{"Ward", "Encounter", `"type":[{"text":"NAME"}],"status":"finished",` + to("partOf", "Encounter/Stay"), "Summary Draft"},
		{"Screen", "DiagnosticReport", coded + `,"status":"final","conclusion":"Screen found Opiates, Cannabis and Ethanol","presentedForm":[FILE],` +
			to("encounter", "Encounter/Stay") + "," + toAll("result", "Observation/Panel", "Observation/Ethanol"), "Panel Opiates Cannabis Ethanol"},
		{"Panel", "Observation", coded + `,"status":"final",` + toAll("hasMember", "Observation/Opiates", "Observation/Cannabis"), "Screen Opiates Cannabis"},
		{"Opiates", "Observation", measured, "Panel Screen"},
		{"Cannabis", "Observation", measured, "Panel Screen"},
		{"Ethanol", "Observation", measured, "Screen"},
		{"Lupus", "Condition", coded, ""},
		{"Steroid", "MedicationRequest", drug + `,"intent":"order","text":{"status":"generated","div":"<div>Steroid for Lupus</div>"},` +
			toAll("reasonReference", "Condition/Lupus"), ""},
		{"Taken", "MedicationStatement", drug + "," + to("context", "Encounter/Stay"), ""},
		{"Latex", "AllergyIntolerance", coded, ""},
		{"Booster", "Immunization", `"vaccineCode":{"text":"NAME"},"status":"completed"`, ""},
		{"Summary", "DocumentReference", note + `,"context":{` + toAll("encounter", "Encounter/Ward") + `},"relatesTo":[{"code":"replaces",` +
			to("target", "DocumentReference/Draft") + `}]`, "Draft"},
		{"Draft", "DocumentReference", note, ""},
	}
}

func (l linked) json(label string) string {
	members := strings.NewReplacer("NAME", l.name, "FILE", textFile(l.name)).Replace(l.members)
	return fhirOf(l.resourceType, l.name, members, label)
}

// withLabel puts a label in one of the places where one may stand.
func (l linked) withLabel(random *rand.Rand, system, code string) string {
	coding := fmt.Sprintf(`{"system":%q,"code":%q}`, system, code)
	inline := `"extension":[{"url":"http://hl7.org/fhir/uv/security-label-ds4p/StructureDefinition/extension-inline-sec-label","valueCoding":` + coding + `}]`
	places := []string{
		l.json(`"meta":{"security":[{"code":"HTEST"},` + coding + `]}`),
		l.json(`"contained":[{"resourceType":"Practitioner","id":"p","meta":{"security":[` + coding + `]}}]`),
	}
	if l.resourceType == "DocumentReference" {
		places = append(places, l.json(`"securityLabel":[{"coding":[`+coding+`]}]`))
	}
	if strings.Contains(l.members, "FILE") {
		binary := fmt.Sprintf(`{"resourceType":"Binary","id":"b","meta":{"security":[%s]},%s`, coding, textFile(l.name)[1:])
		places = append(places,
			strings.Replace(l.json(""), `"contentType"`, inline+`,"contentType"`, 1),
			strings.Replace(l.json(""), textFile(l.name), `{"url":"Binary/b"}`, 1)+"\n"+binary)
	}
	return places[random.IntN(len(places))]
}

func TestAHidingLabelOnAnyResourceLeavesNoTraceOnAnyWayOut(t *testing.T) {
	t.Parallel()
	const actCode, confidentiality = "http://terminology.hl7.org/CodeSystem/v3-ActCode", "http://terminology.hl7.org/CodeSystem/v3-Confidentiality"
	w, random, record := newWard(t), rand.New(rand.NewPCG(16, 2026)), linkedRecord()
	labels := []struct {
		system, code string
		audience     chart.Audience
	}{
		{actCode, "NOPAT", chart.Nobody}, {actCode, "TBOO", chart.Nobody}, {confidentiality, "R", chart.Sensitive},
		{confidentiality, "V", chart.Sensitive}, {actCode, "ETH", chart.Sensitive}, {actCode, "ADOL", chart.Sensitive},
	}
	for _, target := range slices.Concat(record, record) {
		b, label := w.admit(), labels[random.IntN(len(labels))]
		marked := target.withLabel(random, label.system, label.code)
		// The items arrive in any order, and the record is opened in between.
		var resources []string
		for _, i := range random.Perm(len(record)) {
			resources = append(resources, record[i].json(""))
			if record[i] == target {
				resources[len(resources)-1] = marked
			}
		}
		cut := 1 + random.IntN(len(resources)-1)
		b.send(resources[:cut]...)
		Must(w.Chart.Home(t.Context(), w.parent, b.file.ID))
		b.send(resources[cut:]...)

		hidden := append(strings.Fields(target.covers), target.name)
		var known []chart.Match
		for _, item := range record {
			known = append(known, b.find(chart.PartOf(item.resourceType), item.name))
		}
		shut, allowed := w.parent, []people.Actor{b.self, w.guardian}[random.IntN(2)]
		if label.audience == chart.Nobody {
			shut = []people.Actor{b.self, w.guardian, w.parent}[random.IntN(3)]
		} else {
			Equal(t, "rows for a reader who may see "+marked, len(strings.Fields(b.rows(allowed))), len(record))
		}
		out := b.everyWayOut(shut, known)
		for i, item := range record {
			for _, trace := range []string{item.name, known[i].ID.String()} {
				if strings.Contains(out, trace) == slices.Contains(hidden, item.name) {
					t.Errorf("%s (%s) is wrongly shown or hidden, given %s", item.name, trace, marked)
				}
			}
			if slices.Contains(hidden, item.name) && strings.Contains(out, `"`+base64.StdEncoding.EncodeToString([]byte(item.name))+`"`) {
				t.Errorf("the file of %s is in the download, given %s", item.name, marked)
			}
		}
		counted := 0
		for _, section := range Must(w.Chart.Home(t.Context(), shut, b.file.ID)).Sections {
			counted += section.Outline.Rows
		}
		Equal(t, "rows counted, given "+marked, counted, len(record)-len(hidden))
	}
}

func TestWhichLabelsKeepAnItemBack(t *testing.T) {
	for members, want := range map[string]chart.Audience{
		labelled("N"): chart.Everyone, labelled("nopat"): chart.Nobody, labelled("R"): chart.Sensitive, labelled("PRS"): chart.Sensitive,
		`"meta":{"security":[{"system":"urn:oid:2.16.840.1.113883.5.25","code":"V"}]}`: chart.Sensitive,
		`"meta":{"security":[{"system":"urn:priority","code":"R"}]}`:                   chart.Everyone,
		`"meta":{"security":[{"system":"urn:misspelt","code":"NOPAT"}]}`:               chart.Nobody,
		`"meta":{"security":{"code":"HIV"}}`:                                           chart.Sensitive,
		`"meta":{"security":["NOPAT"]}`:                                                chart.Nobody,
		`"meta":{"security":[{"code":"NOPAT"}]},"meta":{}`:                             chart.Nobody,
		`"meta":{"tag":[{"code":"HIV"}]}`:                                              chart.Everyone,
		`"securityLabel":[{"text":"Very restricted"}]`:                                 chart.Sensitive,
		`"category":[{"coding":[{"code":"HIV"}]}]`:                                     chart.Everyone,
	} {
		Equal(t, members, chart.Audiences([]chart.Incoming{{Resource: []byte("{" + members + "}")}})[0], want)
	}
}

func TestATrendAndItsLeadLeaveOutWhatIsKeptBack(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	level := func(day int, label string) string {
		return fhirOf("Observation", fmt.Sprint(day), label,
			fmt.Sprintf(`"code":{"text":"Lithium"},"status":"final","effectiveDateTime":"2026-01-%02d","valueQuantity":{"value":%d}`, day, day))
	}
	b.send(level(1, ""), level(2, labelled("NOPAT")), level(3, ""), level(4, labelled("PSY")))
	for want, reader := range map[string]people.Actor{"4: 1 3 4 of 3": b.self, "3: 1 3 of 2": b.parent} {
		lead := Must(b.Chart.List(t.Context(), reader, b.file.ID, chart.Results, 1)).Topics[0].Lead()
		detail := Must(b.Chart.Open(t.Context(), reader, b.file.ID, chart.Results, lead.ID, 1))
		got := string(detail.History.Lead.Measures[0].Value) + ":"
		for _, point := range detail.Topic.Trends()[0] {
			got += " " + string(point.Value)
		}
		Equal(t, "the trend", fmt.Sprint(got, " of ", detail.History.Rows), want)
	}
}

func TestALabelOutlastsAWithdrawalAndAMissingBinary(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	report := fhirOf("DiagnosticReport", "r", `"code":{"text":"Biopsy"},"status":"final"`, labelled("NOPAT"), toAll("result", "Observation/m"))
	b.send(result("m", "Margins", "final", "clear"), report)
	b.send(fhirOf("DiagnosticReport", "r", `"status":"entered-in-error"`))
	Equal(t, "after the report is withdrawn", b.rows(b.self), "")

	letter := func(title string) string {
		return fhirOf("DocumentReference", "d", `"status":"current","description":"`+title+`","content":[{"attachment":{"url":"Binary/b"}}]`)
	}
	b.send(letter("Letter"), `{"resourceType":"Binary","id":"b",`+labelled("R")+","+textFile("Dear you")[1:])
	Equal(t, "unchanged without its Binary", b.send(letter("Letter")).Unchanged, 1)
	Equal(t, "its file", string(Must(b.Chart.Attachment(t.Context(), b.self, b.file.ID, chart.Documents, b.find(chart.Documents, "d").ID, 0)).Data), "Dear you")
	b.send(letter("Renamed"))
	Equal(t, "for the patient, then the parent", b.rows(b.self)+"|"+b.rows(b.parent), "Renamed|")
}

func TestAPatientKeepsAnItemPrivate(t *testing.T) {
	t.Parallel()
	w, ctx := newWard(t), t.Context()
	b, stranger := w.admit(), w.admit()
	b.send(result("a", "Pregnancy", "preliminary", "yes"), result("b", "Sodium", "final", "140"),
		fhirOf("DiagnosticReport", "r", `"code":{"text":"Report"},"status":"final"`, toAll("result", "Observation/a", "Observation/b")))
	item, report := b.find(chart.Results, "a").ID, b.find(chart.Results, "r").ID
	Want(t, w.Chart.SetPrivate(ctx, stranger.self, chart.Results, item, true), fault.ErrNotFound)
	Want(t, w.Chart.SetPrivate(ctx, w.parent, chart.Results, item, true), fault.ErrNotFound)
	succeeded, _ := Together(4, func(int) error { return w.Chart.SetPrivate(ctx, b.self, chart.Results, item, true) })
	Equal(t, "marks at once, and their events", fmt.Sprint(succeeded, len(w.Events("record.marked_private"))), "4 1")

	b.send(result("a", "Pregnancy", "final", "yes"))
	Equal(t, "the patient", b.rows(b.self), "Pregnancy Report Sodium")
	Equal(t, "a delegate with sensitive items", b.rows(w.guardian), "Sodium")
	Equal(t, "the item", Must(w.Chart.Open(ctx, b.self, b.file.ID, chart.Results, item, 1)).Privacy, chart.Privacy{Audience: chart.PatientOnly, Marked: true})
	Equal(t, "its report", Must(w.Chart.Open(ctx, b.self, b.file.ID, chart.Results, report, 1)).Privacy, chart.Privacy{Audience: chart.PatientOnly})
	Equal(t, "the private items", len(Must(w.Chart.Private(ctx, b.self))), 1)

	Check(t, w.Chart.SetPrivate(ctx, b.self, chart.Results, item, false))
	Equal(t, "once undone", b.rows(w.parent), "Pregnancy Report Sodium")

	note := func(id, more string) string {
		return fhirOf("DocumentReference", id, `"status":"current","description":"Note"`, more)
	}
	b.send(note("1", ""))
	Check(t, w.Chart.SetPrivate(ctx, b.self, chart.Documents, b.find(chart.Documents, "1").ID, true))
	b.send(note("2", `"relatesTo":[{"code":"replaces",`+to("target", "DocumentReference/1")+`}]`))
	Equal(t, "a private note and its replacement", len(b.items(w.parent, chart.Documents)), 0)
}

func TestAPrivacyOfficerWithholdsAndReleasesOneItem(t *testing.T) {
	t.Parallel()
	w, ctx := newWard(t), t.Context()
	b := w.admit()
	b.send(result("a", "Biopsy", "final", "Carcinoma", `"identifier":[{"value":"S26-104"}]`), result("b", "Sodium", "final", "140"))
	match := b.find(chart.Results, "s26-104")
	Equal(t, "what the officer is given", strings.Contains(fmt.Sprint(match), "Biopsy") || strings.Contains(fmt.Sprint(match), "Carcinoma"), false)
	byDate, _, err := w.Chart.Find(ctx, w.officer, b.file.ID, chart.Sought{Part: chart.Results, Date: match.At.Date().AddDays(1).Typed()})
	Check(t, err)
	Equal(t, "on another day", len(byDate), 0)
	_, err = w.Chart.Open(ctx, w.officer, b.file.ID, chart.Results, match.ID, 1)
	Want(t, err, fault.ErrNotFound)

	herself := b.self
	herself.Posts = w.officer.Posts
	Want(t, w.Chart.Withhold(ctx, herself, b.file.ID, chart.Results, match.ID, "Why"), chart.ErrOwnRecord)
	outsiders := []people.Actor{Must(w.Bystander(ctx, people.Clerk)), Must(w.Neighbour().Bystander(ctx, people.PrivacyOfficer)), b.self}
	for _, actor := range outsiders {
		Want(t, w.Chart.Withhold(ctx, actor, b.file.ID, chart.Results, match.ID, "Why"), fault.ErrNotFound)
	}
	Want(t, w.Chart.Withhold(ctx, w.officer, b.file.ID, chart.Results, match.ID, ""), fault.Refusal("problem.withhold_reason"))
	Check(t, w.Chart.Withhold(ctx, w.officer, b.file.ID, chart.Results, match.ID, "Risk of harm"))
	b.send(result("a", "Biopsy", "corrected", "Benign"))
	Equal(t, "the patient and a delegate", b.rows(b.self)+" "+b.rows(w.guardian), "Sodium Sodium")
	Want(t, w.Chart.SetPrivate(ctx, b.self, chart.Results, match.ID, false), fault.ErrNotFound)

	withholding := Must(w.Chart.Withheld(ctx, w.officer, b.file.ID)).Items[0]
	for _, actor := range outsiders {
		Want(t, w.Chart.Release(ctx, actor, b.file.ID, withholding.ID, "Why"), fault.ErrNotFound)
	}
	Check(t, w.Chart.Release(ctx, w.officer, b.file.ID, withholding.ID, "Discussed"))
	Equal(t, "once released", b.rows(b.self), "Biopsy Sodium")
	for kind, reason := range map[string]string{"record.item_withheld": "Risk of harm", "record.item_released": "Discussed"} {
		event := w.Events(kind)[0]
		Equal(t, kind, event.ActorID.UUID == w.officer.ID && event.PersonID.UUID == b.file.ID && Details[struct{ Reason string }](event).Reason == reason, true)
	}
}

func TestALocalLabelAppliesAtOnceToStoredItems(t *testing.T) {
	t.Parallel()
	w, ctx := newWard(t), t.Context()
	b := w.admit()
	b.send(result("a", "Ours", "final", "1", `"meta":{"security":[{"system":"urn:ours","code":"lock"}]}`),
		result("b", "Theirs", "final", "1", `"meta":{"tag":[{"system":"urn:theirs","code":"LOCK"}]}`), result("c", "Never", "final", "1", labelled("NOPAT")))
	set := func(system, code string, audience chart.Audience) error {
		return w.Chart.SetLocalLabel(ctx, w.officer, chart.LocalLabel{OrganizationID: w.Organization.ID, System: system, Code: code, Audience: audience})
	}
	shown := func() string { return b.rows(b.self) + "|" + b.rows(w.parent) }
	neighbour := w.Neighbour()
	stranger := Must(neighbour.Bystander(ctx, people.PrivacyOfficer))
	Check(t, w.Chart.SetLocalLabel(ctx, stranger, chart.LocalLabel{OrganizationID: neighbour.Organization.ID, Code: "LOCK", Audience: chart.Nobody}))
	Equal(t, "unmapped here", shown(), "Ours Theirs|Ours Theirs")
	Check(t, set("urn:ours", "Lock", chart.Sensitive))
	Equal(t, "sensitive", shown(), "Ours Theirs|Theirs")
	Check(t, set("", "lock", chart.Nobody))
	Check(t, set("", "NOPAT", chart.Sensitive))
	Equal(t, "in any system, and never wider than HL7", shown(), "|")
	for _, label := range Must(w.Chart.LocalLabels(ctx, w.officer)) {
		Want(t, w.Chart.RemoveLocalLabel(ctx, stranger, label.ID), fault.ErrNotFound)
		Check(t, w.Chart.RemoveLocalLabel(ctx, w.officer, label.ID))
	}
	Equal(t, "removed", shown(), "Ours Theirs|Ours Theirs")
	Want(t, set("", "", chart.Nobody), fault.Refusal("problem.label_code"))
	Want(t, set("", "X", chart.Everyone), fault.Refusal("problem.label_audience"))
	Want(t, w.Chart.SetLocalLabel(ctx, b.self, chart.LocalLabel{}), fault.ErrForbidden)
}

func TestADelegatesDownloadCannotAnswerThePhoneCheck(t *testing.T) {
	t.Parallel()
	w := newWard(t)
	b := w.admit(func(f *people.File) {
		f.MRN, f.Address, f.PostalCode, f.Phone = "0077123", "12 Birch Lane", "K7L 2X4", "613-555-0142"
	})
	number := b.file.HealthNumber
	b.send(fhirOf("Observation", "a", `"code":{"text":"Sodium"},"status":"final","valueQuantity":{"value":140.0}`,
		`"text":{"status":"generated","div":"<div>Lives at 4 Old Road</div>"}`,
		`"contained":[{"resourceType":"Patient","id":"p","identifier":[{"value":"5550001111"}],"address":[{"line":["4 Old Road"]}],`+
			`"telecom":[{"value":"old@example.org"}],"generalPractitioner":[{"reference":"#gp"}]},`+
			`{"resourceType":"Practitioner","id":"gp","name":[{"family":"Raman"}]},`+
			`{"resourceType":"RelatedPerson","id":"kin","name":[{"family":"Quarrington"}]},`+
			`{"resourceType":"Specimen","id":"s","subject":{"reference":"Patient?identifier=urn:hn|5550001111"}},`+
			`{"resourceType":"Location","id":"home","address":{"text":"4 Old Road"}}]`,
		`"performer":[{"reference":"#p"},{"reference":"#kin","display":"Quarrington"},{"reference":"Patient/5550001111"},`+
			`{"identifier":{"value":"5550001111"}},{"display":"Dr. Okoye"}]`,
		`"identifier":[{"type":{"coding":[{"code":"JHN"}]},"value":"5550001111"},{"value":"0077123"},{"value":"ORDER-9"}]`,
		`"extension":[{"url":"urn:where","valueAddress":{"text":"4 Old Road"}},{"url":"urn:card","valueString":"`+number[:4]+"-"+number[4:]+`"}]`,
		`"note":[{"text":"Call (613) 555 0142, or write to 12 birch lane, k7l2x4. Chart 0077123."}]`),
		fhirOf("DocumentReference", "d", `"status":"current","content":[{"attachment":`+textFile("Lives at 12 Birch Lane")+`}]`))
	own := string(Must(w.Chart.Download(t.Context(), b.self, b.file.ID)))
	theirs := string(Must(w.Chart.Download(t.Context(), w.guardian, b.file.ID)))
	for _, answer := range []string{"5550001111", "Old Road", "old@example.org", "Raman", "Quarrington", "0077123", number[4:], "0142", "birch", "k7l2x4"} {
		Equal(t, "the patient's and the delegate's have "+answer, fmt.Sprint(strings.Contains(own, answer), strings.Contains(theirs, answer)), "true false")
	}
	for _, kept := range []string{"140.0", "Dr. Okoye", "ORDER-9", base64.StdEncoding.EncodeToString([]byte("Lives at 12 Birch Lane"))} {
		Equal(t, "the delegate's has "+kept, strings.Contains(theirs, kept), true)
	}
}

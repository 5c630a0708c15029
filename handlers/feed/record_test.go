package feed_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/webtest"
	"vestibule/models/chart"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/reconcile"
)

const born, her = "1952-08-09", "Patient/p1"

func TestThePortalReadsARecordFromAFHIRServer(t *testing.T) {
	t.Parallel()
	s, h := webtest.Start(t), newHospital(t)
	clerk := Must(s.Bystander(t.Context(), people.Clerk))
	file, user := s.Enrolled(demo.User{Actor: clerk}, false)
	Check(t, demo.ImportRecords(t.Context(), s.Importer, s.Organization.ID, []people.File{file}))
	source := h.serve(s.Clinic)
	h.on("Patient/_search", func(w http.ResponseWriter, r *http.Request) {
		Equal(t, "the request", r.Header.Get("Authorization")+" "+r.PostFormValue("identifier"), "Bearer secret urn:mrn|"+file.MRN)
		fmt.Fprint(w, bundle("", patient("p2", "another", born, ""), patient("p1", file.MRN, born, "")))
	})
	h.says("Condition", bundle(h.URL+"/r4/page2", resource("Condition", "Gout", her, ""), resource("Condition", "Stranger1", "Patient/p2", ""),
		resource("Condition", "Stranger2", newHospital(t).URL+"/r4/"+her, ""), resource("Condition", "Stranger3", "", "")))
	h.says("page2", bundle("", resource("Condition", "Gout", her, ""), resource("Condition", "Mumps", h.URL+"/r4/"+her, ""),
		resource("Condition", "Mistake", her, `"verificationStatus":{"coding":[{"code":"entered-in-error"}]},`), outcome("information", "informational")))
	h.says("MedicationRequest", bundle("", resource("MedicationRequest", "1", her,
		`"status":"active","medicationReference":{"reference":"Medication/m"},"requester":{"reference":"PractitionerRole/r"},`)))
	h.says("Medication/m", `{"resourceType":"Medication","code":{"text":"Allopurinol"}}`)
	h.says("PractitionerRole/r", `{"resourceType":"PractitionerRole","practitioner":{"reference":"Practitioner/d"}}`)
	h.says("Practitioner/d", `{"resourceType":"Practitioner","name":[{"prefix":["Dr."],"family":"Okoye"}]}`)
	h.says("Observation", bundle("", resource("Observation", "Biopsy", her, `"category":[{"text":"Pathology"}],"performer":[{"reference":"Organization/gone"}],`)))
	h.says("DocumentReference", bundle("", resource("DocumentReference", "1", her,
		`"description":"Discharge note","content":[{"attachment":{"url":"Binary/b"}},{"attachment":{"url":"Binary/theirs"}}],`)))
	h.says("Binary/b", `{"resourceType":"Binary","contentType":"text/plain","data":"RmVlbGluZyBiZXR0ZXI="}`)
	h.says("Binary/theirs", `{"resourceType":"Binary","contentType":"text/plain","data":"U3RyYW5nZXI=","securityContext":{"reference":"Patient/p2"}}`)

	v := s.SignedIn(user)
	home := v.Get("/portal").Says("Gout", "Mumps", "Biopsy", "conditions (2)").Hides("Stranger", "Mistake", "Metformin", "could not be shown")
	home.Follow("Allopurinol").Says("Dr. Okoye")
	home.Follow("Discharge note").Says("Feeling better").Hides("Stranger")
	Equal(t, "reads of one drug", h.called("Medication/m"), 1)
	download := v.Get("/portal/download/fhir").OK().Body
	Equal(t, "the download", fmt.Sprint(strings.Count(download, `"fullUrl"`), strings.Contains(download, "Stranger")), "6 false")

	officer := Must(s.Bystander(t.Context(), people.PrivacyOfficer))
	Check(t, s.Chart.SetRule(t.Context(), officer, chart.Rule{OrganizationID: s.Organization.ID, Kind: chart.Pathology, Days: 1}))
	v.Get("/portal/results").Says("shows some kinds of results later").Hides("Biopsy")
	for _, flaw := range []string{outcome("warning", "too-costly"), `{"resourceType":"Condition","id":"nameless","subject":{"reference":"` + her + `"}}`} {
		h.says("Condition", bundle("", resource("Condition", "Gout", her, ""), flaw))
		v.Get("/portal/conditions").Says("Gout", "could not be shown")
	}

	for _, failure := range []http.HandlerFunc{
		reply(http.StatusInternalServerError, outcome("fatal", "exception")), reply(http.StatusUnauthorized, ""), reply(http.StatusNotFound, ""),
		reply(http.StatusOK, outcome("error", "forbidden")), reply(http.StatusOK, bundle("", outcome("error", "timeout"))),
		reply(http.StatusOK, "<html>Sign in</html>"), reply(http.StatusOK, strings.Repeat("[", 1e5)), reply(http.StatusOK, bundle("AllergyIntolerance")),
		func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		h.on("AllergyIntolerance", failure)
		v.Get("/portal").Status(http.StatusServiceUnavailable).Says("We cannot show this record right now", "is not answering").Hides("Mumps")
	}
	Equal(t, "the log names the cause", strings.Contains(s.Logged.String(), "HTTP status 500, OperationOutcome exception"), true)
	v.Get("/portal/conditions").Says("Gout")

	asked := h.called("Patient/_search")
	_, err := s.Chart.Overview(t.Context(), clerk, file.ID)
	Want(t, err, fault.ErrNotFound)
	Equal(t, "requests for someone with no right", h.called("Patient/_search"), asked)
	Equal(t, "parts for another organization", len(source.Parts(s.Neighbour().Organization.ID)), 0)

	h.on("Patient/_search", func(_ http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm() // The server notices a hang-up only once the body is read.
		<-r.Context().Done()
	})
	source.Timeout = 20 * time.Millisecond
	_, err = s.Chart.Overview(t.Context(), user.Actor, file.ID)
	Want(t, err, chart.ErrSourceDown)
}

func TestAMergeOrBirthDateOnTheFHIRServerClosesTheRecordUntilAPersonDecides(t *testing.T) {
	t.Parallel()
	c, h, ctx := New(t), newHospital(t), t.Context()
	clerk := Must(c.Bystander(ctx, people.Clerk))
	file, user := c.Enrolled(demo.User{Actor: clerk}, false)
	h.serve(c)
	opens := func(want error, patients ...string) {
		t.Helper()
		h.says("Patient/_search", bundle("", patients...))
		for range 2 {
			_, err := c.Chart.Section(ctx, user.Actor, file.ID, chart.Conditions)
			Want(t, err, want)
		}
	}
	decide := func(subject string, state people.HoldState) {
		t.Helper()
		open := Must(c.Reconcile.Queue(ctx, clerk)).Open
		if len(open) != 1 || open[0].Subject != subject {
			t.Fatalf("the queue has %+v", open)
		}
		Check(t, c.Reconcile.Decide(ctx, clerk, open[0].ID, reconcile.Decision{State: state, Note: "Asked"}))
	}
	link := func(kind, id string) string {
		return `"link":[{"type":"` + kind + `","other":{"reference":"Patient/` + id + `"}}],`
	}
	opens(chart.ErrNotAtSource)
	opens(chart.ErrNotAtSource, patient("p1", file.MRN, born, ""), patient("p2", file.MRN, born, ""))
	opens(nil, patient("p1", file.MRN, born, link("replaces", "long-ago")))

	opens(chart.ErrBeingChecked, patient("p1", file.MRN, "1962-08-09", ""))
	opens(nil, patient("p1", file.MRN, born, ""))
	opens(chart.ErrBeingChecked, patient("p1", file.MRN, "1962-08-09", ""))
	decide("1962-08-09", people.HoldDeclined)
	opens(chart.ErrBeingChecked, patient("p1", file.MRN, "1962-08-09", ""))

	h.says("Patient/p3", patient("p3", "D3", born, ""))
	opens(chart.ErrBeingChecked, patient("p1", file.MRN, born, link("replaces", "p3")))
	decide("D3", people.HoldAccepted)
	opens(nil, patient("p1", file.MRN, born, link("replaces", "p3")))

	survivor, replaced := patient("p4", "N4", born, link("replaces", "p1")), patient("p1", file.MRN, born, link("replaced-by", "p4"))
	h.says("Patient/p4", survivor)
	h.says("Patient/p1", replaced)
	opens(chart.ErrBeingChecked, replaced)
	decide(file.MRN, people.HoldAccepted)
	opens(nil, survivor)
	Equal(t, "her MRN", Must(people.LoadPatient(c.DB, file.ID)).MRN, "N4")
}

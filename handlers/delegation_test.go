package handlers_test

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/calendar"
	"vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/evidence"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// askToActFor is the receipt for a request about someone born on the same day as the fixture's patient.
func askToActFor(v *webtest.Visitor, family, mrn string) *webtest.Page {
	return v.Get("/delegate").Submit("given_name", "<b>Noor</b>", "family_name", "O’Hara", "birth_year", "1984", "birth_month", "12", "birth_day", "31").
		Submit("family_name", family, "mrn", mrn, "birth_year", "1952", "birth_month", "8", "birth_day", "9").
		Submit("authority", "parent").Refused("under 16").Submit("authority", "attorney").At("/delegate/request")
}

func TestARequestReadsTheSameWhetherOrNotItNamesAPatient(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	patient := s.Patient()
	receipt := func(family, mrn string) string {
		page := askToActFor(s.Visitor(), family, mrn)
		return strings.NewReplacer(page.Find("#reference").Text(), "", family, "", mrn, "").Replace(page.Words() + page.Follow("Open the form").Words())
	}
	Equal(t, "receipt and form", receipt(patient.Family, patient.MRN), receipt("Unheardof", "7654321"))
}

func TestARequestIsCancelledByItsMakerOrClosedAtTheDesk(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	v := s.Visitor()
	v.Get("/delegate/authority").At("/delegate")
	v.Get("/delegate/form").At("/delegate/status")
	inAnotherTab := askToActFor(v, "First", "").Follow("Cancel this request")
	reference := askToActFor(v, "Second", "").Find("#reference").Text()
	inAnotherTab.Submit().At("/delegate/status")
	askToActFor(s.Visitor(), "Third", "").Follow("Cancel this request").Submit().Says("Request cancelled")

	queue := s.SignedIn(s.Staff(people.Clerk)).Get("/delegations").Says("<b>Noor</b> O’Hara, for First", "for Second").Hides("Third")
	queue.Submit("q", "nothing").Refused("No request").Submit("q", reference).
		Press("Close the request").Refused("Choose why").Press("Close the request", "reason", "not_wanted").At("/delegations").Hides("Second")
	v.Get("/delegate/status").Submit("reference", reference, "birth_year", "1984", "birth_month", "12", "birth_day", "31").Says("Request closed")
}

func TestAnOversizedCopyIsNamedAndTheRestOfTheFormIsKept(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	patient, scan := s.Patient(), demo.Specimen()
	clerk := s.SignedIn(s.Staff(people.Clerk))
	intake := func(family string) *webtest.Page {
		return clerk.Get("/desk/patients/"+patient.ID.String()+"/delegates/new").
			Submit("family_name", family, "birth_year", "1984", "birth_month", "12", "birth_day", "31", "authority", "attorney")
	}
	inAnotherTab, papers := intake("Earlier"), intake("Later")
	inAnotherTab.Upload(nil).Says("start again")
	papers.Follow("Print a form").Says("Later", patient.MRN, "attorney for personal care")

	padded := func(size int) []byte { return append(bytes.Clone(scan), make([]byte, size-len(scan))...) }
	sheet := papers.Upload(map[string][]byte{"photo_id": scan, "signed_form": scan, "support": padded(evidence.MaxSize + 1)},
		"in_person", "yes", "document1", "nexus", "document1_photo", "yes",
		"document1_expiry_year", "2030", "document1_expiry_month", "1", "document1_expiry_day", "1").
		Refused("larger than 20 MB").Upload(map[string][]byte{"support": scan}).Says("Give the delegate their PIN").Hides(">" + patient.MRN + "</p>")

	kept := clerk.Get(sheet.Path()).Says("shown only once").Hides(sheet.Find("#pin").Text())
	Equal(t, "the copy", kept.Follow("Power of attorney").Body, string(scan))
	Equal(t, "openings", len(s.Events("evidence.opened")), 1)
	kept.Follow("Issue a new PIN").Submit("in_person", "yes", "document1", "status_certificate", "document1_photo", "yes").Says("Give the delegate their PIN")
	s.SignedIn(s.Staff(people.PrivacyOfficer)).Get("/delegations").Submit("q", patient.MRN).Hides("Add a decision-maker").
		Follow("Later").Says("SHA-256").Hides("Issue a new PIN")
}

func TestADelegatesPagesOpenToNobodyElseAndNeverOnOneFactor(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	patient, sharer := s.Enrolled(clerk, true, func(f *people.File) { f.Family, f.Email = "Subjectson", "" })
	_, friend := s.Enrolled(clerk, false, func(f *people.File) { f.BirthDate = calendar.MustParse("1980-01-01") })
	Check(t, s.Delegations.Share(t.Context(), sharer.Actor, friend.Actor.ID, delegation.Choice{Parts: []string{"results"}}))
	id := Must(s.Delegations.Held(t.Context(), friend.Actor))[0].ID.String()

	oneFactor, staff := s.SignedIn(friend), s.SignedIn(clerk)
	for _, page := range []string{"", "/results", "/download", "/download/fhir"} {
		if path := oneFactor.Get("/acting/" + id + page).OK().Hides("Subjectson").Path(); strings.HasPrefix(path, "/acting") {
			t.Errorf("one factor reached %s", path)
		}
		staff.Get("/acting/" + id + page).Status(http.StatusNotFound).Hides("Subjectson")
	}
	oneFactor.Get("/portal/sharing/" + id + "/change").Status(http.StatusNotFound)
	oneFactor.Get("/acting").Follow("Give up this access").Submit().Says("no access to anyone")

	Check(t, s.Jobs.RunDue(t.Context()))
	staff.Get("/desk/letters").Says(patient.Full()).Follow("Prepare this one").Says("can now open your health record").Press("Mark as sent").At("/desk/letters")
}

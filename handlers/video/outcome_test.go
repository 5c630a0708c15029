package video_test

import (
	"errors"
	"net/http"
	"path"
	"testing"

	"github.com/google/uuid"

	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/videocheck"
)

func (s *scene) filePage() *webtest.Page { return s.clerk.Get("/desk/patients/" + s.file.ID.String()) }

func TestAMismatchAfterTheCallerLeftWarnsTheNextClerk(t *testing.T) {
	s := newScene(t)
	modeltest.Must(s.Invite(t.Context(), s.staff.Actor, s.file.Patient))
	invite := func() string {
		return s.filePage().Follow("Video calls").Press("Invite the patient", "reason", "too_far", "delivery", "phone").Find("#code").Text()
	}
	room := enter(s.patient, invite())
	call := s.clerk.Get("/desk/video").Press("Take the call")
	left := room.Press("Leave for now").Says("You have left", "Come back")
	s.clerk.Get("/desk/video").Says("Your calls with no decision").Follow("Decide").At(call.Path()).Says("The patient left")
	call.Press("Refuse", "ground", "likeness", "detail", "Forty years too young").Says("Identity not confirmed")
	left.Reload().Says("could not confirm")

	s.filePage().Says("did not match this patient", "does not match the photo", "Why they could not come in: Too far").Hides("Issue a new PIN")
	enter(s.Visitor(), invite())
	s.SignedIn(s.Staff(people.Clerk)).Get("/desk/video").Press("Take the call").Says("Earlier calls", "Forty years too young")
}

func TestBothSidesAreToldOfTheWrongFile(t *testing.T) {
	s := newScene(t)
	s.call().Press("End the call: wrong file", "mix_up", "A namesake").Says("off this patient’s file")
	s.patient.Get("/video/call").Says("We had the wrong file open").Hides("You are", s.file.Given)
	s.filePage().Hides("Failed")
	s.SignedIn(s.Staff(people.PrivacyOfficer)).Get("/admin/checks").Says("Wrong file").Hides(s.file.Family).
		Follow("March").Says("A namesake", "nobody’s file").Hides(s.file.Family, s.file.MRN)
}

func TestACheckLeadsToTheOtherCallsOfItsVisit(t *testing.T) {
	s := newScene(t)
	s.call().Press("Put back in the waiting room")
	s.clerk.Get("/desk/video").Press("Take the call").Press("Refuse", "ground", "documents")
	officer := s.SignedIn(s.Staff(people.PrivacyOfficer))
	links := officer.Get("/admin/people/" + s.file.ID.String() + "/checks").Find("tbody a")
	modeltest.Equal(t, "entries", links.Length(), 2)
	pair := [2]string{links.First().AttrOr("href", ""), links.Last().AttrOr("href", "")}
	for i, own := range pair {
		others := officer.Get(own).Says("No pictures were taken in this call").Find("#other-calls a")
		modeltest.Equal(t, "other calls", others.Length(), 1)
		modeltest.Equal(t, "the other call", others.AttrOr("href", ""), pair[1-i])
	}
}

func TestAChildIsSentToDelegatedAccessAndARequestCanBeDeclined(t *testing.T) {
	s := newScene(t)
	s.patient.Get("/video").Submit("family_name", "Roy", "birth_year", "2012", "birth_month", "8", "birth_day", "9").
		Refused("A parent or guardian").Follow("Ask to act for someone").At("/delegate")

	ask(s.Visitor(), "Personne", "999")
	s.clerk.Get("/desk/video").Follow("Answer").Press("Decline the request").Refused("Choose why").
		Press("Decline the request", "closure", "no_file").Says("No email goes out", "613-555-0111", "/recover")
	s.clerk.Get("/desk/video").Hides("Personne")
}

func TestNeitherSideIsToldOfAPINThatIsNotSo(t *testing.T) {
	s := newScene(t)
	ctx, page := t.Context(), s.call()
	call := modeltest.Must(s.Video.Attend(ctx, s.staff.Actor, uuid.MustParse(path.Base(page.Path()))))
	modeltest.Check(t, errors.Join(s.Video.Carried(ctx, call), s.Video.Approve(ctx, s.staff.Actor, call.ID, demo.GoodDocuments(s.Clock.Today()))))
	page.Reload().Says("has not seen the PIN")
	receipt := s.patient.Get("/video/visit").Says(s.file.MRN)
	page.Reload().Says("was shown")
	modeltest.Check(t, s.Enrolments.Cancel(ctx, s.staff.Actor, s.file.ID))
	receipt.Reload().Says("no longer works").Hides("you can sign in")
	page.Reload().Says("cancelled")
}

func TestThePrivacyOfficerFindsEachCheckFromThePersonAndTheTrail(t *testing.T) {
	s := newScene(t)
	ctx, officer := t.Context(), s.SignedIn(s.Staff(people.PrivacyOfficer))
	modeltest.Check(t, s.RefuseByVideo(ctx, s.staff.Actor, s.file, videocheck.Likeness, "Not her"))
	kept := s.Patient()
	modeltest.Must(s.Invite(ctx, s.staff.Actor, kept.Patient))
	s.Exec(`UPDATE patients SET merged_into = ? WHERE id = ?`, kept.ID, s.file.ID)

	list := officer.Get("/admin/people/" + kept.ID.String()).Follow("Identity checks")
	links := list.Find("tbody a")
	modeltest.Equal(t, "checks, with the closed file's", links.Length(), 2)
	officer.Get(links.First().AttrOr("href", "")).Says("In person", "Identity confirmed", "Documents seen", s.staff.Actor.Full())
	refusal := officer.Get(links.Last().AttrOr("href", "")).
		Says("By video", "does not match the photo", "Not her", "Why they could not come in", "merged", s.file.MRN).Hides("likeness")
	modeltest.Equal(t, "the still", officer.Get(refusal.Find("main img").AttrOr("src", "")).Response.Header.Get("Content-Type"), "image/jpeg")
	modeltest.Equal(t, "openings recorded", len(s.Events("identity.check_opened")), 2)

	for _, kind := range []string{"identity.not_verified", "video.call_ended"} {
		trail := officer.Get("/admin/audit").Submit("kind", kind).Hides("likeness")
		trail.Follow("Open the identity check").Says("Not her")
	}
	s.clerk.Get("/desk/patients/" + kept.ID.String()).Says("Not her").Follow("Video calls").Says("Picture 1")
	s.clerk.Get(refusal.Path()).Status(http.StatusForbidden)
	s.SignedIn(s.Neighbour().Staff(people.PrivacyOfficer)).Get(refusal.Path()).Status(http.StatusNotFound)
}

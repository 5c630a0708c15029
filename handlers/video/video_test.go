package video_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

// scene is a clerk and a patient, each with a browser.
type scene struct {
	*webtest.Server
	staff          demo.User
	file           people.File
	clerk, patient *webtest.Visitor
}

func newScene(t *testing.T) *scene {
	t.Parallel()
	return sceneOf(t)
}

// sceneOf is newScene for a test that must run alone.
func sceneOf(t *testing.T) *scene {
	server := webtest.Start(t)
	staff := server.Staff(people.Clerk)
	return &scene{server, staff, server.Patient(), server.SignedIn(staff), server.Visitor()}
}

func (s *scene) invitePage() *webtest.Page {
	return s.clerk.Get("/desk/patients/" + s.file.ID.String()).Follow("Check by video")
}

func (s *scene) code() string {
	return s.invitePage().Press("Invite the patient", "reason", "abroad", "delivery", "phone").Find("#code").Text()
}

func enter(patient *webtest.Visitor, code string) *webtest.Page {
	return patient.Get("/video/code").Submit("code", code).Press("I agree").Follow("I have my ID").Press("waiting room").At("/video/call")
}

// call brings both to a call, and returns the clerk's page.
func (s *scene) call() *webtest.Page {
	enter(s.patient, s.code())
	return s.clerk.Get("/desk/video").Press("Take the call").OK()
}

func ask(v *webtest.Visitor, family, mrn string) *webtest.Page {
	return v.Get("/video").Submit("family_name", family, "birth_year", "1952", "birth_month", "August", "birth_day", "9", "mrn", mrn).
		Submit("phone", "613-555-0111").Submit("reason", "gravely_ill").At("/video/asked")
}

func TestThePublicFormAnswersPatientsAndStrangersAlike(t *testing.T) {
	s := newScene(t)
	known, unknown := ask(s.patient, s.file.Family, s.file.MRN), ask(s.Visitor(), "<i>Personne</i>", "999")
	modeltest.Equal(t, "the receipt", known.Body, unknown.Body)

	queue := s.clerk.Get("/desk/video").Says("Fréchette", "<i>Personne</i>")
	queue.Follow("Answer").Says("Gravely ill", "Same MRN").Press("Close the request").Says("closed").Hides("Fréchette")
	queue.Follow("Answer").Refused("already been answered")
}

func TestARequestKeepsItsAnswersAndCannotSkipAhead(t *testing.T) {
	s := newScene(t)
	s.patient.Get("/video/reason").At("/video")
	contact := s.patient.Get("/video").Submit("family_name", "O’Rourke").Refused("date of birth").
		Submit("birth_year", "1952", "birth_month", "8", "birth_day", "9").At("/video/contact")
	modeltest.Equal(t, "name after Back", contact.Follow("Back").Find("#family_name").AttrOr("value", ""), "O’Rourke")
	s.patient.Get("/video/reason").At("/video/contact")
	reason := contact.Submit().Refused("phone number or an email").Submit("email", "o@example.org").Submit().Refused("Choose a reason")
	for range 2 {
		reason.Submit("reason", "abroad").At("/video/asked")
	}
	modeltest.Equal(t, "requests", s.Count("video_visits"), 1)

	s.Neighbour()
	s.patient.Get("/video").Says("Hospital").Submit().Refused("Choose where you are a patient")
}

func TestAMailScannerSpendsNothingAndNoStepCanBeSkipped(t *testing.T) {
	s := newScene(t)
	s.invitePage().Press("Invite the patient", "reason", "abroad", "when", "later", "time", "09:00").Refused("still to come").
		Press("Invite the patient", "time", "11:00").Says("11:00 a.m.", s.file.Email)
	modeltest.Check(t, s.Jobs.RunDue(t.Context()))
	link := s.Mailbox.List()[0].Link
	scanner := s.Visitor()
	scanner.Do(http.MethodHead, link, "", nil).OK()
	scanner.Get(link).OK().Hides(s.file.Family)
	scanner.Get("/video/call").Says("no longer open")
	modeltest.Equal(t, "passes", s.Count("video_passes"), 0)

	consent := s.patient.Get(link).Submit().At("/video/consent")
	for _, ahead := range []string{"/video/documents", "/video/camera", "/video/call", "/video/visit"} {
		s.patient.Get(ahead).At("/video/consent")
	}
	consent.Submit().Follow("I have my ID").Says("Your call is on March 2, 2026 at 11:00").Hides("Go to the waiting room")
	s.Time.Advance(3 * time.Hour)
	s.patient.Get(link).Submit().Status(http.StatusGone).Says("no longer open")
}

func TestAPatientCanMoveToAnotherDevice(t *testing.T) {
	s := newScene(t)
	code, phone := s.code(), s.Visitor()
	s.clerk.Get("/desk/video/invited").At("/desk/video").Hides(code)
	room := enter(s.patient, code)
	phone.Get("/video/code").Submit("code", "nonsense").Refused("not right").Submit("code", code).Says("open on another device")
	room.Press("Leave for now")
	enter(phone, code)
	s.patient.Get("/video/call").Says("open on another device")
}

func TestARefusalOffersTheOtherRoutes(t *testing.T) {
	s := newScene(t)
	call := s.call()
	call.Press("Confirm identity", "document1", "status_certificate", "document1_photo", "yes", "document2", "birth_certificate").
		Refused("video has not come through")
	call.Press("Put back").Says("kept their place").Follow("Back to video checks").Press("Take the call").
		Press("Refuse").Refused("Choose why").Press("Refuse", "ground", "likeness").Says("Identity not confirmed")

	s.patient.Get("/video/call").Says("could not confirm", "front desk", "phone us").Hides("does not match")
	s.patient.Get("/video/visit?lang=fr").Says("Présentez-vous")
	s.invitePage().Says("does not match the photo")
}

func TestOnlyCallPagesMayAskForTheCameraAndAnUnattendedQueueTimesOut(t *testing.T) {
	s := newScene(t)
	for page, want := range map[*webtest.Page]bool{
		s.call(): true, s.patient.Get("/video/call"): true, s.patient.Get("/video"): false, s.clerk.Get("/desk/video"): false,
	} {
		modeltest.Equal(t, page.Path(), strings.Contains(page.Response.Header.Get("Permissions-Policy"), "camera=(self)"), want)
	}

	s.Time.Advance(15*time.Minute - time.Second)
	s.clerk.Get("/desk/video/queue").At("/desk/video/queue")
	s.Time.Advance(time.Second)
	s.clerk.Get("/desk/video/queue").At("/signin")
}

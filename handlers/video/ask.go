package video

import (
	"errors"
	"time"

	"vestibule/handlers/desk"
	"vestibule/handlers/web"
	"vestibule/models/videocheck"
	pages "vestibule/views/video"
)

// draft holds a request's answers from one page to the next. Nothing is stored until the last.
var draft = web.Kept[videocheck.Request]{Name: "video_request", For: time.Hour}

func (h Handler) showWho(r *web.Request) error {
	organizations, err := h.People.Organizations(r.Context)
	if err != nil {
		return err
	}
	request, _ := draft.Get(r)
	return r.Render(pages.Who(request, organizations))
}

func (h Handler) giveWho(r *web.Request) error {
	request, _ := draft.Get(r)
	request.OrganizationID, request.Name, request.MRN = r.FieldID("organization"), r.Name(), r.Field("mrn")
	request.BirthDate, _ = r.Date("birth").Date()
	request.Applicant = request.Tidied()
	if err := errors.Join(request.CheckOrganization(), request.CheckIdentity(r.Clock.Today())); err != nil {
		return err
	}
	return draft.Forward(r, request, "/video/contact")
}

func showContact(r *web.Request) error {
	request, ok := draft.Get(r)
	if !ok {
		return startAgain(r)
	}
	return r.Render(pages.Contact(request.Contact))
}

func giveContact(r *web.Request) error {
	request, ok := draft.Get(r)
	if !ok {
		return startAgain(r)
	}
	request.Contact = r.Contact()
	if err := request.CheckContact(); err != nil {
		return err
	}
	return draft.Forward(r, request, "/video/reason")
}

func showReason(r *web.Request) error {
	request, ok := draft.Get(r)
	switch {
	case !ok:
		return startAgain(r)
	case request.CheckContact() != nil:
		return r.Redirect("/video/contact")
	}
	return r.Render(pages.Reason())
}

func (h Handler) ask(r *web.Request) error {
	request, ok := draft.Get(r)
	if !ok {
		return startAgain(r)
	}
	request.Why = desk.Circumstance(r)
	if err := h.Visits.Ask(r.Context, r.From, request); err != nil {
		return err
	}
	draft.Take(r)
	return r.Redirect("/video/asked")
}

func startAgain(r *web.Request) error { return r.Done("/video", "notice.video_start_again") }

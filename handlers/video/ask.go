package video

import (
	"errors"
	"time"

	"vestibule/handlers/desk"
	"vestibule/handlers/web"
	"vestibule/models/videocheck"
	pages "vestibule/views/video"
)

// asking holds a request's answers from one page to the next. Staff see none until the last.
var asking = web.Flow[videocheck.Request]{
	Name: "video_request", For: time.Hour, Start: "/video",
	Whose: func(request videocheck.Request) string { return request.Name.Full() },
}

func (h Handler) showWho(r *web.Request) error {
	organizations, err := h.People.Organizations(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Who(asking.Value(r), organizations))
}

func (h Handler) giveWho(r *web.Request) error {
	request := asking.Value(r)
	request.OrganizationID, request.Name, request.MRN = r.FieldID("organization"), r.Name(), r.Field("mrn")
	request.BirthDate, _ = r.Date("birth").Date()
	request.Applicant = request.Tidied()
	if err := errors.Join(request.CheckOrganization(), request.CheckIdentity(r.Clock.Today())); err != nil {
		return err
	}
	return asking.Forward(r, request, "/video/contact")
}

func showContact(r *web.Request) error { return r.Render(pages.Contact(asking.Value(r).Contact)) }

func giveContact(r *web.Request) error {
	request := asking.Value(r)
	request.Contact = r.Contact()
	if err := request.CheckContact(); err != nil {
		return err
	}
	return asking.Forward(r, request, "/video/reason")
}

func showReason(r *web.Request) error {
	if request := asking.Value(r); request.CheckContact() != nil {
		return r.Redirect(r.InFlow("/video/contact"))
	}
	return r.Render(pages.Reason())
}

func (h Handler) ask(r *web.Request) error {
	request := asking.Value(r)
	request.Why = desk.Circumstance(r)
	if err := h.Visits.Ask(r.Context, r.From, request); err != nil {
		return err
	}
	if err := asking.End(r); err != nil {
		return err
	}
	return r.Redirect("/video/asked")
}

func startAgain(r *web.Request, _ web.Lapse) error {
	return r.Done("/video", "notice.out_of_date.video_request")
}

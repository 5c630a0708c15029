package delegation

import (
	"errors"
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/delegation"
	"vestibule/models/fault"
	pages "vestibule/views/delegation"
	"vestibule/views/ui"
)

var (
	// application holds the answers from one page to the next. Nothing is stored until the last.
	application = web.Kept[delegation.Application]{Name: "delegate_application", For: time.Hour}
	// followed is the request that this browser made, or has shown that it knows.
	followed = web.Kept[uuid.UUID]{Name: "delegate_request", For: time.Hour}
)

func (h Handler) requestRoutes() []web.Route {
	anyone := web.Anyone()
	return slices.Concat(
		web.ListedForm(web.Form("/delegate", anyone, showApplicant, giveApplicant), ui.FrontPage, "delegate.title", "delegate.hint"),
		web.Form("/delegate/patient", anyone, applying(h.showSubject), applying(giveSubject)),
		web.Form("/delegate/authority", anyone, applying(showAuthority), applying(h.ask)),
		web.Form("/delegate/status", anyone, web.Show(pages.Follow()), h.follow),
		[]web.Route{
			web.Get("/delegate/request", anyone, h.followedPage(pages.Status)),
			web.Get("/delegate/form", anyone, h.followedPage(pages.RequestForm)),
		},
		web.Form("/delegate/cancel", anyone, h.followedPage(pages.Cancel), h.cancel),
	)
}

// applying is a step after the first.
func applying(step func(*web.Request, delegation.Application) error) web.Handler {
	return func(r *web.Request) error {
		draft, ok := application.Get(r)
		if !ok {
			return r.Done("/delegate", "notice.delegate_start_again")
		}
		return step(r, draft)
	}
}

func showApplicant(r *web.Request) error {
	draft, ok := application.Get(r)
	if !ok {
		draft.Applicant.Name, draft.Applicant.BirthDate, draft.Applicant.Contact = r.Actor.Name, r.Actor.BirthDate, r.Actor.Contact
		draft.Applicant.Contact.Language = r.Page.Language
	}
	return r.Render(pages.Applicant(draft.Applicant))
}

func giveApplicant(r *web.Request) error {
	draft, _ := application.Get(r)
	draft.Applicant = delegation.Applicant{Identity: readIdentity(r), Contact: r.Contact()}
	if r.Session != nil && r.Actor.BirthDate == draft.Applicant.BirthDate {
		draft.Applicant.UserID = r.Session.Account.UserID
	}
	if err := draft.Applicant.Check(r.Clock.Today()); err != nil {
		return err
	}
	return application.Forward(r, draft, "/delegate/patient")
}

func (h Handler) showSubject(r *web.Request, draft delegation.Application) error {
	organizations, err := h.People.Organizations(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Subject(draft.Subject, organizations))
}

func giveSubject(r *web.Request, draft delegation.Application) error {
	draft.Subject = delegation.Subject{Identity: readIdentity(r), MRN: r.Field("mrn"), OrganizationID: r.FieldID("organization")}
	if err := draft.Subject.Check(r.Clock.Today()); err != nil {
		return err
	}
	return application.Forward(r, draft, "/delegate/authority")
}

func showAuthority(r *web.Request, draft delegation.Application) error {
	if draft.Subject.Check(r.Clock.Today()) != nil {
		return r.Redirect("/delegate/patient")
	}
	return r.Render(pages.Authority(draft))
}

func (h Handler) ask(r *web.Request, draft delegation.Application) error {
	draft.Standing = readStanding(r)
	request, err := h.Delegations.Ask(r.Context, r.From.As(r.Actor.ID), draft)
	if err != nil {
		return err
	}
	// Who they are is kept, for a parent with another child to ask about.
	if err := application.Put(r, delegation.Application{Applicant: draft.Applicant}); err != nil {
		return err
	}
	return followed.Forward(r, request.ID, "/delegate/request")
}

func (h Handler) follow(r *web.Request) error {
	request, err := h.Delegations.Follow(r.Context, r.Field("reference"), r.Date("birth"))
	if err != nil {
		return err
	}
	return followed.Forward(r, request.ID, "/delegate/request")
}

func (h Handler) followedPage(page func(delegation.Request) templ.Component) web.Handler {
	return func(r *web.Request) error {
		id, _ := followed.Get(r)
		request, err := h.Delegations.Followed(r.Context, id)
		if errors.Is(err, fault.ErrNotFound) {
			return r.Redirect("/delegate/status")
		}
		if err != nil {
			return err
		}
		return r.Render(page(request))
	}
}

func (h Handler) cancel(r *web.Request) error {
	// Another tab may have moved on to another request.
	id, ok := followed.Get(r)
	if !ok || id != r.FieldID("request") {
		return r.Redirect("/delegate/status")
	}
	if err := h.Delegations.Cancel(r.Context, r.From.As(r.Actor.ID), id); err != nil {
		return err
	}
	return r.Redirect("/delegate/request")
}

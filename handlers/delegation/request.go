package delegation

import (
	"errors"
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/audit"
	"vestibule/models/delegation"
	"vestibule/models/fault"
	pages "vestibule/views/delegation"
	"vestibule/views/ui"
)

// applying holds the answers from one page to the next. Staff see none until the last.
var applying = web.Flow[delegation.Application]{
	Name: "application", For: time.Hour, Start: "/delegate",
	Whose: func(draft delegation.Application) string { return draft.Applicant.Full() },
}

// followed is a request that someone has just made, or has shown that they know.
type followed struct {
	ID        uuid.UUID
	Applicant string
}

var following = web.Flow[followed]{
	Name: "request", For: time.Hour, Start: "/delegate",
	Whose:  func(f followed) string { return f.Applicant },
	Strict: func(followed) bool { return true }, // Cancelling asks for nothing.
}

func (h Handler) requestRoutes() []web.Route {
	anyone := web.Anyone()
	return slices.Concat(
		applying.First(web.ListedForm(web.Form("/delegate", anyone, showApplicant, giveApplicant), ui.FrontPage, "delegate.title", "delegate.hint")),
		applying.Steps(applyAgain,
			web.Form("/delegate/patient", anyone, h.showSubject, giveSubject),
			web.Form("/delegate/authority", anyone, showAuthority, h.ask),
		),
		web.Fresh(web.Form("/delegate/status", anyone, web.Show(pages.Follow()), h.follow)...),
		following.Steps(findAgain,
			[]web.Route{
				web.Get("/delegate/request", anyone, h.followedPage(pages.Status)),
				web.Get("/delegate/form", anyone, h.followedPage(pages.RequestForm)),
				web.Get("/delegate/another", anyone, h.withFollowed(askForAnother)),
			},
			web.Form("/delegate/cancel", anyone, h.followedPage(pages.Cancel), h.withFollowed(h.cancel)),
		),
		following.Done("/delegate/done"),
	)
}

func applyAgain(r *web.Request, _ web.Lapse) error {
	return r.Done("/delegate", "notice.out_of_date.application")
}

func findAgain(r *web.Request, why web.Lapse) error {
	if why == web.NotBegun {
		return r.Redirect("/delegate/status")
	}
	return r.Done("/delegate/status", "notice.out_of_date.request")
}

func showApplicant(r *web.Request) error {
	applicant := applying.Value(r).Applicant
	if applicant.Family == "" {
		applicant.Name, applicant.BirthDate, applicant.Contact = r.Actor.Name, r.Actor.BirthDate, r.Actor.Contact
		applicant.Contact.Language = r.Page.Language
	}
	return r.Render(pages.Applicant(applicant))
}

func giveApplicant(r *web.Request) error {
	draft := applying.Value(r)
	draft.Applicant = delegation.Applicant{Identity: readIdentity(r), Contact: r.Contact()}
	if r.NamesViewer() && r.Actor.BirthDate == draft.Applicant.BirthDate {
		draft.Applicant.UserID = r.Session.Account.UserID
	}
	if err := draft.Applicant.Check(r.Clock.Today()); err != nil {
		return err
	}
	return applying.Forward(r, draft, "/delegate/patient")
}

// originOf names whoever is signed in only if they are the applicant.
func originOf(r *web.Request, applicant delegation.Applicant) audit.Origin {
	if r.Session != nil && r.Session.Account.UserID == applicant.UserID {
		return r.From.As(r.Actor.ID)
	}
	return r.From
}

func (h Handler) showSubject(r *web.Request) error {
	organizations, err := h.People.Organizations(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Subject(applying.Value(r).Subject, organizations))
}

func giveSubject(r *web.Request) error {
	draft := applying.Value(r)
	draft.Subject = delegation.Subject{Identity: readIdentity(r), MRN: r.Field("mrn"), OrganizationID: r.FieldID("organization")}
	if err := draft.Subject.Check(r.Clock.Today()); err != nil {
		return err
	}
	return applying.Forward(r, draft, "/delegate/authority")
}

func showAuthority(r *web.Request) error {
	draft := applying.Value(r)
	if draft.Subject.Check(r.Clock.Today()) != nil {
		return r.Redirect(r.InFlow("/delegate/patient"))
	}
	return r.Render(pages.Authority(draft))
}

func (h Handler) ask(r *web.Request) error {
	draft := applying.Value(r)
	draft.Standing = readStanding(r)
	request, err := h.Delegations.Ask(r.Context, originOf(r, draft.Applicant), draft)
	if err != nil {
		return err
	}
	if err := applying.End(r); err != nil {
		return err
	}
	return beginFollowing(r, request)
}

func (h Handler) follow(r *web.Request) error {
	request, err := h.Delegations.Follow(r.Context, r.Field("reference"), r.Date("birth"))
	if err != nil {
		return err
	}
	return beginFollowing(r, request)
}

func beginFollowing(r *web.Request, request delegation.Request) error {
	return following.Begin(r, followed{request.ID, request.Applicant.Full()}, "/delegate/request")
}

func (h Handler) withFollowed(handle func(*web.Request, delegation.Request) error) web.Handler {
	return func(r *web.Request) error {
		request, err := h.Delegations.Followed(r.Context, following.Value(r).ID)
		if errors.Is(err, fault.ErrNotFound) {
			return findAgain(r, web.OutOfDate)
		}
		if err != nil {
			return err
		}
		return handle(r, request)
	}
}

func (h Handler) followedPage(page func(delegation.Request) templ.Component) web.Handler {
	return h.withFollowed(func(r *web.Request, request delegation.Request) error {
		if err := following.Conclude(r); err != nil {
			return err
		}
		return r.Render(page(request))
	})
}

// askForAnother spares a parent with another child from saying who they are again.
func askForAnother(r *web.Request, last delegation.Request) error {
	return applying.Begin(r, delegation.Application{Applicant: last.Applicant}, "/delegate")
}

func (h Handler) cancel(r *web.Request, request delegation.Request) error {
	if request.ID != r.FieldID("request") {
		return findAgain(r, web.OutOfDate)
	}
	if err := h.Delegations.Cancel(r.Context, originOf(r, request.Applicant), request.ID); err != nil {
		return err
	}
	return r.Redirect(r.InFlow("/delegate/request"))
}

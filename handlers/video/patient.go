package video

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/videocheck"
	pages "vestibule/views/video"
)

// attendance is one patient's visit, as their pages know it.
type attendance struct {
	Pass videocheck.Pass
	Name string
}

// attending lasts long enough to outlive a phone that closes its browser in the middle of a visit.
var attending = web.Flow[attendance]{
	Name: "video", For: 24 * time.Hour, Start: "/video/code", Waits: true,
	Whose: func(a attendance) string { return a.Name },
}

// passCookie is where the first release kept a pass. It is still read, so that an upgrade ends no call.
const passCookie = "video"

// passOf is "" for a request in no flow, which the model takes for a visit that has gone.
func passOf(r *web.Request) videocheck.Pass {
	if pass := attending.Value(r).Pass; pass != "" || attending.Named(r) != "" {
		return pass
	}
	return videocheck.Pass(r.Cookie(passCookie))
}

// unattended answers a page of a visit that this request cannot carry on.
func unattended(r *web.Request, why web.Lapse) error {
	if why == web.NotBegun {
		return r.Render(pages.Gone())
	}
	return r.Render(pages.OutOfDate())
}

// scripted marks a route that a visit's page calls by itself. Its handler says for itself that a visit has gone.
func scripted(route web.Route) []web.Route {
	return attending.Steps(func(r *web.Request, _ web.Lapse) error { return route.Handle(r) }, []web.Route{route})
}

// showLink reads nothing and changes nothing, so a mail scanner may open the link freely.
func showLink(r *web.Request) error { return r.Render(pages.Link()) }

func (h Handler) openCode(r *web.Request) error { return h.open(r, r.Field("code"), true) }

func (h Handler) openLink(r *web.Request) error {
	err := h.open(r, r.Fiber.Params("secret"), false)
	if errors.Is(err, videocheck.ErrUnknownKey) {
		r.Fiber.Status(fiber.StatusGone)
		return r.Render(pages.Gone())
	}
	return err
}

// open goes back to the visit's flow if this browser has one, so that the patient keeps their place.
// Only a typed key leads back to a PIN that has been shown: a link is in the history, for the next person to follow.
func (h Handler) open(r *web.Request, key string, typed bool) error {
	visits, err := attending.All(r)
	if err != nil {
		return err
	}
	had := []videocheck.Pass{videocheck.Pass(r.Cookie(passCookie))}
	for _, visit := range visits {
		if typed || !visit.Concluded {
			had = append(had, visit.Value.Pass)
		}
	}
	pass, err := h.Visits.OpenAmong(r.Context, r.From, key, had)
	if err != nil {
		return err
	}
	name, err := h.Visits.Addressee(r.Context, pass)
	if err != nil {
		return err
	}
	if _, err := attending.TakeUp(r, func(a attendance) bool { return a.Pass == pass }); err != nil {
		return err
	}
	return h.onward(r, attendance{pass, name})
}

// step makes one of the patient's moves, and goes to whichever page is then due.
func (h Handler) step(move func(context.Context, audit.Origin, videocheck.Pass) error) web.Handler {
	return func(r *web.Request) error {
		if err := move(r.Context, r.From, passOf(r)); err != nil {
			return err
		}
		return h.onward(r, attending.Value(r))
	}
}

func (h Handler) leave(r *web.Request) error {
	if err := h.Visits.Leave(r.Context, r.From, passOf(r)); err != nil {
		return err
	}
	return attending.Forward(r, attending.Value(r), "/video/left")
}

func (h Handler) onward(r *web.Request, a attendance) error {
	progress, err := h.Visits.Progress(r.Context, a.Pass)
	if err != nil {
		return err
	}
	return attending.Forward(r, a, pages.PathOf(progress.Stage))
}

// during shows a page at the stages it belongs to. At any other it goes to the page that is due.
func (h Handler) during(page func(videocheck.Progress) templ.Component, stages ...videocheck.Stage) web.Handler {
	return func(r *web.Request) error {
		progress, err := h.Visits.Progress(r.Context, passOf(r))
		switch {
		case err != nil:
			return err
		case !slices.Contains(stages, progress.Stage):
			return r.Redirect(r.InFlow(pages.PathOf(progress.Stage)))
		}
		return r.Render(page(progress))
	}
}

func (h Handler) showOutcome(r *web.Request) error {
	progress, err := h.Visits.Progress(r.Context, passOf(r))
	if err != nil {
		return err
	}
	if progress.Stage == videocheck.Mismatched {
		r.Page.Owner.Name = "" // It is another patient's.
	}
	switch progress.Stage {
	case videocheck.Passed:
		return h.showApproval(r, progress)
	case videocheck.NotPassed, videocheck.Mismatched, videocheck.Gone:
		if err := attending.Guard(r); err != nil {
			return err
		}
	case videocheck.Elsewhere:
	default:
		return r.Redirect(r.InFlow(pages.PathOf(progress.Stage)))
	}
	return r.Render(pages.Outcome(progress))
}

func (h Handler) showApproval(r *web.Request, progress videocheck.Progress) error {
	page := pages.Outcome(progress)
	switch receipt, err := h.Visits.Receipt(r.Context, r.From, passOf(r)); {
	case err == nil:
		page = pages.Approved(receipt)
	case !errors.Is(err, fault.ErrNotFound):
		return err
	}
	if err := attending.Conclude(r); err != nil {
		return err
	}
	return r.Render(page)
}

// patientProgress is what static/video-patient.js and video-watch.js poll for.
type patientProgress struct {
	Stage     videocheck.Stage  `json:"stage"`
	Call      uuid.UUID         `json:"call,omitzero"`
	Clerk     string            `json:"clerk,omitzero"`
	Stills    videocheck.Stills `json:"stills,omitzero"`
	ClerkAway bool              `json:"clerkAway,omitzero"`
	State     string            `json:"state"`
}

func (h Handler) progress(r *web.Request) error {
	progress, err := h.Visits.Progress(r.Context, passOf(r))
	if err != nil {
		return err
	}
	return r.Fiber.JSON(patientProgress{
		Stage: progress.Stage, Call: progress.Call.ID, Clerk: progress.Clerk.Full(), Stills: progress.Call.Stills,
		ClerkAway: progress.ClerkAway, State: pages.Watched(progress),
	})
}

func (h Handler) answerStills(r *web.Request) error {
	if r.Field("answer") == "unable" {
		return noContent(r, h.Visits.MissStill(r.Context, r.From, passOf(r)))
	}
	return noContent(r, h.Visits.AnswerStills(r.Context, r.From, passOf(r), r.Field("answer") == "yes"))
}

func (h Handler) sendStill(r *web.Request) error {
	return noContent(r, h.Visits.SendStill(r.Context, passOf(r), r.Files["still"]))
}

func noContent(r *web.Request, err error) error {
	if err == nil {
		r.Fiber.Status(fiber.StatusNoContent)
	}
	return err
}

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

const (
	passCookie = "video"
	// passLife lets a pass outlive a phone that closes its browser in the middle of a visit.
	passLife = 24 * time.Hour
)

func passOf(r *web.Request) videocheck.Pass { return videocheck.Pass(r.Cookie(passCookie)) }

// showLink reads nothing and changes nothing, so a mail scanner may open the link freely.
func showLink(r *web.Request) error { return r.Render(pages.Link()) }

func (h Handler) openCode(r *web.Request) error { return h.open(r, r.Field("code")) }

func (h Handler) openLink(r *web.Request) error {
	err := h.open(r, r.Fiber.Params("secret"))
	if errors.Is(err, videocheck.ErrUnknownKey) {
		r.Fiber.Status(fiber.StatusGone)
		return r.Render(pages.Gone())
	}
	return err
}

func (h Handler) open(r *web.Request, key string) error {
	pass, err := h.Visits.Open(r.Context, r.From, key, passOf(r))
	if err != nil {
		return err
	}
	return h.onward(r, pass)
}

// step makes one of the patient's moves, and goes to whichever page is then due.
func (h Handler) step(move func(context.Context, audit.Origin, videocheck.Pass) error) web.Handler {
	return func(r *web.Request) error {
		if err := move(r.Context, r.From, passOf(r)); err != nil {
			return err
		}
		return h.onward(r, passOf(r))
	}
}

func (h Handler) onward(r *web.Request, pass videocheck.Pass) error {
	progress, err := h.Visits.Progress(r.Context, pass)
	if err != nil {
		return err
	}
	r.SetCookieFor(passCookie, string(pass), passLife)
	return r.Redirect(pages.PathOf(progress.Stage))
}

// during shows a page at the stages it belongs to. At any other it goes to the page that is due.
func (h Handler) during(page func(videocheck.Progress) templ.Component, stages ...videocheck.Stage) web.Handler {
	return func(r *web.Request) error {
		progress, err := h.Visits.Progress(r.Context, passOf(r))
		switch {
		case err != nil:
			return err
		case !slices.Contains(stages, progress.Stage):
			return r.Redirect(pages.PathOf(progress.Stage))
		}
		return r.Render(page(progress))
	}
}

func (h Handler) showOutcome(r *web.Request) error {
	receipt, err := h.Visits.Receipt(r.Context, r.From, passOf(r))
	switch {
	case err == nil:
		return r.Render(pages.Approved(receipt))
	case !errors.Is(err, fault.ErrNotFound):
		return err
	}
	return h.during(pages.Outcome, videocheck.Passed, videocheck.NotPassed, videocheck.Elsewhere, videocheck.Gone)(r)
}

// patientProgress is what static/video-patient.js polls for.
type patientProgress struct {
	Stage  videocheck.Stage  `json:"stage"`
	Call   uuid.UUID         `json:"call,omitzero"`
	Clerk  string            `json:"clerk,omitzero"`
	Stills videocheck.Stills `json:"stills,omitzero"`
}

func (h Handler) progress(r *web.Request) error {
	progress, err := h.Visits.Progress(r.Context, passOf(r))
	if err != nil {
		return err
	}
	return r.Fiber.JSON(patientProgress{progress.Stage, progress.Call.ID, progress.Clerk.Full(), progress.Call.Stills})
}

func (h Handler) answerStills(r *web.Request) error {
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

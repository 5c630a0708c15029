package handlers

import (
	"context"
	"errors"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/views/ui"
)

// The refusals of a request that never reached a handler.
var (
	errStaleForm  = fault.Refusal("problem.stale_form")
	errUnreadable = fault.Refusal("problem.unreadable")
)

// answer is how one kind of error is put to the user.
type answer struct {
	status int
	title  string
	// retry offers the same page again, and retryAfter says in how many seconds.
	retry      bool
	retryAfter string
}

func answerTo(err error) answer {
	switch kind := fault.KindOf(err); {
	case errors.Is(err, errStaleForm):
		return answer{status: fiber.StatusForbidden, title: "refusal.invalid", retry: true}
	case errors.Is(err, web.ErrTooLarge):
		return answer{status: fiber.StatusRequestEntityTooLarge, title: "refusal.invalid", retry: true}
	case errors.Is(err, errUnreadable):
		return answer{status: fiber.StatusBadRequest, title: "refusal.invalid"}
	case kind == fault.Invalid:
		return answer{status: fiber.StatusUnprocessableEntity, title: "refusal.invalid"}
	case kind == fault.Forbidden:
		return answer{status: fiber.StatusForbidden, title: "refusal.forbidden"}
	case kind == fault.NotFound:
		return answer{status: fiber.StatusNotFound, title: "refusal.not_found"}
	case kind == fault.TooMany:
		return answer{fiber.StatusTooManyRequests, "refusal.too_many", true, "300"}
	case kind == fault.Busy:
		return answer{fiber.StatusServiceUnavailable, "refusal.busy", true, "5"}
	}
	return answer{fiber.StatusServiceUnavailable, "refusal.unavailable", true, "60"}
}

// translate turns an error into a page. A failure's cause goes to the log and never to the user.
func (p *pipeline) translate(r *web.Request, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, web.ErrOtherViewer) {
		return outOfDate(r)
	}
	problem := fault.Refusal("problem.unavailable")
	if problems := fault.Problems(err); len(problems) > 0 {
		problem = problems[0]
	} else {
		// The route's pattern, not the path, which may name a person.
		p.Log.Error("request failed", "method", r.Fiber.Method(), "route", r.Fiber.Route().Path, "error", err)
	}
	answer, again := answerTo(err), ""
	if answer.retry {
		again = r.Page.Here.RequestURI()
	}
	if answer.retryAfter != "" {
		r.Fiber.Set(fiber.HeaderRetryAfter, answer.retryAfter)
	}
	r.Fiber.Status(answer.status).Response().Header.Del(fiber.HeaderContentDisposition)
	r.Context, r.Page.Problems = context.WithoutCancel(r.Context), nil
	return r.Render(ui.Refusal(answer.title, problem, again))
}

// outOfDate offers the person for whom a page was made a way back to it.
func outOfDate(r *web.Request) error {
	next := r.Next()
	if next == "" && r.Fiber.Method() == fiber.MethodGet {
		next = r.ForAnyone()
	}
	r.Fiber.Status(fiber.StatusConflict)
	return r.Render(ui.OtherViewer(ui.WithParameter("/signin", "next", next)))
}

// unrouted answers what fiber could not parse or found no route for.
func (p *pipeline) unrouted(c *fiber.Ctx, cause error) error {
	ctx, cancel := context.WithTimeout(context.Background(), requestTime)
	defer cancel()
	r := p.newRequest(ctx, c)
	unmatched, _ := errors.AsType[*fiber.Error](cause)
	switch {
	case unmatched == nil:
		return p.translate(r, cause)
	case unmatched.Code == fiber.StatusMethodNotAllowed && c.Method() == fiber.MethodGet:
		// The address of a button, loaded by a reload or a change of language.
		return r.Redirect("/")
	case unmatched.Code == fiber.StatusNotFound || unmatched.Code == fiber.StatusMethodNotAllowed:
		return p.translate(r, errors.Join(fault.ErrNotFound, r.Resume()))
	}
	return p.translate(r, errUnreadable)
}

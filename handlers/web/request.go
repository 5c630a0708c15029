package web

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/session"
	"vestibule/models/submission/flow"
	"vestibule/models/throttle"
	"vestibule/views/ui"
)

// Env is what every request to one server shares.
type Env struct {
	Site     ui.Site
	Keys     *keyring.Ring
	Clock    calendar.Clock
	Sessions *session.Service
	Flows    *flow.Store
	Limiter  *throttle.Limiter
	// Links are the routes that some place lists.
	Links []Route
}

// Request is one HTTP request and its response.
type Request struct {
	*Env
	Fiber *fiber.Ctx
	// Context ends when the request has had its time.
	Context context.Context
	// From is where the request came from, naming nobody.
	From audit.Origin
	// Session is nil for a visitor.
	Session *session.Session
	// Actor is the zero Actor until the session has no step left to take.
	Actor people.Actor
	Page  ui.Page
	Form  url.Values
	Files map[string][]byte
	// Background is the route's: nobody pressed anything.
	Background bool
	// CrossSite is the route's: the browser may have held its cookies back.
	CrossSite bool

	browser string
	// flow is the one that the request is in. The page's forms name it, unless they are unstamped.
	flow      flow.Flow
	unstamped bool
	// visiting marks a page that is no concern of whoever is signed in, and does not show them.
	visiting bool
	// failure is from a call that has no error to return. It takes the place of the response.
	failure error
}

func (r *Request) fail(err error) { r.failure = errors.Join(r.failure, err) }

// takeFailure returns the failure once, so that the page about it can be rendered.
func (r *Request) takeFailure() error {
	failure := r.failure
	r.failure = nil
	return failure
}

// Field is one line of submitted text, tidied. Read a password with Secret.
func (r *Request) Field(name string) string { return fold.Tidy(r.Form.Get(name)) }

// Paragraphs is submitted text that keeps its line breaks.
func (r *Request) Paragraphs(name string) string {
	lines := strings.Split(r.Form.Get(name), "\n")
	for i, line := range lines {
		lines[i] = fold.Tidy(line)
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

// Secret is a field exactly as it was typed.
func (r *Request) Secret(name string) string { return r.Form.Get(name) }

// Ticked reports whether a checkbox was.
func (r *Request) Ticked(name string) bool { return r.Form.Get(name) != "" }

// Date reads the three fields of ui.DateFields.
func (r *Request) Date(name string) calendar.Typed {
	return calendar.Typed{Year: r.Field(name + "_year"), Month: r.Field(name + "_month"), Day: r.Field(name + "_day")}
}

// Name reads ui.NameFields.
func (r *Request) Name() people.Name {
	return people.Name{Given: r.Field("given_name"), Middle: r.Field("middle_name"), Family: r.Field("family_name")}
}

// Contact reads ui.ContactFields.
func (r *Request) Contact() people.Contact {
	return people.Contact{Email: r.Field("email"), Phone: r.Field("phone"), Language: people.Language(r.Field("language"))}
}

// ID reads an ID from the path. Anything else there is uuid.Nil, which no row has.
func (r *Request) ID(param string) uuid.UUID { return idOf(r.Fiber.Params(param)) }

// FieldID is ID for a form field.
func (r *Request) FieldID(name string) uuid.UUID { return idOf(r.Field(name)) }

func idOf(text string) uuid.UUID {
	id, err := uuid.Parse(text)
	if err != nil {
		return uuid.Nil
	}
	return id
}

// Retry shows a form again if err is a problem with its input, and otherwise returns err.
func (r *Request) Retry(err error, show Handler) error {
	if fault.KindOf(err) != fault.Invalid {
		return err
	}
	r.Page.Submitted, r.Page.Problems = r.Form, fault.Problems(err)
	r.Fiber.Status(fiber.StatusUnprocessableEntity)
	return show(r)
}

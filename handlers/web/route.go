// Package web is what a handler works with: the Route it declares and the Request it is given.
//
// A handler parses, calls one model operation, then renders or redirects. By the time it runs,
// the caller has been admitted, the form has been checked, and a repeat has been answered.
package web

import (
	"slices"

	"github.com/gofiber/fiber/v2"

	"vestibule/models/people"
	"vestibule/models/session"
	"vestibule/views/ui"
)

// Handler answers a request. An error that it returns is put into words in one place.
type Handler func(*Request) error

// Route is one line of the route table.
type Route struct {
	Method string
	Path   string
	Access Access
	Handle Handler
	// Link, if it has a place, lists the route there for those whom Access admits.
	Link ui.Link
	// ListedFor, if set, narrows whom the link is shown to.
	ListedFor func(people.Actor) bool
	// Uploads allows a form with files. The zero value allows none.
	Uploads Uploads
	// CrossSite marks a protocol endpoint that other sites and programs post to.
	// It gets no form token check, and must authenticate its caller by other means.
	CrossSite bool
	// Background marks a route that a page calls by itself. It does not keep a session from timing out.
	Background bool
	// Lengthy marks an export that may need minutes in a large organization.
	Lengthy bool
	// Flow is the name of the Flow whose page this is, if any. Fresh marks a page at which anyone may begin.
	// Both are set by Flow's methods and by Fresh, along with what enforces them.
	Flow  string
	Fresh bool
}

// Uploads limits the files in one form.
type Uploads struct {
	Files int
	// Size is the most bytes in each. A larger file is cut to one byte more, for the model to refuse.
	Size int64
}

// Get is a route that changes nothing. It answers HEAD too.
func Get(path string, access Access, handle Handler) Route {
	return Route{Method: fiber.MethodGet, Path: path, Access: access, Handle: handle}
}

// Poll is Get for a route that a page calls by itself, again and again.
func Poll(path string, access Access, handle Handler) Route {
	return Route{Method: fiber.MethodGet, Path: path, Access: access, Handle: handle, Background: true}
}

// Post is a route that takes a form.
func Post(path string, access Access, handle Handler) Route {
	return Route{Method: fiber.MethodPost, Path: path, Access: access, Handle: handle}
}

// Endpoint is a route that other sites and programs post to. Its handler authenticates the caller.
func Endpoint(path string, handle Handler) Route {
	return Route{Method: fiber.MethodPost, Path: path, Access: Anyone(), Handle: handle, CrossSite: true}
}

// Form is a page and the form on it. When submit returns problems with the input,
// the page is shown again with those problems and everything that was typed.
func Form(path string, access Access, show, submit Handler) []Route {
	return []Route{
		Get(path, access, show),
		Post(path, access, func(r *Request) error { return r.Retry(submit(r), show) }),
	}
}

// Unhurried is the route, marked Lengthy.
func (r Route) Unhurried() Route {
	r.Lengthy = true
	return r
}

// Listed is the route with a link to it in place. label and hint are message IDs; hint may be empty.
func (r Route) Listed(place ui.Place, label, hint string) Route {
	r.Link = ui.Link{In: place, Label: label, Hint: hint, Path: r.Path}
	return r
}

// Access says who may call a route. The zero Access admits nobody.
type Access struct {
	// Public routes need no session.
	Public bool
	// Steps are the points of signing in at which the route is open.
	Steps []session.Step
	// Allows further limits who, among those at such a step.
	Allows func(people.Actor) bool
}

// Anyone admits every caller.
func Anyone() Access { return Access{Public: true} }

// SignedIn admits whoever has finished signing in.
func SignedIn() Access { return During(session.Ready) }

// During admits any session at one of the steps.
func During(steps ...session.Step) Access {
	return Access{Steps: steps, Allows: func(people.Actor) bool { return true }}
}

// Those admits the signed-in actors that allows picks.
func Those(allows func(people.Actor) bool) Access {
	return Access{Steps: []session.Step{session.Ready}, Allows: allows}
}

// Patients admits signed-in people who have a record of their own.
func Patients() Access { return Those(func(actor people.Actor) bool { return actor.IsPatient }) }

// Staff admits signed-in holders of any of the roles.
func Staff(roles ...people.Role) Access {
	return Those(func(actor people.Actor) bool { return actor.Has(roles...) })
}

// Admits reports whether a caller with this session, or with none, may go in.
func (a Access) Admits(s *session.Session) bool {
	return a.Public || s != nil && slices.Contains(a.Steps, s.Step) && a.Allows(s.Actor)
}

// ListedForm gives the routes from Form a link to their page in place.
func ListedForm(form []Route, place ui.Place, label, hint string) []Route {
	form[0] = form[0].Listed(place, label, hint)
	return form
}

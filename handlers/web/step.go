package web

import (
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	"vestibule/models/session"
	"vestibule/models/submission/flow"
	"vestibule/views/ui"
)

const (
	// inHand is how long after its last use a browser's only flow answers to an address that names none.
	inHand = 5 * time.Minute
	// unattended is how long after its last use a guarded flow's pages can be loaded again.
	unattended = 10 * time.Minute
	// useEvery spares a write on most of a waiting page's polls.
	useEvery = 10 * time.Second
)

// Lapse is why a request to a later step is in no flow.
type Lapse int

// The lapses.
const (
	// NotBegun means that the request names no flow, and the browser has none.
	NotBegun Lapse = iota + 1
	// OutOfDate means that the flow has ended, or that nothing shows which one is meant.
	OutOfDate
	// Interrupted means that the flow is there, but the browser may have changed hands.
	// Request.InFlow still names it.
	Interrupted
)

// Lapsed answers such a request with a next step.
type Lapsed func(*Request, Lapse) error

// Fresh marks pages at which the next person at a browser begins. Whatever visitors had under way there is set aside.
func Fresh(routes ...Route) []Route {
	routes = slices.Clone(routes)
	for i, route := range routes {
		routes[i].Fresh = true
		routes[i].Handle = func(r *Request) error { return startAfresh(r, route.Handle) }
	}
	return routes
}

func startAfresh(r *Request, handle Handler) error {
	r.enter(flow.Flow{})
	r.visiting = r.IsUnproven()
	if r.Cookie(browserCookie) != "" && r.Fiber.Method() != fiber.MethodHead {
		if err := r.changeHands(); err != nil {
			return err
		}
	}
	return handle(r)
}

// changeHands keeps what the last person left in the browser from the next. A reset with every proof in
// is ended, since it has nothing left to ask of whoever would carry it on.
func (r *Request) changeHands() error {
	if err := r.Flows.SetAside(r.Context, r.visitor()); err != nil || r.Session == nil {
		return err
	}
	if r.Session.Step != session.Reset {
		return r.Flows.SetAside(r.Context, r.holder())
	}
	if err := r.Sessions.SignOut(r.Context, r.Session); err != nil {
		return err
	}
	r.ForgetSession()
	r.Page.Notice = "notice.out_of_date.reset"
	return nil
}

// First marks the flow's first page. It is Fresh, unless the Back link of a later page led to it.
func (f Flow[T]) First(routes ...[]Route) []Route {
	first := f.routes(routes, func(r *Request, handle Handler) error {
		if r.named(f.Name) == "" {
			return startAfresh(r, handle)
		}
		switch lapse, err := f.resume(r); {
		case err != nil:
			return err
		case lapse != 0:
			return startAfresh(r, handle)
		}
		r.Page.Owner = f.owner(r)
		return handle(r)
	})
	for i := range first {
		first[i].Fresh = true
	}
	return first
}

// Steps marks the flow's later pages. Their handlers run only in a flow that the request may carry on.
func (f Flow[T]) Steps(lapsed Lapsed, routes ...[]Route) []Route {
	return f.routes(routes, func(r *Request, handle Handler) error {
		r.visiting = true
		bare := r.named(f.Name) == ""
		switch lapse, err := f.resume(r); {
		case err != nil:
			return err
		case lapse != 0:
			return lapsed(r, lapse)
		case bare && r.loadsPage():
			return r.Redirect(r.Page.Here.RequestURI()) // So that a reload finds this flow and no later one.
		}
		r.Page.Owner = f.owner(r)
		return handle(r)
	})
}

// Proof marks a page that asks whoever wants to carry on an interrupted flow to show that it is theirs.
// Its handlers have the flow's Value, must show nothing of it, and TakeUp the flow once satisfied.
func (f Flow[T]) Proof(lapsed Lapsed, routes ...[]Route) []Route {
	return f.routes(routes, func(r *Request, handle Handler) error {
		r.visiting = true
		found, lapse, err := f.find(r)
		switch {
		case err != nil:
			return err
		case lapse != 0:
			return lapsed(r, lapse)
		}
		r.enter(found)
		r.unstamped = true
		return handle(r)
	})
}

func (f Flow[T]) routes(groups [][]Route, around func(*Request, Handler) error) []Route {
	routes := slices.Concat(groups...)
	for i, route := range routes {
		routes[i].Flow = f.Name
		routes[i].Handle = func(r *Request) error { return around(r, route.Handle) }
	}
	return routes
}

// find reads the flow that the request names. If it names none, there must be no doubt which it means.
func (f Flow[T]) find(r *Request) (flow.Flow, Lapse, error) {
	held, err := r.Flows.Held(r.Context, r.visitor(), f.Name)
	if err != nil {
		return flow.Flow{}, 0, err
	}
	id := r.named(f.Name)
	switch i := slices.IndexFunc(held, func(one flow.Flow) bool { return one.ID == id }); {
	case i >= 0:
		return held[i], 0, nil
	case id == "" && len(held) == 0:
		return flow.Flow{}, NotBegun, nil
	case id == "" && len(held) == 1 && r.hasInHand(held[0]):
		return held[0], 0, nil
	}
	return flow.Flow{}, OutOfDate, nil
}

// hasInHand lets a script go from step to step by their bare addresses. No page of ours links to one,
// so a browser that says its user typed the address may well have changed hands.
func (r *Request) hasInHand(f flow.Flow) bool {
	typed := r.Fiber.Get("Sec-Fetch-Site") == "none"
	return !typed && !f.SetAside && f.Privacy != flow.Concluded && r.Clock.Now().Sub(f.UsedAt) < inHand
}

// resume puts the request in its flow, or says why not.
func (f Flow[T]) resume(r *Request) (Lapse, error) {
	found, lapse, err := f.find(r)
	if err != nil || lapse != 0 {
		return lapse, err
	}
	idle := r.Clock.Now().Sub(found.UsedAt)
	switch {
	case found.Privacy == flow.Open:
	case r.Background && !found.SetAside:
		// A page that asks for more time gets it, which does not show who is in front of it.
		r.enter(found)
		return 0, r.Flows.Save(r.Context, found.ID, found.Value, f.For)
	case f.isInterrupted(r, found, idle):
		r.Page.Flow = found.ID
		return Interrupted, nil
	}
	r.enter(found)
	if found.SetAside || idle >= useEvery {
		return 0, r.Flows.Use(r.Context, found.ID, f.For)
	}
	return 0, nil
}

// isInterrupted tells a form that is still open in its owner's tab from a page fetched anew,
// as Back and the browser's history do for whoever comes next.
func (f Flow[T]) isInterrupted(r *Request, found flow.Flow, idle time.Duration) bool {
	if r.formStamp().flow == found.ID {
		return found.SetAside && f.Strict != nil && f.Strict(decode[T](r, found))
	}
	return found.SetAside || idle >= unattended && !f.Waits
}

func (r *Request) loadsPage() bool { return r.Fiber.Method() == fiber.MethodGet && !r.Background }

// stampPage says in the page what its forms are made for.
func (r *Request) stampPage() {
	made := stamp{viewer: r.markOf(r.viewer())}
	if !r.unstamped {
		made.flow = r.flow.ID
	}
	r.Page.ViewerMark, r.Page.FormToken = made.viewer, r.formToken(made.nonce())
	if r.Page.Flow == "" {
		r.Page.Flow = r.parameter(ui.FlowParameter) // Passed on for a Back link. Its forms do not vouch for it.
	}
}

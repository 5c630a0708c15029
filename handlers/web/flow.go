package web

import (
	"encoding/json"
	"slices"
	"time"

	"vestibule/models/submission/flow"
	"vestibule/models/throttle"
	"vestibule/views/ui"
)

// Flow is a form of several pages that a visitor goes through, gathering a T.
//
//	First ─ Begin ─▶ Steps ─▶ Steps ─▶ End, or Done
//	                   │ ▲
//	  a fresh start    ▼ │ a form that was left open, or TakeUp
//	                set aside
//
// It belongs to its pages and not to the browser: each of their addresses and forms names it.
// Kept is its counterpart for someone who is signed in.
type Flow[T any] struct {
	// Name is in the pages' addresses. It has only letters and underscores.
	Name string
	// For is how long the flow lasts after it was last used.
	For time.Duration
	// Start is where someone else begins their own.
	Start string
	// Whose is the name that each page after the first shows.
	Whose func(T) string
	// Strict reports that, once the flow is set aside, not even a form that was left open may carry it on.
	Strict func(T) bool
	// Waits marks a flow whose owner waits on a page. It outlasts a pause and the browser's closing.
	// Until it is guarded, it outlasts someone else's fresh start too.
	Waits bool
}

// beginnings bounds what visitors at one address can have us store.
var beginnings = throttle.Limit{Name: "flows begun", Uses: 1000, Per: 5 * time.Minute, Unaudited: true}

// Begin starts a flow, and goes to its page at next.
func (f Flow[T]) Begin(r *Request, value T, next string) error {
	if err := f.Leave(r, value); err != nil {
		return err
	}
	return r.Redirect(r.InFlow(next))
}

// Leave starts a flow without going to it, for TakeUp to find later. Any others are set aside.
func (f Flow[T]) Leave(r *Request, value T) error {
	encoded, err := encode(value)
	if err != nil {
		return err
	}
	if err := r.Limiter.Take(r.Context, beginnings, r.From.Address); err != nil {
		return err
	}
	if err := r.Flows.SetAside(r.Context, r.visitor()); err != nil {
		return err
	}
	privacy := flow.Guarded
	if f.Waits {
		privacy = flow.Open
	}
	f.outlastBrowser(r)
	begun, err := r.Flows.Begin(r.Context, r.visitor(), f.Name, encoded, privacy, f.For)
	r.enter(begun)
	return err
}

// Value is what the request's flow has gathered. On a first page that names none it is the zero T.
func (f Flow[T]) Value(r *Request) (value T) {
	if r.flow.Kind == f.Name {
		value = decode[T](r, r.flow)
	}
	return value
}

// Named is the ID of the flow of this kind that the request names, even if it has ended.
func (f Flow[T]) Named(r *Request) string { return r.named(f.Name) }

// Forward saves value in the request's flow, or in a new one if it has none, and goes to its page at next.
func (f Flow[T]) Forward(r *Request, value T, next string) error {
	if r.flow.Kind != f.Name {
		return f.Begin(r, value, next)
	}
	encoded, err := encode(value)
	if err != nil {
		return err
	}
	if err := r.Flows.Save(r.Context, r.flow.ID, encoded, f.For); err != nil {
		return err
	}
	f.outlastBrowser(r)
	return r.Redirect(r.InFlow(next))
}

// Held is one of a browser's flows, whoever began it.
type Held[T any] struct {
	Value     T
	Concluded bool
}

// All lists the browser's flows of this kind.
func (f Flow[T]) All(r *Request) (all []Held[T], err error) {
	held, err := r.Flows.Held(r.Context, r.visitor(), f.Name)
	for _, one := range held {
		all = append(all, Held[T]{decode[T](r, one), one.Privacy == flow.Concluded})
	}
	return all, err
}

// TakeUp puts the request in the newest of the browser's flows that it has been shown to own, even one set aside.
func (f Flow[T]) TakeUp(r *Request, owns func(T) bool) (found bool, err error) {
	held, err := r.Flows.Held(r.Context, r.visitor(), f.Name)
	i := slices.IndexFunc(held, func(one flow.Flow) bool { return owns(decode[T](r, one)) })
	if i < 0 {
		return false, err
	}
	r.enter(held[i])
	return true, r.Flows.Use(r.Context, held[i].ID, f.For)
}

// Guard is for a flow that Waits, when its wait is over.
func (f Flow[T]) Guard(r *Request) error { return r.Flows.Restrict(r.Context, r.flow.ID, flow.Guarded) }

// Conclude is for a page that hands something over. From then on no bare address leads to the flow.
func (f Flow[T]) Conclude(r *Request) error {
	return r.Flows.Restrict(r.Context, r.flow.ID, flow.Concluded)
}

// End erases the request's flow.
func (f Flow[T]) End(r *Request) error {
	_, err := r.Flows.End(r.Context, r.flow.ID)
	r.enter(flow.Flow{})
	return err
}

// Done is the route of the button with which someone leaves nothing of the flow to the next person.
func (f Flow[T]) Done(path string) []Route {
	return f.routes([][]Route{{Post(path, Anyone(), nil)}}, func(r *Request, _ Handler) error {
		found, _, err := f.find(r)
		if err != nil {
			return err
		}
		if _, err := r.Flows.End(r.Context, found.ID); err != nil {
			return err
		}
		if r.Session != nil {
			return r.Done("/signin", "notice.flow_done") // The front page would be the home of whoever is signed in.
		}
		return r.Done("/", "notice.flow_done")
	})
}

func (f Flow[T]) outlastBrowser(r *Request) {
	if f.Waits {
		r.SetCookieFor(browserCookie, r.Browser(), f.For)
	}
}

// visitor holds the flows that need no session.
func (r *Request) visitor() flow.Holder { return flow.Holder(r.Browser()) }

func (f Flow[T]) owner(r *Request) ui.Owner {
	owner := ui.Owner{Restart: f.Start}
	if f.Whose != nil {
		owner.Name = f.Whose(f.Value(r))
	}
	return owner
}

// maxValue is the most bytes that a flow gathers.
const maxValue = 2900

func encode[T any](value T) ([]byte, error) {
	encoded, err := json.Marshal(value)
	if err == nil && len(encoded) > maxValue {
		return nil, ErrTooLarge
	}
	return encoded, err
}

func decode[T any](r *Request, f flow.Flow) (value T) {
	r.fail(json.Unmarshal(f.Value, &value))
	return value
}

package web

import (
	"slices"
	"time"

	"vestibule/models/fault"
	"vestibule/models/submission/flow"
)

// Kept is a small value that one signed-in page leaves for a later one, without putting it in a URL.
// Each is a flow that only the same browser and session can open. The later page's address and forms
// name it, so each tab keeps its own. A request that names none means the newest.
type Kept[T any] struct {
	// Name is in the later page's address. It has only letters and underscores.
	Name string
	For  time.Duration
	// Sole marks a value that makes every earlier one untrue.
	Sole bool
	// Guarded marks a secret that is not shown again once the browser may have changed hands.
	Guarded bool
}

// ErrTooLarge refuses a form that holds more than can be taken.
var ErrTooLarge = fault.Refusal("problem.too_large")

// Put leaves value in place of the one that this request has read, if any, or returns ErrTooLarge.
func (k Kept[T]) Put(r *Request, value T) error {
	if r.flow.Kind != k.Name {
		return k.begin(r, value)
	}
	encoded, err := encode(value)
	if err != nil {
		return err
	}
	return r.Flows.Save(r.Context, r.flow.ID, encoded, k.For)
}

// Forward leaves a new value for the page at next, and goes there.
func (k Kept[T]) Forward(r *Request, value T, next string) error {
	if err := k.begin(r, value); err != nil {
		return err
	}
	return r.Redirect(r.InFlow(next))
}

func (k Kept[T]) begin(r *Request, value T) error {
	encoded, err := encode(value)
	if err != nil {
		return err
	}
	if k.Sole {
		if err := r.Flows.EndAll(r.Context, r.holder(), k.Name); err != nil {
			return err
		}
	}
	begun, err := r.Flows.Begin(r.Context, r.holder(), k.Name, encoded, flow.Open, k.For)
	r.enter(begun)
	return err
}

// Get reads the value, if it is still there.
func (k Kept[T]) Get(r *Request) (value T, ok bool) {
	id := r.named(k.Name)
	if r.flow.Kind == k.Name {
		id = r.flow.ID
	}
	return k.first(r, func(one flow.Flow) bool { return id == "" || one.ID == id })
}

// Find is Get for a page whose path says which value it means.
func (k Kept[T]) Find(r *Request, meant func(T) bool) (value T, ok bool) {
	return k.first(r, func(one flow.Flow) bool { return meant(decode[T](r, one)) })
}

func (k Kept[T]) first(r *Request, meant func(flow.Flow) bool) (value T, ok bool) {
	held, err := r.Flows.Held(r.Context, r.holder(), k.Name)
	r.fail(err)
	i := slices.IndexFunc(held, meant)
	if i < 0 || k.Guarded && held[i].SetAside {
		return value, false
	}
	r.enter(held[i])
	return decode[T](r, held[i]), true
}

// Take reads the value for the last time.
func (k Kept[T]) Take(r *Request) (T, bool) {
	var none T
	value, ok := k.Get(r)
	if !ok {
		return none, false
	}
	ended, err := r.Flows.End(r.Context, r.flow.ID)
	r.fail(err)
	r.enter(flow.Flow{})
	if !ended {
		return none, false
	}
	return value, true
}

func (r *Request) holder() flow.Holder {
	if r.Session == nil {
		return r.visitor()
	}
	return r.visitor() + flow.Holder(" "+r.Session.ID.String())
}

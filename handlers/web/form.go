package web

import (
	"slices"

	"github.com/a-h/templ"
	"github.com/google/uuid"
)

// Chosen reads the values of ui.Checkboxes, each once.
func Chosen[T ~string](r *Request, field string) (values []T) {
	for _, value := range r.Form[field] {
		if !slices.Contains(values, T(value)) {
			values = append(values, T(value))
		}
	}
	return values
}

// ChosenIDs is Chosen for IDs.
func (r *Request) ChosenIDs(field string) []uuid.UUID { return idsOf(Chosen[string](r, field)) }

// QueryID is ID for a parameter of the page's address.
func (r *Request) QueryID(name string) uuid.UUID { return idOf(r.Page.Here.Query().Get(name)) }

// QueryIDs is ChosenIDs for a form that is sent with GET.
func (r *Request) QueryIDs(name string) []uuid.UUID { return idsOf(r.Page.Here.Query()[name]) }

func idsOf(texts []string) (ids []uuid.UUID) {
	for _, text := range texts {
		ids = append(ids, idOf(text))
	}
	return ids
}

// Finish is Done, unless the form's operation returned an error.
func (r *Request) Finish(err error, path, notice string) error {
	if err != nil {
		return err
	}
	return r.Done(path, notice)
}

// Show is the handler of a page that is the same for everyone.
func Show(page templ.Component) Handler {
	return func(r *Request) error { return r.Render(page) }
}

// Button is the route of one of several buttons on a page, which is shown again with any refusal.
func Button(path string, access Access, show, press Handler) Route {
	return Post(path, access, func(r *Request) error { return r.Retry(press(r), show) })
}

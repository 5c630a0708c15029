// Package oversight serves the privacy officer's pages and the accreditation pack.
package oversight

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/spool"
	"vestibule/handlers/web"
	"vestibule/models/accreditation"
	"vestibule/models/fault"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/views/events"
	pages "vestibule/views/oversight"
	"vestibule/views/ui"
)

// Handler serves /admin/audit, /admin/alarms, /admin/figures and /admin/accreditation.
type Handler struct {
	Oversight     *oversight.Service
	Accreditation *accreditation.Service
	Spool         spool.Spool
}

// lastSearch keeps names out of URLs, and still lets Back and the later pages find the search.
var lastSearch = web.Kept[oversight.Query]{Name: "audit_search", For: 12 * time.Hour}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	officers, overseers := web.Staff(people.PrivacyOfficer), web.Staff(oversight.Overseers()...)
	return slices.Concat(
		[]web.Route{
			web.Get("/admin/audit", officers, h.latest).Listed(ui.AdminHome, "trail.title", "trail.hint"),
			web.Post("/admin/audit", officers, h.search),
			web.Get("/admin/audit/results", officers, h.results),
			web.Post("/admin/audit/export", officers, h.export),
			web.Get("/admin/people/:id/audit", officers, ofPerson).Listed(ui.PersonPage, "trail.title", "trail.of_person"),
			web.Get("/admin/alarms", overseers, h.alarms).Listed(ui.AdminHome, "alarms.title", "alarms.hint"),
			web.Get("/admin/figures", overseers, h.figures).Listed(ui.AdminHome, "figures.title", "figures.hint"),
			web.Post("/admin/audit/verify", overseers, h.verify),
		},
		web.Form("/admin/alarms/:id", overseers, h.alarm, h.review),
		web.ListedForm(web.Form("/admin/audit/custody", overseers, h.custody, h.hold), ui.AdminHome, "custody.title", "custody.hint"),
		web.Form("/admin/audit/holds/:id", officers, h.showHold, h.release),
		h.packRoutes(overseers),
	)
}

func (h Handler) latest(r *web.Request) error { return h.show(r, oversight.Query{}, oversight.Mark{}) }

func (h Handler) results(r *web.Request) error {
	query, ok := lastSearch.Get(r)
	if !ok {
		return r.Redirect("/admin/audit")
	}
	return h.show(r, query, oversight.ParseMark(r.Page.Here.Query().Get("before")))
}

func (h Handler) show(r *web.Request, query oversight.Query, from oversight.Mark) error {
	results, err := h.Oversight.Search(r.Context, r.Actor, query, from)
	if err != nil {
		return err
	}
	if err := lastSearch.Put(r, query); err != nil {
		return err
	}
	return r.Render(pages.Search(query, &results, from.IsZero()))
}

func (h Handler) search(r *web.Request) error {
	query := oversight.Query{
		Person: r.Field("person"), Patient: r.Field("patient"), Actor: r.Field("actor"),
		From: r.Date("from"), To: r.Date("to"), Archives: r.Ticked("archives"),
	}
	if kind := r.Field("kind"); kind != pages.AnyKind {
		query.Kind = kind
	}
	if err := h.Oversight.Check(r.Context, r.Actor, query); err != nil {
		return r.Retry(err, func(r *web.Request) error { return r.Render(pages.Search(query, nil, true)) })
	}
	return showResults(r, query)
}

func ofPerson(r *web.Request) error {
	if r.ID("id") == uuid.Nil {
		return fault.ErrNotFound
	}
	return showResults(r, oversight.Query{Person: r.ID("id").String()})
}

func showResults(r *web.Request, query oversight.Query) error {
	return lastSearch.Forward(r, query, "/admin/audit/results")
}

func (h Handler) export(r *web.Request) error {
	// The page's own search comes first: another tab may since have made the last one far wider.
	query, searched := oversight.ParseQuery(r.Field("search"))
	if !searched {
		query, searched = lastSearch.Get(r)
	}
	format, known := events.FormatNamed(r.Field("format"))
	if !searched || !known {
		return r.Redirect("/admin/audit")
	}
	results, err := h.Oversight.Export(r.Context, r.Actor, query, format.Name)
	if err != nil {
		return r.Retry(err, func(r *web.Request) error {
			r.Page.Submitted, r.Page.Here.Path = nil, "/admin/audit/results"
			return r.Render(pages.Search(query, nil, true))
		})
	}
	var content bytes.Buffer
	file := format.Start(&content, r.Page.Language, r.Clock.Zone)
	if err := errors.Join(file.Write(results.Entries, results.Names), file.End()); err != nil {
		return err
	}
	return r.Download("audit-"+r.Clock.Today().String()+"."+format.Extension, format.ContentType, content.Bytes())
}

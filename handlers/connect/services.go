package connect

import (
	"errors"

	"github.com/a-h/templ"

	"vestibule/handlers/web"
	pages "vestibule/views/connect"
)

// Panel lists, for the staff home page, the services that the viewer can open.
func (h Handler) Panel(r *web.Request) (templ.Component, error) {
	doors, err := h.Provider.Doors(r.Context, r.Actor)
	if len(doors) == 0 {
		return nil, err
	}
	return pages.Doors(doors), err
}

func (h Handler) services(r *web.Request) error {
	doors, noDoors := h.Provider.Doors(r.Context, r.Actor)
	apps, noApps := h.Provider.Apps(r.Context, r.Actor)
	recent, noRecent := h.Provider.RecentSignIns(r.Context, r.Actor)
	if err := errors.Join(noDoors, noApps, noRecent); err != nil {
		return err
	}
	return r.Render(pages.Services(r.Actor, doors, apps, recent))
}

func (h Handler) withdraw(r *web.Request) error {
	if err := h.Provider.Withdraw(r.Context, r.Actor, r.ID("id")); err != nil {
		return err
	}
	return r.Done("/account/services", "notice.app_withdrawn")
}

func (h Handler) showReport(r *web.Request) error {
	recent, err := h.Provider.RecentSignIns(r.Context, r.Actor)
	switch {
	case err != nil:
		return err
	case len(recent) == 0:
		return r.Redirect("/account/services")
	}
	return r.Render(pages.Report(recent))
}

func (h Handler) report(r *web.Request) error {
	if err := h.Provider.ReportOwn(r.Context, r.Actor, r.FieldID("connection"), r.Paragraphs("note")); err != nil {
		return err
	}
	return r.Done("/account/services", "notice.incident_reported")
}

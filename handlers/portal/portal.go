// Package portal serves a patient's health record.
package portal

import (
	"fmt"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/chart"
	"vestibule/models/fault"
	"vestibule/models/people"
	pages "vestibule/views/portal"
	"vestibule/views/ui"
)

// Handler serves /portal.
type Handler struct {
	Chart *chart.Service
}

// Mount is somewhere that a record's pages are served.
type Mount struct {
	// Path starts every route, and may have parameters.
	Path   string
	Access web.Access
	// Locate says whose record a request asks for, and how its pages are framed. The chart decides who may see it.
	Locate func(*web.Request) (patient uuid.UUID, site pages.Site, err error)
}

// Routes is every page of the actor's own record. banner gives what tops them, which may be nil.
func (h Handler) Routes(banner func(*web.Request) (templ.Component, error)) []web.Route {
	const home = "/portal"
	routes := h.RoutesAt(Mount{home, web.Patients(), func(r *web.Request) (uuid.UUID, pages.Site, error) {
		top, err := banner(r)
		return r.Actor.ID, pages.Site{Base: home, Banner: top}, err
	}})
	routes[0] = alsoForDelegates(routes[0]).Listed(ui.MainMenu, "portal.menu", "")
	return append(routes, h.privateRoutes(pages.Site{Base: home})...)
}

// alsoForDelegates lets home be the home of those who are not staff and have no record of their own.
func alsoForDelegates(home web.Route) web.Route {
	route := web.Get(home.Path, web.Those(func(actor people.Actor) bool { return actor.IsPatient || !actor.IsStaff() }),
		func(r *web.Request) error {
			if !r.Actor.IsPatient {
				return r.Redirect("/acting")
			}
			return home.Handle(r)
		})
	route.ListedFor = home.Access.Allows
	return route
}

// RoutesAt is every page of a record, its home first.
func (h Handler) RoutesAt(mount Mount) []web.Route {
	var routes []web.Route
	add := func(path string, part chart.Part, serve func(visit) error) {
		routes = append(routes, web.Get(mount.Path+path, mount.Access, func(r *web.Request) error {
			patient, site, err := mount.Locate(r)
			if err != nil {
				return err
			}
			site.Acting = patient != r.Actor.ID
			v := visit{r, patient, site, part}
			return v.orUnavailable(serve(v))
		}))
	}
	add("", "", h.overview)
	add("/download", "", showDownload)
	add("/download/fhir", "", h.download)
	for _, part := range chart.Parts() {
		add("/"+string(part), part, h.section)
		add("/"+string(part)+"/:id", part, h.detail)
		if part == chart.Documents || part == chart.Results {
			add("/"+string(part)+"/:id/files/:file", part, h.attachment)
		}
	}
	return routes
}

// visit is a request for one patient's record.
type visit struct {
	*web.Request
	patient uuid.UUID
	site    pages.Site
	part    chart.Part
}

func (h Handler) overview(v visit) error {
	overview, err := h.Chart.Home(v.Context, v.Actor, v.patient)
	if err != nil {
		return err
	}
	return v.Render(pages.Overview(v.site, overview))
}

func (h Handler) section(v visit) error {
	page := v.Fiber.QueryInt("page")
	section, err := h.Chart.List(v.Context, v.Actor, v.patient, v.part, page)
	if err != nil {
		return err
	}
	return v.Render(pages.Section(v.site, section, page))
}

func (h Handler) detail(v visit) error {
	page := v.Fiber.QueryInt("page")
	detail, err := h.Chart.Open(v.Context, v.Actor, v.patient, v.part, v.ID("id"), page)
	if err != nil {
		return err
	}
	return v.Render(pages.Detail(v.site, detail, page))
}

func (h Handler) attachment(v visit) error {
	file, err := v.Fiber.ParamsInt("file")
	if err != nil {
		return fault.ErrNotFound
	}
	content, err := h.Chart.Attachment(v.Context, v.Actor, v.patient, v.part, v.ID("id"), file)
	if err != nil {
		return err
	}
	// The name says nothing of the content, since it stays in the browser's list of downloads.
	return v.Download(fmt.Sprintf("document.%s", content.Format), content.Format.MediaType(), content.Data)
}

func showDownload(v visit) error { return v.Render(pages.Download(v.site)) }

func (h Handler) download(v visit) error {
	bundle, err := h.Chart.Download(v.Context, v.Actor, v.patient)
	if err != nil {
		return err
	}
	return v.Download(fmt.Sprintf("fhir-%s.json", v.Clock.Today()), "application/fhir+json", bundle)
}

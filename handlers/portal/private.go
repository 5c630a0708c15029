package portal

import (
	"vestibule/handlers/web"
	"vestibule/models/chart"
	pages "vestibule/views/portal"
	"vestibule/views/ui"
)

// privateRoutes are the patient's alone: a delegate can neither mark an item nor learn of a mark.
func (h Handler) privateRoutes(site pages.Site) []web.Route {
	return []web.Route{
		web.Get(pages.PrivatePath, web.Patients(), func(r *web.Request) error {
			v := visit{Request: r, patient: r.Actor.ID, site: site}
			return v.orUnavailable(h.showPrivate(v))
		}).Listed(ui.AccountPage, "private.list_title", "private.list_hint"),
		web.Post(pages.PrivatePath+"/:id", web.Patients(), func(r *web.Request) error { return h.setPrivate(r, site) }),
	}
}

func (h Handler) showPrivate(v visit) error {
	items, err := h.Chart.Private(v.Context, v.Actor)
	if err != nil {
		return err
	}
	return v.Render(pages.Private(v.site, items))
}

func (h Handler) setPrivate(r *web.Request, site pages.Site) error {
	part, id, private := chart.Part(r.Field("part")), r.ID("id"), r.Field("private") != "no"
	if err := h.Chart.SetPrivate(r.Context, r.Actor, part, id, private); err != nil {
		return err
	}
	item := site.Base + "/" + string(part) + "/" + id.String()
	if private {
		return r.Done(item, "notice.marked_private")
	}
	return r.Done(item, "notice.unmarked_private")
}

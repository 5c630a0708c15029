package oversight

import (
	"io"
	"slices"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/accreditation"
	"vestibule/models/people"
	pages "vestibule/views/oversight"
	"vestibule/views/ui"
)

func (h Handler) packRoutes(overseers web.Access) []web.Route {
	return slices.Concat(
		[]web.Route{
			web.Get("/admin/accreditation", overseers, at(h.pack)).Listed(ui.AdminHome, "pack.title", "pack.hint"),
			web.Post("/admin/accreditation/download", overseers, at(h.download)).Unhurried(),
			web.Get("/admin/accreditation/records", overseers, at(h.register)).Unhurried(),
			web.Get("/admin/accreditation/failures", overseers, at(h.failures)).Unhurried(),
			web.Post("/admin/accreditation/exemptions/:id/end", overseers, h.endExemption),
			web.Post("/admin/accreditation/changes/:id/reported", overseers, h.markReported),
		},
		web.Form("/admin/accreditation/attestation", web.Staff(people.ResponsiblePerson), at(h.showAttestation), at(h.attest)),
		web.Form("/admin/accreditation/exemption", overseers, blank(pages.Exempt), at(h.exempt)),
		web.Form("/admin/accreditation/change", overseers, blank(pages.Change), at(h.describeChange)),
		web.Form("/admin/accreditation/changes/:id", overseers, h.showChange, h.amendChange),
		web.Form("/admin/accreditation/recommendation", overseers, blank(pages.Recommend), at(h.recommend)),
		web.Form("/admin/accreditation/recommendations/:id", overseers, h.showRecommendation, h.amendRecommendation),
		web.Form("/admin/accreditation/authorizers", overseers, at(h.showAuthorizers), at(h.nameAuthorizer)),
		web.Form("/admin/accreditation/duplicates", overseers, at(showQuestion), at(h.questionDuplicates)),
	)
}

// at gives a handler the organization that the address names, or else the overseer's first.
func at(handle func(*web.Request, uuid.UUID) error) web.Handler {
	return func(r *web.Request) error {
		organization, err := accreditation.Organization(r.Actor, r.QueryID("organization"))
		if err != nil {
			return err
		}
		return handle(r, organization)
	}
}

func blank(form func(uuid.UUID) templ.Component) web.Handler {
	return at(func(r *web.Request, organization uuid.UUID) error { return r.Render(form(organization)) })
}

func (h Handler) pack(r *web.Request, organization uuid.UUID) error {
	pack, err := h.Accreditation.Pack(r.Context, r.Actor, organization)
	if err != nil {
		return err
	}
	return r.Render(pages.Pack(pack, r.Actor))
}

func (h Handler) download(r *web.Request, organization uuid.UUID) error {
	page := func(w io.Writer, pack accreditation.Pack, lang people.Language) error {
		r.Page.Site, r.Page.Now = r.Site, pack.At
		return pages.PackFile(pack).Render(ui.InLanguage(ui.WithPage(r.Context, &r.Page), lang), w)
	}
	return h.Spool.Download(r, "accreditation-"+r.Clock.Today().String()+".zip", "application/zip", func(w io.Writer) error {
		return h.Accreditation.Download(r.Context, r.Actor, organization, w, page)
	})
}

func (h Handler) register(r *web.Request, organization uuid.UUID) error {
	listing, err := h.Accreditation.Register(r.Context, r.Actor, organization, r.Fiber.Query("name"), r.Fiber.QueryInt("page"))
	if err != nil {
		return err
	}
	return r.Render(pages.Register(listing, r.Actor))
}

func (h Handler) failures(r *web.Request, organization uuid.UUID) error {
	listing, err := h.Accreditation.Failures(r.Context, r.Actor, organization, r.Fiber.Query("name"), r.Fiber.QueryInt("page"))
	if err != nil {
		return err
	}
	return r.Render(pages.Failures(listing, r.Actor))
}

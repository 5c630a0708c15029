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
			web.Post("/admin/accreditation/exemptions/:id/end", overseers, h.endExemption),
			web.Post("/admin/accreditation/changes/:id/reported", overseers, h.markReported),
		},
		web.Form("/admin/accreditation/attestation", web.Staff(people.ResponsiblePerson), at(h.showAttestation), at(h.attest)),
		web.Form("/admin/accreditation/exemption", overseers, blank(pages.Exempt), at(h.exempt)),
		web.Form("/admin/accreditation/change", overseers, blank(pages.Change), at(h.describeChange)),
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
		r.Page.Now = pack.At
		return pages.PackFile(pack).Render(ui.InLanguage(ui.WithPage(r.Context, &r.Page), lang), w)
	}
	return h.Spool.Download(r, "accreditation-"+r.Clock.Today().String()+".zip", "application/zip", func(w io.Writer) error {
		return h.Accreditation.Download(r.Context, r.Actor, organization, w, page)
	})
}

func (h Handler) showAttestation(r *web.Request, organization uuid.UUID) error {
	last, err := h.Accreditation.LastAttestation(r.Context, r.Actor, organization)
	if err != nil {
		return err
	}
	return r.Render(pages.Attest(organization, last))
}

func (h Handler) attest(r *web.Request, organization uuid.UUID) error {
	var contacts []accreditation.Contact
	for _, duty := range accreditation.Duties() {
		contacts = append(contacts, accreditation.Contact{
			Duty: duty, Name: r.Field(duty + "_name"), Phone: r.Field(duty + "_phone"), Email: r.Field(duty + "_email"),
		})
	}
	err := h.Accreditation.Attest(r.Context, r.Actor, organization, contacts, r.Ticked("agreed"))
	return r.Finish(err, pages.PackPath(organization, ""), "notice.attested")
}

func (h Handler) exempt(r *web.Request, organization uuid.UUID) error {
	exemption := accreditation.Exemption{
		OrganizationID: organization, Rule: r.Field("rule"),
		Reason: r.Paragraphs("reason"), Approval: r.Field("approval"), Conditions: r.Paragraphs("conditions"),
	}
	exemption.Deadline, _ = r.Date("deadline").Date()
	err := h.Accreditation.Exempt(r.Context, r.Actor, exemption)
	return r.Finish(err, pages.PackPath(organization, ""), "notice.exemption_recorded")
}

func (h Handler) endExemption(r *web.Request) error {
	ended, err := h.Accreditation.EndExemption(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Done(pages.PackPath(ended.OrganizationID, ""), "notice.exemption_ended")
}

func (h Handler) describeChange(r *web.Request, organization uuid.UUID) error {
	err := h.Accreditation.DescribeChange(r.Context, r.Actor, organization, r.Paragraphs("description"))
	return r.Finish(err, pages.PackPath(organization, ""), "notice.change_recorded")
}

func (h Handler) markReported(r *web.Request) error {
	change, err := h.Accreditation.MarkReported(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Done(pages.PackPath(change.OrganizationID, ""), "notice.change_reported")
}

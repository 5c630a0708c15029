package admin

import (
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/people"
	pages "vestibule/views/admin"
)

func (h Registry) showOrganizations(r *web.Request) error {
	all, err := h.People.Organizations(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Organizations(all))
}

func (h Registry) showAddOrganization(r *web.Request) error {
	authorities, err := h.Registrations.Authorities(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.AddOrganization(authorities))
}

func (h Registry) addOrganization(r *web.Request) error {
	details := people.Organization{Name: r.Field("name"), Domain: r.Field("domain"), ProviderID: r.Field("provider_id")}
	if _, err := h.Registrations.AddOrganization(r.Context, r.Actor, details, r.FieldID("authority")); err != nil {
		return err
	}
	return r.Done("/admin/organizations", "notice.organization_added")
}

func (h Registry) showOrganization(r *web.Request) error {
	all, err := h.People.Organizations(r.Context)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(all, func(organization people.Organization) bool { return organization.ID == r.ID("id") })
	if i < 0 {
		return fault.ErrNotFound
	}
	return r.Render(pages.Organization(all[i]))
}

func (h Registry) describeOrganization(r *web.Request) error {
	if err := h.Registrations.Describe(r.Context, r.Actor, r.ID("id"), r.Field("name"), r.Field("provider_id")); err != nil {
		return err
	}
	return r.Done("/admin/organizations", "notice.details_saved")
}

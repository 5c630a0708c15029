package admin

import (
	"slices"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/registration"
	pages "vestibule/views/admin"
)

func (h Registry) showSponsors(r *web.Request) error {
	all, err := h.Registrations.Sponsorships(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Sponsors(all))
}

// showGroup shows the group in the path, or a new one for the organization in the address.
func (h Registry) showGroup(r *web.Request) error {
	all, err := h.Registrations.Sponsorships(r.Context, r.Actor)
	if err != nil {
		return err
	}
	for _, one := range all {
		if i := slices.IndexFunc(one.Groups, func(g registration.Group) bool { return g.ID == r.ID("id") }); i >= 0 {
			return r.Render(pages.Group(r.Actor, one, one.Groups[i]))
		}
		if r.ID("id") == uuid.Nil && one.Organization.ID == r.QueryID("organization") {
			return r.Render(pages.Group(r.Actor, one, registration.Group{}))
		}
	}
	return fault.ErrNotFound
}

func (h Registry) saveGroup(r *web.Request) error {
	group := registration.Group{ID: r.ID("id"), OrganizationID: r.QueryID("organization"), Role: people.Role(r.Field("role"))}
	switch {
	case r.Form.Has("name"):
		group.Name, group.Members = r.Field("name"), r.ChosenIDs("members")
	case group.Role == "":
		return registration.ErrSponsorRole
	}
	if err := h.Registrations.SaveGroup(r.Context, r.Actor, group); err != nil {
		return err
	}
	return r.Done("/admin/sponsors", "notice.sponsors_saved")
}

func (h Registry) endGroup(r *web.Request) error {
	if err := h.Registrations.EndGroup(r.Context, r.Actor, r.ID("id")); err != nil {
		return err
	}
	return r.Done("/admin/sponsors", "notice.sponsors_saved")
}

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

func (h Registry) showRoll(r *web.Request) error {
	roll, err := h.Registrations.Roll(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Roll(r.Actor, roll))
}

func (h Registry) showMotion(r *web.Request) error {
	return h.about(r, func(p registration.Profile) bool { return len(workplaceOf(r, p).Actions) > 0 },
		func(p registration.Profile) error { return r.Render(pages.Motion(r.Actor, p, workplaceOf(r, p))) })
}

func (h Registry) move(r *web.Request) error {
	request, err := h.Registrations.Move(r.Context, r.Actor, registration.Motion{
		Of: subjectAsked(r), Action: registration.Action(r.Field("action")), Reason: r.Field("reason"), Attested: Chosen[string](r, "attested"),
	})
	if err != nil {
		return err
	}
	if request.Outcome == registration.Waiting {
		return r.Done("/admin/registrars", "notice.registrar_requested")
	}
	return r.Done("/admin/registrars", "notice.registrar_decided")
}

func (h Registry) showRequest(r *web.Request) error {
	request, err := h.Registrations.Request(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Request(r.Actor, request))
}

func (h Registry) decide(r *web.Request) error {
	if err := h.Registrations.Decide(r.Context, r.Actor, r.ID("id"), registration.Answer(r.Field("answer")), r.Field("comment")); err != nil {
		return err
	}
	return r.Done("/admin/registrars", "notice.registrar_decided")
}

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
		if r.ID("id") == uuid.Nil && one.Organization.ID == organizationAsked(r) {
			return r.Render(pages.Group(r.Actor, one, registration.Group{}))
		}
	}
	return fault.ErrNotFound
}

func (h Registry) saveGroup(r *web.Request) error {
	group := registration.Group{ID: r.ID("id"), OrganizationID: organizationAsked(r), Role: people.Role(r.Field("role"))}
	if group.Role == "" {
		group.Name, group.Members = r.Field("name"), ChosenIDs(r, "members")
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

package admin

import (
	"slices"
	"time"

	"vestibule/handlers/web"
	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/registration"
	pages "vestibule/views/admin"
)

// lastSearch keeps names out of URLs, and still lets Back return to the results.
var lastSearch = web.Kept[string]{Name: "people", For: 15 * time.Minute}

func search(r *web.Request) error {
	if err := people.CheckLength("q", r.Field("q")); err != nil {
		return err
	}
	return lastSearch.Forward(r, r.Field("q"), "/admin/people?results")
}

func (h Registry) showPeople(r *web.Request) error {
	var text string
	if r.Page.Here.Query().Has("results") {
		text, _ = lastSearch.Get(r)
	}
	found, more, err := h.People.Lookup(r.Context, r.Actor, text)
	if err != nil {
		return err
	}
	return r.Render(pages.People(r.Actor, text, found, more))
}

func (h Registry) showPerson(r *web.Request) error {
	profile, err := h.Registrations.Profile(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Person(r.Actor, profile))
}

// staffForm shows a form about the member of staff in the path. If it does not apply to them, their page says what does.
func (h Registry) staffForm(r *web.Request, applies func(registration.Profile) bool, show func(registration.Profile) error) error {
	profile, err := h.Registrations.Profile(r.Context, r.Actor, r.ID("id"))
	switch {
	case err != nil:
		return err
	case profile.Capacity != people.AsStaff:
		return fault.ErrNotFound
	case profile.Barred != nil || !applies(profile):
		return r.Render(pages.Person(r.Actor, profile))
	}
	return show(profile)
}

// workplaceOf is the one that the page's address names. Without a match it offers nothing.
func workplaceOf(r *web.Request, profile registration.Profile) registration.Workplace {
	if i := slices.IndexFunc(profile.Workplaces, func(w registration.Workplace) bool { return w.ID == r.QueryID("organization") }); i >= 0 {
		return profile.Workplaces[i]
	}
	return registration.Workplace{}
}

func subjectAsked(r *web.Request) audit.About {
	return audit.About{OrganizationID: r.QueryID("organization"), PersonID: r.ID("id")}
}

func (h Registry) showRoles(r *web.Request) error {
	return h.staffForm(r, func(p registration.Profile) bool { return len(workplaceOf(r, p).Appointable) > 0 },
		func(p registration.Profile) error { return r.Render(pages.Roles(p, workplaceOf(r, p))) })
}

func (h Registry) setRoles(r *web.Request) error {
	if err := h.Registrations.SetRoles(r.Context, r.Actor, subjectAsked(r), web.Chosen[people.Role](r, "roles")); err != nil {
		return err
	}
	return r.Done(pages.PathOf(r.ID("id")), "notice.roles_saved")
}

func (h Registry) showAmend(r *web.Request) error {
	return h.staffForm(r, func(p registration.Profile) bool { return p.May.Amend },
		func(p registration.Profile) error { return r.Render(pages.Amend(p)) })
}

func (h Registry) amend(r *web.Request) error {
	outcome, err := h.Registrations.Amend(r.Context, r.Actor, r.ID("id"), registration.Amendment{
		Identity: identityOf(r), Grounds: r.Field("grounds"), NewUserID: r.Ticked("new_user_id"),
	})
	if err != nil {
		return err
	}
	return conclude(r, outcome, "notice.details_saved")
}

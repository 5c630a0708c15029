package delegation

import (
	"slices"
	"strconv"

	"vestibule/handlers/web"
	"vestibule/models/chart"
	"vestibule/models/delegation"
	"vestibule/models/people"
	pages "vestibule/views/delegation"
	"vestibule/views/ui"
)

func (h Handler) allowanceRoutes() []web.Route {
	ages := web.Form(delegation.AgePath, web.Staff(chart.RuleMakers()...), h.showAges, h.setAge)
	return slices.Concat(
		web.ListedForm(ages, ui.AdminHome, "adolescents.title", "adolescents.hint"),
		web.Form(sharingPath+"/:id/allow", web.Patients(), h.circlePage(pages.Allow), h.allow),
		web.Form("/delegations/:id/wish", web.Staff(people.Clerk), h.casePage(pages.RecordWish), h.recordWish),
		web.Form("/delegations/:id/need", web.Staff(people.PrivacyOfficer), h.casePage(pages.RecordNeed), h.recordNeed),
	)
}

func (h Handler) showAges(r *web.Request) error {
	ages, err := h.Delegations.Ages(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Ages(r.Actor.Posts, ages))
}

func (h Handler) setAge(r *web.Request) error {
	age, _ := strconv.Atoi(r.Field("age")) // What is no number is refused as no age.
	return r.Finish(h.Delegations.SetAge(r.Context, r.Actor, r.FieldID("organization"), age), delegation.AgePath, "notice.adolescent_age_saved")
}

func readDecision(r *web.Request) delegation.Decision {
	seen, _ := strconv.Atoi(r.Field("seen"))
	return delegation.Decision{
		Parts: r.Form["parts"], Sensitive: r.Ticked("sensitive"), Seen: seen,
		Confirmed: r.Ticked("confirmed"), Note: r.Paragraphs("note"),
	}
}

func (h Handler) allow(r *web.Request) error {
	return r.Finish(h.Delegations.Allow(r.Context, r.Actor, r.ID("id"), readDecision(r)), sharingPath, "notice.sharing_saved")
}

func (h Handler) recordWish(r *web.Request) error {
	return backToCase(r, h.Delegations.RecordWish(r.Context, r.Actor, r.ID("id"), readDecision(r)), "notice.allowance_saved")
}

func (h Handler) recordNeed(r *web.Request) error {
	return backToCase(r, h.Delegations.RecordNeed(r.Context, r.Actor, r.ID("id"), readDecision(r)), "notice.allowance_saved")
}

package portal

import (
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/views/ui"
	pages "vestibule/views/withholding"
)

// StaffRoutes are the pages on which staff decide what is kept back. None shows what an item says.
func (h Handler) StaffRoutes() []web.Route {
	officers, ruleMakers := web.Staff(people.PrivacyOfficer), web.Staff(chart.RuleMakers()...)
	return slices.Concat(
		web.ListedForm(web.Form(pages.Path, officers, showPatientSearch, h.findPatient), ui.AdminHome, "withhold.title", "withhold.hint"),
		web.Form(pages.Path+"/:id", officers, h.showWithheld, h.findOrWithhold),
		web.Form(pages.Path+"/:id/release/:withholding", officers, h.showRelease, h.release),
		web.ListedForm(web.Form(pages.LabelsPath, ruleMakers, h.showLabels, h.setLabel), ui.AdminHome, "labels.title", "labels.hint"),
		[]web.Route{web.Post(pages.LabelsPath+"/:id/remove", ruleMakers, h.removeLabel)},
	)
}

func showPatientSearch(r *web.Request) error { return r.Render(pages.PatientSearch(r.Actor.Posts)) }

func (h Handler) findPatient(r *web.Request) error {
	patient, err := h.Chart.PatientToWithholdFrom(r.Context, r.Actor, r.FieldID("organization"), r.Field("mrn"))
	if err != nil {
		return err
	}
	return r.Redirect(pages.PatientPath(patient))
}

func (h Handler) showWithheld(r *web.Request) error { return h.showMatches(r, nil) }

func (h Handler) showMatches(r *web.Request, found *pages.Found) error {
	withheld, err := h.Chart.Withheld(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Patient(withheld, found))
}

// findOrWithhold takes both of the page's forms. A search is posted, so that it stays out of the address.
func (h Handler) findOrWithhold(r *web.Request) error {
	if r.Field("step") != "withhold" {
		return h.findItems(r)
	}
	err := h.Chart.Withhold(r.Context, r.Actor, r.ID("id"), chart.Part(r.Field("kind")), r.FieldID("item"), r.Paragraphs("reason"))
	if err != nil {
		return r.Retry(err, h.findItems)
	}
	return r.Done(pages.PatientPath(r.ID("id")), "notice.withheld")
}

func (h Handler) findItems(r *web.Request) error {
	sought := chart.Sought{Part: chart.Part(r.Field("kind")), Date: r.Date("date"), Identifier: r.Field("identifier")}
	matches, more, err := h.Chart.Find(r.Context, r.Actor, r.ID("id"), sought)
	if err != nil {
		return err
	}
	r.Page.Submitted = r.Form
	return h.showMatches(r, &pages.Found{Sought: sought, Matches: matches, More: more})
}

func (h Handler) showRelease(r *web.Request) error {
	withheld, err := h.Chart.Withheld(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	withholding, err := withheld.One(r.ID("withholding"))
	if err != nil {
		return err
	}
	return r.Render(pages.Release(withheld.Patient, withholding))
}

func (h Handler) release(r *web.Request) error {
	if err := h.Chart.Release(r.Context, r.Actor, r.ID("id"), r.ID("withholding"), r.Paragraphs("reason")); err != nil {
		return err
	}
	return r.Done(pages.PatientPath(r.ID("id")), "notice.released")
}

func (h Handler) showLabels(r *web.Request) error {
	labels, err := h.Chart.LocalLabels(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Labels(r.Actor.Posts, labels))
}

func (h Handler) setLabel(r *web.Request) error {
	label := chart.LocalLabel{OrganizationID: r.FieldID("organization"), System: r.Field("system"), Code: r.Field("code")}
	for _, audience := range []chart.Audience{chart.Sensitive, chart.Nobody} {
		if r.Field("audience") == audience.String() {
			label.Audience = audience
		}
	}
	if err := h.Chart.SetLocalLabel(r.Context, r.Actor, label); err != nil {
		return err
	}
	return r.Done(pages.LabelsPath, "notice.label_set")
}

func (h Handler) removeLabel(r *web.Request) error {
	err := h.Chart.RemoveLocalLabel(r.Context, r.Actor, r.ID("id"))
	return r.Finish(err, pages.LabelsPath, "notice.label_removed")
}

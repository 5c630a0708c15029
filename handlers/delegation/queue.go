package delegation

import (
	"slices"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/delegation"
	"vestibule/models/people"
	pages "vestibule/views/delegation"
	"vestibule/views/ui"
)

func (h Handler) queueRoutes() []web.Route {
	overseers, clerks := web.Staff(delegation.Overseers()...), web.Staff(people.Clerk)
	return slices.Concat(
		web.ListedForm(web.Form("/delegations", overseers, h.showQueue, h.find), ui.MainMenu, "delegations.menu", ""),
		web.Form("/delegations/requests/:id", clerks, h.showRequest, h.decline),
		[]web.Route{
			web.Get("/delegations/patients/:id", overseers, h.showPatient).Listed(ui.PatientsFile, "delegations.of_patient", "delegations.of_patient_hint"),
		},
	)
}

func (h Handler) showQueue(r *web.Request) error {
	queue, err := h.Delegations.Queue(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Queue(queue, r.Actor.Has(people.Clerk)))
}

func (h Handler) find(r *web.Request) error {
	request, patient, err := h.Delegations.Find(r.Context, r.Actor, r.Field("q"))
	switch {
	case err != nil:
		return err
	case request != uuid.Nil:
		return r.Redirect(pages.RequestPath(request))
	}
	return r.Redirect(pages.PatientPath(patient))
}

func (h Handler) showRequest(r *web.Request) error {
	request, err := h.Delegations.Request(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	matches, err := h.Delegations.Matches(r.Context, r.Actor, request)
	if err != nil {
		return err
	}
	return r.Render(pages.Request(request, matches))
}

func (h Handler) decline(r *web.Request) error {
	err := h.Delegations.Decline(r.Context, r.Actor, r.ID("id"), delegation.Refusal(r.Field("reason")))
	return r.Finish(err, "/delegations", "notice.delegation_request_closed")
}

func (h Handler) showPatient(r *web.Request) error {
	patient, found, err := h.Delegations.OfPatient(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.OfPatient(patient, found, r.Actor.Holds(people.Clerk, patient.OrganizationID)))
}

package admin

import (
	"vestibule/handlers/web"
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
	return h.staffForm(r, func(p registration.Profile) bool { return len(workplaceOf(r, p).Actions) > 0 },
		func(p registration.Profile) error { return r.Render(pages.Motion(r.Actor, p, workplaceOf(r, p))) })
}

func (h Registry) move(r *web.Request) error {
	request, err := h.Registrations.Move(r.Context, r.Actor, registration.Motion{
		Of: subjectAsked(r), Action: registration.Action(r.Field("action")), Reason: r.Field("reason"), Attested: web.Chosen[string](r, "attested"),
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

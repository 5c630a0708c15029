package delegation

import (
	"slices"

	"github.com/a-h/templ"

	"vestibule/handlers/evidence"
	"vestibule/handlers/web"
	"vestibule/models/delegation"
	pages "vestibule/views/delegation"
)

func (h Handler) caseRoutes() []web.Route {
	const path = "/delegations/:id"
	overseers := web.Staff(delegation.Overseers()...)
	return slices.Concat(
		[]web.Route{web.Get(path, overseers, h.casePage(pages.Case))},
		evidence.Form(path+"/object", overseers, 1, h.casePage(pages.RecordObjection), h.recordObjection),
		web.Form(path+"/objections/:objection/lift", overseers, h.casePage(pages.Lift), h.lift),
		web.Form(path+"/revoke", overseers, h.casePage(pages.Revoke), h.revoke),
	)
}

// casePage shows staff something about the delegation in the path.
func (h Handler) casePage(page func(delegation.Case) templ.Component) web.Handler {
	return func(r *web.Request) error {
		c, err := h.Delegations.Case(r.Context, r.Actor, r.ID("id"))
		if err != nil {
			return err
		}
		return r.Render(page(c))
	}
}

func (h Handler) recordObjection(r *web.Request) error {
	copies, err := evidence.Receive(r, h.Vault, "paper")
	if err == nil {
		err = h.Delegations.RecordObjection(r.Context, r.Actor, r.ID("id"), delegation.Source(r.Field("source")), r.Paragraphs("note"), copies[0])
	}
	return backToCase(r, err, "notice.delegation_paused")
}

func (h Handler) lift(r *web.Request) error {
	return backToCase(r, h.Delegations.Lift(r.Context, r.Actor, r.ID("id"), r.ID("objection"), r.Paragraphs("note")), "notice.objection_lifted")
}

func (h Handler) revoke(r *web.Request) error {
	return backToCase(r, h.Delegations.Revoke(r.Context, r.Actor, r.ID("id"), r.Paragraphs("note")), "notice.delegation_ended")
}

func backToCase(r *web.Request, err error, notice string) error {
	return r.Finish(err, pages.CasePath(r.ID("id")), notice)
}

package account

import (
	"vestibule/handlers/web"
	"vestibule/models/credential/terms"
	pages "vestibule/views/account"
	"vestibule/views/ui"
)

// agreementRoutes are an officer's page of what someone has accepted and signed.
func (h Handler) agreementRoutes() []web.Route {
	const path = "/admin/people/:id/agreements"
	officers := web.Staff(terms.Officers()...)
	return append(
		web.ListedForm(web.Form(path, officers, h.showAgreements, h.recordPaper), ui.PersonPage, "agreements.title", "agreements.hint"),
		web.Post(path+"/:agreement/withdraw", officers, h.withdrawPaper),
	)
}

func agreementsPath(r *web.Request) string {
	return "/admin/people/" + r.ID("id").String() + "/agreements"
}

func (h Handler) showAgreements(r *web.Request) error {
	file, err := h.Sessions.Credentials.Agreements().Open(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Agreements(file))
}

func (h Handler) recordPaper(r *web.Request) error {
	paper := terms.Paper{Signed: r.Date("signed"), Reference: r.Field("reference")}
	err := h.Sessions.Credentials.Agreements().RecordPaper(r.Context, r.Actor, r.ID("id"), paper)
	return r.Finish(err, agreementsPath(r), "notice.agreement_recorded")
}

func (h Handler) withdrawPaper(r *web.Request) error {
	err := h.Sessions.Credentials.Agreements().WithdrawPaper(r.Context, r.Actor, r.ID("id"), r.ID("agreement"))
	return r.Finish(err, agreementsPath(r), "notice.agreement_withdrawn")
}

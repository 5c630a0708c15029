package helpdesk

import (
	"errors"
	"slices"
	"strconv"

	"vestibule/handlers/web"
	"vestibule/models/audit"
	"vestibule/models/helpdesk"
	pages "vestibule/views/helpdesk"
)

func (h Handler) transferRoutes(agents web.Access) []web.Route {
	return slices.Concat(
		[]web.Route{web.Get(pages.TransfersPath, agents, h.showTransfers)},
		web.Form("/admin/help/transfer", agents, showTransfer, h.transfer),
		web.Form("/admin/help/callers/:id/transfer", agents, h.show(pages.TransferCaller), h.transferCaller),
		web.Form(pages.TransfersPath+"/:id", agents, h.showCorrection, h.correctTransfer),
	)
}

func handoff(r *web.Request) helpdesk.Handoff {
	return helpdesk.Handoff{
		Direction: helpdesk.Direction(r.Field("direction")), Desk: helpdesk.Desk(r.Field("desk")),
		Member: r.Field("member"), Reference: r.Field("reference"), Topic: helpdesk.Topic(r.Field("topic")),
	}
}

func (h Handler) showTransfers(r *web.Request) error {
	log, err := h.HelpDesk.Transfers(r.Context, r.Actor, r.Fiber.QueryInt("page"))
	if err != nil {
		return err
	}
	return r.Render(pages.Transfers(log))
}

func showTransfer(r *web.Request) error { return r.Render(pages.Transfer(r.Actor.Posts)) }

func (h Handler) transfer(r *web.Request) error {
	err := h.HelpDesk.RecordTransfer(r.Context, r.Actor, audit.About{OrganizationID: r.FieldID("organization")}, handoff(r))
	return r.Finish(err, pages.TransfersPath, "notice.transfer_recorded")
}

func (h Handler) transferCaller(r *web.Request) error {
	said := handoff(r)
	err := h.HelpDesk.RecordTransfer(r.Context, r.Actor, audit.About{PersonID: r.ID("id")}, said)
	if said.Direction == helpdesk.Taken {
		return backToCase(r, "notice.transfer_recorded", err)
	}
	return r.Finish(err, pages.TransfersPath, "notice.transfer_recorded")
}

func (h Handler) showCorrection(r *web.Request) error {
	transfer, err := h.HelpDesk.Transfer(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.CorrectTransfer(transfer))
}

func (h Handler) correctTransfer(r *web.Request) error {
	seen, _ := strconv.Atoi(r.Field("revision"))
	err := h.HelpDesk.CorrectTransfer(r.Context, r.Actor, r.ID("id"), seen, handoff(r))
	if errors.Is(err, helpdesk.ErrTransferChanged) {
		r.Form.Del("revision") // The page now shows the other revision, so saving again replaces it knowingly.
	}
	return r.Finish(err, pages.TransfersPath, "notice.transfer_corrected")
}

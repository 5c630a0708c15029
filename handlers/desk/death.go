package desk

import (
	"vestibule/handlers/web"
	"vestibule/models/lifecycle"
	pages "vestibule/views/desk"
)

func (h Handler) recordDeath(r *web.Request) error {
	report := lifecycle.DeathReport{On: r.Date("died"), Note: r.Field("note"), Confirmed: r.Ticked("confirm")}
	return r.Finish(h.Accounts.RecordDeath(r.Context, r.Actor, r.ID("id"), report), pages.PathOf(r.ID("id")), "notice.death_recorded")
}

func (h Handler) withdrawDeath(r *web.Request) error {
	err := h.Accounts.WithdrawDeath(r.Context, r.Actor, r.ID("id"), r.Field("note"))
	return r.Finish(err, pages.PathOf(r.ID("id")), "notice.death_withdrawn")
}

package recovery

import (
	"time"

	"vestibule/handlers/web"
	"vestibule/models/enrolment"
	pages "vestibule/views/recovery"
)

// seconded carries a second half to the one page that shows it.
var seconded = web.Kept[enrolment.Half]{Name: "second_half", For: time.Minute}

func (h Handler) halfRoutes() []web.Route {
	officers := web.Staff(enrolment.Seconders()...)
	return []web.Route{
		web.Get(pages.HalvesPath, officers, h.showUnseconded),
		web.Get(pages.HalvesPath+"/code", officers, showHalf),
		web.Button(pages.HalvesPath+"/:id/give", officers, h.showUnseconded, h.second),
		web.Button(pages.HalvesPath+"/:id/refuse", officers, h.showUnseconded, h.refuseToSecond),
	}
}

func (h Handler) showUnseconded(r *web.Request) error {
	waiting, err := h.Enrolments.Unseconded(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Halves(waiting))
}

func (h Handler) second(r *web.Request) error {
	half, err := h.Enrolments.Second(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return seconded.Forward(r, half, pages.HalvesPath+"/code")
}

func (h Handler) refuseToSecond(r *web.Request) error {
	return r.Finish(h.Enrolments.RefuseToSecond(r.Context, r.Actor, r.ID("id")), pages.HalvesPath, "notice.half_refused")
}

func showHalf(r *web.Request) error {
	half, ok := seconded.Take(r)
	if !ok {
		return r.Done(pages.HalvesPath, "notice.half_shown_once")
	}
	return r.Render(pages.SecondHalf(half))
}

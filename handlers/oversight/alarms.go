package oversight

import (
	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/oversight"
	"vestibule/models/people"
	pages "vestibule/views/oversight"
)

const custodyPath = "/admin/audit/custody"

func (h Handler) alarms(r *web.Request) error {
	queue, err := h.Oversight.Alarms(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Alarms(queue))
}

func (h Handler) alarm(r *web.Request) error {
	alarm, names, err := h.Oversight.Alarm(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Alarm(alarm, names, r.Actor))
}

func (h Handler) review(r *web.Request) error {
	err := h.Oversight.Review(r.Context, r.Actor, r.ID("id"), oversight.Outcome(r.Field("outcome")), r.Paragraphs("note"))
	return r.Finish(err, "/admin/alarms", "notice.alarm_reviewed")
}

func (h Handler) figures(r *web.Request) error {
	figures, err := h.Oversight.Figures(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Figures(figures))
}

func (h Handler) custody(r *web.Request) error {
	custody, err := h.Oversight.Custody(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Custody(custody, r.Actor.Has(people.PrivacyOfficer)))
}

func (h Handler) verify(r *web.Request) error {
	if err := h.Oversight.VerifyNow(r.Context, r.Actor); err != nil {
		return err
	}
	return r.Redirect(custodyPath)
}

func (h Handler) hold(r *web.Request) error {
	err := h.Oversight.PlaceHold(r.Context, r.Actor, r.Paragraphs("reason"))
	return r.Finish(err, custodyPath, "notice.hold_placed")
}

func (h Handler) showHold(r *web.Request) error {
	custody, err := h.Oversight.Custody(r.Context, r.Actor)
	if err != nil {
		return err
	}
	for _, hold := range custody.Holds {
		if hold.ID == r.ID("id") && hold.ReleasedAt == nil {
			return r.Render(pages.Release(hold))
		}
	}
	return fault.ErrNotFound
}

func (h Handler) release(r *web.Request) error {
	err := h.Oversight.ReleaseHold(r.Context, r.Actor, r.ID("id"))
	return r.Finish(err, custodyPath, "notice.hold_released")
}

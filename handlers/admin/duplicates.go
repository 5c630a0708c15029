package admin

import (
	"vestibule/handlers/web"
	"vestibule/models/registration"
	pages "vestibule/views/admin"
)

func (h Registry) showDuplicates(r *web.Request) error {
	queue, err := h.Registrations.Duplicates(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Duplicates(queue))
}

func (h Registry) showDuplicate(r *web.Request) error {
	held, err := h.Registrations.OpenDuplicate(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Duplicate(held))
}

func (h Registry) resolve(r *web.Request) error {
	resolution := registration.Resolution{Different: r.Field("verdict") == "different", SameAs: r.FieldID("verdict"), Grounds: r.Field("grounds")}
	standing, err := h.Registrations.Resolve(r.Context, r.Actor, r.ID("id"), resolution)
	if err != nil {
		return err
	}
	if resolution.Different {
		return r.Done(pages.PathOf(standing), "notice.duplicate_released")
	}
	return r.Done(pages.PathOf(standing), "notice.duplicate_closed")
}

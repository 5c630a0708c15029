package connections

import (
	"encoding/pem"
	"slices"
	"strconv"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/federation/signing"
	pages "vestibule/views/connections"
	"vestibule/views/ui"
)

func (h Handler) keyRoutes(access web.Access) []web.Route {
	keys := h.Provider.Signing
	return append(web.ListedForm(web.Form("/admin/keys", access, h.showKeys, h.prepareKey), ui.AdminHome, "keys.title", "keys.hint"),
		web.Get("/admin/keys/:key/certificate", access, h.certificate),
		web.Post("/admin/keys/:key/promote", access, func(r *web.Request) error {
			return keysChanged(r, keys.Promote(r.Context, r.Actor, r.Fiber.Params("key")))
		}),
		web.Post("/admin/keys/:key/withdraw", access, func(r *web.Request) error {
			return keysChanged(r, keys.Withdraw(r.Context, r.Actor, r.Fiber.Params("key")))
		}),
	)
}

func (h Handler) showKeys(r *web.Request) error {
	keys, err := h.Provider.Signing.Published(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Keys(keys))
}

func (h Handler) prepareKey(r *web.Request) error {
	days, _ := strconv.Atoi(r.Field("days"))
	return keysChanged(r, h.Provider.Signing.Prepare(r.Context, r.Actor, days))
}

func keysChanged(r *web.Request, err error) error {
	return r.Finish(err, "/admin/keys", "notice.keys_changed")
}

func (h Handler) certificate(r *web.Request) error {
	keys, err := h.Provider.Signing.Published(r.Context)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(keys, func(key signing.Key) bool { return key.ID == r.Fiber.Params("key") })
	if i < 0 {
		return fault.ErrNotFound
	}
	return r.Download(keys[i].ID+".pem", "application/x-pem-file", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: keys[i].Certificate.Raw}))
}

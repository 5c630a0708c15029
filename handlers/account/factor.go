package account

import (
	"cmp"
	"errors"
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/risk"
	"vestibule/models/session"
	pages "vestibule/views/account"
)

func (h Handler) factorRoutes() []web.Route {
	settingUp := web.During(session.SetUpFactor, session.Ready)
	// offered is a page that follows re-authentication. Without that, it leads back to the start.
	offered := func(path string, show, submit web.Handler) []web.Route {
		guarded := func(handle web.Handler) web.Handler {
			return func(r *web.Request) error {
				if h.Sessions.CheckOffer(r.Session) != nil {
					return r.Redirect(r.Via("/account/second-factor/on"))
				}
				return handle(r)
			}
		}
		return web.Form(path, settingUp, guarded(show), guarded(submit))
	}
	return slices.Concat(
		web.Form("/account/second-factor/on", settingUp, h.showTurnOn, h.offer),
		offered("/account/second-factor/scan", h.showScan, h.addApp),
		offered("/account/second-factor/passkey", h.showNewPasskey, h.addPasskey),
		offered("/account/second-factor/phone", showNewPhone, h.offerPhone),
		offered("/account/second-factor/phone/code", h.showPhoneCode, h.addPhone),
		web.Form("/account/second-factor/off", web.Those(session.MayOptOut), showTurnOff, h.turnOff),
		web.Form("/account/passkeys/:id", web.SignedIn(), h.showRename, h.rename),
		h.removal("/account/passkeys/:id/remove", credential.Passkey),
		h.removal("/account/second-factor/app/remove", credential.Authenticator),
		h.removal("/account/second-factor/phone/remove", credential.PhoneCode),
	)
}

// kinds lists the second factors that the viewer can add here, and that would meet the demand in "need".
func (h Handler) kinds(r *web.Request) credential.Methods {
	kinds := credential.Methods{credential.Authenticator}
	if r.Party().Origin != "" {
		kinds = kinds.With(credential.Passkey)
	}
	demand := risk.Demand(r.Fiber.Query("need"))
	if h.Sessions.Credentials.Phones.Available() && (r.Session.Actor.Level < people.AL3 || demand == risk.Phone) {
		kinds = kinds.With(credential.PhoneCode)
	}
	if need, missing := r.Session.Require(demand).Missing(r.Session.Methods); missing && kinds.Has(need...) {
		return kinds.Among(need)
	}
	return kinds
}

func (h Handler) showTurnOn(r *web.Request) error {
	return r.Render(pages.TurnOn(r.Session, h.kinds(r), credential.Method(r.Fiber.Query("factor"))))
}

func (h Handler) offer(r *web.Request) error {
	kind := credential.Method(r.Field("factor"))
	if !h.kinds(r).Has(kind) {
		return fault.Field("factor", "problem.factor_missing")
	}
	if err := h.Sessions.OfferFactor(r.Context, r.Session, Proof(r)); err != nil {
		return err
	}
	page := map[credential.Method]string{credential.Authenticator: "scan", credential.Passkey: "passkey", credential.PhoneCode: "phone"}[kind]
	return r.Redirect(r.Via("/account/second-factor/" + page))
}

func (h Handler) showScan(r *web.Request) error {
	seed, err := h.Sessions.OfferedSeed(r.Session)
	if err != nil {
		return err
	}
	return r.Render(pages.Scan(r.Session, seed))
}

func (h Handler) addApp(r *web.Request) error {
	added, err := h.Sessions.AddAuthenticator(r.Context, r.Session, r.Field("code"))
	return finishAdding(r, added, err)
}

func (h Handler) showNewPasskey(r *web.Request) error {
	ceremony, err := h.Sessions.OfferPasskey(r.Context, r.Session, r.Party())
	if err != nil {
		return err
	}
	return r.Render(pages.NewPasskey(r.Session, ceremony))
}

func (h Handler) addPasskey(r *web.Request) error {
	answer, _ := r.Passkey()
	added, err := h.Sessions.AddPasskey(r.Context, r.Session, r.Field("name"), answer)
	return finishAdding(r, added, err)
}

// PhoneEntry reads the fields of pages.PhoneFields.
func PhoneEntry(r *web.Request) credential.PhoneEntry {
	return credential.PhoneEntry{Number: r.Field("number"), Channel: phone.Channel(r.Field("channel")), Consent: r.Ticked("consent")}
}

func showNewPhone(r *web.Request) error { return r.Render(pages.NewPhone(r.Session)) }

func (h Handler) offerPhone(r *web.Request) error {
	if err := h.Sessions.OfferPhone(r.Context, r.Session, PhoneEntry(r)); err != nil {
		return err
	}
	return r.Redirect(r.Via("/account/second-factor/phone/code"))
}

func (h Handler) showPhoneCode(r *web.Request) error {
	line, err := h.Sessions.OfferedPhone(r.Context, r.Session)
	if err != nil {
		return err
	}
	again := r.Via("/account/second-factor/phone")
	if line.Number == "" {
		return r.Done(again, "notice.code_lapsed")
	}
	return r.Render(pages.NewPhoneCode(r.Session, line, again))
}

func (h Handler) addPhone(r *web.Request) error {
	added, err := h.Sessions.AddPhone(r.Context, r.Session, r.Field("code"))
	return finishAdding(r, added, err)
}

func finishAdding(r *web.Request, added session.Added, err error) error {
	if err != nil {
		return err
	}
	r.Notify("notice.factor_on")
	if len(added.RecoveryCodes) > 0 {
		return errors.Join(r.Adopt(added.Token), newCodes.Put(r, added.RecoveryCodes), r.Redirect(r.Via("/account/recovery-codes/new")))
	}
	return errors.Join(r.Adopt(added.Token), r.OnwardTo(cmp.Or(r.Next(), "/account")))
}

func (h Handler) passkey(r *web.Request) (credential.StoredPasskey, error) {
	return h.Sessions.Passkey(r.Context, r.Session, r.ID("id"))
}

func (h Handler) showRename(r *web.Request) error {
	passkey, err := h.passkey(r)
	if err != nil {
		return err
	}
	return r.Render(pages.RenamePasskey(r.Session, passkey))
}

func (h Handler) rename(r *web.Request) error {
	if err := h.Sessions.RenamePasskey(r.Context, r.Session, r.ID("id"), r.Field("name")); err != nil {
		return err
	}
	return r.Done("/account", "notice.passkey_renamed")
}

func (h Handler) removal(path string, method credential.Method) []web.Route {
	show := func(r *web.Request) (err error) {
		if !r.Session.Account.Factors().Has(method) {
			return r.Redirect("/account")
		}
		var passkey credential.StoredPasskey
		if method == credential.Passkey {
			if passkey, err = h.passkey(r); err != nil {
				return err
			}
		}
		return r.Render(pages.Remove(r.Session, method, passkey.Name))
	}
	return web.Form(path, web.SignedIn(), show, func(r *web.Request) error {
		token, err := h.Sessions.RemoveFactor(r.Context, r.Session, Proof(r), method, r.ID("id"))
		if err != nil {
			return err
		}
		return errors.Join(r.Adopt(token), r.Done("/account", "notice.factor_removed"))
	})
}

func showTurnOff(r *web.Request) error {
	if !r.Session.Account.HasSecondFactor() {
		return r.Redirect("/account")
	}
	return r.Render(pages.TurnOff(r.Session))
}

func (h Handler) turnOff(r *web.Request) error {
	token, err := h.Sessions.TurnOff(r.Context, r.Session, Proof(r))
	if err != nil {
		return err
	}
	return errors.Join(r.Adopt(token), r.Done("/account", "notice.factor_off"))
}

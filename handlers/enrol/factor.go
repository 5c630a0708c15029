package enrol

import (
	"errors"

	"vestibule/handlers/account"
	"vestibule/handlers/web"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	pages "vestibule/views/enrol"
)

func chooseFactor(r *web.Request, _ enrolment.Enrolment) error {
	switch r.Field("factor") {
	case "app", "passkey", "phone":
		return r.Redirect(r.InFlow("/enrol/" + r.Field("factor")))
	case "none":
		return r.Redirect(r.InFlow("/enrol/password-only"))
	}
	return fault.Field("factor", "problem.factor_missing")
}

func (h Handler) completeWithApp(r *web.Request, e enrolment.Enrolment) error {
	return h.complete(r, e, enrolment.Factor{Code: r.Field("code")})
}

func (h Handler) showPasskey(r *web.Request, e enrolment.Enrolment) error {
	ceremony, err := h.Enrolments.OfferPasskey(e, r.Party())
	if err != nil {
		return err
	}
	return r.Render(pages.Passkey(e, ceremony, r.From.Agent))
}

func (h Handler) completeWithPasskey(r *web.Request, e enrolment.Enrolment) error {
	answer, _ := r.Passkey()
	return h.complete(r, e, enrolment.Factor{Method: credential.Passkey, Passkey: answer, PasskeyName: r.Field("name")})
}

func (h Handler) offerPhone(r *web.Request, e enrolment.Enrolment) error {
	e.Person.Language = r.Page.Language
	if err := h.Enrolments.OfferPhone(r.Context, r.From, e, account.PhoneEntry(r)); err != nil {
		return err
	}
	return r.Redirect(r.InFlow("/enrol/phone/code"))
}

func (h Handler) showPhoneCode(r *web.Request, e enrolment.Enrolment) error {
	line, err := h.Enrolments.OfferedPhone(r.Context, e)
	if err != nil {
		return err
	}
	if line.Number == "" {
		return r.Done(r.InFlow("/enrol/phone"), "notice.code_lapsed")
	}
	return r.Render(pages.PhoneCode(e, line))
}

func (h Handler) completeWithPhone(r *web.Request, e enrolment.Enrolment) error {
	return h.complete(r, e, enrolment.Factor{Method: credential.PhoneCode, Code: r.Field("code")})
}

func (h Handler) completeWithout(r *web.Request, e enrolment.Enrolment) error {
	return h.complete(r, e, enrolment.Factor{OptOut: true})
}

func (h Handler) complete(r *web.Request, e enrolment.Enrolment, factor enrolment.Factor) error {
	factor.Device, factor.Language = r.Arrival().Device, r.Page.Language
	welcome, err := h.Enrolments.Complete(r.Context, r.From, e, factor)
	if errors.Is(err, credential.ErrUserIDTaken) {
		return r.Done(r.InFlow("/enrol/account"), "notice.user_id_just_taken")
	}
	if err != nil {
		return err
	}
	done := finished{Flow: r.Page.Flow, RecoveryCodes: welcome.RecoveryCodes}
	if err := enrolling.End(r); err != nil {
		return err
	}
	// The receipt is in the language of the pages before it, whatever the person's file says.
	r.RememberLanguage(r.Page.Language)
	if err := r.Adopt(welcome.Session); err != nil {
		return err
	}
	if err := receipt.Put(r, done); err != nil {
		return err
	}
	return toReceipt(r)
}

package account

import (
	"errors"
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/recovery"
	pages "vestibule/views/account"
)

func (h Handler) contactRoutes() []web.Route {
	return slices.Concat(
		web.Form("/account/contact", web.SignedIn(), h.showContact, h.changeContact),
		web.Form("/account/contact/:secret", web.SignedIn(), h.showNewAddress, h.adoptAddress),
	)
}

// shownContact is what the form held when it was first shown, however often it has come back with a problem.
func shownContact(r *web.Request) people.Contact {
	return people.Contact{Email: r.Field("was_email"), Phone: r.Field("was_phone"), Language: people.Language(r.Field("was_language"))}
}

func (h Handler) showContact(r *web.Request) error {
	shown := r.Actor.Contact
	if r.Page.Submitted != nil {
		shown = shownContact(r)
	}
	return r.Render(pages.Contact(r.Session, shown, h.Recovery.Credentials.Outbox.Transport != nil))
}

func (h Handler) changeContact(r *web.Request) error {
	edit := recovery.ContactEdit{Shown: shownContact(r), Sent: r.Contact()}
	awaited, err := h.Recovery.ChangeContact(r.Context, r.Session, Proof(r), edit)
	if err != nil {
		return err
	}
	if edit.Sent.Language != edit.Shown.Language {
		r.RememberLanguage(edit.Sent.Language)
	}
	if awaited {
		return r.Done("/account", "notice.new_address_awaited")
	}
	return r.Done("/account", "notice.own_contact_saved")
}

func (h Handler) showNewAddress(r *web.Request) error {
	email, err := h.Recovery.NewAddress(r.Context, r.Session, r.Fiber.Params("secret"))
	switch {
	case errors.Is(err, recovery.ErrConfirmationDead):
		r.Page.Problems = nil
		return r.Render(pages.DeadAddressLink())
	case err != nil:
		return err
	}
	return r.Render(pages.NewAddress(email))
}

func (h Handler) adoptAddress(r *web.Request) error {
	if err := h.Recovery.AdoptAddress(r.Context, r.Session, r.Fiber.Params("secret")); err != nil {
		return err
	}
	return r.Done("/account", "notice.email_confirmed")
}

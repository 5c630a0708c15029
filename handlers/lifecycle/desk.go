package lifecycle

import (
	"slices"

	"vestibule/handlers/desk"
	"vestibule/handlers/web"
	"vestibule/models/people"
	pages "vestibule/views/lifecycle"
	"vestibule/views/ui"
)

func (h Handler) deskRoutes() []web.Route {
	clerks := web.Staff(people.Clerk)
	return slices.Concat(
		web.Form("/desk/accounts", clerks, h.showAccounts, search),
		h.accountRoutes("/desk/accounts/:id", clerks),
		web.Form("/desk/accounts/:id/in-person", clerks, h.page(pages.InPerson), h.reinstateInPerson),
		web.Form("/desk/accounts/:id/phone", clerks, h.page(pages.ByPhone), h.reinstateByPhone),
		web.ListedForm(web.Form("/desk/letters", clerks, h.letters, h.markSent), ui.MainMenu, "letters.menu", ""),
		[]web.Route{web.Get("/desk/letters/print", clerks, func(r *web.Request) error { return r.Retry(h.print(r), h.letters) })},
	)
}

func (h Handler) reinstateInPerson(r *web.Request) error {
	return backToAccount(r, "notice.reinstated", h.Accounts.ReinstateInPerson(r.Context, r.Actor, r.ID("id"), desk.Documents(r)))
}

func (h Handler) reinstateByPhone(r *web.Request) error {
	err := h.Accounts.ReinstateByPhone(r.Context, r.Actor, r.ID("id"), desk.Circumstance(r), desk.Answers(r))
	return backToAccount(r, "notice.reinstated", err)
}

func (h Handler) letters(r *web.Request) error {
	oldest, total, err := h.Accounts.Letters(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Letters(oldest, total))
}

func (h Handler) print(r *web.Request) error {
	letters, err := h.Accounts.PrintLetters(r.Context, r.Actor, r.QueryIDs("letter"))
	if err != nil {
		return err
	}
	return r.Render(pages.Print(letters))
}

func (h Handler) markSent(r *web.Request) error {
	if err := h.Accounts.MarkSent(r.Context, r.Actor, r.ChosenIDs("letter")); err != nil {
		return err
	}
	return r.Done("/desk/letters", "notice.letters_sent")
}

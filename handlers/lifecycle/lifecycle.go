// Package lifecycle serves the pages on which accounts are suspended, reinstated, revoked and closed.
package lifecycle

import (
	"bytes"
	"slices"
	"time"

	"github.com/a-h/templ"

	"vestibule/handlers/account"
	documents "vestibule/handlers/evidence"
	"vestibule/handlers/web"
	"vestibule/models/evidence"
	"vestibule/models/lifecycle"
	"vestibule/models/safecsv"
	pages "vestibule/views/lifecycle"
	"vestibule/views/ui"
)

// Handler serves an account's pages twice: to clerks under /desk, and to those who govern accounts under /admin.
type Handler struct {
	Accounts *lifecycle.Service
	Vault    *evidence.Vault
}

// lastSearch keeps names out of URLs, and still lets Back return to the results.
var lastSearch = web.Kept[string]{Name: "accounts", For: 15 * time.Minute}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	governors := web.Staff(lifecycle.Governors()...)
	return slices.Concat(
		h.deskRoutes(),
		web.ListedForm(web.Form("/admin/accounts", governors, h.showAccounts, search), ui.AdminHome, "accounts.title", "accounts.hint"),
		web.ListedForm(h.accountRoutes("/admin/accounts/:id", governors), ui.PersonPage, "standing.title", "standing.hint"),
		[]web.Route{
			web.Get("/admin/accounts/:id/history", governors, h.history).Listed(ui.PersonPage, "changes.title", "changes.hint"),
			web.Get("/admin/accounts/:id/history.csv", governors, h.exportHistory),
		},
		documents.Form("/admin/cases/:id", governors, 1, h.casePage(pages.Case), h.addNote),
		web.Form("/admin/cases/:id/reinstate", governors, h.casePage(pages.Reinstate), h.reinstate),
		web.ListedForm(web.Form("/account/close", web.SignedIn(), showClose, h.closeOwn), ui.AccountPage, "close.title", "close.hint"),
	)
}

// accountRoutes starts with the account's own page.
func (h Handler) accountRoutes(path string, access web.Access) []web.Route {
	return slices.Concat(
		web.Form(path, access, h.page(pages.Account), h.keep),
		web.Form(path+"/suspend", access, h.page(pages.Suspend), h.suspend),
		web.Form(path+"/revoke", access, h.page(pages.Revoke), h.revoke),
		[]web.Route{web.Button(path+"/emergency", access, h.page(pages.Account), h.suspendAtOnce)},
	)
}

// page shows something about the account in the path.
func (h Handler) page(page func(lifecycle.Standing) templ.Component) web.Handler {
	return func(r *web.Request) error {
		standing, err := h.Accounts.Standing(r.Context, r.Actor, r.ID("id"))
		if err != nil {
			return err
		}
		return r.Render(page(standing))
	}
}

func (h Handler) showAccounts(r *web.Request) (err error) {
	var found pages.Found
	if query, ok := lastSearch.Get(r); ok && r.Page.Problems == nil {
		found.Query = query
		if found.Subjects, found.More, err = h.Accounts.Search(r.Context, r.Actor, query); err != nil {
			return err
		}
	}
	if pages.AtDesk(r.Page.Here) {
		return r.Render(pages.Accounts(found, nil, nil))
	}
	pending, err := h.Accounts.Suspensions(r.Context, r.Actor)
	if err != nil {
		return err
	}
	unwarned, err := h.Accounts.Unwarned(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Accounts(found, pending, unwarned))
}

func search(r *web.Request) error {
	if err := lifecycle.CheckQuery(r.Field("q")); err != nil {
		return err
	}
	return lastSearch.Forward(r, r.Field("q"), r.Page.Here.Path)
}

// backToAccount ends a form at the account's page, unless it was refused.
func backToAccount(r *web.Request, notice string, err error) error {
	return r.Finish(err, pages.PathOf(r.Page.Here, r.ID("id")), notice)
}

func order(r *web.Request) lifecycle.Order {
	return lifecycle.Order{
		Ground: lifecycle.Ground(r.Field("ground")), Reason: r.Paragraphs("note"), Return: r.Date("return"), Final: r.Ticked("confirm"),
	}
}

func (h Handler) suspend(r *web.Request) error {
	_, err := h.Accounts.Suspend(r.Context, r.Actor, r.ID("id"), order(r))
	return backToAccount(r, "notice.suspended", err)
}

func (h Handler) suspendAtOnce(r *web.Request) error {
	opened, err := h.Accounts.SuspendAtOnce(r.Context, r.Actor, r.ID("id"))
	if err != nil || pages.AtDesk(r.Page.Here) {
		return backToAccount(r, "notice.suspended_tell_officer", err)
	}
	return r.Done(pages.CasePath(opened.ID), "notice.suspended_at_once")
}

func (h Handler) revoke(r *web.Request) error {
	_, err := h.Accounts.Revoke(r.Context, r.Actor, r.ID("id"), order(r))
	return backToAccount(r, "notice.revoked", err)
}

func (h Handler) keep(r *web.Request) error {
	return backToAccount(r, "notice.account_kept", h.Accounts.Keep(r.Context, r.Actor, r.ID("id")))
}

func (h Handler) casePage(page func(lifecycle.File) templ.Component) web.Handler {
	return func(r *web.Request) error {
		file, err := h.Accounts.OpenCase(r.Context, r.Actor, r.ID("id"))
		if err != nil {
			return err
		}
		return r.Render(page(file))
	}
}

func (h Handler) addNote(r *web.Request) error {
	uploads, err := documents.Receive(r, h.Vault, "document")
	if err != nil {
		return err
	}
	err = h.Accounts.AddNote(r.Context, r.Actor, r.ID("id"), lifecycle.NoteKind(r.Field("kind")), r.Paragraphs("note"), uploads[0])
	if err != nil {
		return err
	}
	return r.Done(pages.CasePath(r.ID("id")), "notice.case_noted")
}

func (h Handler) reinstate(r *web.Request) error {
	file, err := h.Accounts.OpenCase(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	if err := h.Accounts.Reinstate(r.Context, r.Actor, r.ID("id"), r.Paragraphs("note"), r.Ticked("confirm")); err != nil {
		return err
	}
	notice := "notice.suspension_lifted"
	if file.Unanswered {
		notice = "notice.facts_confirmed"
	}
	return r.Done(pages.CasePath(r.ID("id")), notice)
}

func (h Handler) history(r *web.Request) error {
	history, err := h.Accounts.History(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.History(history, r.Fiber.QueryInt("page")))
}

func (h Handler) exportHistory(r *web.Request) error {
	var file bytes.Buffer
	if err := h.Accounts.ExportHistory(r.Context, r.Actor, r.ID("id"), &file); err != nil {
		return err
	}
	return r.Download("history.csv", safecsv.ContentType, file.Bytes())
}

func showClose(r *web.Request) error { return r.Render(pages.Close(r.Session)) }

func (h Handler) closeOwn(r *web.Request) error {
	if err := h.Accounts.CloseOwn(r.Context, r.Session, account.Proof(r)); err != nil {
		return err
	}
	r.ForgetSession()
	return r.Done("/", "notice.account_closed")
}

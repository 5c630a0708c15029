// Package helpdesk serves the help desk's calls and its review queue.
package helpdesk

import (
	"context"
	"slices"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/account"
	"vestibule/handlers/desk"
	"vestibule/handlers/web"
	"vestibule/models/helpdesk"
	"vestibule/models/people"
	pages "vestibule/views/helpdesk"
	"vestibule/views/ui"
)

// Handler serves /admin/help.
type Handler struct {
	HelpDesk *helpdesk.Service
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	const caller = "/admin/help/callers/:id"
	agents, reviewers, showCase := web.Staff(people.HelpDesk), web.Staff(helpdesk.Reviewers()...), h.show(pages.Case)
	return slices.Concat(
		[]web.Route{
			web.Get(queuePath, reviewers, h.showQueue).Listed(ui.AdminHome, "help.title", "help.hint"),
			web.Button("/admin/help/alerts/:id/review", reviewers, h.showQueue, h.review),
			web.Button("/admin/help/resets/:id/approve", reviewers, h.showQueue, inQueue(h.HelpDesk.Approve, "notice.help_reset_sent")),
			web.Button("/admin/help/resets/:id/decline", reviewers, h.showQueue, inQueue(h.HelpDesk.Decline, "notice.help_declined")),

			web.Get(caller, agents, showCase).Listed(ui.PersonPage, "help.call", "help.call_hint"),
			web.Button(caller+"/unlock", agents, showCase, onCase(h.HelpDesk.Unlock, "notice.help_unlocked")),
			web.Button(caller+"/reset-by-email", agents, showCase, onCase(h.HelpDesk.MailReset, "notice.help_reset_sent")),
			web.Button(caller+"/reset-by-phone", agents, showCase, h.phoneReset),
			web.Button(caller+"/end", agents, showCase, inQueue(h.HelpDesk.EndCall, "notice.help_call_ended")),
		},
		web.Form(caller+"/questions", agents, h.show(pages.Questions), h.byQuestions),
		web.Form(caller+"/six-questions", agents, h.show(pages.SixQuestions), h.bySixQuestions),
		web.Form(caller+"/phone", agents, h.show(pages.ChangePhone), h.changePhone),
		h.transferRoutes(agents),
	)
}

const queuePath = "/admin/help"

// operation is done by an actor to whatever the path names.
type operation func(context.Context, people.Actor, uuid.UUID) error

func onCase(do operation, notice string) web.Handler {
	return func(r *web.Request) error { return backToCase(r, notice, do(r.Context, r.Actor, r.ID("id"))) }
}

func inQueue(do operation, notice string) web.Handler {
	return func(r *web.Request) error { return r.Finish(do(r.Context, r.Actor, r.ID("id")), queuePath, notice) }
}

func backToCase(r *web.Request, notice string, err error) error {
	return r.Finish(err, pages.PathOf(r.ID("id")), notice)
}

func (h Handler) show(page func(helpdesk.Case) templ.Component) web.Handler {
	return func(r *web.Request) error {
		opened, err := h.HelpDesk.Open(r.Context, r.Actor, r.ID("id"))
		if err != nil {
			return err
		}
		return r.Render(page(opened))
	}
}

func (h Handler) byQuestions(r *web.Request) error {
	return backToCase(r, "notice.help_passed", h.HelpDesk.ByQuestions(r.Context, r.Actor, r.ID("id"), account.Answers(r)))
}

func (h Handler) bySixQuestions(r *web.Request) error {
	return backToCase(r, "notice.help_passed", h.HelpDesk.BySixQuestions(r.Context, r.Actor, r.ID("id"), desk.Answers(r)))
}

func (h Handler) changePhone(r *web.Request) error {
	return backToCase(r, "notice.help_phone_changed", h.HelpDesk.ChangePhone(r.Context, r.Actor, r.ID("id"), account.PhoneEntry(r)))
}

func (h Handler) phoneReset(r *web.Request) error {
	held, err := h.HelpDesk.PhoneReset(r.Context, r.Actor, r.ID("id"))
	if held {
		return backToCase(r, "notice.help_reset_held", err)
	}
	return backToCase(r, "notice.help_reset_sent", err)
}

func (h Handler) showQueue(r *web.Request) error {
	queue, err := h.HelpDesk.Queue(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Queue(queue, r.Actor.Has(people.HelpDesk)))
}

func (h Handler) review(r *web.Request) error {
	if err := h.HelpDesk.Review(r.Context, r.Actor, r.ID("id"), r.Field("note")); err != nil {
		return err
	}
	return r.Done(queuePath, "notice.help_reviewed")
}

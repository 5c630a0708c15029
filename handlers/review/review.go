// Package review serves the annual review of access, its reports and the list of accounts.
package review

import (
	"io"
	"slices"

	"github.com/google/uuid"

	"vestibule/handlers/spool"
	"vestibule/handlers/web"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
	"vestibule/models/review"
	"vestibule/models/safecsv"
	pages "vestibule/views/review"
	"vestibule/views/ui"
)

// Handler serves /admin/reviews and /admin/account-list.
type Handler struct {
	Reviews *review.Service
	Spool   spool.Spool
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	reviewers, governors := web.Staff(review.Roles()...), web.Staff(lifecycle.Governors()...)
	return slices.Concat(
		[]web.Route{
			web.Get("/admin/reviews", reviewers, h.schedules).Listed(ui.AdminHome, "review.title", "review.hint"),
			web.Post("/admin/reviews", web.Staff(people.ResponsiblePerson), h.start),
			web.Get("/admin/reviews/:id/report", reviewers, h.report),
			web.Get("/admin/reviews/:id/report.csv", reviewers, h.exportReport),
			web.Get("/admin/account-list", governors, showAccountList).Listed(ui.AdminHome, "account_list.title", "account_list.hint"),
			web.Get("/admin/account-list/:id", governors, h.exportAccounts).Unhurried(),
		},
		web.Form("/admin/reviews/:id", reviewers, h.work, h.decide),
	)
}

func (h Handler) schedules(r *web.Request) error {
	schedules, err := h.Reviews.Schedules(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Schedules(r.Actor, schedules))
}

func (h Handler) start(r *web.Request) error {
	campaign, err := h.Reviews.Start(r.Context, r.Actor, r.FieldID("organization"))
	if err != nil {
		return err
	}
	return r.Done(campaign.Path(), "notice.review_started")
}

func (h Handler) work(r *web.Request) error {
	work, err := h.Reviews.Work(r.Context, r.Actor, r.ID("id"))
	switch {
	case err != nil:
		return err
	case work.ClosedAt != nil:
		return r.Redirect(work.Path() + "/report")
	}
	return r.Render(pages.Work(work, r.Fiber.Query("all") == string(review.Kept)))
}

// decide reads one field for each item, named by its ID.
func (h Handler) decide(r *web.Request) error {
	answers := review.Answers{Reason: r.Field("reason")}
	for field := range r.Form {
		switch id, err := uuid.Parse(field); {
		case err != nil:
		case r.Field(field) == string(review.Kept):
			answers.Keep = append(answers.Keep, id)
		case r.Field(field) == string(review.Removed):
			answers.Remove = append(answers.Remove, id)
		}
	}
	if err := h.Reviews.Decide(r.Context, r.Actor, r.ID("id"), answers); err != nil {
		return err
	}
	return r.Done(r.Page.Here.Path, "notice.review_saved")
}

func (h Handler) report(r *web.Request) error {
	report, err := h.Reviews.Report(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Report(report))
}

func (h Handler) exportReport(r *web.Request) error {
	return h.download(r, "review", func(w io.Writer) error { return h.Reviews.ExportReport(r.Context, r.Actor, r.ID("id"), w) })
}

func showAccountList(r *web.Request) error { return r.Render(pages.AccountList(r.Actor)) }

func (h Handler) exportAccounts(r *web.Request) error {
	return h.download(r, "accounts", func(w io.Writer) error { return h.Reviews.ExportAccounts(r.Context, r.Actor, r.ID("id"), w) })
}

func (h Handler) download(r *web.Request, name string, write func(io.Writer) error) error {
	return h.Spool.Download(r, name+"-"+r.Clock.Today().String()+".csv", safecsv.ContentType, write)
}

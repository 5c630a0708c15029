package feed

import (
	"bytes"
	"slices"
	"strconv"

	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/upload"
	"vestibule/models/safecsv"
	pages "vestibule/views/feed"
	"vestibule/views/ui"
)

func (h Handler) importRoutes() []web.Route {
	const one = pages.ImportsPath + "/:id"
	clerks := web.Staff(people.Clerk)
	start := web.Form(pages.ImportsPath, clerks, h.showImports, h.start)
	start[1].Uploads = web.Uploads{Files: 1, Size: upload.MaxSize}
	return slices.Concat(
		web.ListedForm(start, ui.MainMenu, "upload.menu", ""),
		web.Form(one, clerks, h.showImport, h.confirm),
		web.Form(one+"/columns", clerks, h.showColumns, h.mapColumns),
		[]web.Route{
			web.Poll(one+"/progress", clerks, h.progress),
			web.Get(one+"/rejects", clerks, h.rejects),
			web.Post(one+"/discard", clerks, h.discard),
		},
	)
}

func (h Handler) showImports(r *web.Request) error {
	uploads, err := h.Uploads.List(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Imports(r.Actor.Posts, uploads))
}

func (h Handler) start(r *web.Request) error {
	id, err := h.Uploads.Start(r.Context, r.Actor, r.FieldID("organization"), r.Files["file"], r.Field("encoding"))
	if err != nil {
		return err
	}
	return r.Redirect(pages.ImportPath(id) + "/columns")
}

func (h Handler) showColumns(r *web.Request) error {
	p, err := h.Uploads.Progress(r.Context, r.Actor, r.ID("id"))
	switch {
	case err != nil:
		return err
	case p.Stage.IsConfirmed():
		return r.Redirect(pages.ImportPath(p.ID))
	}
	return r.Render(pages.Columns(p.Upload))
}

func (h Handler) mapColumns(r *web.Request) error {
	columnAt := func(place int) roster.Column { return roster.Column(r.Field(upload.ColumnField(place))) }
	if err := h.Uploads.Map(r.Context, r.Actor, r.ID("id"), columnAt, roster.DateOrder(r.Field("date_order"))); err != nil {
		return err
	}
	return r.Redirect(pages.ImportPath(r.ID("id")))
}

// showImport picks the page from the upload's stage.
func (h Handler) showImport(r *web.Request) error {
	report, err := h.Uploads.Report(r.Context, r.Actor, r.ID("id"), upload.Outcome(r.Fiber.Query("show")), r.Fiber.QueryInt("page"))
	switch {
	case err != nil:
		return err
	case report.Stage == upload.Mapping:
		return r.Redirect(pages.ImportPath(report.ID) + "/columns")
	case report.Stage.IsRunning():
		return r.Render(pages.Running(report.Progress))
	case report.Stage == upload.Checked:
		return r.Render(pages.Preview(report))
	}
	return r.Render(pages.Imported(report))
}

func (h Handler) confirm(r *web.Request) error {
	pass, _ := strconv.Atoi(r.Field("pass")) // No preview has pass 0.
	if err := h.Uploads.Confirm(r.Context, r.Actor, r.ID("id"), pass); err != nil {
		return err
	}
	return r.Redirect(pages.ImportPath(r.ID("id")))
}

func (h Handler) progress(r *web.Request) error {
	p, err := h.Uploads.Progress(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Meter(p))
}

func (h Handler) rejects(r *web.Request) error {
	headings, rows, err := h.Uploads.Rejects(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	var file bytes.Buffer
	if err := pages.Rejects(&file, r.Page.Language, headings, rows); err != nil {
		return err
	}
	return r.Download("rejects-"+r.Clock.Today().String()+".csv", safecsv.ContentType, file.Bytes())
}

func (h Handler) discard(r *web.Request) error {
	err := h.Uploads.Discard(r.Context, r.Actor, r.ID("id"))
	return r.Finish(err, pages.ImportsPath, "notice.upload_discarded")
}

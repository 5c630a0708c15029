package web

import (
	"cmp"
	"mime"
	"net/url"
	"strings"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"

	"vestibule/models/people"
	"vestibule/models/risk"
	"vestibule/models/session"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

const (
	noticeCookie = "notice"
	// usualLinks is room for a patient's.
	usualLinks = 16
)

// Render sends a page.
func (r *Request) Render(page templ.Component) error {
	if err := r.takeFailure(); err != nil {
		return err
	}
	r.Page.Site, r.Page.Now = r.Site, r.Clock.Now()
	r.stampPage()
	if notice := r.Cookie(noticeCookie); notice != "" {
		r.ClearCookie(noticeCookie)
		if strings.HasPrefix(notice, "notice.") && locales.Has(notice) {
			r.Page.Notice = notice
		}
	}
	viewer := r.viewer()
	if viewer != nil {
		r.Page.Viewer, r.Page.Staff = viewer.Actor.Full(), r.Actor.IsStaff()
		if r.Page.Timeout.After == 0 {
			r.Page.Timeout = ui.Timeout{After: r.Sessions.Policy.SessionIdle, Stay: "/session/stay"}
		}
	}
	r.Page.Links = make([]ui.Link, 0, usualLinks)
	for i := range r.Links {
		if route := &r.Links[i]; route.Access.Admits(viewer) && (route.ListedFor == nil || route.ListedFor(r.Actor)) {
			r.Page.Links = append(r.Page.Links, route.Link)
		}
	}
	r.Fiber.Set(fiber.HeaderContentType, fiber.MIMETextHTMLCharsetUTF8)
	r.Fiber.Response().ResetBody()
	return page.Render(ui.WithPage(r.Context, &r.Page), r.Fiber.Response().BodyWriter())
}

// Download sends a file to be saved, never shown as part of this site.
func (r *Request) Download(name, contentType string, content []byte) error {
	r.Fiber.Set(fiber.HeaderContentDisposition, mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	r.Fiber.Set(fiber.HeaderContentType, contentType)
	r.Fiber.Set(fiber.HeaderContentSecurityPolicy, "default-src 'none'; frame-ancestors 'none'; sandbox")
	return r.Fiber.Send(content)
}

// Redirect sends the browser on to path, with GET.
func (r *Request) Redirect(path string) error {
	if err := r.takeFailure(); err != nil {
		return err
	}
	return r.Fiber.Redirect(path, fiber.StatusSeeOther)
}

// Notify puts a message, whose ID starts with "notice.", at the top of the next page.
func (r *Request) Notify(notice string) { r.SetCookie(noticeCookie, notice) }

// Done ends a form: it goes to path, which opens with the notice.
func (r *Request) Done(path, notice string) error {
	if err := r.takeFailure(); err != nil {
		return err
	}
	r.Notify(notice)
	return r.Redirect(path)
}

// Onward sends a session to its next step or, if none is due, to where it was going.
func (r *Request) Onward() error { return r.OnwardTo(r.Next()) }

// OnwardTo is Onward with next as the destination. An empty one means the viewer's home.
func (r *Request) OnwardTo(next string) error {
	step := "/signin"
	if r.Session != nil {
		switch r.Session.Step {
		case session.Code:
			step = "/signin/code"
		case session.Reset:
			step = "/recover/new-password"
		case session.SetUpFactor:
			step = "/account/second-factor/on"
		case session.NewPassword:
			step = "/account/password"
		case session.Terms:
			step = "/signin/terms"
		case session.Ready:
			return r.Redirect(cmp.Or(next, r.Home()))
		}
	}
	return r.Redirect(r.ForViewer(toward(step, next)))
}

// Via is path with this request's "next" parameter, for a page on the way there.
// If this address was made for one person, so is that.
func (r *Request) Via(path string) string {
	return ui.WithParameter(toward(path, r.Next()), ui.ViewerParameter, r.parameter(ui.ViewerParameter))
}

func toward(path, next string) string {
	if next == "" {
		return path
	}
	return path + "?next=" + url.QueryEscape(next)
}

// StepUp asks a signed-in user for a second factor that meets demand, then sends them to next.
// They may come back without one, so check Session.Meets there again.
func (r *Request) StepUp(demand risk.Demand, next string) error {
	return r.Redirect(r.ForViewer("/signin/code?" + url.Values{"need": {string(demand)}, "next": {next}}.Encode()))
}

// AskTerms asks a signed-in user to accept the terms that they owe, then sends them to next.
func (r *Request) AskTerms(next string) error {
	return r.Redirect(r.ForViewer(toward("/signin/terms", next)))
}

// Reauthenticate asks for the whole sign-in afresh, then sends the user to next.
// Check there that Session.AuthenticatedAt is recent enough.
func (r *Request) Reauthenticate(next string) error {
	return r.Redirect(r.ForViewer("/signin/again?next=" + url.QueryEscape(next)))
}

// Next is the path in the "next" parameter, or "" if that would lead off this site.
func (r *Request) Next() string {
	next := r.Page.Here.Query().Get("next")
	if _, err := url.Parse(next); err != nil || !strings.HasPrefix(next, "/") ||
		strings.HasPrefix(next, "//") || strings.Contains(next, `\`) {
		return ""
	}
	return next
}

// Home is where the signed-in actor's work starts.
func (r *Request) Home() string {
	switch {
	case r.Actor.Has(people.Clerk):
		return "/desk"
	case r.Actor.IsStaff():
		return "/admin"
	}
	return "/portal"
}

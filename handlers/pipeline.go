package handlers

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"runtime/debug"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/session"
	"vestibule/models/submission"
	"vestibule/models/throttle"
	"vestibule/views/ui"
)

// refusedForms limits guessing from one address. Only forms that were refused count,
// so a whole clinic behind one address can sign in all day.
var refusedForms = throttle.Limit{Name: "refused forms", Uses: 300, Per: 5 * time.Minute}

// errElsewhere means the caller has a step of signing in to take first, or has taken this one.
var errElsewhere = errors.New("the session is at another step")

type pipeline struct {
	*App
	env     *web.Env
	uploads uploadBudgets
}

func (p *pipeline) serve(route web.Route) fiber.Handler {
	return func(c *fiber.Ctx) error {
		allowed := requestTime
		if route.Uploads.Files > 0 || route.Lengthy {
			allowed = uploadTime
		}
		ctx, cancel := context.WithTimeout(database.Impatient(context.Background()), allowed)
		defer cancel()
		r := p.newRequest(ctx, c)
		r.Background, r.CrossSite = route.Background, route.CrossSite
		err := p.run(r, route)
		if errors.Is(err, errElsewhere) {
			return elsewhere(r, route.Access)
		}
		return p.translate(r, err)
	}
}

func (p *pipeline) newRequest(ctx context.Context, c *fiber.Ctx) *web.Request {
	r := &web.Request{Env: p.env, Fiber: c, Context: ctx, From: p.origin(c), Form: url.Values{}}
	query, _ := url.ParseQuery(string(c.Request().URI().QueryString()))
	query.Del("lang")
	r.Page.Here = &url.URL{Path: string(c.Request().URI().Path()), RawQuery: query.Encode()}
	r.Page.Language = chooseLanguage(r)
	return r
}

func (p *pipeline) run(r *web.Request, route web.Route) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	admitAndHandle := func() error {
		if err := admit(r, route.Access); err != nil {
			return err
		}
		return p.handle(r, route)
	}
	if route.Method == fiber.MethodGet {
		return admitAndHandle()
	}
	if route.Uploads.Files > 0 {
		// Nobody gets to send megabytes before showing that they may.
		if err := admit(r, route.Access); err != nil {
			return err
		}
		release, err := p.uploads.reserve(r, route.Uploads)
		if err != nil {
			return err
		}
		defer release()
	}
	if err := readForm(r, route.Uploads); err != nil {
		return err
	}
	if route.CrossSite {
		return admitAndHandle()
	}
	if !p.sameSite(r.Fiber) || !r.HasFormToken() {
		return errStaleForm
	}
	// Admission comes inside, because the first copy of a form may have replaced the session's key.
	return p.once(r, admitAndHandle)
}

// recognize finds who is signed in, and refuses what was made for anyone else.
func recognize(r *web.Request) error {
	if err := r.Resume(); err != nil {
		return err
	}
	return r.CheckViewer()
}

// admit denies by default: a route is open only to those its Access names.
func admit(r *web.Request, access web.Access) error {
	if err := recognize(r); err != nil {
		return err
	}
	switch {
	case access.Admits(r.Session):
		if !access.Public && r.Session.Step != session.Ready {
			r.Page.Owner = ui.Owner{Name: r.Session.Actor.Full(), Restart: ui.WithParameter("/signin", "next", r.Next())}
		}
		return nil
	case r.Session == nil || !slices.Contains(access.Steps, r.Session.Step):
		return errElsewhere
	}
	return fault.ErrForbidden
}

// elsewhere sends the caller to the step that is due, remembering a page they asked for.
func elsewhere(r *web.Request, access web.Access) error {
	next := r.Next()
	if r.Fiber.Method() == fiber.MethodGet && slices.Equal(access.Steps, []session.Step{session.Ready}) {
		next = r.ForAnyone()
	}
	// Arriving at the sign-in page would otherwise suggest that the new password was taken.
	if r.Session == nil && r.Fiber.Method() == fiber.MethodPost && slices.Equal(access.Steps, []session.Step{session.Reset}) {
		r.Notify("notice.out_of_date.reset_form")
	}
	return r.OnwardTo(next)
}

func (p *pipeline) handle(r *web.Request, route web.Route) error {
	if route.Method == fiber.MethodGet || !route.Access.Public || route.CrossSite {
		return route.Handle(r)
	}
	limiter := p.Services.Limiter
	if err := limiter.Peek(r.Context, refusedForms, r.From.Address); err != nil {
		return err
	}
	if err := route.Handle(r); err != nil || r.Fiber.Response().StatusCode() != fiber.StatusUnprocessableEntity {
		return err
	}
	return limiter.Take(r.Context, refusedForms, r.From.Address)
}

// once answers a repeated form with the first one's redirect and cookies, and does nothing else.
func (p *pipeline) once(r *web.Request, handle func() error) error {
	response := r.Fiber.Response()
	earlier, err := p.Services.Submissions.Once(r.Context, fingerprint(r), func() (*submission.Reply, error) {
		if err := handle(); err != nil || response.StatusCode() != fiber.StatusSeeOther {
			return nil, err
		}
		reply := &submission.Reply{Location: string(response.Header.Peek(fiber.HeaderLocation))}
		for _, cookie := range response.Header.Cookies() {
			reply.Cookies = append(reply.Cookies, string(cookie))
		}
		return reply, nil
	})
	if earlier == nil {
		return err
	}
	if err := recognize(r); err != nil {
		return err
	}
	for _, cookie := range earlier.Cookies {
		response.Header.Add(fiber.HeaderSetCookie, cookie)
	}
	return r.Redirect(earlier.Location)
}

// fingerprint is the same only for the same form, with the same answers, from the same browser.
func fingerprint(r *web.Request) string {
	text := fmt.Sprintln(r.Browser(), r.Page.Here.RequestURI(), r.Form.Encode())
	for _, name := range slices.Sorted(maps.Keys(r.Files)) {
		text += fmt.Sprintf("%q %x\n", name, sha256.Sum256(r.Files[name]))
	}
	return text
}

// Package oidc serves the OpenID provider's endpoints. Those that a browser visits are here;
// those that a client calls are zitadel/oidc's, over server.
package oidc

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/gofiber/fiber/v2"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"vestibule/handlers/connect"
	"vestibule/handlers/web"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/people"
	pages "vestibule/views/connect"
)

// Handler serves /oidc and discovery.
type Handler struct {
	connect.Handler
	Log *slog.Logger
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	library := sync.OnceValue(h.library)
	call := func(r *web.Request) error { return delegate(r, library()) }
	routes := []web.Route{
		web.Get(openid.AuthorizePath, web.Anyone(), connect.Spending(func(r *web.Request) error { return h.authorize(r, r.Page.Here.Query()) })),
		web.Endpoint(openid.AuthorizePath, func(r *web.Request) error { return h.authorize(r, r.Form) }),
		web.Get(openid.LogoutPath, web.Anyone(), connect.Spending(h.logout)),
		// Again by GET, which brings the cookies.
		web.Endpoint(openid.LogoutPath, func(r *web.Request) error { return r.Redirect(openid.LogoutPath + "?" + r.Form.Encode()) }),
		web.Post(pages.ConfirmSignOutPath, web.Anyone(), h.confirmLogout),
		web.Poll(oidc.DiscoveryEndpoint, web.Anyone(), call),
		web.Poll(openid.KeysPath, web.Anyone(), call),
		web.Poll(openid.UserInfoPath, web.Anyone(), call),
		web.Endpoint(openid.IntrospectPath, call),
	}
	for _, path := range []string{openid.TokenPath, openid.UserInfoPath, openid.RevokePath} {
		preflight := web.Endpoint(path, allowScripts)
		preflight.Method = fiber.MethodOptions
		routes = append(routes, web.Endpoint(path, call), preflight)
	}
	return routes
}

// allowScripts lets an app in a browser call. No cookie counts for anything at these endpoints.
func allowScripts(r *web.Request) error {
	r.Fiber.Set(fiber.HeaderAccessControlAllowOrigin, "*")
	r.Fiber.Set(fiber.HeaderAccessControlAllowHeaders, "Authorization, Content-Type")
	return nil
}

func delegate(r *web.Request, library http.Handler) error {
	request := r.Standard()
	request.URL.RawQuery = "" // Secrets in an address end up in logs, so they are not taken there.
	err := errors.Join(allowScripts(r), r.Delegate(library, request.WithContext(context.WithValue(r.Context, originKey{}, r.From))))
	r.Fiber.Set(fiber.HeaderPragma, "no-cache")
	if r.Fiber.Response().StatusCode() == fiber.StatusUnauthorized {
		challenge := `Basic realm="clients"`
		if request.URL.Path == openid.UserInfoPath {
			challenge = `Bearer error="invalid_token"`
		}
		r.Fiber.Set(fiber.HeaderWWWAuthenticate, challenge)
	}
	return err
}

func (h Handler) authorize(r *web.Request, form url.Values) error {
	followLocales(r, form)
	a, err := h.OpenID.Receive(r.Context, form)
	switch {
	case err != nil:
		return connect.Reject(r, err)
	case a.Invalid != nil:
		return connect.Deliver(r, a.Connection, h.OpenID.Refuse(a.Request, a.Invalid))
	}
	return h.Begin(r, a.Connection, a.Request, federation.Once{})
}

// followLocales speaks the client's language to someone who has shown none of their own.
func followLocales(r *web.Request, form url.Values) {
	if r.Session != nil || r.CrossSite || r.Cookie(web.LanguageCookie) != "" {
		return
	}
	for tag := range strings.FieldsSeq(form.Get("ui_locales")) {
		base, _, _ := strings.Cut(strings.ToLower(tag), "-")
		if lang := people.Language(base); lang == people.English || lang == people.French {
			r.Page.Language = lang
			r.SetCookie(web.LanguageCookie, base)
			return
		}
	}
}

// logout asks first unless an ID token shows that the request is about this browser's own user.
func (h Handler) logout(r *web.Request) error {
	leaving, err := h.OpenID.ReceiveLogout(r.Context, r.Page.Here.Query())
	if err != nil {
		return connect.Reject(r, err)
	}
	here, err := h.IsHere(r, leaving.Sessions)
	switch {
	case err != nil:
		return err
	case !here && (r.Session != nil || leaving.Sessions == nil):
		return r.Render(pages.ConfirmSignOut())
	}
	return h.SignOutFor(r, leaving)
}

func (h Handler) confirmLogout(r *web.Request) error {
	leaving, err := h.OpenID.ReceiveLogout(r.Context, r.Page.Here.Query())
	switch {
	case err != nil:
		return connect.Reject(r, err)
	case !r.Ticked("confirm"):
		return r.Render(pages.ConfirmSignOut())
	}
	return h.SignOutHere(r, leaving)
}

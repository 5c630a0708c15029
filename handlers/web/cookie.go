package web

import (
	"crypto/rand"
	"encoding/base64"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/views/ui"
)

const (
	sessionCookie = "session"
	browserCookie = "browser"
	// LanguageCookie remembers a choice of language, which wins over the person's file.
	LanguageCookie = "language"
)

// Secure reports whether browsers reach the site over HTTPS.
func (e *Env) Secure() bool { return strings.HasPrefix(e.Site.URL, "https:") }

// cookieName has the prefix that stops a neighbouring subdomain from setting the cookie.
func (e *Env) cookieName(name string) string {
	if e.Secure() {
		return "__Host-vestibule_" + name
	}
	return "vestibule_" + name
}

// Cookie reads one of our cookies.
func (r *Request) Cookie(name string) string { return r.Fiber.Cookies(r.cookieName(name)) }

// SetCookie sets a cookie until the browser closes.
func (r *Request) SetCookie(name, value string) { r.SetCookieFor(name, value, 0) }

// ClearCookie removes a cookie.
func (r *Request) ClearCookie(name string) { r.SetCookieFor(name, "", -time.Second) }

// SetCookieFor sets a cookie that scripts cannot read and other sites' forms do not send.
func (r *Request) SetCookieFor(name, value string, life time.Duration) {
	cookie := &fiber.Cookie{
		Name: r.cookieName(name), Value: value, Path: "/", MaxAge: int(life.Seconds()),
		Secure: r.Secure(), HTTPOnly: true, SameSite: fiber.CookieSameSiteLaxMode,
	}
	if life < 0 {
		cookie.Expires = time.Unix(1, 0) // Fiber leaves out a negative Max-Age.
	}
	r.Fiber.Cookie(cookie)
}

// RememberLanguage keeps this browser in lang.
func (r *Request) RememberLanguage(lang people.Language) {
	r.SetCookieFor(LanguageCookie, string(lang), 365*24*time.Hour)
}

// Browser is a random name for this browser, which ties forms and flows to it.
func (r *Request) Browser() string {
	if r.browser == "" {
		r.browser = r.Cookie(browserCookie)
	}
	// A new name would displace one that was held back, and spoil the forms open in other tabs.
	if r.browser == "" && !r.CrossSite {
		r.browser = rand.Text()
		r.SetCookie(browserCookie, r.browser)
	}
	return r.browser
}

func (r *Request) formToken(nonce string) string {
	return nonce + "." + base64.RawURLEncoding.EncodeToString(r.Keys.Hash("form "+r.Browser(), nonce))
}

// HasFormToken reports whether the form came from a page that this browser was given.
func (r *Request) HasFormToken() bool {
	token := r.Form.Get(ui.TokenField)
	nonce, _, _ := strings.Cut(token, ".")
	return keyring.Digest(token).Equal(keyring.Digest(r.formToken(nonce)))
}

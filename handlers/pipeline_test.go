package handlers_test

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"vestibule/handlers"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestAFormMustComeFromThisSiteAndThisBrowser(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false)
	v := s.Visitor()
	action, form := v.Get("/signin").Fill("", "user_id", user.UserID, "password", user.Password)

	s.Visitor().Post(action, form).Status(http.StatusForbidden).Says("Nothing was changed")
	v.Post(action, url.Values{"user_id": {user.UserID}, "password": {user.Password}}).Status(http.StatusForbidden)
	for name, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://elsewhere.example"} {
		v.Header = http.Header{name: {value}}
		v.Post(action, form).Status(http.StatusForbidden)
	}
	v.Header = http.Header{"Origin": {s.URL}}
	v.Post(action, form).At("/portal")
}

func TestPagesAndCookiesAreLockedDown(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t, func(app *handlers.App) { app.Site.URL = "https://portal.example" })
	for _, path := range []string{"/signin", "/nowhere"} {
		response := s.Visitor().Get(path).Response
		for header, want := range map[string]string{
			"Content-Security-Policy": "default-src 'none'; script-src 'self';", "Cache-Control": "no-store",
			"Strict-Transport-Security": "max-age", "X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY",
		} {
			Equal(t, path+" "+header, strings.Contains(response.Header.Get(header), want), true)
		}
		cookie := response.Cookies()[0]
		if !strings.HasPrefix(cookie.Name, "__Host-") || !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
			t.Errorf("%s sets %v", path, cookie)
		}
	}
}

func TestRequestsPastTheLimitsAreRefused(t *testing.T) {
	t.Parallel()
	v := webtest.Start(t).Visitor()
	v.Get("/signin").Submit("user_id", strings.Repeat("a", 60<<10), "password", "\x00\xff").Refused("could not sign you in")
	v.Get("/signin").Submit("user_id", strings.Repeat("a", 65<<10)).Status(http.StatusRequestEntityTooLarge)
	v.Get("/signin").Upload(map[string][]byte{"file": {1}}).Status(http.StatusRequestEntityTooLarge)
	v.Get("/signin").Submit("user_id", strings.Repeat("a", 20<<20)).Status(http.StatusRequestEntityTooLarge)
	long := strings.Repeat("𠮷", 200)
	v.Get("/delegate").Submit("given_name", long, "middle_name", long, "family_name", long, "birth_year", "1970", "birth_month", "1", "birth_day", "1").
		Submit("given_name", long, "family_name", long, "birth_year", "1940", "birth_month", "1", "birth_day", "1").Refused("more than this form can take")
	v.Get("/static/..%2fstatic.go").Status(http.StatusNotFound)
	v.Get("/signin").OK()
}

func TestForwardedAddressesCountOnlyFromListedProxies(t *testing.T) {
	t.Parallel()
	for proxies, want := range map[string]string{"": "127.0.0.1", "127.0.0.1/32": "198.51.100.7", "127.0.0.0/8 198.51.100.0/24": "203.0.113.9"} {
		s := webtest.Start(t, func(app *handlers.App) {
			for proxy := range strings.FieldsSeq(proxies) {
				app.Proxies = append(app.Proxies, netip.MustParsePrefix(proxy))
			}
		})
		v := s.Visitor()
		v.Header.Set("X-Forwarded-For", "192.0.2.1, 203.0.113.9, 198.51.100.7:4711")
		v.Get("/signin").Submit("user_id", "nobody", "password", "nothing")
		Equal(t, "with proxies "+proxies, s.Events("authentication.failed")[0].Address, want)
	}
}

func TestOnlyRefusedFormsCountAgainstAnAddress(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false)
	page := s.Visitor().Get("/signin")
	page.Submit().Refused("Enter your user ID")
	s.Exec(`UPDATE throttles SET used = 299`)
	for range 3 {
		s.SignedIn(user)
	}
	page.Submit().Refused("Enter your user ID")
	limited := page.Submit().Status(http.StatusTooManyRequests).Says("Wait a few minutes")
	Equal(t, "Retry-After", limited.Response.Header.Get("Retry-After"), "300")
	s.Time.Advance(5 * time.Minute)
	s.SignedIn(user)
}

func TestFailuresBecomePlainPages(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t, func(app *handlers.App) {
		app.Extra = []web.Route{
			web.Get("/busy", web.Anyone(), func(*web.Request) error { return fault.ErrBusy }),
			web.Get("/panic", web.Anyone(), func(*web.Request) error { panic("inner workings") }),
		}
	})
	busy := s.Visitor().Get("/busy").Status(http.StatusServiceUnavailable).Says("613-555-0199")
	Equal(t, "Retry-After", busy.Response.Header.Get("Retry-After"), "5")
	s.Visitor().Get("/panic?lang=fr").Status(http.StatusServiceUnavailable).Says("Le service n’est pas disponible").Hides("inner workings")
	Equal(t, "logged", strings.Contains(s.Logged.String(), "inner workings"), true)
}

func TestSwitchingLanguageKeepsYourPlace(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false, func(f *people.File) { f.Language = people.French })
	v := s.SignedIn(user)
	v.Get("/account/history?page=1").Says("Qui a ouvert").Follow("English").At("/account/history").Says("Who opened", "Newer")
	v.Get("/account").Says("My account")

	visitor := s.Visitor()
	visitor.Header.Set("Accept-Language", "de, fr-CA;q=0.9, en;q=0.8")
	visitor.Get("/enrol").Says("Dites-nous d’abord")
}

func TestSigningInReturnsOnlyToAPageOfThisSite(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), true)
	signIn := func(from string) *webtest.Page {
		return s.Visitor().Get(from).Submit("user_id", user.UserID, "password", user.Password).Submit("code", s.Code(user))
	}
	signIn("/account/history").At("/account/history")
	for _, next := range []string{"//127.0.0.1:1", "http://127.0.0.1:1", `/\127.0.0.1:1`, "/\t/127.0.0.1:1"} {
		signIn("/signin?next=" + url.QueryEscape(next)).At("/portal")
	}
}

func TestBrowsersAreAskedNotToFillPasswordsUnlessTheClinicAllowsIt(t *testing.T) {
	t.Parallel()
	for allowed, want := range map[bool]string{false: "off", true: "current-password"} {
		s := webtest.Start(t, func(app *handlers.App) { app.Site.FillPasswords = allowed })
		fill := func(page *webtest.Page) string { return page.Find("input[type=password]").AttrOr("autocomplete", "") }
		Equal(t, "a patient's", fill(s.Visitor().Get("/signin")), want)
		Equal(t, "a clerk's", fill(s.SignedIn(s.Staff(people.Clerk)).Get("/account/password")), "off")
	}
}

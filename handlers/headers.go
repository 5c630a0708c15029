package handlers

import (
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"
	"golang.org/x/text/language"

	"vestibule/handlers/web"
	"vestibule/models/audit"
	"vestibule/models/fold"
	"vestibule/models/people"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"

// secureHeaders sets the strictest values. A handler that needs less replaces one for its own page.
func (p *pipeline) secureHeaders(c *fiber.Ctx) error {
	c.Set(fiber.HeaderContentSecurityPolicy, contentSecurityPolicy)
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	c.Set(fiber.HeaderXFrameOptions, "DENY")
	c.Set(fiber.HeaderReferrerPolicy, "same-origin")
	c.Set(fiber.HeaderPermissionsPolicy, "camera=(), microphone=(), geolocation=()")
	c.Set("Cross-Origin-Opener-Policy", "same-origin")
	c.Set(fiber.HeaderCrossOriginResourcePolicy, "same-origin")
	if p.env.Secure() {
		c.Set(fiber.HeaderStrictTransportSecurity, "max-age=31536000")
	}
	err := c.Next()
	discardUnread(c)
	return err
}

// origin is where a request came from. Forwarded addresses are believed only as far back
// as the chain of listed proxies goes.
func (p *pipeline) origin(c *fiber.Ctx) audit.Origin {
	address, _ := netip.AddrFromSlice(c.Context().RemoteIP())
	address = address.Unmap()
	var hops []string
	for _, header := range c.Request().Header.PeekAll(fiber.HeaderXForwardedFor) {
		hops = append(hops, strings.Split(string(header), ",")...)
	}
	for _, hop := range slices.Backward(hops) {
		earlier, ok := parseHop(strings.TrimSpace(hop))
		if !ok || !slices.ContainsFunc(p.Proxies, func(proxy netip.Prefix) bool { return proxy.Contains(address) }) {
			break
		}
		address = earlier.Unmap().WithZone("")
	}
	agent := c.Get(fiber.HeaderUserAgent)
	return audit.Origin{Address: address.String(), Agent: fold.Tidy(agent[:min(len(agent), people.MaxText)])}
}

// parseHop allows the port that some proxies add.
func parseHop(hop string) (netip.Addr, bool) {
	if withPort, err := netip.ParseAddrPort(hop); err == nil {
		return withPort.Addr(), true
	}
	address, err := netip.ParseAddr(hop)
	return address, err == nil
}

// sameSite reports whether the browser, if it says, sent the request from one of our own pages.
func (p *pipeline) sameSite(c *fiber.Ctx) bool {
	if site := c.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin" || site == "none"
	}
	origin := c.Get(fiber.HeaderOrigin)
	from, err := url.Parse(origin)
	return origin == "" || origin == p.Site.URL || err == nil && from.Host == string(c.Request().Host())
}

// chooseLanguage follows the link just clicked, then the last such choice, then the browser.
// A session later puts the person's own language ahead of the browser's.
func chooseLanguage(r *web.Request) people.Language {
	spoken := func(lang string) bool { return lang == string(people.English) || lang == string(people.French) }
	if asked := r.Fiber.Query("lang"); spoken(asked) {
		r.RememberLanguage(people.Language(asked))
		return people.Language(asked)
	}
	if chosen := r.Cookie(web.LanguageCookie); spoken(chosen) {
		return people.Language(chosen)
	}
	accepted := r.Fiber.Get(fiber.HeaderAcceptLanguage)
	preferred, _, _ := language.ParseAcceptLanguage(accepted[:min(len(accepted), people.MaxText)])
	for _, tag := range preferred {
		if base, _ := tag.Base(); spoken(base.String()) {
			return people.Language(base.String())
		}
	}
	return people.English
}

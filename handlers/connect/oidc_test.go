package connect_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/google/uuid"

	"vestibule/models/federation"
	. "vestibule/models/modeltest"
)

const awkward = `a b&c=d+e%20#?/"<é>'`

func TestTheCodeFlowTellsAClientWhoSignedIn(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	page := c.signIn(c.ask(c.browser(), "state", awkward), c.doctor)
	Equal(t, "state", c.returned(page).Get("state"), awkward)
	Equal(t, "iss", c.returned(page).Get("iss"), c.URL)

	tokens := c.finish(page)
	said := c.verified(tokens.ID)
	Equal(t, "subject", said.Sub, c.doctor.Actor.ID.String())
	Equal(t, "user ID", said.UserID, c.doctor.UserID)
	Equal(t, "name", said.Name, "Noémie O’Rourke-Tremblay")
	Equal(t, "nonce", said.Nonce, "n")
	Equal(t, "methods", fmt.Sprint(said.Amr), "[mfa otp pwd]")
	Equal(t, "licence", strings.Contains(said.Licences[0], "ca-on-license-physician|"), true)
	Equal(t, "userinfo", c.userInfo(tokens.Access).Email, c.doctor.Actor.Email)
	Equal(t, "last use noted", c.Count("entitlements WHERE last_used_at IS NOT NULL"), 1)
	Equal(t, "sign-ins recorded", len(c.Events("service.signed_in")), 1)
	for _, secret := range []string{tokens.Access, tokens.Refresh, c.secret, c.returned(page).Get("code")} {
		Equal(t, "a secret is stored", strings.Contains(c.Dump(), secret), false)
	}

	narrow := c.finish(c.ask(c.as(c.doctor), "scope", "openid offline_access unheard-of"))
	Equal(t, "scope", narrow.Scope, "openid")
	Equal(t, "email without its scope", c.userInfo(narrow.Access).Email, "")

	c.Time.Advance(15 * time.Minute)
	c.finish(c.signIn(c.ask(c.browser()), c.doctor))
	Equal(t, "a later use noted", c.Count("entitlements WHERE last_used_at = ?", c.Clock.Now()), 1)
}

func TestACodeWorksOnceWithItsOwnVerifierAddressAndClient(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	v, other := c.as(c.doctor), c.client()
	code := func() string { return c.returned(c.ask(v)).Get("code") }

	reused := code()
	Equal(t, "another client", other.exchange(reused).Error, "invalid_grant")
	Equal(t, "a wrong secret", c.exchange(reused, "client_secret", other.secret).Status, http.StatusUnauthorized)
	Equal(t, "no secret", c.exchange(reused, "client_secret", "").Error, "invalid_client")
	Equal(t, "a code as an access token", c.userInfo(reused).Status, http.StatusUnauthorized)
	first := c.exchange(reused)
	Equal(t, "the first use", c.active(first.Access), true)
	Equal(t, "the second use", c.exchange(reused).Error, "invalid_grant")
	Equal(t, "what the first use got", c.active(first.Access), false)

	for _, wrong := range [][]string{{"code_verifier", verifier + "x"}, {"code_verifier", ""}, {"redirect_uri", goodbye}} {
		guessed := code()
		Equal(t, fmt.Sprint(wrong), c.exchange(guessed, wrong...).Error, "invalid_grant")
		Equal(t, "a second guess", c.exchange(guessed).Error, "invalid_grant")
	}

	raced := code()
	won, _ := Together(6, func(int) error {
		if c.exchange(raced).Status != http.StatusOK {
			return errors.New("refused")
		}
		return nil
	})
	Equal(t, "exchanges at once that worked", won, 1)

	timely, late := code(), code()
	c.Time.Advance(5*time.Minute - time.Second)
	Equal(t, "just in time", c.exchange(timely).Status, http.StatusOK)
	c.Time.Advance(time.Second)
	Equal(t, "after five minutes", c.exchange(late).Error, "invalid_grant")
}

func TestABadAuthorizationRequestIsSentBackOnlyToARegisteredAddress(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	v := c.as(c.doctor)
	for _, address := range []string{"", "https://client.example/return", callback + "&x=1", callback + "#", strings.ToUpper(callback), "https://client.example.org/return?tenant=7"} {
		c.ask(v, "redirect_uri", address).Status(http.StatusBadRequest).Says("return address")
	}
	c.ask(v, "client_id", "nobody").Status(http.StatusBadRequest).Says("not registered")
	c.ask(v, "state", strings.Repeat("x", 4097)).Status(http.StatusBadRequest).Says("too large")
	c.ask(v, "nonce", "\x00").Status(http.StatusBadRequest).Says("not well formed")
	v.Get("/oidc/authorize?" + c.request().Encode() + "&state=twice").Status(http.StatusBadRequest)
	v.Post("/oidc/token", url.Values{"code": {strings.Repeat("x", 70_000)}}).Status(http.StatusRequestEntityTooLarge)

	for _, bad := range [][3]string{
		{"code_challenge", "", "invalid_request"}, {"code_challenge_method", "plain", "invalid_request"},
		{"response_type", "token", "unsupported_response_type"}, {"response_mode", "fragment", "invalid_request"},
		{"scope", "email", "invalid_scope"}, {"prompt", "none login", "invalid_request"}, {"max_age", "-1", "invalid_request"},
		{"request", "x.y.z", "request_not_supported"}, {"request_uri", "urn:x", "request_uri_not_supported"}, {"id_token_hint", "x.y.z", "invalid_request"},
	} {
		answer := c.returned(c.ask(v, bad[0], bad[1]))
		Equal(t, bad[0], answer.Get("error")+answer.Get("code")+" "+answer.Get("state"), bad[2]+" s")
	}
	v.Do(http.MethodHead, "/oidc/authorize?"+c.request().Encode(), "", nil)
	Equal(t, "grants", c.Count("service_grants"), 0)

	posted := c.ask(v, "response_mode", "form_post", "state", strings.Repeat("x", 4096)).OK()
	Equal(t, "form_post", c.exchange(posted.Find("[name=code]").AttrOr("value", "")).Status, http.StatusOK)
}

func TestPromptAndMaxAgeDecideWhetherTheUserIsAskedAgain(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	Equal(t, "with no session", c.returned(c.ask(c.browser(), "prompt", "none")).Get("error"), "login_required")

	v := c.as(c.doctor)
	before := c.finish(c.ask(v, "prompt", "none"))
	c.Time.Advance(100 * time.Second)
	c.finish(c.ask(v, "max_age", "101"))
	c.finish(c.ask(v, "max_age", "9223372036854775807", "id_token_hint", before.ID))
	c.ask(v, "max_age", "99").At("/signin/again")
	Equal(t, "too old to go unasked", c.returned(c.ask(v, "max_age", "99", "prompt", "none")).Get("error"), "login_required")

	again := c.ask(v, "prompt", "login").At("/signin/again")
	v.Get(again.Response.Request.URL.Query().Get("next")).At("/signin/again")
	c.Tick()
	after := c.verified(c.finish(again.Submit("password", c.doctor.Password).At("/signin/code").Submit("code", c.Code(c.doctor))).ID)
	Equal(t, "auth_time moved", after.AuthTime > c.verified(before.ID).AuthTime, true)
	Equal(t, "the earlier sign-in lives", c.active(before.Access), true)

	colleague := c.as(Must(c.EntitledClinician(t.Context(), c.labs.Level, c.labs)))
	Equal(t, "someone else", c.returned(c.ask(colleague, "prompt", "none", "id_token_hint", before.ID)).Get("error"), "login_required")
}

func TestRefreshTokensRotateAndAReusedOneEndsTheGrant(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	v := c.as(c.doctor)
	first, idle := c.finish(c.ask(v)), c.finish(c.ask(v))
	Equal(t, "a wider scope", c.refresh(first.Refresh, "scope", "openid phone").Error, "invalid_scope")
	Equal(t, "an access token as a refresh token", c.refresh(first.Access).Error, "invalid_grant")
	Equal(t, "a refresh token as an access token", c.userInfo(first.Refresh).Error, "invalid_token")

	c.Time.Advance(45*time.Minute - time.Second)
	v.Get("/account").At("/signin")
	Equal(t, "an old access token", c.active(first.Access), false)
	second := c.refresh(first.Refresh, "scope", "openid")
	Equal(t, "after the session timed out", c.userInfo(second.Access).Sub, c.doctor.Actor.ID.String())
	Equal(t, "email, narrowed away", c.userInfo(second.Access).Email, "")
	c.Time.Advance(time.Second)
	Equal(t, "unused for 45 minutes", c.refresh(idle.Refresh).Error, "invalid_grant")
	Equal(t, "logouts so far", len(c.loggedOut()), 0)

	third := c.refresh(second.Refresh)
	Equal(t, "the whole scope again", third.Scope, "openid profile email")
	Equal(t, "reuse", c.refresh(first.Refresh).Error, "invalid_grant")
	Equal(t, "the newest tokens", c.active(third.Access) || c.active(third.Refresh), false)
	Equal(t, "logouts", len(c.loggedOut()), 1)
}

func TestAClientIntrospectsAndRevokesOnlyItsOwnTokens(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	other, tokens := c.client(), c.finish(c.ask(c.as(c.doctor)))
	Equal(t, "active to another", other.active(tokens.Access), false)
	Equal(t, "without a secret", c.call("/oidc/introspect", "token", tokens.Access, "client_secret", "").Error, "invalid_client")
	Equal(t, "another's revocation", other.call("/oidc/revoke", "token", tokens.Access).Status, http.StatusOK)
	Equal(t, "still active", c.active(tokens.Access), true)

	c.call("/oidc/revoke", "token", tokens.Access)
	Equal(t, "revoked", c.active(tokens.Access), false)
	tokens = c.refresh(tokens.Refresh)
	Equal(t, "refreshed", c.active(tokens.Access), true)

	basic := c.Visitor()
	basic.Header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(c.Identifier+":"+c.secret)))
	basic.Post("/oidc/revoke", url.Values{"token": {tokens.Refresh}}).OK()
	Equal(t, "the whole grant", c.active(tokens.Access), false)
}

func TestAClientMayProveItselfWithASignedToken(t *testing.T) {
	t.Parallel()
	w, published := newWorld(t), newInbox(t)
	keySet := string(Must(json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: serviceKey().Public(), KeyID: "one"}}})))
	published.answer(http.StatusOK, keySet)
	inline := w.client(func(c *federation.Connection) { c.OIDC.Proof, c.OIDC.JWKS = federation.ByKey, keySet })
	fetching := w.client(func(c *federation.Connection) { c.OIDC.Proof, c.OIDC.JWKSURL = federation.ByKey, published.URL })
	assertion := func(c *client, change func(*jwt.Claims, *jose.JSONWebKey)) string {
		key := jose.JSONWebKey{Key: serviceKey(), KeyID: "one"}
		said := jwt.Claims{
			Issuer: c.Identifier, Subject: c.Identifier, Audience: jwt.Audience{w.URL + "/oidc/token"}, ID: uuid.NewString(),
			Expiry: jwt.NewNumericDate(w.Clock.Now().Add(time.Minute)),
		}
		if change != nil {
			change(&said, &key)
		}
		return Must(jwt.Signed(Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, nil))).Claims(said).Serialize())
	}
	proof := func(token string) []string {
		return []string{"client_id", "", "client_assertion", token, "client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"}
	}
	for _, c := range []*client{inline, fetching} {
		code, good := c.returned(c.ask(w.as(w.doctor))).Get("code"), assertion(c, nil)
		Equal(t, "no proof", c.exchange(code).Error, "invalid_client")
		for name, change := range map[string]func(*jwt.Claims, *jose.JSONWebKey){
			"another key":      func(_ *jwt.Claims, key *jose.JSONWebKey) { key.Key, key.KeyID = Must(providerKey()), "two" },
			"another audience": func(c *jwt.Claims, _ *jose.JSONWebKey) { c.Audience = jwt.Audience{"https://other.example"} },
			"another issuer":   func(c *jwt.Claims, _ *jose.JSONWebKey) { c.Issuer = "other" },
			"expired":          func(c *jwt.Claims, _ *jose.JSONWebKey) { *c.Expiry -= 180 },
			"long-lived":       func(c *jwt.Claims, _ *jose.JSONWebKey) { *c.Expiry += 7200 },
			"endless":          func(c *jwt.Claims, _ *jose.JSONWebKey) { c.Expiry = nil },
			"nameless":         func(c *jwt.Claims, _ *jose.JSONWebKey) { c.ID = "" },
		} {
			Equal(t, name, c.exchange(code, proof(assertion(c, change))...).Error, "invalid_client")
		}
		tokens := c.exchange(code, proof(good)...)
		Equal(t, "a good proof", tokens.Status, http.StatusOK)
		Equal(t, "replayed", c.refresh(tokens.Refresh, proof(good)...).Error, "invalid_client")
	}
	Equal(t, "fetches", len(published.take()), 1)

	for name, status := range map[string]int{"too large": http.StatusOK, "a redirect": http.StatusFound} {
		published.answer(status, keySet+strings.Repeat(" ", 256<<10))
		w.Time.Advance(5 * time.Minute)
		Equal(t, name, fetching.exchange("x", proof(assertion(fetching, nil))...).Error, "invalid_client")
		Equal(t, name+", fetches", len(published.take()), 1)
	}
}

func TestAClientSignsItsUserOut(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	v, other := c.as(c.doctor), c.client()
	tokens, others := c.finish(c.ask(v)), other.finish(other.ask(v))
	logout := func(pairs ...string) string { return "/oidc/logout?" + with(url.Values{}, pairs...).Encode() }

	v.Get(logout("id_token_hint", tokens.ID, "post_logout_redirect_uri", goodbye+"/")).Status(http.StatusBadRequest).Says("return address")
	v.Get(logout("id_token_hint", tokens.ID, "client_id", other.Identifier)).Status(http.StatusBadRequest)
	v.Get(logout("id_token_hint", tokens.ID[:len(tokens.ID)-8]+"AAAAAAAA")).Status(http.StatusBadRequest)
	v.Get(logout("client_id", c.Identifier, "post_logout_redirect_uri", goodbye)).OK().Says("Do you want to sign out?")
	Equal(t, "still signed in", c.active(tokens.Access), true)

	left := v.Post("/oidc/logout", with(url.Values{}, "id_token_hint", tokens.ID, "post_logout_redirect_uri", goodbye, "state", awkward))
	Equal(t, "state", Must(left.Response.Location()).Query().Get("state"), awkward)
	v.Get("/account").At("/signin")
	Equal(t, "the other client's token", other.active(others.Access), false)
	told := other.loggedOut()
	Equal(t, "logouts", len(told), 1)
	Equal(t, "sid", told[0].Sid, other.verified(others.ID).Sid)
	_, isLogout := told[0].Events["http://schemas.openid.net/event/backchannel-logout"]
	Equal(t, "a logout token", isLogout && told[0].Nonce == "", true)

	tokens = c.finish(c.signIn(c.ask(v), c.doctor))
	confirmed := v.Get(logout("client_id", c.Identifier, "post_logout_redirect_uri", goodbye)).Submit()
	Equal(t, "after confirming", confirmed.Response.Header.Get("Location"), goodbye)
	Equal(t, "its token", c.active(tokens.Access), false)
}

func TestLogoutIsTriedAgainUntilItArrivesOrIsGivenUp(t *testing.T) {
	t.Parallel()
	patient := newWorld(t).client()
	v, hopeless := patient.as(patient.doctor), patient.client()
	for _, c := range []*client{patient, hopeless} {
		c.finish(c.ask(v))
		c.logouts.answer(http.StatusBadGateway, "")
	}
	patient.suspend(patient.doctor)
	patient.runJobs()
	Equal(t, "delivered during the outage", len(patient.Events("service.logout_delivered")), 0)

	patient.logouts.answer(http.StatusOK, "")
	patient.Time.Advance(time.Minute)
	patient.runJobs()
	Equal(t, "delivered", len(patient.Events("service.logout_delivered")), 1)
	Equal(t, "given up early", len(patient.Events("service.logout_failed")), 0)
	patient.Time.Advance(12 * time.Hour)
	patient.runJobs()
	Equal(t, "given up", len(patient.Events("service.logout_failed")), 1)
}

package connect_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/google/uuid"
	"golang.org/x/oauth2"

	"vestibule/handlers/webtest"
	"vestibule/models/federation"
	. "vestibule/models/modeltest"
)

const (
	callback = "https://client.example/return?tenant=7"
	goodbye  = "https://client.example/bye"
	verifier = "a-verifier-that-is-at-least-forty-three-characters-long"
)

// client is an OpenID client.
type client struct {
	*world
	federation.Connection
	secret  string
	logouts *inbox
}

func (w *world) client(changes ...func(*federation.Connection)) *client {
	c, logouts := w.blank(federation.OIDC), newInbox(w.T)
	c.Name, c.OIDC.RedirectURIs, c.OIDC.AfterLogout, c.OIDC.BackChannelURL = "eConsult", []string{callback}, []string{goodbye}, logouts.URL
	c, secret := w.register(c, changes...)
	return &client{w, c, secret, logouts}
}

func patientApp(c *federation.Connection) {
	c.Name, c.ServiceID, c.Release = "Pillbox", uuid.NullUUID{}, federation.Blank(federation.OIDC, uuid.NullUUID{}).Release
}

// with is form with pairs of name and value set. An empty value removes the name.
func with(form url.Values, pairs ...string) url.Values {
	for i := 0; i < len(pairs); i += 2 {
		if form.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			form.Del(pairs[i])
		}
	}
	return form
}

func (c *client) request(pairs ...string) url.Values {
	return with(url.Values{}, append([]string{
		"client_id", c.Identifier, "redirect_uri", callback, "response_type", "code", "scope", "openid profile email", "state", "s", "nonce", "n",
		"code_challenge", oauth2.S256ChallengeFromVerifier(verifier), "code_challenge_method", "S256",
	}, pairs...)...)
}

func (c *client) ask(v *webtest.Visitor, pairs ...string) *webtest.Page {
	return v.Get("/oidc/authorize?" + c.request(pairs...).Encode())
}

// returned is what the browser was sent back to the client with.
func (c *client) returned(page *webtest.Page) url.Values {
	c.T.Helper()
	location := page.Response.Header.Get("Location")
	if !strings.HasPrefix(location, callback+"&") {
		c.T.Fatalf("at %s with status %d, and not on the way to the client: %s", page.Path(), page.Response.StatusCode, page.Words())
	}
	return Must(url.Parse(location)).Query()
}

// reply is any answer from an endpoint that a client calls.
type reply struct {
	Status  int
	Error   string `json:"error"`
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
	ID      string `json:"id_token"`
	Scope   string `json:"scope"`
	Active  bool   `json:"active"`
	claims
}

type claims struct {
	Sub, Sid, Nonce, Acr, Name, Email, Patient, UAO string
	Amr, Licences, RID                              []string
	AuthTime                                        int64    `json:"auth_time"`
	UserID                                          string   `json:"preferred_username"`
	Given                                           *string  `json:"given_name"`
	Phone                                           string   `json:"phone_number"`
	Organization                                    string   `json:"organization_name"`
	Relationship                                    string   `json:"patient_relationship"`
	PatientName                                     string   `json:"patient_name"`
	MRN                                             string   `json:"patient_mrn"`
	Parts                                           []string `json:"patient_parts"`
	Events                                          map[string]struct{}
}

func replyOf(page *webtest.Page) (r reply) {
	Must(0, json.Unmarshal([]byte(page.Body), &r))
	r.Status = page.Response.StatusCode
	return r
}

func (c *client) call(path string, pairs ...string) reply {
	return replyOf(c.Visitor().Post(path, with(with(url.Values{}, "client_id", c.Identifier, "client_secret", c.secret), pairs...)))
}

func (c *client) exchange(code string, pairs ...string) reply {
	return c.call("/oidc/token", append([]string{"grant_type", "authorization_code", "code", code, "redirect_uri", callback, "code_verifier", verifier}, pairs...)...)
}

// finish exchanges the code that a page returns with.
func (c *client) finish(page *webtest.Page) reply {
	c.T.Helper()
	answer := c.returned(page)
	tokens := c.exchange(answer.Get("code"))
	if tokens.Status != http.StatusOK {
		c.T.Fatalf("no tokens for %v: %+v", answer, tokens)
	}
	return tokens
}

func (c *client) refresh(token string, pairs ...string) reply {
	return c.call("/oidc/token", append([]string{"grant_type", "refresh_token", "refresh_token", token}, pairs...)...)
}

func (c *client) userInfo(token string) reply {
	v := c.Visitor()
	v.Header.Set("Authorization", "Bearer "+token)
	return replyOf(v.Get("/oidc/userinfo"))
}

func (c *client) active(token string) bool { return c.call("/oidc/introspect", "token", token).Active }

// verified checks a token with a library that the provider does not use, from discovery onward.
func (c *client) verified(token string) (said claims) {
	c.T.Helper()
	provider := Must(oidc.NewProvider(c.T.Context(), c.URL))
	checked, err := provider.Verifier(&oidc.Config{ClientID: c.Identifier, Now: c.Clock.Now}).Verify(c.T.Context(), token)
	Check(c.T, err)
	Check(c.T, checked.Claims(&said))
	return said
}

// loggedOut runs the jobs that are due, and reads the logout tokens that have come.
func (c *client) loggedOut() (all []claims) {
	c.T.Helper()
	c.runJobs()
	for _, body := range c.logouts.take() {
		all = append(all, c.verified(Must(url.ParseQuery(body)).Get("logout_token")))
	}
	return all
}

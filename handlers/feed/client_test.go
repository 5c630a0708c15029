package feed_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"vestibule/models/calendar"
	"vestibule/models/fhir/remote"
	. "vestibule/models/modeltest"
)

func manualClock() (*calendar.Manual, calendar.Clock) {
	manual := &calendar.Manual{}
	manual.Set(time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC))
	return manual, calendar.Clock{Zone: time.UTC, Source: manual.Now}
}

func TestLinksAreFollowedOnlyOnTheConfiguredServer(t *testing.T) {
	t.Parallel()
	h, other := newHospital(t), newHospital(t)
	_, clock := manualClock()
	client := h.client(remote.Bearer("secret"), clock)
	for _, link := range []string{
		other.URL + "/r4/more", strings.TrimPrefix(other.URL, "http:") + "/r4/more",
		h.URL + "/r4x/more", h.URL + "/r4/../more", h.URL + "/r4/%2e%2e/more", "/more",
	} {
		for _, answer := range []http.HandlerFunc{reply(http.StatusOK, bundle(link)), reply(http.StatusFound, "", "Location", link)} {
			h.on("Condition", answer)
			_, err := client.Search(t.Context(), "Condition", "1")
			Want(t, err, remote.ErrElsewhere)
		}
	}
	Equal(t, "requests to the other server", other.called("more"), 0)
	Equal(t, "a reference to it", client.Key(other.URL+"/r4/Patient/1"), "")
	Equal(t, "a reference to this one", client.Key(h.URL+"/r4/Patient/1/_history/2"), "Patient/1")

	h.on("Condition", reply(http.StatusFound, "", "Location", "/r4/moved"))
	h.says("moved", bundle(h.URL+"/r4?_getpages=2", resource("Condition", "Gout", "", "")))
	h.says("/r4", bundle("", resource("Condition", "Mumps", "", "")))
	Equal(t, "resources by way of a redirect and a page", len(Must(client.Search(t.Context(), "Condition", "1")).Entries), 2)
}

func TestRetryAfterIsHonoured(t *testing.T) {
	t.Parallel()
	h := newHospital(t)
	manual, clock := manualClock()
	client := h.client(remote.Bearer("secret"), clock)
	works := func() bool {
		_, err := client.Search(t.Context(), "Condition", "1")
		return err == nil
	}
	found := reply(http.StatusOK, bundle(""))
	h.on("Condition", inTurn(reply(http.StatusTooManyRequests, "", "Retry-After", "0"), found))
	Equal(t, "after a short wait", works(), true)
	h.on("Condition", reply(http.StatusServiceUnavailable, "", "Retry-After", "0"))
	Equal(t, "when it never ends", fmt.Sprint(works(), h.called("Condition")), "false 3")
	for _, retryAfter := range []string{clock.Now().Add(time.Minute).Format(http.TimeFormat), "60"} {
		h.on("Condition", inTurn(reply(http.StatusTooManyRequests, "", "Retry-After", retryAfter), found))
		Equal(t, "at once", works(), false)
		manual.Advance(59 * time.Second)
		Equal(t, "a second early", fmt.Sprint(works(), h.called("Condition")), "false 1")
		manual.Advance(time.Second)
		Equal(t, "on time", works(), true)
	}
}

func TestSMARTBackendServices(t *testing.T) {
	t.Parallel()
	for algorithm, key := range map[jose.SignatureAlgorithm]crypto.Signer{
		jose.ES384: Must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)), jose.RS384: Must(rsa.GenerateKey(rand.Reader, 2048)),
	} {
		h, other := newHospital(t), newHospital(t)
		manual, clock := manualClock()
		var seen, live sync.Map
		h.on("/token", func(w http.ResponseWriter, r *http.Request) {
			var claims jwt.Claims
			assertion, err := jwt.ParseSigned(r.PostFormValue("client_assertion"), []jose.SignatureAlgorithm{algorithm})
			valid := err == nil && assertion.Claims(key.Public(), &claims) == nil && assertion.Headers[0].KeyID == "k1" &&
				claims.Validate(jwt.Expected{Issuer: "portal", Subject: "portal", AnyAudience: []string{h.URL + "/token"}, Time: clock.Now()}) == nil &&
				claims.Expiry != nil && claims.Expiry.Time().Sub(clock.Now()) <= 5*time.Minute &&
				r.PostFormValue("grant_type") == "client_credentials" && r.PostFormValue("scope") == "system/*.read" &&
				r.PostFormValue("client_assertion_type") == "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
			if _, replayed := seen.LoadOrStore(claims.ID, true); !valid || replayed {
				reply(http.StatusBadRequest, `{"error":"invalid_client"}`)(w, r)
				return
			}
			live.Store("Bearer "+claims.ID, true)
			fmt.Fprintf(w, `{"access_token":%q,"token_type":"bearer","expires_in":300}`, claims.ID)
		})
		h.on("Condition", func(w http.ResponseWriter, r *http.Request) {
			if _, ok := live.Load(r.Header.Get("Authorization")); !ok {
				w.WriteHeader(http.StatusUnauthorized)
			}
			fmt.Fprint(w, bundle(""))
		})
		connect := func(clientID string) func(int) error {
			private := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(key))})
			client := h.client(Must(remote.NewBackend(remote.Registration{ClientID: clientID, KeyID: "k1", Scope: "system/*.read", Key: private})), clock)
			return func(int) error {
				_, err := client.Search(t.Context(), "Condition", "1")
				return err
			}
		}
		search := connect("portal")
		h.says(".well-known/smart-configuration", `{"token_endpoint":"`+other.URL+`/token"}`)
		Equal(t, "a token endpoint elsewhere", fmt.Sprint(search(0) == nil, other.called("/token")), "false 0")

		h.says(".well-known/smart-configuration", `{"token_endpoint":"`+h.URL+`/token"}`)
		for i, before := range []func(){func() {}, live.Clear, func() { manual.Advance(5 * time.Minute) }} {
			before()
			succeeded, _ := Together(4, search)
			Equal(t, "searches and tokens", [2]int{succeeded, h.called("/token")}, [2]int{4, i + 1})
		}
		Equal(t, "an unknown client", strings.Contains(fmt.Sprint(connect("stranger")(0)), "invalid_client"), true)
	}
}

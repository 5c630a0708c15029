package connect_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/handlers"
	"vestibule/handlers/webtest"
	"vestibule/models/database"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	"vestibule/models/federation"
	"vestibule/models/federation/signing"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// RSA keys are slow to make, so every test's provider has one and every service the other.
var (
	providerKey = sync.OnceValues(signing.Generate)
	serviceKey  = sync.OnceValue(func() *rsa.PrivateKey { return Must(signing.Generate()) })
	serviceCert = sync.OnceValue(func() *x509.Certificate {
		template := &x509.Certificate{Subject: pkix.Name{CommonName: "service"}, NotBefore: time.Unix(0, 0), NotAfter: time.Now().AddDate(20, 0, 0)}
		return Must(x509.ParseCertificate(Must(x509.CreateCertificate(rand.Reader, template, template, serviceKey().Public(), serviceKey()))))
	})
)

func inPEM(kind string, content []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}))
}

// world is a clinic with one service in its catalogue, and a physician entitled to it.
type world struct {
	*webtest.Server
	admin  people.Actor
	labs   entitlement.Service
	doctor demo.User
}

func newWorld(t testing.TB) *world { return worldOf(New(t)) }

func worldOf(clinic *Clinic, options ...func(*handlers.App)) *world {
	t, w := clinic.T, &world{Server: webtest.Serve(clinic, options...)}
	w.Federation.URL, w.Federation.Signing.Generate = w.URL, providerKey
	w.admin = Must(w.Bystander(t.Context(), people.SystemAdministrator))
	w.labs = Must(w.Offer(t.Context(), entitlement.Service{Code: "labs"}))
	w.doctor = Must(w.EntitledClinician(t.Context(), people.AL2, w.labs))
	return w
}

func (w *world) blank(protocol federation.Protocol) federation.Connection {
	return federation.Blank(protocol, uuid.NullUUID{UUID: w.labs.ID, Valid: true})
}

func (w *world) register(c federation.Connection, changes ...func(*federation.Connection)) (federation.Connection, string) {
	w.T.Helper()
	for _, change := range changes {
		change(&c)
	}
	c, secret, err := w.Federation.Register(w.T.Context(), w.admin, c)
	Check(w.T, err)
	return c, secret
}

// browser stops at the edge of the site: the services' addresses are never visited.
func (w *world) browser() *webtest.Visitor {
	v := w.Visitor()
	v.Client.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(next.URL.String(), w.URL+"/") {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return v
}

// as is a browser that holds the session in which the user enrolled, which spares a password hash.
func (w *world) as(user demo.User) *webtest.Visitor {
	v := w.browser()
	v.Client.Jar.SetCookies(Must(url.Parse(w.URL)), []*http.Cookie{{Name: "vestibule_session", Value: string(user.Session)}})
	return v
}

// signIn answers the sign-in pages, from the one that asks for a password.
func (w *world) signIn(page *webtest.Page, user demo.User) *webtest.Page {
	w.T.Helper()
	page = page.At("/signin").Submit("user_id", user.UserID, "password", user.Password)
	if user.Seed == "" {
		return page
	}
	return page.At("/signin/code").Submit("code", w.Code(user))
}

func (w *world) patient(twoFactors bool, changes ...func(*people.File)) (people.File, demo.User) {
	return w.Enrolled(demo.User{Actor: Must(w.Bystander(w.T.Context(), people.Clerk))}, twoFactors, changes...)
}

func (w *world) suspend(user demo.User) {
	Must(w.Lifecycle.SuspendAtOnce(w.T.Context(), Must(w.Bystander(w.T.Context(), people.PrivacyOfficer)), user.Actor.ID))
}

func (w *world) unentitle(user demo.User) {
	Check(w.T, database.Transact(w.T.Context(), w.DB, func(tx *gorm.DB) error {
		return w.Entitlements.RevokeAll(tx, From, user.Actor.ID, entitlement.Ending{Cause: entitlement.BySponsor})
	}))
}

func (w *world) runJobs() { Check(w.T, w.Jobs.RunDue(w.T.Context())) }

// inbox is a service's back channel, on loopback.
type inbox struct {
	URL    string
	mu     sync.Mutex
	bodies []string
	status int
	reply  string
}

func newInbox(t testing.TB) *inbox {
	in := &inbox{status: http.StatusOK}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		in.mu.Lock()
		defer in.mu.Unlock()
		in.bodies = append(in.bodies, string(Must(io.ReadAll(r.Body))))
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(in.status)
		_, _ = io.WriteString(w, in.reply)
	}))
	t.Cleanup(server.Close)
	in.URL = server.URL
	return in
}

func (in *inbox) answer(status int, reply string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.status, in.reply = status, reply
}

// take is what has arrived since it was last called.
func (in *inbox) take() (bodies []string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	bodies, in.bodies = in.bodies, nil
	return bodies
}

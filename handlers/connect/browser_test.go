package connect_test

import (
	"crypto/rsa"
	"fmt"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"vestibule/handlers"
	"vestibule/handlers/browsertest"
	"vestibule/handlers/sample"
	"vestibule/models"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// realWorld keeps real time, as Apache does. It is set up ten minutes ago, which leaves today's authenticator codes unspent.
func realWorld(t *testing.T, options ...func(*handlers.App)) *world {
	var behind atomic.Int64
	behind.Store(int64(10 * time.Minute))
	defer behind.Store(0)
	return worldOf(New(t, func(base *models.Base) {
		base.Clock.Source = func() time.Time { return time.Now().Add(-time.Duration(behind.Load())) }
	}), options...)
}

// traveller is a browser that passes through pages which move on by themselves.
type traveller struct{ *browsertest.Browser }

func (b traveller) open(address string) traveller {
	browsertest.Eval[bool](b.Browser, `document.body.replaceChildren(), setTimeout(() => location.assign(%s)), true`, address)
	return b
}

func (b traveller) press(text string) traveller {
	b.Press(text)
	return b
}

func (b traveller) reaches(text string) *browsertest.Browser {
	b.T.Helper()
	return b.Until(fmt.Sprintf(`document.readyState === "complete" && document.body.innerText.includes(%q)`, text))
}

func (b traveller) signIn(user demo.User) traveller {
	b.At("/signin").Submit("user_id", user.UserID, "password", user.Password).Fill("code", b.Code(user))
	return b.press(b.Text("main form button[type=submit]"))
}

const signInPage = "User ID"

func TestApacheSignsInAndOutByBothProtocolsAcrossTwoSites(t *testing.T) {
	t.Parallel()
	w := realWorld(t)
	site := startApache(t, w)
	b := traveller{browsertest.Open(w.Server, browsertest.Options{})}
	b.Go(site + "/labs/page")
	b.signIn(w.doctor).reaches("Inside labs").Says("O’Rourke-Tremblay", w.doctor.UserID)
	b.open(site + "/econsult/page").reaches("Inside econsult").Says(w.doctor.Actor.Email)
	b.Go("/account/services")
	b.press("drugs").reaches("Inside drugs")

	// Labs asks; drugs is told through the browser, and eConsult by its back channel.
	b.open(site + "/labs/mellon/logout?ReturnTo=/outside").reaches("Outside")
	w.runJobs()
	Equal(t, "logouts confirmed", len(w.Events("service.logout_delivered")), 2)
	for _, name := range []string{"drugs", "labs", "econsult"} {
		b.open(site + "/" + name + "/page").reaches(signInPage)
	}

	// This time a form of ours is followed by a redirect to the other site.
	second := Must(w.EntitledClinician(t.Context(), people.AL2, w.labs))
	b.Submit("user_id", second.UserID, "password", second.Password).Fill("code", second.Seed.Code(time.Now().Add(30*time.Second)))
	b.press(b.Text("main form button[type=submit]")).reaches("Inside econsult")
	b.open(site + "/labs/page").reaches("Inside labs")

	// eConsult asks, and labs is told by SOAP.
	b.open(site + "/econsult/return?logout=" + url.QueryEscape(site+"/outside")).reaches("Outside")
	w.runJobs()
	Equal(t, "logouts not confirmed", w.Count("river_job WHERE kind LIKE '%_logout'")+len(w.Events("service.logout_failed")), 0)
	b.open(site + "/labs/page").reaches(signInPage)
}

func TestTheSampleServiceShowsEachWayIn(t *testing.T) {
	t.Parallel()
	w := realWorld(t, func(app *handlers.App) { app.Extra = sample.Routes() })
	w.Exec(`UPDATE services SET code = 'sample'`)
	for _, address := range []string{"http://127.0.0.1:1/demo/sample", w.URL + "/demo/sample"} {
		Check(t, demo.ConnectSample(t.Context(), w.Services, address))
	}
	Equal(t, "connections after a move", w.Count("connections"), 3)
	v := w.as(w.doctor)
	handOver := v.Get("/demo/sample").Follow("by SAML").Find("#handover")
	v.Post(handOver.AttrOr("action", ""), fieldsOf(handOver)).Says("You are signed in", oneID+"FirstName Noémie")
	v.Get("/demo/sample").Follow("by OpenID Connect").Says("You are signed in", w.doctor.UserID).Follow("Sign out").At("/demo/sample")
	v.Get("/account").At("/signin")

	// A patient, in French, on a phone with no JavaScript.
	file, patient := w.patient(false, func(f *people.File) { f.Language = people.French })
	b := traveller{browsertest.Open(w.Server, browsertest.Options{Phone: true, French: true, NoJavaScript: true})}
	b.Go("/demo/sample").Click("Application pour patients").Submit("user_id", patient.UserID, "password", patient.Password).Says("Partager avec", file.Email)
	b.press("Oui, partager").reaches(file.ID.String()).Inspect()
	b.Go("/demo/sample").Click("par SAML").Says("réservé aux cliniciens").Click("Retourner sans").Click("Continuer").Says("a reçu une erreur")
	b.Go("/account/services").Click("Signaler un renseignement").Submit("note", "Ce n’est pas mon nom.").Click("Cesser le partage").Says("Le partage est arrêté")
}

func TestTheStaffPagesInABrowser(t *testing.T) {
	t.Parallel()
	p := newWorld(t).peer("labs.example")
	administrator := p.Staff(people.SystemAdministrator)
	// The longer language on the narrower screen.
	b := browsertest.Open(p.Server, browsertest.Options{French: true, Phone: true}).SignIn(administrator).Go("/admin?lang=fr")
	b.Go("/admin/connections").Go("/admin/connections/new/saml").Go("/admin/connections/new/oidc").
		Submit("name", "eConsult", "service", p.labs.ID.String(), "redirect_uris", callback).Says("/.well-known/openid-configuration")
	b.Go("/admin/connections/"+p.ID.String()).Submit("user_id", p.doctor.UserID).Says("O’Rourke-Tremblay")
	p.Federation.Signing.Generate = func() (*rsa.PrivateKey, error) { return serviceKey(), nil }
	b.Go("/admin/keys").Submit("days", "14")
	b.Go("/admin/incidents/new").Submit("connection", p.ID.String(), "user_id", p.doctor.UserID, "note", "Wrong licence.").Says("1-866-250-1554")
	b.Go("/admin/incidents").Says("labs.example")

	// The administrator is not entitled, and then is, twice over.
	hospital := p.Neighbour()
	p.Staff(people.Sponsor)
	b.Go(p.redirect("")).Says("Quinn Zhivkov")
	for _, clinic := range []*Clinic{p.Clinic, hospital} {
		Check(t, clinic.Entitle(t.Context(), Must(clinic.Bystander(t.Context(), people.Sponsor)), administrator.Actor, p.labs))
	}
	b.Go(p.redirect("")).Says(hospital.Organization.Name)
	b.Go("/saml/sso").Go("/oidc/logout").Go("/account/services").Go("/admin").Says("labs.example")
}

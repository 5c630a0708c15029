package handlers_test

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/xml"
	"net/url"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"
	"golang.org/x/oauth2"

	"vestibule/handlers/webtest"
	"vestibule/models/entitlement"
	"vestibule/models/federation/signing"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

const (
	callback     = "https://client.example/return"
	codeVerifier = "a-verifier-that-is-at-least-forty-three-characters-long"
)

func authorization(client string) fields {
	return fields{
		"client_id", client, "redirect_uri", callback, "response_type", "code", "scope", "openid profile", "state", "s", "nonce", "n",
		"code_challenge", oauth2.S256ChallengeFromVerifier(codeVerifier), "code_challenge_method", "S256",
	}
}

// jsonField is a text field of the JSON object that a page holds.
func jsonField(page *webtest.Page, name string) string {
	_, rest, _ := strings.Cut(page.Body, `"`+name+`":"`)
	value, _, _ := strings.Cut(rest, `"`)
	return value
}

func (w *walk) identifier(connection string) (identifier string) {
	Check(w.T, w.DB.Raw(`SELECT identifier FROM connections WHERE id = ?`, connection).Scan(&identifier).Error)
	return identifier
}

func (w *walk) federating() {
	admin, labs := w.staff(people.SystemAdministrator), Must(w.Offer(w.T.Context(), entitlement.Service{Code: "labs"}))
	doctor := w.as(Must(w.EntitledClinician(w.T.Context(), people.AL2, labs)))
	admin.send("/admin/keys", fields{"days", "2"})
	next := w.last("signing_keys WHERE signs_from > ?", w.Clock.Now())
	w.Tick()
	admin.send("/admin/keys/" + next + "/promote")
	admin.send("/admin/keys/" + w.last("signing_keys WHERE id <> ?", next) + "/withdraw")

	admin.fill("/admin/connections/new/oidc", "name", "eConsult", "service", labs.ID.String(), "redirect_uris", callback)
	connection := w.last("connections")
	admin.fill("/admin/connections/"+connection+"/edit", "name", "Rivermead eConsult")
	admin.send("/admin/connections/"+connection, fields{"user_id", doctor.UserID})
	secret := admin.send("/admin/connections/" + connection + "/secret").Find("#secret").Text()
	w.usingOpenID(doctor, w.identifier(connection), secret)

	doctor.send("/account/services/report", fields{"connection", connection, "note", "It shows the wrong licence."})
	admin.send("/admin/incidents/new", fields{"connection", connection, "note", "A user called."})
	admin.send("/admin/incidents/"+w.last("incidents"), fields{"kind", "service_desk", "note", "Ticket 4471."})
	w.usingSAML(admin, doctor, labs)

	admin.fill("/admin/connections/new/app", "name", "Pillbox", "redirect_uris", callback)
	w.sharingWithAnApp(w.identifier(w.last("connections")))
}

func (w *walk) usingOpenID(doctor *walker, client, secret string) {
	service, proof := w.visitor(), fields{"client_id", client, "client_secret", secret}
	returned := Must(url.Parse(doctor.send("/oidc/authorize", authorization(client)).Response.Header.Get("Location")))
	tokens := service.send("/oidc/token", proof,
		fields{"grant_type", "authorization_code", "code", returned.Query().Get("code"), "redirect_uri", callback, "code_verifier", codeVerifier})
	access := jsonField(tokens, "access_token")
	service.send("/oidc/userinfo", fields{"access_token", access})
	service.send("/oidc/introspect", proof, fields{"token", access})
	service.send("/oidc/revoke", proof, fields{"token", jsonField(tokens, "refresh_token")})
}

func (w *walk) usingSAML(admin, doctor *walker, labs entitlement.Service) {
	key, template := Must(signing.Generate()), &x509.Certificate{NotAfter: w.Clock.Now().AddDate(20, 0, 0)}
	at := func(path string) url.URL { return url.URL{Scheme: "https", Host: "labs.example", Path: path} }
	sp := saml.ServiceProvider{
		Key: key, Certificate: Must(x509.ParseCertificate(Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)))),
		MetadataURL: at("/metadata"), AcsURL: at("/acs"), SloURL: at("/slo"), LogoutBindings: []string{saml.HTTPRedirectBinding},
		SignatureMethod: dsig.RSASHA256SignatureMethod, AuthnNameIDFormat: saml.UnspecifiedNameIDFormat,
		IDPMetadata: &saml.EntityDescriptor{EntityID: w.URL}, Clock: dsig.NewFakeClockAt(w.Clock.Now()),
	}
	admin.fill("/admin/connections/new/saml", "name", "Labs", "service", labs.ID.String(), "metadata", string(Must(xml.Marshal(sp.Metadata()))))
	message := func(form []byte) fields {
		return fields{"SAMLRequest", Must(goquery.NewDocumentFromReader(strings.NewReader(string(form)))).Find("[name=SAMLRequest]").AttrOr("value", "")}
	}
	doctor.send("/saml/sso", message(Must(sp.MakeAuthenticationRequest(w.URL+"/saml/sso", saml.HTTPPostBinding, saml.HTTPPostBinding)).Post("")))
	doctor.send("/saml/slo", message(Must(sp.MakeLogoutRequest(w.URL+"/saml/slo", doctor.id())).Post("")))
}

func (w *walk) sharingWithAnApp(app string) {
	file, sharer := w.patient(true)
	_, patient := w.patient(true)
	scope := sharer.send("/portal/sharing/account", fields{"user_id", patient.UserID, "family_name", file.Family})
	sharer.send(scope.Path(), fields{"parts", "medications"})
	ask := func() *webtest.Page {
		return patient.send(patient.send("/oidc/authorize", authorization(app)).Path(), fields{"choice", patient.id()})
	}
	patient.send(ask().Path() + "/decline")
	consent := ask()
	patient.confirm(consent, consent.Path()+"/agree")
	patient.send("/account/services/" + w.last("consents") + "/withdraw")
	patient.send("/oidc/logout")
	patient.send("/oidc/logout/confirm", fields{"confirm", "yes"})
}

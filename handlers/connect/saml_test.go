package connect_test

import (
	"bytes"
	"compress/flate"
	"crypto/x509"
	"encoding/base64"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"vestibule/models/federation"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

const oneID = "urn:ehealth:names:idm:attribute:"

func TestAnAssertionCarriesTheUserInTheAgreedForm(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.Exec(`UPDATE organizations SET provider_id = '103698'`)
	p := w.peer("labs.example", func(c *federation.Connection) {
		c.Release = federation.Release{Profile: federation.OneID, Names: map[federation.Attribute]string{federation.FamilyName: "sn"}, Attributes: []federation.Attribute{
			federation.GivenName, federation.FamilyName, federation.Phone, federation.Level, federation.Licences, federation.OrganizationID, federation.Entitlements,
		}}
	})
	v := w.as(w.doctor)
	page := v.Get(p.redirect(awkward))
	Equal(t, "RelayState", fieldsOf(page.Find("#handover")).Get("RelayState"), awkward)
	Equal(t, "readable on the way", bytes.Contains(p.response(page), []byte(w.doctor.UserID)), false)

	assertion := p.assertion(page)
	Equal(t, "NameID", assertion.Subject.NameID.Value, w.doctor.Actor.ID.String())
	for name, want := range map[string]string{
		oneID + "UserLoginName": w.doctor.UserID, oneID + "FirstName": "Noémie", "sn": "O’Rourke-Tremblay", oneID + "LastName": "absent",
		oneID + "TelephoneNumber": "+16135550177", oneID + "AuthenticationLevel": "AL2", oneID + "Email": "absent",
		oneID + "uao": "2.16.840.1.113883.3.239.9:103698", oneID + "rid": Must(people.LoadDesignations(w.DB, w.doctor.Actor.ID))[0].RID(),
	} {
		Equal(t, name, valueOf(assertion, name), want)
	}
	Equal(t, "entitlements", string(Must(base64.StdEncoding.DecodeString(valueOf(assertion, oneID+"ServiceEntitlements")))),
		`{"UAO":[{"type":"Organization","id":"2.16.840.1.113883.3.239.9:103698","friendName":"Lakeview Clinic","service":[{"name":"labs","attribute":[]}]}]}`)

	const single = `ᓯᕿᓂᖅ <b>&"王`
	w.Exec(`UPDATE people SET given_name = '', family_name = ? WHERE id = ?`, single, w.doctor.Actor.ID)
	Check(t, w.Designate(t.Context(), w.doctor.Actor))
	assertion = p.assertion(v.Get(p.redirect("")))
	Equal(t, "a single name", valueOf(assertion, oneID+"FirstName")+" "+valueOf(assertion, "sn"), "absent "+single)
	Equal(t, "no licence", valueOf(assertion, oneID+"rid"), "URP")
	Equal(t, "NameID after a change of name", assertion.Subject.NameID.Value, w.doctor.Actor.ID.String())
}

// installed skips the test without a file that .ci/run installs, or fails it in CI.
func installed(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if _, missing := os.Stat(name); missing == nil {
		return name
	}
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed, and CI must run this test", name)
	} else if err != nil {
		t.Skipf("%s is not installed; see .ci/run", name)
	}
	return path
}

func TestXmlsecVerifiesAndDecryptsAnAssertion(t *testing.T) {
	t.Parallel()
	xmlsec, dir := installed(t, "xmlsec1"), t.TempDir()
	p := newWorld(t).peer("labs.example")
	file := func(name, content string) string {
		Check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
		return filepath.Join(dir, name)
	}
	public := file("public.pem", inPEM("PUBLIC KEY", Must(x509.MarshalPKIXPublicKey(Must(providerKey()).Public()))))
	verifies := func(document, element string) bool {
		_, local, _ := strings.Cut(element, ":")
		return exec.CommandContext(t.Context(), xmlsec, "--verify", "--pubkey-pem", public, "--enabled-key-data", "rsa",
			"--id-attr:ID", "urn:oasis:names:tc:SAML:2.0:"+element, "--node-xpath", "//*[local-name()='"+local+"']/*[local-name()='Signature']",
			file("signed.xml", document)).Run() == nil
	}
	response := string(p.response(p.as(p.doctor).Get(p.redirect(""))))
	Equal(t, "the response verifies", verifies(response, "protocol:Response"), true)

	private := file("private.pem", inPEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(serviceKey())))
	opened := string(Must(exec.CommandContext(t.Context(), xmlsec, "--decrypt", "--privkey-pem", private, file("response.xml", response)).Output()))
	Equal(t, "the assertion verifies", verifies(opened, "assertion:Assertion"), true)
	Equal(t, "an altered one verifies", verifies(strings.Replace(opened, ">AL2<", ">AL3<", 1), "assertion:Assertion"), false)
	Equal(t, "SHA-256 signatures", strings.Count(opened, dsig.RSASHA256SignatureMethod), 2)
}

func deflated(document string) string {
	var packed bytes.Buffer
	writer := Must(flate.NewWriter(&packed, flate.BestSpeed))
	Must(writer.Write([]byte(document)))
	Must(0, writer.Close())
	return "/saml/sso?" + url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString(packed.Bytes())}}.Encode()
}

func TestABadSAMLRequestGetsNoResponse(t *testing.T) {
	t.Parallel()
	p := newWorld(t).peer("labs.example")
	v, good := p.as(p.doctor), p.redirect("here")
	v.Do(http.MethodHead, good, "", nil)
	p.assertion(v.Get(good))
	unsigned, _, _ := strings.Cut(p.redirect(""), "&SigAlg")
	weak := p.sp()
	weak.SignatureMethod = dsig.RSASHA1SignatureMethod

	for address, why := range map[string]string{
		good:     "used before",
		unsigned: "signature",
		strings.Replace(p.redirect("here"), "=here", "=there", 1):                                                    "signature",
		Must(p.request().Redirect("", weak)).String():                                                                "signature",
		p.redirect("", func(r *saml.AuthnRequest) { r.AssertionConsumerServiceURL += "/" }):                          "return address",
		p.redirect("", func(r *saml.AuthnRequest) { r.Issuer.Value = "https://stranger.example" }):                   "not registered",
		p.redirect("", func(r *saml.AuthnRequest) { r.Destination = "https://other.example/sso" }):                   "another site",
		p.redirect("", func(r *saml.AuthnRequest) { r.IssueInstant = r.IssueInstant.Add(-91 * time.Second) }):        "too old",
		p.redirect("", func(r *saml.AuthnRequest) { r.ProviderName = strings.Repeat("x", 49<<10) }):                  "too large",
		p.redirect(strings.Repeat("x", 4097)):                                                                        "too large",
		deflated(strings.Repeat(" ", 2<<20)):                                                                         "not well formed",
		deflated(strings.Repeat("<a>", 5000)):                                                                        "not well formed",
		deflated(`<!DOCTYPE a [<!ENTITY b "c">]><AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol">&b;</a>`): "not well formed",
		"/saml/sso?SAMLRequest=!": "not well formed",
		"/saml/sso":               "not well formed",
	} {
		v.Get(address).Status(http.StatusBadRequest).Says(why).Hides("SAMLResponse")
	}

	altered := p.post("")
	document := strings.Replace(string(Must(base64.StdEncoding.DecodeString(altered.Get("SAMLRequest")))), " Version=", ` ForceAuthn="true" Version=`, 1)
	refused := p.browser().Post("/saml/sso", with(altered, "SAMLRequest", base64.StdEncoding.EncodeToString([]byte(document))))
	Equal(t, "cookies set on a post from another site", len(refused.Status(http.StatusBadRequest).Says("signature").Response.Cookies()), 0)
	v.Post("/saml/sso", url.Values{"SAMLRequest": {strings.Repeat("A", 70_000)}}).Status(http.StatusRequestEntityTooLarge)
	Equal(t, "grants", p.Count("service_grants"), 1)
}

func TestARequestPostedWithoutCookiesUsesTheExistingSession(t *testing.T) {
	t.Parallel()
	p := newWorld(t).peer("labs.example")
	cookieless, form := p.Visitor(), p.post(awkward)
	cookieless.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	onward := cookieless.Post("/saml/sso", form).Status(http.StatusSeeOther).Response.Header.Get("Location")
	cookieless.Post("/saml/sso", form).Status(http.StatusBadRequest).Says("used before")

	v := p.as(p.doctor)
	page := v.Get(onward)
	Equal(t, "subject", p.assertion(page).Subject.NameID.Value, p.doctor.Actor.ID.String())
	Equal(t, "RelayState", fieldsOf(page.Find("#handover")).Get("RelayState"), awkward)
	v.Get(onward).OK().Says("This sign-in is finished").Hides("SAMLResponse")
}

func TestTwoTabsEachEndAtTheirOwnServiceHoweverSlowTheUser(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	labs, drugs, v := w.peer("labs.example"), w.peer("drugs.example"), w.browser()
	first, second, forgotten := v.Get(labs.redirect("")), v.Get(drugs.redirect("")), v.Get(drugs.redirect(""))
	code := first.Submit("user_id", w.doctor.UserID, "password", w.doctor.Password)
	w.Time.Advance(5 * time.Minute)
	labs.assertion(code.Submit("code", w.Code(w.doctor)))
	drugs.assertion(w.signIn(second, w.doctor))

	w.Time.Advance(time.Hour)
	v.Get(forgotten.Response.Request.URL.Query().Get("next")).Status(http.StatusNotFound).Says("waited too long")
}

func TestForceAuthnIsPassiveAndTheRequestedContextAreHonoured(t *testing.T) {
	t.Parallel()
	p := newWorld(t).peer("labs.example", inTheClear)
	v := p.as(p.doctor)
	passive, forced := func(r *saml.AuthnRequest) { r.IsPassive = new(true) }, func(r *saml.AuthnRequest) { r.ForceAuthn = new(true) }
	Equal(t, "passive with no session", p.refusal(p.browser().Get(p.redirect("", passive))), "NoPassive")
	Equal(t, "passive and forced", p.refusal(v.Get(p.redirect("", passive, forced))), "NoPassive")
	p.assertion(v.Get(p.redirect("", passive)))

	context := func(comparison, name string) func(*saml.AuthnRequest) {
		return func(r *saml.AuthnRequest) {
			r.RequestedAuthnContext = &saml.RequestedAuthnContext{Comparison: comparison, AuthnContextClassRefs: []string{name}}
		}
	}
	password, two, app, passkey := p.Contexts[0].Name, p.Contexts[1].Name, p.Contexts[2].Name, p.Contexts[3].Name
	for _, each := range [][3]string{{"exact", password, password}, {"exact", two, two}, {"minimum", password, app}, {"better", two, app}, {"maximum", two, two}} {
		assertion := p.assertion(v.Get(p.redirect("", context(each[0], each[1]))))
		Equal(t, each[0]+" "+each[1], assertion.AuthnStatements[0].AuthnContext.AuthnContextClassRef.Value, each[2])
	}
	unknown := p.redirect("", context("exact", "urn:retina"))
	Equal(t, "an unknown context", p.refusal(v.Get(unknown)), "NoAuthnContext")
	v.Get(unknown).Status(http.StatusBadRequest).Says("used before")
	Equal(t, "better than the best", p.refusal(v.Get(p.redirect("", context("better", passkey)))), "NoAuthnContext")
	lacking := v.Get(p.redirect("", context("better", app))).Status(http.StatusForbidden).Says("A passkey")
	Equal(t, "a factor that the user lacks", p.refusal(lacking.Press("Go back")), "NoAuthnContext")

	again := v.Get(p.redirect("", forced)).At("/signin/again")
	c, asked := p.Code(p.doctor), p.Clock.Now()
	assertion := p.assertion(again.Submit("password", p.doctor.Password).Submit("code", c))
	Equal(t, "AuthnInstant", assertion.AuthnStatements[0].AuthnInstant.Equal(asked), true)
}

func TestTheNameIDFollowsTheRegistrationAndThePolicy(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	v := w.as(w.doctor)
	registered := func(host string, format federation.NameFormat) *peer {
		return w.peer(host, inTheClear, func(c *federation.Connection) { c.SAML.NameFormat = format })
	}
	asking := func(format saml.NameIDFormat) func(*saml.AuthnRequest) {
		return func(r *saml.AuthnRequest) { r.NameIDPolicy.Format = new(string(format)) }
	}
	email, transient := registered("a.example", federation.EmailAddress), registered("b.example", federation.Transient)
	Equal(t, "emailAddress", email.assertion(v.Get(email.redirect(""))).Subject.NameID.Value, w.doctor.UserID)
	one, other := transient.assertion(v.Get(transient.redirect(""))).Subject.NameID, email.assertion(v.Get(email.redirect("", asking(saml.TransientNameIDFormat)))).Subject.NameID
	Equal(t, "transient names differ by service", one.Format == other.Format && one.Value != other.Value, true)
	Equal(t, "more than was registered", transient.refusal(v.Get(transient.redirect("", asking(saml.PersistentNameIDFormat)))), "InvalidNameIDPolicy")

	someoneElse := func(r *saml.AuthnRequest) {
		r.Subject = &saml.Subject{NameID: &saml.NameID{Value: "other@lakeview.example"}}
	}
	v.Get(email.redirect("", someoneElse)).Status(http.StatusForbidden).Says("someone other than")
}

func TestAClinicianOpensAServiceFromHere(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p := w.peer("labs.example", func(c *federation.Connection) { c.SAML.Unsolicited, c.HomeURL = true, "https://labs.example/inbox" })
	shy, v := w.peer("drugs.example"), w.as(w.doctor)
	p.provider.AllowIDPInitiated = true

	v.Get("/account/services").Says("labs.example")
	page := v.Get("/").At("/admin").Says("Your services", "drugs.example").Follow("labs.example")
	Equal(t, "InResponseTo", p.assertion(page).Subject.SubjectConfirmations[0].SubjectConfirmationData.InResponseTo, "")
	Equal(t, "RelayState", fieldsOf(page.Find("#handover")).Get("RelayState"), p.HomeURL)
	v.Get("/saml/launch/" + shy.ID.String()).Status(http.StatusNotFound)

	w.unentitle(w.doctor)
	v.Get("/").Hides("Your services", "/saml/launch")
	v.Get("/saml/launch/" + p.ID.String()).Status(http.StatusForbidden).Hides("SAMLResponse")
}

package connect_test

import (
	"encoding/base64"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"vestibule/handlers/webtest"
	"vestibule/models/federation"
	"vestibule/models/federation/samlidp"
	. "vestibule/models/modeltest"
)

// peer is a SAML service provider, registered from its own metadata.
type peer struct {
	*world
	federation.Connection
	provider saml.ServiceProvider
	// asked are the IDs of its requests so far.
	asked []string
}

func (w *world) peer(host string, changes ...func(*federation.Connection)) *peer {
	at := func(path string) url.URL { return url.URL{Scheme: "https", Host: host, Path: path} }
	p := &peer{world: w, provider: saml.ServiceProvider{
		Key: serviceKey(), Certificate: serviceCert(), MetadataURL: at("/metadata"), AcsURL: at("/acs"), SloURL: at("/slo"),
		SignatureMethod: dsig.RSASHA256SignatureMethod, AuthnNameIDFormat: saml.UnspecifiedNameIDFormat,
		LogoutBindings: []string{saml.HTTPRedirectBinding},
	}}
	c := Must(samlidp.Import(w.blank(federation.SAML), Must(xml.Marshal(p.provider.Metadata()))))
	c.Name = host
	p.Connection, _ = w.register(c, changes...)
	p.loadMetadata()
	return p
}

func inTheClear(c *federation.Connection) { c.SAML.Encrypt = false }

func (p *peer) loadMetadata() {
	p.provider.IDPMetadata = &saml.EntityDescriptor{}
	Check(p.T, xml.Unmarshal([]byte(p.Visitor().Get("/saml/metadata").OK().Body), p.provider.IDPMetadata))
}

// sp is the library's service provider, at the test's time.
func (p *peer) sp() *saml.ServiceProvider {
	sp := p.provider
	sp.Clock = dsig.NewFakeClockAt(p.Clock.Now())
	return &sp
}

func (p *peer) request(changes ...func(*saml.AuthnRequest)) *saml.AuthnRequest {
	request := Must(p.sp().MakeAuthenticationRequest(p.URL+"/saml/sso", saml.HTTPRedirectBinding, saml.HTTPPostBinding))
	for _, change := range changes {
		change(request)
	}
	p.asked = append(p.asked, request.ID)
	return request
}

// redirect is the address of a signed request in the Redirect binding.
func (p *peer) redirect(relayState string, changes ...func(*saml.AuthnRequest)) string {
	address := Must(p.request(changes...).Redirect(relayState, p.sp()))
	return "/saml/sso?" + address.RawQuery
}

// post is the form of a signed request in the POST binding.
func (p *peer) post(relayState string) url.Values {
	request := p.request()
	Check(p.T, p.sp().SignAuthnRequest(request))
	return fieldsOf(Must(goquery.NewDocumentFromReader(strings.NewReader(string(request.Post(relayState))))).Selection)
}

func fieldsOf(form *goquery.Selection) url.Values {
	fields := url.Values{}
	for _, input := range form.Find("input[type=hidden]").EachIter() {
		fields.Set(input.AttrOr("name", ""), input.AttrOr("value", ""))
	}
	return fields
}

// response is the XML that a page would post to this service.
func (p *peer) response(page *webtest.Page) []byte {
	p.T.Helper()
	form := page.OK().Find("#handover")
	if to := form.AttrOr("action", ""); to != p.provider.AcsURL.String() {
		p.T.Fatalf("%s posts to %q: %s", page.Path(), to, page.Words())
	}
	return Must(base64.StdEncoding.DecodeString(fieldsOf(form).Get("SAMLResponse")))
}

func (p *peer) check(page *webtest.Page) (*saml.Assertion, error) {
	p.T.Helper()
	assertion, err := p.sp().ParseXMLResponse(p.response(page), p.asked, p.provider.AcsURL)
	if invalid, ok := errors.AsType[*saml.InvalidResponseError](err); ok {
		err = invalid.PrivateErr
	}
	return assertion, err
}

func (p *peer) assertion(page *webtest.Page) *saml.Assertion {
	p.T.Helper()
	assertion, err := p.check(page)
	Check(p.T, err)
	return assertion
}

// refusal is the last word of the second-level status of a response with no assertion.
func (p *peer) refusal(page *webtest.Page) string {
	p.T.Helper()
	var response saml.Response
	Check(p.T, xml.Unmarshal(p.response(page), &response))
	if response.Assertion != nil || response.EncryptedAssertion != nil || response.Signature == nil || !slices.Contains(p.asked, response.InResponseTo) {
		p.T.Fatalf("not a signed refusal of a request: %s", p.response(page))
	}
	return strings.TrimPrefix(response.Status.StatusCode.StatusCode.Value, "urn:oasis:names:tc:SAML:2.0:status:")
}

// sentOn is the request that a redirect would bring to this service.
func (p *peer) sentOn(page *webtest.Page) *http.Request {
	p.T.Helper()
	location := page.Response.Header.Get("Location")
	if !strings.HasPrefix(location, p.provider.SloURL.String()+"?") {
		p.T.Fatalf("%s leads to %q: %s", page.Path(), location, page.Words())
	}
	return Must(http.NewRequestWithContext(p.T.Context(), http.MethodGet, location, nil))
}

// valueOf is an attribute's values, divided by spaces, or "absent".
func valueOf(assertion *saml.Assertion, name string) string {
	for _, attribute := range assertion.AttributeStatements[0].Attributes {
		if attribute.Name == name {
			var values []string
			for _, value := range attribute.Values {
				values = append(values, value.Value)
			}
			return strings.Join(values, " ")
		}
	}
	return "absent"
}

package samlidp

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/xml"
	"net/http"
	"strings"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/federation/signing"
	"vestibule/models/jobs"
)

// ReceiveLogout checks a service's signed LogoutRequest, and says whose sessions it ends.
func (i IDP) ReceiveLogout(r *http.Request) (federation.Leaving, error) {
	idp, services := i.library(signing.Key{}), &finder{provider: i.Provider}
	idp.ServiceProviderProvider = services
	message, err := saml.NewIdpLogoutRequest(idp, r)
	switch {
	case err != nil:
		return federation.Leaving{}, federation.ErrMalformed
	case len(message.RequestBuffer) > maxMessageSize:
		return federation.Leaving{}, federation.ErrOversized
	}
	if err := message.Validate(); err != nil {
		return federation.Leaving{}, cmp.Or(services.err, error(ErrLogout))
	}
	c, asked := services.found, message.Request
	if err := federation.CheckEcho(message.RelayState, asked.ID); err != nil {
		return federation.Leaving{}, err
	}
	if err := i.Provider.Spend(r.Context(), c, federation.Once{ID: asked.ID, Until: asked.IssueInstant.Add(saml.MaxIssueDelay)}); err != nil {
		return federation.Leaving{}, err
	}
	var indexes []string
	for _, index := range asked.AllSessionIndexes() {
		indexes = append(indexes, strings.TrimSpace(index.Value))
	}
	sessions, err := i.Provider.SessionsNamed(r.Context(), c, strings.TrimSpace(asked.NameID.Value), indexes)
	return federation.Leaving{Sessions: sessions, Asker: c.ID, Finish: federation.Finish{
		Connection: c.ID, URL: cmp.Or(message.SLOEndpoint.ResponseLocation, message.SLOEndpoint.Location),
		Binding: message.SLOEndpoint.Binding, InResponseTo: asked.ID, RelayState: message.RelayState,
	}}, err
}

// ErrLogout refuses a logout request that is unsigned, stale or not for this provider.
var ErrLogout = fault.Refusal("problem.connect_logout")

// peer signs and checks logout messages exchanged with one service. The profile is the same
// in both directions, and the library offers its steps one by one only on the service's side.
func (i IDP) peer(c federation.Connection, key signing.Key) *saml.ServiceProvider {
	role := saml.IDPSSODescriptor{SSODescriptor: describe(c).SPSSODescriptors[0].SSODescriptor}
	return &saml.ServiceProvider{
		EntityID: i.issuer().Value, Key: key.Private, Certificate: key.Certificate, SloURL: i.at(LogoutPath),
		SignatureMethod: dsig.RSASHA256SignatureMethod, RejectSHA1Signatures: true, IgnoreCertificateExpiry: true,
		IDPMetadata: &saml.EntityDescriptor{EntityID: c.Identifier, IDPSSODescriptors: []saml.IDPSSODescriptor{role}},
		Clock:       dsig.NewFakeClockAt(i.Provider.Clock.Now()),
	}
}

func (i IDP) logoutRequest(id, to string, c federation.Connection, g federation.Grant) *saml.LogoutRequest {
	return &saml.LogoutRequest{
		ID: id, Version: "2.0", IssueInstant: i.Provider.Clock.Now().UTC(), Destination: to, Issuer: i.issuer(),
		NameID: i.nameID(c, g), SessionIndex: &saml.SessionIndex{Value: g.SessionID.String()},
	}
}

func questionID(stop federation.Stop) string { return "logout-" + stop.Grant.ID.String() }

// AskLogout is the request for a browser to carry to the service that its round is at.
func (i IDP) AskLogout(ctx context.Context, stop federation.Stop) (federation.Delivery, error) {
	key, err := i.Provider.Signing.Current(ctx)
	if err != nil {
		return federation.Delivery{}, err
	}
	settings, peer, round := stop.Connection.SAML, i.peer(stop.Connection, key), stop.Round.ID.String()
	request := i.logoutRequest(questionID(stop), cmp.Or(settings.LogoutRedirect.URL, settings.LogoutPost.URL), stop.Connection, stop.Grant)
	if settings.LogoutRedirect.URL != "" {
		address, err := peer.RedirectLogoutRequestURL(request, round)
		if err != nil {
			return federation.Delivery{}, err
		}
		return federation.Delivery{URL: address.String()}, nil
	}
	if err := peer.SignLogoutRequest(request); err != nil {
		return federation.Delivery{}, err
	}
	document, err := etree.NewDocumentWithRoot(request.Element()).WriteToBytes()
	return post(request.Destination, "SAMLRequest", base64.StdEncoding.EncodeToString(document), round), err
}

// Confirms reports whether r carries the service's signed word that it has logged the user out.
func (i IDP) Confirms(r *http.Request, stop federation.Stop) bool {
	_, err := i.peer(stop.Connection, signing.Key{}).ParseLogoutResponse(r, []string{questionID(stop)})
	return err == nil
}

// AnswerLogout is the response to the service whose request began a round.
func (i IDP) AnswerLogout(ctx context.Context, stop federation.Stop) (federation.Delivery, error) {
	key, err := i.Provider.Signing.Current(ctx)
	if err != nil {
		return federation.Delivery{}, err
	}
	finish, peer := stop.Round.Finish, i.peer(stop.Connection, key)
	status := saml.Status{StatusCode: saml.StatusCode{Value: saml.StatusSuccess}}
	if stop.Round.Partial {
		status.StatusCode.StatusCode = &saml.StatusCode{Value: saml.StatusPartialLogout}
	}
	if finish.Binding == saml.HTTPRedirectBinding {
		peer.IDPMetadata.IDPSSODescriptors[0].SingleLogoutServices = []saml.Endpoint{{Binding: finish.Binding, Location: finish.URL}}
		address, err := peer.MakeRedirectLogoutResponseWithStatus(finish.InResponseTo, finish.RelayState, status)
		if err != nil {
			return federation.Delivery{}, err
		}
		return federation.Delivery{URL: address.String()}, nil
	}
	response, err := peer.MakeLogoutResponseWithStatus(finish.URL, finish.InResponseTo, status)
	if err != nil {
		return federation.Delivery{}, err
	}
	document, err := etree.NewDocumentWithRoot(response.Element()).WriteToBytes()
	return post(finish.URL, "SAMLResponse", base64.StdEncoding.EncodeToString(document), finish.RelayState), err
}

// Tell works a federation.SAMLLogout.
func (i IDP) Tell(ctx context.Context, job federation.SAMLLogout) error {
	return i.Provider.Tell(ctx, job.Grant, func(ctx context.Context, c federation.Connection, g federation.Grant) error {
		request, err := i.soapRequest(ctx, c, g)
		if err != nil {
			return err
		}
		reply, err := federation.Call(request)
		if err != nil {
			return err
		}
		var envelope struct {
			Response saml.LogoutResponse `xml:"Body>LogoutResponse"`
		}
		if err := xml.Unmarshal(reply, &envelope); err != nil {
			return jobs.Outage(request.URL.Host + " did not answer with a logout response")
		}
		// A service that has already forgotten the user has nothing left to end.
		status := envelope.Response.Status.StatusCode
		if status.Value != saml.StatusSuccess && (status.StatusCode == nil || status.StatusCode.Value != saml.StatusUnknownPrincipal) {
			return jobs.Outage(request.URL.Host + " refused a logout request")
		}
		return nil
	})
}

func (i IDP) soapRequest(ctx context.Context, c federation.Connection, g federation.Grant) (*http.Request, error) {
	key, err := i.Provider.Signing.Current(ctx)
	if err != nil {
		return nil, err
	}
	logout := i.logoutRequest(newID(), c.SAML.LogoutSOAP.URL, c, g)
	if err := i.peer(c, key).SignLogoutRequest(logout); err != nil {
		return nil, err
	}
	envelope := etree.NewElement("soap:Envelope")
	envelope.CreateAttr("xmlns:soap", "http://schemas.xmlsoap.org/soap/envelope/")
	envelope.CreateElement("soap:Body").AddChild(logout.Element())
	body, err := etree.NewDocumentWithRoot(envelope).WriteToBytes()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, logout.Destination, bytes.NewReader(body))
	if err == nil {
		request.Header.Set("Content-Type", "text/xml; charset=utf-8")
		request.Header.Set("SOAPAction", `"http://www.oasis-open.org/committees/security"`)
	}
	return request, err
}

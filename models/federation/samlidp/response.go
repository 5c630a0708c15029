package samlidp

import (
	"context"
	"strings"
	"time"

	"github.com/crewjam/saml"

	"vestibule/models/federation"
)

const (
	assertionLife = 5 * time.Minute
	// clockSkew allows for a service whose clock is behind ours.
	clockSkew = time.Minute
)

// Answer is the signed response to a request that has reached federation.Answer.
func (i IDP) Answer(ctx context.Context, o federation.Outcome) (federation.Delivery, error) {
	switch o.Failure {
	case 0:
		return i.respond(ctx, o.Connection, o.Request, func(message *saml.IdpAuthnRequest) error {
			message.Assertion = i.assertion(o, message.Now)
			return nil
		})
	case federation.TooWeak:
		return i.Refuse(ctx, o.Connection, o.Request, saml.StatusNoAuthnContext)
	case federation.Denied:
		return i.Refuse(ctx, o.Connection, o.Request, saml.StatusRequestDenied)
	default:
		return i.Refuse(ctx, o.Connection, o.Request, saml.StatusNoPassive)
	}
}

// Refuse is a signed response with a second-level status and no assertion.
func (i IDP) Refuse(ctx context.Context, c federation.Connection, request federation.Request, status string) (federation.Delivery, error) {
	return i.respond(ctx, c, request, func(message *saml.IdpAuthnRequest) error {
		if status == saml.StatusInvalidNameIDPolicy {
			return message.MakeErrorResponse(saml.StatusRequester, status, "")
		}
		return message.MakeErrorResponse(saml.StatusResponder, status, "")
	})
}

func (i IDP) respond(ctx context.Context, c federation.Connection, request federation.Request, fill func(*saml.IdpAuthnRequest) error) (federation.Delivery, error) {
	key, err := i.Provider.Signing.Current(ctx)
	if err != nil {
		return federation.Delivery{}, err
	}
	service := describe(c)
	message := &saml.IdpAuthnRequest{
		IDP: i.library(key), Now: i.Provider.Clock.Now().UTC(), Request: saml.AuthnRequest{ID: request.MessageID},
		ServiceProviderMetadata: service, SPSSODescriptor: &service.SPSSODescriptors[0],
		ACSEndpoint: &saml.IndexedEndpoint{Binding: saml.HTTPPostBinding, Location: request.ReturnTo},
	}
	if err := fill(message); err != nil {
		return federation.Delivery{}, err
	}
	form, err := message.PostBinding()
	return post(form.URL, "SAMLResponse", form.SAMLResponse, request.State), err
}

func (i IDP) assertion(o federation.Outcome, now time.Time) *saml.Assertion {
	g, until := o.Grant, now.Add(assertionLife)
	var attributes []saml.Attribute
	for _, claim := range o.Statement {
		attribute := saml.Attribute{Name: claim.Name, NameFormat: "urn:oasis:names:tc:SAML:2.0:attrname-format:basic"}
		if strings.Contains(claim.Name, ":") {
			attribute.NameFormat = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
		}
		for _, value := range claim.Values {
			attribute.Values = append(attribute.Values, saml.AttributeValue{Value: value})
		}
		attributes = append(attributes, attribute)
	}
	return &saml.Assertion{
		ID: "id-" + g.ID.String(), IssueInstant: now, Version: "2.0", Issuer: *i.issuer(),
		Subject: &saml.Subject{NameID: i.nameID(o.Connection, g), SubjectConfirmations: []saml.SubjectConfirmation{{
			Method:                  "urn:oasis:names:tc:SAML:2.0:cm:bearer",
			SubjectConfirmationData: &saml.SubjectConfirmationData{InResponseTo: o.Request.MessageID, NotOnOrAfter: until, Recipient: o.Request.ReturnTo},
		}}},
		Conditions: &saml.Conditions{
			NotBefore: now.Add(-clockSkew), NotOnOrAfter: until,
			AudienceRestrictions: []saml.AudienceRestriction{{Audience: saml.Audience{Value: o.Connection.Identifier}}},
		},
		AuthnStatements: []saml.AuthnStatement{{
			AuthnInstant: g.AuthenticatedAt.UTC(), SessionIndex: g.SessionID.String(), SessionNotOnOrAfter: new(g.ExpiresAt.UTC()),
			AuthnContext: saml.AuthnContext{AuthnContextClassRef: &saml.AuthnContextClassRef{Value: g.Context}},
		}},
		AttributeStatements: []saml.AttributeStatement{{Attributes: attributes}},
	}
}

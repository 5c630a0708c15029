package demo

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/entitlement"
	"vestibule/models/federation"
	"vestibule/models/people"
)

// SampleEntityID is the sample service's name in SAML.
const SampleEntityID = "urn:vestibule:demo:sample"

const sampleCode = "sample"

// federationScene entitles the clinician to the sample service.
func federationScene(ctx context.Context, s *stage) error {
	service, err := s.Entitlements.Save(ctx, s.actor(people.SystemAdministrator), entitlement.Service{
		Code: sampleCode, Name: "Sample service", FrenchName: "Service d’exemple", Level: people.AL2,
		Permits: "See what a service is told about you.", FrenchPermits: "Voir ce qu’un service apprend à votre sujet.",
	}, false)
	if err != nil {
		return err
	}
	return s.Entitle(ctx, s.actor(people.Sponsor), s.actor(people.Clinician), service)
}

// ConnectSample registers the sample service, whose home is at address. The demo may start on another
// port each time, so it also moves a registration that is there already, and keeps its other settings.
func ConnectSample(ctx context.Context, services *models.Services, address string) error {
	organizations, noOrganizations := services.People.Organizations(ctx)
	catalogue, noCatalogue := services.Entitlements.Catalogue(ctx)
	i := slices.IndexFunc(catalogue, func(service entitlement.Service) bool { return service.Code == sampleCode })
	if err := errors.Join(noOrganizations, noCatalogue); err != nil || i < 0 {
		return err
	}
	nobody := people.Actor{Posts: people.Posts{{Role: people.SystemAdministrator, OrganizationID: organizations[0].ID}}, From: seeding}
	existing, err := services.Federation.Connections(ctx, nobody)
	if err != nil {
		return err
	}
	for path, c := range sampleConnections(uuid.NullUUID{UUID: catalogue[i].ID, Valid: true}) {
		if j := slices.IndexFunc(existing, func(other federation.Connection) bool { return other.Identifier == c.Identifier }); j >= 0 {
			c = existing[j]
		}
		if c.HomeURL == address+path {
			continue
		}
		if c.HomeURL = address + path; c.Protocol == federation.SAML {
			c.SAML.Consumers = []federation.Consumer{{URL: c.HomeURL}}
		} else {
			c.OIDC.RedirectURIs, c.OIDC.AfterLogout = []string{c.HomeURL + "/return"}, []string{address}
		}
		if _, _, err := services.Federation.Register(ctx, nobody, c); err != nil {
			return err
		}
	}
	return nil
}

// sampleConnections are by their paths under the sample's home.
func sampleConnections(service uuid.NullUUID) map[string]federation.Connection {
	saml, oidc, app := federation.Blank(federation.SAML, service), federation.Blank(federation.OIDC, service), federation.Blank(federation.OIDC, uuid.NullUUID{})
	saml.Name, saml.Identifier, saml.SAML.Unsolicited, saml.Release.Profile = "Rivermead Labs", SampleEntityID, true, federation.OneID
	oidc.Name, oidc.Identifier, oidc.OIDC.Proof = "Rivermead eConsult", "sample-oidc", federation.NoProof
	app.Name, app.Identifier, app.OIDC.Proof = "Rivermead Agenda", "sample-app", federation.NoProof
	return map[string]federation.Connection{"/saml": saml, "/oidc": oidc, "/app": app}
}

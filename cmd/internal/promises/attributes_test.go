package promises_test

import (
	"fmt"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/federation"
	"vestibule/models/modeltest/released"
)

func TestReleasedAttributesKeepTheirNamesShapesAndScopes(t *testing.T) {
	service := uuid.NullUUID{UUID: uuid.New(), Valid: true}
	oneID := func(c federation.Connection) federation.Connection {
		c.Release.Profile = federation.OneID
		return c
	}
	connections := map[string]federation.Connection{
		"SAML":           federation.Blank(federation.SAML, service),
		"SAML, ONE ID":   oneID(federation.Blank(federation.SAML, service)),
		"OpenID":         federation.Blank(federation.OIDC, service),
		"OpenID, ONE ID": oneID(federation.Blank(federation.OIDC, service)),
		"patient app":    federation.Blank(federation.OIDC, uuid.NullUUID{}),
	}
	var present []string
	for kind, c := range connections {
		for _, d := range c.Offered() {
			present = append(present, fmt.Sprintf("%s: %s as %s list=%t scope=%q", kind, d.Attribute, c.NameOf(d), d.Several, d.Scope))
		}
		for _, d := range c.Released() {
			present = append(present, fmt.Sprintf("%s: %s by default", kind, d.Attribute))
		}
	}
	released.Keeps(t, "attributes", present)
}

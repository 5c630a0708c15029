package federation

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

// Attribute is one kind of thing that a service can be told. Its value is its name in the plain profile.
type Attribute string

// The attributes. docs/federation.md describes each.
const (
	Anchor           Attribute = "anchor"
	UserID           Attribute = "preferred_username"
	FullName         Attribute = "name"
	GivenName        Attribute = "given_name"
	FamilyName       Attribute = "family_name"
	Email            Attribute = "email"
	Phone            Attribute = "phone_number"
	Level            Attribute = "assurance_level"
	Licences         Attribute = "licences"
	Roles            Attribute = "roles"
	OrganizationID   Attribute = "organization_id"
	OrganizationType Attribute = "organization_type"
	OrganizationName Attribute = "organization_name"
	Entitlements     Attribute = "entitlements"
	IdentityProvider Attribute = "identity_provider"

	Patient          Attribute = "patient"
	Relationship     Attribute = "patient_relationship"
	PatientParts     Attribute = "patient_parts"
	PatientName      Attribute = "patient_name"
	PatientBirthDate Attribute = "patient_birthdate"
	PatientMRN       Attribute = "patient_mrn"
)

// Profile is a family of names for the attributes.
type Profile string

// The profiles.
const (
	Plain Profile = "plain"
	OneID Profile = "one_id"
)

const oneIDPrefix = "urn:ehealth:names:idm:attribute:"

type audience int

const (
	everyone audience = iota
	staff
	patients
)

// Definition is what is fixed about an attribute.
type Definition struct {
	Attribute Attribute
	// Always is true if it cannot be held back, and Usual if a new connection is told it.
	Always, Usual bool
	// Scope is the OpenID scope that must ask for it, if any.
	Scope string
	// Several is true if its value is a list.
	Several bool

	audience              audience
	oneIDSAML, oneIDClaim string
}

func definitions() []Definition {
	return []Definition{
		{Attribute: Anchor, Usual: true, audience: staff, oneIDSAML: "PrincipalFedKey"},
		{Attribute: UserID, Always: true, audience: staff, oneIDSAML: "UserLoginName"}, // 5a
		{Attribute: FullName, Usual: true, Scope: "profile"},
		{Attribute: GivenName, Usual: true, Scope: "profile", oneIDSAML: "FirstName"},
		{Attribute: FamilyName, Usual: true, Scope: "profile", oneIDSAML: "LastName"},
		{Attribute: Email, Usual: true, Scope: "email", oneIDSAML: "Email"},
		{Attribute: Phone, Scope: "phone", oneIDSAML: "TelephoneNumber"},
		{Attribute: Level, Usual: true, audience: staff, oneIDSAML: "AuthenticationLevel", oneIDClaim: "authn_level"},
		{Attribute: Licences, Usual: true, Several: true, audience: staff, oneIDSAML: "rid", oneIDClaim: "rid"},
		{Attribute: Roles, Several: true, audience: staff, oneIDSAML: "roles"},
		{Attribute: OrganizationID, Usual: true, audience: staff, oneIDSAML: "uao", oneIDClaim: "uao"},
		{Attribute: OrganizationType, Usual: true, audience: staff, oneIDSAML: "uaoType", oneIDClaim: "uaoType"},
		{Attribute: OrganizationName, Usual: true, oneIDSAML: "uaoName", oneIDClaim: "uaoName"},
		{Attribute: Entitlements, Several: true, audience: staff, oneIDSAML: "ServiceEntitlements", oneIDClaim: "serviceEntitlements"},
		{Attribute: IdentityProvider, Usual: true, audience: staff, oneIDSAML: "IdentityProvider", oneIDClaim: "idp"},
		{Attribute: Patient, Always: true, audience: patients},
		{Attribute: Relationship, Always: true, audience: patients},
		{Attribute: PatientParts, Always: true, Several: true, audience: patients},
		{Attribute: PatientName, Usual: true, audience: patients},
		{Attribute: PatientBirthDate, audience: patients},
		{Attribute: PatientMRN, audience: patients},
	}
}

// Release is what a connection is told, and under what names.
type Release struct {
	Profile    Profile     `json:"profile"`
	Attributes []Attribute `json:"attributes"`
	// Names replace the profile's.
	Names map[Attribute]string `json:"names,omitempty"`
	// ConfirmedPhone makes Phone, in ONE ID's profile, the number confirmed for signing in and never
	// the contact number, since the broker authenticates by it (4.3.9.1a).
	ConfirmedPhone bool `json:"confirmed_phone,omitempty"`
}

// Offered is the attributes that the connection could be told. A patient app is offered nothing of a clinician's.
func (c Connection) Offered() []Definition {
	other := patients
	if c.ForPatients() {
		other = staff
	}
	return slices.DeleteFunc(definitions(), func(d Definition) bool { return d.audience == other })
}

// Released is the attributes that the connection is told.
func (c Connection) Released() []Definition {
	return slices.DeleteFunc(c.Offered(), func(d Definition) bool {
		return !d.Always && !slices.Contains(c.Release.Attributes, d.Attribute)
	})
}

// askedFor is the released attributes that a request's scopes cover.
func (c Connection) askedFor(scopes []string) (attributes []Attribute) {
	for _, d := range c.Released() {
		if c.Protocol == SAML || d.Scope == "" || slices.Contains(scopes, d.Scope) {
			attributes = append(attributes, d.Attribute)
		}
	}
	return attributes
}

// NameOf is what the connection knows an attribute as.
func (c Connection) NameOf(d Definition) string {
	return cmp.Or(c.Release.Names[d.Attribute], c.StandardName(d))
}

// StandardName is an attribute's name in the connection's profile.
func (c Connection) StandardName(d Definition) string {
	switch {
	case c.Release.Profile == OneID && c.Protocol == SAML && d.oneIDSAML != "":
		return oneIDPrefix + d.oneIDSAML
	case c.Release.Profile == OneID && c.Protocol == OIDC && d.oneIDClaim != "":
		return d.oneIDClaim
	}
	return string(d.Attribute)
}

// Field is the form field that renames the attribute.
func (a Attribute) Field() string { return "name_" + string(a) }

// reservedClaims mean something to the protocol, so no attribute may take their place.
const reservedClaims = "iss sub aud exp iat nbf jti azp act acr amr sid nonce auth_time at_hash c_hash events " +
	"active scope client_id token_type username address"

func (r Release) check(c Connection) error {
	problems := []error{need("profile", r.Profile == Plain || r.Profile == OneID && !c.ForPatients())}
	var taken []string
	if c.Protocol == OIDC {
		taken = strings.Fields(reservedClaims)
	}
	for _, d := range c.Released() {
		name := c.NameOf(d)
		problems = append(problems, checkName(d.Attribute.Field(), name))
		if slices.Contains(taken, name) {
			problems = append(problems, ErrRepeated.On(d.Attribute.Field()).With(name))
		}
		taken = append(taken, name)
	}
	return errors.Join(problems...)
}

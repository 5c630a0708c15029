package federation

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/risk"
)

// Protocol is how a service asks and is answered.
type Protocol string

// The protocols.
const (
	SAML Protocol = "saml"
	OIDC Protocol = "oidc"
)

// Connection is a service as the provider knows it.
type Connection struct {
	ID       uuid.UUID `json:"-"`
	Protocol Protocol  `json:"protocol"`
	// Identifier is a SAML entity ID or an OpenID client ID.
	Identifier string `json:"identifier"`
	Name       string `json:"name"`
	// ServiceID is the catalogue entry whose entitlement opens it. A patient app has none.
	ServiceID uuid.NullUUID `json:"service"`
	// HomeURL is where a user starts, if anywhere.
	HomeURL    string         `json:"home_url"`
	Demand     risk.Demand    `json:"demand"`
	Contexts   []Context      `json:"contexts" gorm:"serializer:json"`
	Release    Release        `json:"release" gorm:"serializer:json"`
	SAML       SAMLSettings   `json:"saml,omitzero" gorm:"column:saml;serializer:json"`
	OIDC       OIDCSettings   `json:"oidc,omitzero" gorm:"column:oidc;serializer:json"`
	SecretHash keyring.Digest `json:"-"`
	Disabled   bool           `json:"disabled"`
	CreatedAt  time.Time      `json:"-"`
}

// ForPatients reports whether it is a patient app, rather than a service for staff and clinicians.
func (c Connection) ForPatients() bool { return !c.ServiceID.Valid }

// Context is a strength of sign-in under the name that a service knows it by:
// a SAML AuthnContextClassRef, or an OpenID acr.
type Context struct {
	Name   string      `json:"name"`
	Demand risk.Demand `json:"demand"`
}

// StandardContexts is the contexts of a new connection. Every connection lists these four, the weakest first.
func StandardContexts() []Context {
	return []Context{
		{"urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport", risk.NoDemand},
		{"https://refeds.org/profile/mfa", risk.TwoFactors},
		{"urn:vestibule:context:app-or-passkey", risk.AppOrPasskey},
		{"urn:vestibule:context:passkey", risk.Passkey},
	}
}

// StrongestFirst is contexts in the order that lets a service hear the best that is true.
func StrongestFirst(contexts []Context) []Context {
	contexts = slices.Clone(contexts)
	slices.Reverse(contexts)
	return contexts
}

// NameFormat is how a SAML assertion names its subject.
type NameFormat string

// The formats.
const (
	Persistent   NameFormat = "persistent"   // The anchor.
	Unspecified  NameFormat = "unspecified"  // The anchor too.
	EmailAddress NameFormat = "emailAddress" // The user ID, which has that shape.
	Transient    NameFormat = "transient"    // Different for each session and service.
)

// NameFormats lists them all.
func NameFormats() []NameFormat {
	return []NameFormat{Persistent, Unspecified, EmailAddress, Transient}
}

// SAMLSettings is what the provider uses of a service's metadata, and what was chosen for it.
type SAMLSettings struct {
	// Consumers take assertions by the POST binding. The first is the default.
	Consumers []Consumer `json:"consumers"`
	// The addresses that take logout messages, by binding.
	LogoutRedirect Endpoint `json:"logout_redirect,omitzero"`
	LogoutPost     Endpoint `json:"logout_post,omitzero"`
	LogoutSOAP     Endpoint `json:"logout_soap,omitzero"`
	// The certificates are in PEM form. There may be several for signing.
	SigningCertificates   string   `json:"signing_certificates"`
	EncryptionCertificate string   `json:"encryption_certificate"`
	Ciphers               []string `json:"ciphers"`

	NameFormat    NameFormat `json:"name_format"`
	SignsRequests bool       `json:"signs_requests"`
	Encrypt       bool       `json:"encrypt"`
	// Unsolicited is true if it takes an assertion that it did not ask for.
	Unsolicited bool `json:"unsolicited"`
}

// Consumer is an assertion consumer service.
type Consumer struct {
	URL   string `json:"url"`
	Index int    `json:"index"`
}

// Endpoint is where a request goes and, if elsewhere, where a response does.
type Endpoint struct {
	URL         string `json:"url"`
	ResponseURL string `json:"response_url,omitempty"`
}

// ClientProof is how an OpenID client shows who it is.
type ClientProof string

// The proofs.
const (
	BySecret ClientProof = "client_secret"
	ByKey    ClientProof = "private_key_jwt"
	// NoProof is for an app on the user's device, which can keep no secret.
	NoProof ClientProof = "none"
)

// ClientProofs lists them all.
func ClientProofs() []ClientProof { return []ClientProof{BySecret, ByKey, NoProof} }

// OIDCSettings is an OpenID client's registration.
type OIDCSettings struct {
	RedirectURIs   []string    `json:"redirect_uris"`
	AfterLogout    []string    `json:"post_logout_redirect_uris"`
	BackChannelURL string      `json:"backchannel_logout_uri"`
	Proof          ClientProof `json:"proof"`
	// JWKS is the client's public keys, and JWKSURL where to fetch them instead.
	JWKS    string `json:"jwks"`
	JWKSURL string `json:"jwks_uri"`
}

// Find is the enabled connection that a protocol message names, or fault.ErrNotFound.
func (p *Provider) Find(ctx context.Context, protocol Protocol, identifier string) (Connection, error) {
	if identifier != fold.Tidy(identifier) { // PostgreSQL refuses some bytes outright.
		return Connection{}, fault.ErrNotFound
	}
	return database.One[Connection](p.DB.WithContext(ctx).
		Raw(`SELECT * FROM connections WHERE protocol = ? AND identifier = ? AND NOT disabled`, protocol, identifier))
}

// Lookup reads a connection, enabled or not, for a step of a protocol.
func (p *Provider) Lookup(ctx context.Context, id uuid.UUID) (Connection, error) {
	return loadConnection(p.DB.WithContext(ctx), id)
}

func loadConnection(tx *gorm.DB, id uuid.UUID) (Connection, error) {
	return database.One[Connection](tx.Where("id = ?", id))
}

// HasSecret reports whether secret is the client's.
func (p *Provider) HasSecret(c Connection, secret string) bool {
	return c.OIDC.Proof == BySecret && p.secretHash(c.ID, secret).Equal(c.SecretHash)
}

func (p *Provider) secretHash(id uuid.UUID, secret string) keyring.Digest {
	return p.Keys.Hash("client secret "+id.String(), secret)
}

// Package samlidp speaks SAML 2.0 for package federation, through crewjam/saml.
//
// A request is checked once, on arrival. The answer is made later, from what was kept of it,
// so a user may take their time.
package samlidp

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/pem"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/federation/signing"
)

// Where the identity provider is reached.
const (
	MetadataPath = "/saml/metadata"
	SignInPath   = "/saml/sso"
	LogoutPath   = "/saml/slo"
)

// IDP is the SAML identity provider.
type IDP struct {
	Provider *federation.Provider
}

func (i IDP) at(path string) url.URL {
	address, _ := url.Parse(i.Provider.URL + path) // The public URL was checked at start-up.
	return *address
}

// library is crewjam's provider for one message. Checking a message needs no key.
func (i IDP) library(key signing.Key) *saml.IdentityProvider {
	idp := &saml.IdentityProvider{
		Certificate: key.Certificate, SignatureMethod: dsig.RSASHA256SignatureMethod, RejectSHA1Signatures: true,
		MetadataURL: i.at(MetadataPath), SSOURL: i.at(SignInPath), LogoutURL: i.at(LogoutPath),
		LogoutBindings: []string{saml.HTTPRedirectBinding, saml.HTTPPostBinding}, StrictACSBinding: true,
		Clock: dsig.NewFakeClockAt(i.Provider.Clock.Now()),
	}
	if key.Private != nil {
		idp.Signer = key.Private
	}
	return idp
}

// Metadata describes the identity provider, with every published key.
func (i IDP) Metadata(ctx context.Context) ([]byte, error) {
	keys, err := i.Provider.Signing.Published(ctx)
	if err != nil {
		return nil, err
	}
	idp := i.library(keys[0])
	for _, key := range keys[1:] {
		idp.ExtraCertificates = append(idp.ExtraCertificates, key.Certificate)
	}
	for _, format := range federation.NameFormats() {
		idp.NameIDFormats = append(idp.NameIDFormats, saml.NameIDFormat(formatURI(format)))
	}
	metadata := idp.Metadata()
	// Most services read it once, from a file, and would stop working on the day that it lapsed.
	metadata.ValidUntil, metadata.CacheDuration = time.Time{}, 6*time.Hour
	role := &metadata.IDPSSODescriptors[0]
	role.KeyDescriptors = slices.DeleteFunc(role.KeyDescriptors, func(key saml.KeyDescriptor) bool { return key.Use != "signing" })
	document, err := xml.MarshalIndent(metadata, "", "  ")
	return append([]byte(xml.Header), document...), err
}

func formatURI(format federation.NameFormat) string {
	if format == federation.Persistent || format == federation.Transient {
		return "urn:oasis:names:tc:SAML:2.0:nameid-format:" + string(format)
	}
	return "urn:oasis:names:tc:SAML:1.1:nameid-format:" + string(format)
}

// finder looks up the service that a message names, and remembers what came of it.
type finder struct {
	provider *federation.Provider
	found    federation.Connection
	err      error
}

func (f *finder) GetServiceProvider(r *http.Request, entityID string) (*saml.EntityDescriptor, error) {
	if f.found, f.err = f.provider.Find(r.Context(), federation.SAML, entityID); errors.Is(f.err, fault.ErrNotFound) {
		f.err = federation.ErrUnknownService
	}
	if f.err != nil {
		return nil, f.err
	}
	return describe(f.found), nil
}

// describe is a connection as the library wants it. Offering an encryption key is what turns encryption on.
func describe(c federation.Connection) *saml.EntityDescriptor {
	s := c.SAML
	role := saml.SPSSODescriptor{AuthnRequestsSigned: &s.SignsRequests}
	role.KeyDescriptors = keyDescriptors("signing", s.SigningCertificates, nil)
	if s.Encrypt {
		role.KeyDescriptors = append(role.KeyDescriptors, keyDescriptors("encryption", s.EncryptionCertificate, s.Ciphers)...)
	}
	for _, consumer := range s.Consumers {
		role.AssertionConsumerServices = append(role.AssertionConsumerServices,
			saml.IndexedEndpoint{Binding: saml.HTTPPostBinding, Location: consumer.URL, Index: consumer.Index})
	}
	role.SingleLogoutServices = slices.DeleteFunc([]saml.Endpoint{
		{Binding: saml.HTTPRedirectBinding, Location: s.LogoutRedirect.URL, ResponseLocation: s.LogoutRedirect.ResponseURL},
		{Binding: saml.HTTPPostBinding, Location: s.LogoutPost.URL, ResponseLocation: s.LogoutPost.ResponseURL},
	}, func(endpoint saml.Endpoint) bool { return endpoint.Location == "" })
	return &saml.EntityDescriptor{EntityID: c.Identifier, SPSSODescriptors: []saml.SPSSODescriptor{role}}
}

func keyDescriptors(use, certificates string, ciphers []string) (descriptors []saml.KeyDescriptor) {
	for block, rest := pem.Decode([]byte(certificates)); block != nil; block, rest = pem.Decode(rest) {
		descriptor := saml.KeyDescriptor{Use: use}
		descriptor.KeyInfo.X509Data.X509Certificates = []saml.X509Certificate{{Data: base64.StdEncoding.EncodeToString(block.Bytes)}}
		for _, cipher := range ciphers {
			descriptor.EncryptionMethods = append(descriptor.EncryptionMethods, saml.EncryptionMethod{Algorithm: cipher})
		}
		descriptors = append(descriptors, descriptor)
	}
	return descriptors
}

func (i IDP) issuer() *saml.Issuer {
	return &saml.Issuer{Format: "urn:oasis:names:tc:SAML:2.0:nameid-format:entity", Value: i.Provider.NameFor(federation.SAML)}
}

func (i IDP) nameID(c federation.Connection, g federation.Grant) *saml.NameID {
	name := &saml.NameID{Format: formatURI(g.NameFormat), Value: g.NameID}
	if g.NameFormat == federation.Persistent || g.NameFormat == federation.Transient {
		name.NameQualifier, name.SPNameQualifier = i.issuer().Value, c.Identifier
	}
	return name
}

func newID() string { return "id-" + rand.Text() }

// post is a message for the POST binding.
func post(to, field, message, relayState string) federation.Delivery {
	delivery := federation.Delivery{URL: to, Fields: []federation.Field{{Name: field, Value: message}}}
	if relayState != "" {
		delivery.Fields = append(delivery.Fields, federation.Field{Name: "RelayState", Value: relayState})
	}
	return delivery
}

package federation

import (
	"bytes"
	"cmp"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/risk"
)

// The limits on a registration.
const (
	maxAddresses = 20
	maxURLSize   = 1024
	minRSABits   = 2048
)

// MaxMetadataSize is the most bytes in a service's metadata.
const MaxMetadataSize = 256 << 10

// What can be wrong with a registration.
var (
	ErrAddress      = fault.Refusal("problem.connection_address")
	ErrName         = fault.Refusal("problem.connection_name_shape")
	ErrRepeated     = fault.Refusal("problem.connection_repeated")
	ErrCertificate  = fault.Refusal("problem.connection_certificate")
	ErrJWKS         = fault.Field("jwks", "problem.connection_jwks")
	ErrMetadata     = fault.Field("metadata", "problem.connection_metadata")
	ErrMetadataSize = fault.Field("metadata", "problem.connection_metadata_size").With(strconv.Itoa(MaxMetadataSize >> 10))
	errTooMany      = fault.Refusal("problem.connection_too_many").With(strconv.Itoa(maxAddresses))
)

// Check lists what is wrong with a connection's settings.
func (c Connection) Check() error {
	problems := []error{
		need("name", c.Name != ""), people.CheckLength("name", c.Name),
		cmp.Or(need("identifier", c.Identifier != ""), checkName("identifier", c.Identifier)),
		checkOptionalURL("home_url", c.HomeURL), need("demand", slices.Contains(risk.Demands(), c.Demand)),
		c.Release.check(c), checkContexts(c.Contexts),
	}
	switch c.Protocol {
	case SAML:
		problems = append(problems, need("service", !c.ForPatients()), c.SAML.check())
	case OIDC:
		problems = append(problems, c.OIDC.check())
	default:
		return fault.ErrNotFound
	}
	return errors.Join(problems...)
}

func (s SAMLSettings) check() error {
	var consumers []string
	for _, consumer := range s.Consumers {
		consumers = append(consumers, consumer.URL)
	}
	signing, badSigning := Certificates(s.SigningCertificates)
	encrypting, badEncrypting := Certificates(s.EncryptionCertificate)
	problems := []error{
		need("consumers", len(consumers) > 0), checkList("consumers", consumers, IsSecureURL),
		s.LogoutRedirect.check("logout_redirect"), s.LogoutPost.check("logout_post"), s.LogoutSOAP.check("logout_soap"),
		need("name_format", slices.Contains(NameFormats(), s.NameFormat)),
	}
	if badSigning != nil || s.SignsRequests && len(signing) == 0 {
		problems = append(problems, ErrCertificate.On("signing_certificates"))
	}
	if badEncrypting != nil || s.Encrypt && (len(encrypting) == 0 || encrypting[0].PublicKeyAlgorithm != x509.RSA) {
		problems = append(problems, ErrCertificate.On("encryption_certificate"))
	}
	return errors.Join(problems...)
}

func (e Endpoint) check(field string) error {
	return errors.Join(checkOptionalURL(field, e.URL), checkOptionalURL(field, e.ResponseURL))
}

func (s OIDCSettings) check() error {
	returnable := func(address string) bool { return IsSecureURL(address) || s.Proof == NoProof && isAppURL(address) }
	problems := []error{
		need("redirect_uris", len(s.RedirectURIs) > 0), checkList("redirect_uris", s.RedirectURIs, returnable),
		checkList("after_logout", s.AfterLogout, returnable), checkOptionalURL("back_channel", s.BackChannelURL),
		need("proof", slices.Contains(ClientProofs(), s.Proof)), checkOptionalURL("jwks_url", s.JWKSURL),
	}
	if _, err := PublicKeys([]byte(s.JWKS)); err != nil && (s.JWKS != "" || s.Proof == ByKey && s.JWKSURL == "") {
		problems = append(problems, ErrJWKS)
	}
	return errors.Join(problems...)
}

func checkContexts(contexts []Context) error {
	if !slices.EqualFunc(contexts, StandardContexts(), func(a, b Context) bool { return a.Demand == b.Demand }) {
		return fault.ErrForbidden
	}
	var problems []error
	for i, context := range contexts {
		problems = append(problems, checkName(context.Field(), context.Name))
		if slices.IndexFunc(contexts, func(other Context) bool { return other.Name == context.Name }) < i {
			problems = append(problems, ErrRepeated.On(context.Field()).With(context.Name))
		}
	}
	return errors.Join(problems...)
}

// Field is the form field that names the context.
func (c Context) Field() string { return "context_" + string(c.Demand) }

func need(field string, given bool) error {
	if !given {
		return fault.Field(field, "problem.needs."+field)
	}
	return nil
}

// checkName is for a name that programs compare.
func checkName(field, name string) error {
	if name == "" || name != fold.Tidy(name) || strings.Contains(name, " ") || len(name) > maxURLSize {
		return ErrName.On(field)
	}
	return nil
}

func checkList(field string, addresses []string, allowed func(string) bool) error {
	if len(addresses) > maxAddresses {
		return errTooMany.On(field)
	}
	if i := slices.IndexFunc(addresses, func(address string) bool { return !allowed(address) }); i >= 0 {
		return ErrAddress.On(field).With(addresses[i])
	}
	return nil
}

func checkOptionalURL(field, address string) error {
	if address == "" {
		return nil
	}
	return checkList(field, []string{address}, IsSecureURL)
}

func parseURL(address string) (*url.URL, bool) {
	parsed, err := url.Parse(address)
	return parsed, err == nil && parsed.User == nil && checkName("", address) == nil && !strings.ContainsAny(address, `#*\`)
}

// IsSecureURL reports whether what is sent to an address is hidden from the network: it is HTTPS, or loopback.
func IsSecureURL(address string) bool {
	parsed, ok := parseURL(address)
	if !ok {
		return false
	}
	host := parsed.Hostname()
	return parsed.Scheme == "https" && host != "" || parsed.Scheme == "http" && (host == "localhost" || net.ParseIP(host).IsLoopback())
}

// isAppURL allows the schemes of RFC 8252, such as org.example.app. The dot rules out javascript and data.
func isAppURL(address string) bool {
	parsed, ok := parseURL(address)
	return ok && strings.Contains(parsed.Scheme, ".")
}

// Certificates reads PEM certificates, refusing anything else and any weak RSA key.
func Certificates(text string) (certificates []*x509.Certificate, err error) {
	for rest := []byte(text); len(bytes.TrimSpace(rest)) > 0; {
		var block *pem.Block
		if block, rest = pem.Decode(rest); block == nil {
			return nil, ErrCertificate
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, ErrCertificate
		}
		if key, ok := certificate.PublicKey.(*rsa.PublicKey); ok && key.N.BitLen() < minRSABits {
			return nil, ErrCertificate
		}
		certificates = append(certificates, certificate)
	}
	return certificates, nil
}

// PublicKeys reads a JSON Web Key Set, refusing an empty one, a private key and a weak RSA key.
func PublicKeys(text []byte) ([]jose.JSONWebKey, error) {
	var set jose.JSONWebKeySet
	if err := json.Unmarshal(text, &set); err != nil || len(set.Keys) == 0 || len(set.Keys) > maxAddresses {
		return nil, ErrJWKS
	}
	for _, each := range set.Keys {
		if key, ok := each.Key.(*rsa.PublicKey); !each.IsPublic() || ok && key.N.BitLen() < minRSABits {
			return nil, ErrJWKS
		}
	}
	return set.Keys, nil
}

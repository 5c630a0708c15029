package main

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/google/uuid"

	"vestibule/models/entitlement"
	"vestibule/models/federation"
	"vestibule/models/federation/samlidp"
	"vestibule/models/federation/signing"
	"vestibule/models/people"
)

// serviceURL is never visited: the browser stops at the edge of the site.
const serviceURL = "https://service.example/return"

// service is registered for both protocols.
type service struct {
	saml, oidc federation.Connection
	secret     string
}

// protocol signs a browser that has a session in to a service, and says how many RSA signatures it was sent.
type protocol func(*browser) (signatures int, err error)

func (b bench) federation(ctx context.Context, s *site, running *server) error {
	offer, err := s.Offer(ctx, entitlement.Service{Code: unique()})
	if err != nil {
		return err
	}
	registered, err := register(ctx, s, offer)
	if err != nil {
		return err
	}
	var clinicians []*browser
	for range b.Clients {
		clinician, err := s.EntitledClinician(ctx, people.AL2, offer)
		if err != nil {
			return err
		}
		clinicians = append(clinicians, running.browserOf(clinician))
	}
	if err := b.againstRSA(ctx, "SAML sign-in", registered.bySAML, clinicians); err != nil {
		return err
	}
	return b.againstRSA(ctx, "OpenID Connect sign-in", registered.byOIDC, clinicians)
}

func (b bench) againstRSA(ctx context.Context, name string, signIn protocol, clinicians []*browser) error {
	key, noKey := signing.Generate()
	signatures, err := signIn(clinicians[0])
	if err := errors.Join(noKey, err); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return b.compare(ctx, comparison{
		name: name, baselineName: fmt.Sprintf("%d × RSA-%d", signatures, key.N.BitLen()), target: 0.4,
		measure: func(i int) error {
			_, err := signIn(clinicians[i])
			return err
		},
		baseline: func(int) (err error) {
			for range signatures {
				_, err = rsa.SignPKCS1v15(nil, key, crypto.SHA256, make([]byte, sha256.Size))
			}
			return err
		},
	})
}

func register(ctx context.Context, s *site, offer entitlement.Service) (v service, err error) {
	administrator, err := s.Bystander(ctx, people.SystemAdministrator)
	if err != nil {
		return v, err
	}
	id := uuid.NullUUID{UUID: offer.ID, Valid: true}
	v.saml, v.oidc = federation.Blank(federation.SAML, id), federation.Blank(federation.OIDC, id)
	v.saml.Name, v.saml.Identifier, v.saml.SAML.Consumers = "Labs", "urn:"+offer.Code, []federation.Consumer{{URL: serviceURL}}
	v.oidc.Name, v.oidc.OIDC.RedirectURIs = "Consults", []string{serviceURL}
	if v.saml, _, err = s.Federation.Register(ctx, administrator, v.saml); err == nil {
		v.oidc, v.secret, err = s.Federation.Register(ctx, administrator, v.oidc)
	}
	return v, err
}

// stored is text as one uncompressed block of DEFLATE, which costs the load less than a compressor would.
func stored(text string) []byte {
	length := uint16(len(text)) //nolint:gosec // A request is a few hundred bytes.
	return append(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16([]byte{1}, length), ^length), text...)
}

// bySAML is an unsigned request by the Redirect binding, and its response.
func (v service) bySAML(b *browser) (signatures int, err error) {
	request := stored(fmt.Sprintf(`<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="_%s" Version="2.0" IssueInstant="%s">`+
		`<Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">%s</Issuer></AuthnRequest>`, rand.Text(), time.Now().UTC().Format(time.RFC3339), v.saml.Identifier))
	answer := b.get(samlidp.SignInPath + "?SAMLRequest=" + url.QueryEscape(base64.StdEncoding.EncodeToString(request))).says("SAMLResponse")
	if answer.body, err = base64.StdEncoding.DecodeString(answer.hidden("SAMLResponse")); err != nil {
		return 0, err
	}
	return bytes.Count(answer.body, []byte("<ds:SignatureValue")), answer.says("status:Success").err
}

// byOIDC is the code flow with PKCE, as far as the tokens.
func (v service) byOIDC(b *browser) (signatures int, err error) {
	verifier := rand.Text() + rand.Text()
	challenge := sha256.Sum256([]byte(verifier))
	answer := b.get("/oidc/authorize?" + url.Values{
		"client_id": {v.oidc.Identifier}, "redirect_uri": {serviceURL}, "response_type": {"code"}, "scope": {"openid profile"},
		"state": {rand.Text()}, "nonce": {rand.Text()},
		"code_challenge": {base64.RawURLEncoding.EncodeToString(challenge[:])}, "code_challenge_method": {"S256"},
	}.Encode())
	back, err := url.Parse(answer.away)
	if err := errors.Join(answer.err, err); err != nil {
		return 0, err
	}
	tokens := (&browser{server: b.server, cookies: map[string]string{}}).send("/oidc/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {back.Query().Get("code")}, "redirect_uri": {serviceURL},
		"code_verifier": {verifier}, "client_id": {v.oidc.Identifier}, "client_secret": {v.secret},
	}).says(`"id_token"`)
	// The header of a JWT signed with RSA starts {"alg":"RS, in base 64.
	return bytes.Count(tokens.body, []byte(`"eyJhbGciOiJS`)), tokens.err
}

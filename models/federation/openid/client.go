package openid

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"vestibule/models/federation"
	"vestibule/models/fold"
)

const (
	// maxAssertionLife bounds how long a client assertion's ID must be remembered.
	maxAssertionLife = time.Hour
	clockSkew        = time.Minute
	// A client's keys are fetched again when they are this old, or sooner if one is missing.
	keysLife, refetchAfter = 5 * time.Minute, 10 * time.Second
)

func clientAlgorithms() []jose.SignatureAlgorithm {
	return []jose.SignatureAlgorithm{jose.RS256, jose.RS384, jose.PS256, jose.ES256, jose.ES384}
}

func invalidClient(why string) error { return oidc.ErrInvalidClient().WithDescription("%s", why) }

// Authenticate finds the client behind a call, which must prove itself in the one way it registered.
func (o *OP) Authenticate(ctx context.Context, given op.ClientCredentials) (federation.Connection, error) {
	var assertion *jwt.JSONWebToken
	var claims jwt.Claims
	if given.ClientAssertion != "" {
		var err error
		assertion, err = jwt.ParseSigned(given.ClientAssertion, clientAlgorithms())
		if err != nil || assertion.UnsafeClaimsWithoutVerification(&claims) != nil {
			return federation.Connection{}, invalidClient("client_assertion is not a JWT signed with a supported algorithm")
		}
	}
	c, err := o.client(ctx, cmp.Or(given.ClientID, claims.Subject))
	switch {
	case err != nil && !errors.Is(err, federation.ErrUnknownService):
		return c, err
	case c.OIDC.Proof == federation.ByKey && assertion != nil:
		return c, o.checkAssertion(ctx, c, assertion)
	case assertion == nil && o.Provider.HasSecret(c, given.ClientSecret),
		assertion == nil && given.ClientSecret == "" && c.OIDC.Proof == federation.NoProof:
		return c, nil
	}
	return c, invalidClient("the client is unknown, or did not authenticate as registered")
}

func (o *OP) checkAssertion(ctx context.Context, c federation.Connection, assertion *jwt.JSONWebToken) error {
	keyID := assertion.Headers[0].KeyID
	keys, err := o.clientKeys(ctx, c.OIDC, keyID)
	if err != nil {
		return invalidClient("the client's keys cannot be read: " + err.Error())
	}
	var claims jwt.Claims
	if !slices.ContainsFunc(keys, func(key jose.JSONWebKey) bool { return key.Use != "enc" && assertion.Claims(key, &claims) == nil }) {
		return invalidClient("client_assertion is not signed with one of the client's keys")
	}
	base, now := o.Provider.URL, o.Provider.Clock.Now()
	expected := jwt.Expected{
		Issuer: c.Identifier, Subject: c.Identifier, Time: now,
		AnyAudience: jwt.Audience{base, base + TokenPath, base + IntrospectPath, base + RevokePath},
	}
	if claims.ValidateWithLeeway(expected, clockSkew) != nil || claims.ID == "" || claims.Expiry == nil || claims.Expiry.Time().Sub(now) > maxAssertionLife+clockSkew {
		return invalidClient("client_assertion needs the client as iss and sub, this provider as aud, a jti, and an exp within the hour")
	}
	err = o.Provider.Spend(ctx, c, federation.Once{ID: claims.ID, Until: claims.Expiry.Time().Add(clockSkew)})
	if errors.Is(err, federation.ErrUsedBefore) {
		return invalidClient("client_assertion has been used before")
	}
	return err
}

// fetchedKeys remembers a failure too, so that callers cannot make us flood the client's server.
type fetchedKeys struct {
	keys []jose.JSONWebKey
	err  error
	at   time.Time
}

func (o *OP) clientKeys(ctx context.Context, settings federation.OIDCSettings, keyID string) ([]jose.JSONWebKey, error) {
	address, now := settings.JWKSURL, o.Provider.Clock.Now()
	if address == "" {
		return federation.PublicKeys([]byte(settings.JWKS))
	}
	stored, _ := o.fetched.Load(address)
	last, _ := stored.(fetchedKeys)
	known := slices.ContainsFunc(last.keys, func(key jose.JSONWebKey) bool { return keyID == "" || key.KeyID == keyID })
	if age := now.Sub(last.at); age < refetchAfter || known && age < keysLife {
		return last.keys, last.err
	}
	stored, _, _ = o.fetching.Do(address, func() (any, error) {
		keys, err := fetchKeys(context.WithoutCancel(ctx), address)
		o.fetched.Store(address, fetchedKeys{keys, err, now})
		return fetchedKeys{keys, err, now}, nil
	})
	last, _ = stored.(fetchedKeys)
	return last.keys, last.err
}

func fetchKeys(ctx context.Context, address string) ([]jose.JSONWebKey, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	reply, err := federation.Call(request)
	if err != nil {
		return nil, err
	}
	return federation.PublicKeys(reply)
}

// Import fills in a connection from client metadata in the form of RFC 7591.
func Import(c federation.Connection, document []byte) (federation.Connection, error) {
	if len(document) > federation.MaxMetadataSize {
		return c, federation.ErrMetadataSize
	}
	var metadata struct {
		ID          string          `json:"client_id"`
		Name        string          `json:"client_name"`
		Home        string          `json:"client_uri"`
		Redirects   []string        `json:"redirect_uris"`
		AfterLogout []string        `json:"post_logout_redirect_uris"`
		BackChannel string          `json:"backchannel_logout_uri"`
		Method      oidc.AuthMethod `json:"token_endpoint_auth_method"`
		JWKS        json.RawMessage `json:"jwks"`
		JWKSURL     string          `json:"jwks_uri"`
	}
	if err := json.Unmarshal(document, &metadata); err != nil || len(metadata.Redirects) == 0 {
		return c, federation.ErrMetadata
	}
	proof := federation.ClientProof(metadata.Method)
	if metadata.Method == "" || metadata.Method == oidc.AuthMethodBasic || metadata.Method == oidc.AuthMethodPost {
		proof = federation.BySecret
	}
	c.Identifier, c.Name, c.HomeURL = cmp.Or(c.Identifier, metadata.ID), cmp.Or(c.Name, fold.Tidy(metadata.Name)), cmp.Or(c.HomeURL, metadata.Home)
	c.OIDC = federation.OIDCSettings{
		RedirectURIs: metadata.Redirects, AfterLogout: metadata.AfterLogout, BackChannelURL: metadata.BackChannel,
		Proof: proof, JWKSURL: metadata.JWKSURL,
	}
	if string(metadata.JWKS) != "null" {
		c.OIDC.JWKS = string(metadata.JWKS)
	}
	return c, nil
}

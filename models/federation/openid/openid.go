// Package openid speaks OpenID Connect for package federation, through zitadel/oidc.
//
// There is one flow: the authorization code, with PKCE. ID tokens and logout tokens are signed;
// every other token is random, and is looked up each time it is used.
package openid

import (
	"context"
	"encoding/json"
	"strings"
	"sync"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/crypto"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"golang.org/x/sync/singleflight"
	"golang.org/x/text/language"

	"vestibule/models/federation"
)

// Where the provider is reached.
const (
	AuthorizePath  = "/oidc/authorize"
	TokenPath      = "/oidc/token"
	UserInfoPath   = "/oidc/userinfo"
	IntrospectPath = "/oidc/introspect"
	RevokePath     = "/oidc/revoke"
	LogoutPath     = "/oidc/logout"
	KeysPath       = "/oidc/jwks"
)

// OP is the OpenID provider.
type OP struct {
	Provider *federation.Provider

	// fetched holds a fetchedKeys for each client's JWKS address. Any server can fetch them again.
	fetched  sync.Map
	fetching singleflight.Group
}

// Discovery is the library's document, and the one member that it lacks.
type Discovery struct {
	oidc.DiscoveryConfiguration
	NamesIssuer bool `json:"authorization_response_iss_parameter_supported"`
}

// Discovery describes the provider.
func (o *OP) Discovery() Discovery {
	base := o.Provider.URL
	confidential := []oidc.AuthMethod{oidc.AuthMethodBasic, oidc.AuthMethodPost, oidc.AuthMethodPrivateKeyJWT}
	all := append([]oidc.AuthMethod{oidc.AuthMethodNone}, confidential...)
	var algorithms, contexts []string
	for _, algorithm := range clientAlgorithms() {
		algorithms = append(algorithms, string(algorithm))
	}
	for _, context := range federation.StandardContexts() {
		contexts = append(contexts, context.Name)
	}
	return Discovery{NamesIssuer: true, DiscoveryConfiguration: oidc.DiscoveryConfiguration{
		Issuer: base, AuthorizationEndpoint: base + AuthorizePath, TokenEndpoint: base + TokenPath, UserinfoEndpoint: base + UserInfoPath,
		IntrospectionEndpoint: base + IntrospectPath, RevocationEndpoint: base + RevokePath, EndSessionEndpoint: base + LogoutPath, JwksURI: base + KeysPath,

		ScopesSupported:                  federation.Scopes(),
		ResponseTypesSupported:           []string{string(oidc.ResponseTypeCode)},
		ResponseModesSupported:           []string{string(oidc.ResponseModeQuery), string(oidc.ResponseModeFormPost)},
		GrantTypesSupported:              []oidc.GrantType{oidc.GrantTypeCode, oidc.GrantTypeRefreshToken},
		ACRValuesSupported:               contexts,
		ClaimsSupported:                  strings.Fields("sub iss aud exp iat auth_time nonce acr amr sid name given_name family_name preferred_username email phone_number"),
		SubjectTypesSupported:            []string{"public"},
		IDTokenSigningAlgValuesSupported: []string{string(jose.RS256)},
		CodeChallengeMethodsSupported:    []oidc.CodeChallengeMethod{oidc.CodeChallengeMethodS256},
		UILocalesSupported:               oidc.Locales{language.English, language.French},

		TokenEndpointAuthMethodsSupported: all, TokenEndpointAuthSigningAlgValuesSupported: algorithms,
		RevocationEndpointAuthMethodsSupported: all, RevocationEndpointAuthSigningAlgValuesSupported: algorithms,
		IntrospectionEndpointAuthMethodsSupported: confidential, IntrospectionEndpointAuthSigningAlgValuesSupported: algorithms,
		BackChannelLogoutSupported: true, BackChannelLogoutSessionSupported: true,
	}}
}

// Keys is every published key.
func (o *OP) Keys(ctx context.Context) (set jose.JSONWebKeySet, err error) {
	keys, err := o.Provider.Signing.Published(ctx)
	for _, key := range keys {
		set.Keys = append(set.Keys, jose.JSONWebKey{Key: key.Private.Public(), KeyID: key.ID, Use: oidc.KeyUseSignature, Algorithm: string(jose.RS256)})
	}
	return set, err
}

// The types of what is signed, which keep one from being taken for the other.
const (
	idTokenType     = "JWT"
	logoutTokenType = "logout+jwt"
)

func (o *OP) sign(ctx context.Context, kind jose.ContentType, claims json.Marshaler) (string, error) {
	key, err := o.Provider.Signing.Current(ctx)
	if err != nil {
		return "", err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: jose.JSONWebKey{Key: key.Private, KeyID: key.ID}},
		new(jose.SignerOptions).WithType(kind))
	if err != nil {
		return "", err
	}
	return crypto.Sign(claims, signer)
}

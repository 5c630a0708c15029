package openid

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"vestibule/models/credential"
	"vestibule/models/federation"
)

const idTokenLife = time.Hour

// Tokens is the response that carries an issue, with its ID token.
func (o *OP) Tokens(ctx context.Context, issue federation.Issue) (*oidc.AccessTokenResponse, error) {
	g, client, now := issue.Grant, issue.Connection.Identifier, o.Provider.Clock.Now()
	hash, err := oidc.ClaimHash(issue.Access, jose.RS256)
	if err != nil {
		return nil, err
	}
	idToken, err := o.sign(ctx, idTokenType, &oidc.IDTokenClaims{
		TokenClaims: oidc.TokenClaims{
			Issuer: o.Provider.URL, Subject: g.PersonID.String(), Audience: oidc.Audience{client}, AuthorizedParty: client,
			IssuedAt: oidc.FromTime(now), Expiration: oidc.FromTime(now.Add(idTokenLife)), AuthTime: oidc.FromTime(g.AuthenticatedAt),
			Nonce: issue.Token.Terms.Nonce, AuthenticationContextClassReference: g.Context, AuthenticationMethodsReferences: references(g.Methods),
		},
		AccessTokenHash: hash, SessionID: g.SessionID.String(), Claims: claims(issue.Statement),
	})
	return &oidc.AccessTokenResponse{
		AccessToken: issue.Access, TokenType: oidc.BearerToken, ExpiresIn: uint64(federation.AccessLife / time.Second),
		RefreshToken: issue.Refresh, IDToken: idToken, Scope: issue.Scopes,
	}, err
}

// UserInfo is what is true now of an access token's user, or federation.ErrToken.
func (o *OP) UserInfo(ctx context.Context, token string) (*oidc.UserInfo, error) {
	held, err := o.Provider.Inspect(ctx, token)
	if err == nil && held.Token.Kind != federation.AccessToken {
		err = federation.ErrToken
	}
	return &oidc.UserInfo{Subject: held.Grant.PersonID.String(), Claims: claims(held.Statement)}, err
}

// Introspect describes one of the client's own tokens. Any other is simply not active.
func (o *OP) Introspect(ctx context.Context, c federation.Connection, token string) (*oidc.IntrospectionResponse, error) {
	held, err := o.Provider.Inspect(ctx, token)
	if errors.Is(err, federation.ErrToken) || err == nil && held.Connection.ID != c.ID {
		return &oidc.IntrospectionResponse{}, nil
	}
	response := &oidc.IntrospectionResponse{
		Active: true, Scope: held.Token.Terms.Scopes, ClientID: c.Identifier, Audience: oidc.Audience{c.Identifier},
		Issuer: o.Provider.URL, Subject: held.Grant.PersonID.String(), AuthTime: oidc.FromTime(held.Grant.AuthenticatedAt),
		IssuedAt: oidc.FromTime(held.Token.IssuedAt), Expiration: oidc.FromTime(held.Token.ExpiresAt), Claims: claims(held.Statement),
	}
	if held.Token.Kind == federation.AccessToken {
		response.TokenType = oidc.BearerToken
	}
	return response, err
}

// claims is a statement as the library takes it.
func claims(statement federation.Statement) map[string]any {
	named := make(map[string]any, len(statement))
	for _, claim := range statement {
		if named[claim.Name] = claim.Values[0]; claim.Several {
			named[claim.Name] = claim.Values
		}
	}
	return named
}

// references names methods as RFC 8176 does.
func references(methods credential.Methods) (names []string) {
	for _, method := range methods {
		switch method {
		case credential.Password:
			names = append(names, "pwd")
		case credential.Passkey:
			names = append(names, "swk") // Nothing attests that it is in hardware.
		case credential.Questions:
			names = append(names, "kba")
		case credential.Authenticator, credential.PhoneCode, credential.RecoveryCode:
			names = append(names, "otp")
		default: // The steps of a reset have no name there.
		}
	}
	if methods.Has(credential.SecondFactors()...) {
		names = append(names, "mfa")
	}
	slices.Sort(names)
	return slices.Compact(names)
}

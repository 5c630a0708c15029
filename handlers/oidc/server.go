package oidc

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"vestibule/models/audit"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
)

// library parses, routes and answers a client's calls.
func (h Handler) library() http.Handler {
	// It writes each route and each client's mistake to the default logger, which nothing else uses.
	slog.SetLogLoggerLevel(slog.LevelError)
	return op.RegisterServer(server{provider: h.Provider, openID: h.OpenID, log: h.Log}, op.Endpoints{
		Token: op.NewEndpoint(openid.TokenPath), Userinfo: op.NewEndpoint(openid.UserInfoPath), JwksURI: op.NewEndpoint(openid.KeysPath),
		Introspection: op.NewEndpoint(openid.IntrospectPath), Revocation: op.NewEndpoint(openid.RevokePath),
	}, op.WithServerCORSOptions(nil))
}

// server is what the library asks of a provider.
type server struct {
	op.UnimplementedServer
	provider *federation.Provider
	openID   *openid.OP
	log      *slog.Logger
}

// client is a connection on its way through the library. With no authorization endpoint
// of its own, the library asks a client nothing but its grant types.
type client struct {
	op.Client
	connection federation.Connection
}

func (client) GrantTypes() []oidc.GrantType {
	return []oidc.GrantType{oidc.GrantTypeCode, oidc.GrantTypeRefreshToken}
}

func (c client) AuthMethod() oidc.AuthMethod { return oidc.AuthMethod(c.connection.OIDC.Proof) }

type originKey struct{}

func origin(ctx context.Context) audit.Origin {
	from, _ := ctx.Value(originKey{}).(audit.Origin)
	return from
}

func (s server) Discovery(context.Context, *op.Request[struct{}]) (*op.Response, error) {
	return op.NewResponse(s.openID.Discovery()), nil
}

func (s server) Keys(ctx context.Context, _ *op.Request[struct{}]) (*op.Response, error) {
	keys, err := s.openID.Keys(ctx)
	return op.NewResponse(keys), s.translate(err)
}

func (s server) VerifyClient(ctx context.Context, r *op.Request[op.ClientCredentials]) (op.Client, error) {
	c, err := s.openID.Authenticate(ctx, *r.Data)
	return client{connection: c}, s.translate(err)
}

func (s server) CodeExchange(ctx context.Context, r *op.ClientRequest[oidc.AccessTokenRequest]) (*op.Response, error) {
	issue, err := s.provider.Exchange(ctx, origin(ctx), r.Client.(client).connection, r.Data.Code, r.Data.RedirectURI, r.Data.CodeVerifier)
	return s.tokens(ctx, issue, err)
}

func (s server) RefreshToken(ctx context.Context, r *op.ClientRequest[oidc.RefreshTokenRequest]) (*op.Response, error) {
	issue, err := s.provider.Refresh(ctx, origin(ctx), r.Client.(client).connection, r.Data.RefreshToken, r.Data.Scopes)
	return s.tokens(ctx, issue, err)
}

func (s server) tokens(ctx context.Context, issue federation.Issue, err error) (*op.Response, error) {
	if err != nil {
		return nil, s.translate(err)
	}
	tokens, err := s.openID.Tokens(ctx, issue)
	return op.NewResponse(tokens), s.translate(err)
}

func (s server) UserInfo(ctx context.Context, r *op.Request[oidc.UserInfoRequest]) (*op.Response, error) {
	info, err := s.openID.UserInfo(ctx, r.Data.AccessToken)
	if errors.Is(err, federation.ErrToken) {
		return nil, op.NewStatusError(&oidc.Error{ErrorType: "invalid_token", Description: err.Error()}, http.StatusUnauthorized)
	}
	return op.NewResponse(info), s.translate(err)
}

func (s server) Introspect(ctx context.Context, r *op.Request[op.IntrospectionRequest]) (*op.Response, error) {
	c, err := s.openID.Authenticate(ctx, *r.Data.ClientCredentials)
	if err != nil {
		return nil, s.translate(err)
	}
	description, err := s.openID.Introspect(ctx, c, r.Data.Token)
	return op.NewResponse(description), s.translate(err)
}

func (s server) Revocation(ctx context.Context, r *op.ClientRequest[oidc.RevocationRequest]) (*op.Response, error) {
	return op.NewResponse(struct{}{}), s.translate(s.provider.Revoke(ctx, origin(ctx), r.Client.(client).connection, r.Data.Token))
}

// translate puts an error in OAuth's words. A failure's cause goes to the log and never to the client.
func (s server) translate(err error) error {
	switch refusal, isRefusal := errors.AsType[*oidc.Error](err); {
	case err == nil:
		return nil
	case isRefusal:
		return op.NewStatusError(refusal, http.StatusUnauthorized) // Only authenticating a client refuses so.
	case errors.Is(err, federation.ErrToken), errors.Is(err, federation.ErrProof):
		return oidc.ErrInvalidGrant().WithDescription("%s", err)
	case errors.Is(err, federation.ErrScope):
		return oidc.ErrInvalidScope().WithDescription("%s", err)
	}
	s.log.Error("a client's call failed", "error", err)
	return op.NewStatusError(&oidc.Error{ErrorType: "temporarily_unavailable"}, http.StatusServiceUnavailable)
}

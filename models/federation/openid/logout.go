package openid

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/google/uuid"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"vestibule/models/fault"
	"vestibule/models/federation"
)

const logoutTokenLife = 2 * time.Minute

// ErrHint refuses an id_token_hint that this provider did not issue to that client.
var ErrHint = fault.Refusal("problem.connect_hint")

type hint struct {
	Issuer  string    `json:"iss"`
	Subject string    `json:"sub"`
	Client  string    `json:"azp"`
	Session uuid.UUID `json:"sid"`
}

// readHint reads an ID token of ours, however long ago it expired.
func (o *OP) readHint(ctx context.Context, token string) (hint, error) {
	keys, err := o.Keys(ctx)
	if err != nil {
		return hint{}, err
	}
	var h hint
	parsed, err := jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.RS256})
	if err != nil || parsed.Claims(keys, &h) != nil || h.Issuer != o.Provider.URL || parsed.Headers[0].ExtraHeaders[jose.HeaderType] != idTokenType {
		return hint{}, ErrHint
	}
	return h, nil
}

// ReceiveLogout checks a client's request to sign its user out. It names a session only if an ID token vouches for one.
func (o *OP) ReceiveLogout(ctx context.Context, form url.Values) (leaving federation.Leaving, err error) {
	clientID, returnTo, state := form.Get("client_id"), form.Get("post_logout_redirect_uri"), form.Get("state")
	if token := form.Get("id_token_hint"); token != "" {
		h, err := o.readHint(ctx, token)
		if err != nil || clientID != "" && clientID != h.Client {
			return leaving, cmp.Or(err, error(ErrHint))
		}
		clientID, leaving.Sessions = h.Client, []uuid.UUID{h.Session}
	}
	if returnTo == "" {
		return leaving, nil
	}
	c, err := o.client(ctx, clientID)
	switch {
	case err != nil:
		return leaving, err
	case !slices.Contains(c.OIDC.AfterLogout, returnTo):
		return leaving, federation.ErrUnknownReturn
	case state != "":
		returnTo = withQuery(returnTo, federation.Field{Name: "state", Value: state})
	}
	leaving.Finish = federation.Finish{Connection: c.ID, URL: returnTo}
	return leaving, federation.CheckEcho(state)
}

// Tell works a federation.OIDCLogout.
func (o *OP) Tell(ctx context.Context, job federation.OIDCLogout) error {
	return o.Provider.Tell(ctx, job.Grant, func(ctx context.Context, c federation.Connection, g federation.Grant) error {
		now := o.Provider.Clock.Now()
		claims := oidc.NewLogoutTokenClaims(o.Provider.URL, g.PersonID.String(), oidc.Audience{c.Identifier}, now.Add(logoutTokenLife), rand.Text(), g.SessionID.String(), 0)
		claims.IssuedAt = oidc.FromTime(now)
		token, err := o.sign(ctx, logoutTokenType, claims)
		if err != nil {
			return err
		}
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.OIDC.BackChannelURL, strings.NewReader(url.Values{"logout_token": {token}}.Encode()))
		if err != nil {
			return err
		}
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		_, err = federation.Call(request)
		return err
	})
}

package notice

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// OAuth is an application's credentials at the service that issues tokens for the mail server.
type OAuth struct {
	TokenURL, ClientID, ClientSecret string
	// Scope lists scopes, separated by spaces.
	Scope string
}

// UseOAuth logs in by XOAUTH2, as the user in the mail URL, with tokens from the client credentials grant.
func (s *SMTP) UseOAuth(app OAuth) error {
	address, err := url.Parse(app.TokenURL)
	if err != nil || address.Host == "" || address.Scheme != "https" && (address.Scheme != "http" || !isLoopback(address.Hostname())) {
		return errors.New("the mail token URL must start with https://")
	}
	if app.ClientID == "" || app.ClientSecret == "" {
		return errors.New("signing in to mail by OAuth needs a client ID and its secret")
	}
	if _, hasPassword := s.login.Password(); s.login.Username() == "" || hasPassword {
		return errors.New("with OAuth, the mail URL names the mailbox and no password, as in smtp://portal%40example.org@host:587")
	}
	s.tokens = &tokens{grant: clientcredentials.Config{
		TokenURL: app.TokenURL, ClientID: app.ClientID, ClientSecret: app.ClientSecret, Scopes: strings.Fields(app.Scope),
		AuthStyle: oauth2.AuthStyleInParams,
	}}
	return nil
}

// tokens keeps one token until it is about to expire.
type tokens struct {
	grant clientcredentials.Config
	last  atomic.Pointer[oauth2.Token]
}

func (t *tokens) current(ctx context.Context, roots *x509.CertPool) (string, error) {
	if token := t.last.Load(); token.Valid() {
		return token.AccessToken, nil
	}
	client := &http.Client{Timeout: smtpTimeout, Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true,
		TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
	}}
	token, err := t.grant.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return "", fmt.Errorf("the token service answered %d %s", refusal.Response.StatusCode, refusal.ErrorCode)
	}
	if err != nil {
		return "", fmt.Errorf("ask for a token: %w", err)
	}
	t.last.Store(token)
	return token.AccessToken, nil
}

func (t *tokens) forget() { t.last.Store(nil) }

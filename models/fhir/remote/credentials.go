package remote

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

// Credentials is a Bearer or a Backend.
type Credentials interface {
	// token gives another than refused, if it can.
	token(ctx context.Context, c *Client, refused string) (string, error)
}

// Bearer is a token that the server's operator issued.
type Bearer string

func (b Bearer) token(context.Context, *Client, string) (string, error) { return string(b), nil }

// Backend gets tokens as SMART Backend Services specifies: by presenting a JWT signed with a registered key.
type Backend struct {
	clientID, scope, tokenURL string
	signer                    jose.Signer

	turn    chan struct{} // Guards what follows. Unlike a mutex, it lets a request give up waiting.
	current string
	renewAt time.Time
}

// Registration is what was agreed with the server's operator.
type Registration struct {
	ClientID, KeyID, Scope string
	// TokenURL may be left out if the server names one on its own host.
	TokenURL string
	// Key is an RSA or P-384 private key, in PEM.
	Key []byte
}

// NewBackend checks a registration.
func NewBackend(r Registration) (*Backend, error) {
	if _, err := SecureURL(r.TokenURL); err != nil && r.TokenURL != "" {
		return nil, fmt.Errorf("the token URL: %w", err)
	}
	key, err := signingKey(r.Key)
	if err != nil {
		return nil, err
	}
	signer, err := jose.NewSigner(key, new(jose.SignerOptions).WithType("JWT").WithHeader("kid", r.KeyID))
	return &Backend{clientID: r.ClientID, scope: r.Scope, tokenURL: r.TokenURL, signer: signer, turn: make(chan struct{}, 1)}, err
}

func signingKey(text []byte) (jose.SigningKey, error) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		key, err := x509.ParsePKCS8PrivateKey(block.Bytes)
		if err != nil {
			key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
		}
		if err != nil {
			key, err = x509.ParseECPrivateKey(block.Bytes)
		}
		if err != nil {
			continue
		}
		if private, ok := key.(*rsa.PrivateKey); ok && private.N.BitLen() >= 2048 {
			return jose.SigningKey{Algorithm: jose.RS384, Key: private}, nil
		}
		if private, ok := key.(*ecdsa.PrivateKey); ok && private.Curve == elliptic.P384() {
			return jose.SigningKey{Algorithm: jose.ES384, Key: private}, nil
		}
	}
	return jose.SigningKey{}, errors.New("the key must be an unencrypted private key in PEM: P-384, or RSA of 2048 bits or more")
}

func (b *Backend) token(ctx context.Context, c *Client, refused string) (string, error) {
	select {
	case b.turn <- struct{}{}:
		defer func() { <-b.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if b.current == refused || !c.clock.Now().Before(b.renewAt) {
		if err := b.renew(ctx, c); err != nil {
			return "", fmt.Errorf("getting a token: %w", err)
		}
	}
	return b.current, nil
}

func (b *Backend) renew(ctx context.Context, c *Client) (err error) {
	if b.tokenURL == "" {
		if b.tokenURL, err = discover(ctx, c); err != nil {
			return err
		}
	}
	now := c.clock.Now()
	assertion, err := jwt.Signed(b.signer).Claims(jwt.Claims{
		Issuer: b.clientID, Subject: b.clientID, Audience: jwt.Audience{b.tokenURL}, ID: rand.Text(),
		Expiry: jwt.NewNumericDate(now.Add(4 * time.Minute)), // Five at most, by the server's clock.
	}).Serialize()
	if err != nil {
		return err
	}
	answer, err := c.send(ctx, b.tokenURL, url.Values{
		"grant_type": {"client_credentials"}, "scope": {b.scope},
		"client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"}, "client_assertion": {assertion},
	}, http.Header{"Accept": {"application/json"}})
	if err != nil {
		return err
	}
	var granted struct {
		Token   string      `json:"access_token"`
		Seconds json.Number `json:"expires_in"`
		Error   string      `json:"error"`
	}
	_ = json.Unmarshal(answer.body, &granted) // What matters is whether there is a token.
	if answer.status == http.StatusTooManyRequests {
		c.pause(ctx, answer.header.Get("Retry-After"), false)
	}
	if answer.status != http.StatusOK || granted.Token == "" {
		return fmt.Errorf("HTTP status %d, error %.40q", answer.status, granted.Error)
	}
	seconds, _ := granted.Seconds.Int64()
	b.current, b.renewAt = granted.Token, now.Add(time.Duration(min(cmp.Or(seconds, 60), 3600))*time.Second*4/5)
	return nil
}

func discover(ctx context.Context, c *Client) (string, error) {
	answer, err := c.send(ctx, c.base.JoinPath(".well-known/smart-configuration").String(), nil, http.Header{"Accept": {"application/json"}})
	if err != nil {
		return "", err
	}
	var configuration struct {
		TokenURL string `json:"token_endpoint"`
	}
	_ = json.Unmarshal(answer.body, &configuration) // An empty address is refused below.
	if address, err := SecureURL(configuration.TokenURL); err != nil || origin(address) != origin(c.base) {
		return "", errors.New("the server names no token endpoint on its own host; give the token URL")
	}
	return configuration.TokenURL, nil
}

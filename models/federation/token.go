package federation

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// How long tokens last. The first three are the ONE ID broker's own figures.
const (
	codeLife = 5 * time.Minute
	// AccessLife is how long an access token lasts.
	AccessLife  = 10 * time.Minute
	refreshLife = 45 * time.Minute
	offlineLife = 30 * 24 * time.Hour
)

// What can be wrong with a token. The client is not told which of many causes lies behind ErrToken.
var (
	ErrToken = errors.New("the code or token is unknown, used, expired or revoked")
	ErrProof = errors.New("code_verifier or redirect_uri does not match the authorization request")
	ErrScope = errors.New("the scope is wider than the one granted")
)

// TokenKind is what a token is for.
type TokenKind string

// The kinds.
const (
	CodeToken    TokenKind = "code"
	AccessToken  TokenKind = "access"
	RefreshToken TokenKind = "refresh"
)

// Token is a token as it is stored. It is random and means nothing, so each use comes back here.
type Token struct {
	TokenHash keyring.Digest
	GrantID   uuid.UUID
	Kind      TokenKind
	Terms     Terms `gorm:"serializer:json"`
	IssuedAt  time.Time
	ExpiresAt time.Time
	Spent     bool
}

// row is the token as a row of service_tokens.
func (t Token) row() clause.Expr {
	return gorm.Expr(`(?, ?, ?, ?, ?, ?, false)`, t.TokenHash, t.GrantID, t.Kind, inJSON(t.Terms), t.IssuedAt, t.ExpiresAt)
}

// Terms is what a token allows and, for a code, what must come with it.
type Terms struct {
	Scopes    []string `json:"scopes"`
	ReturnTo  string   `json:"return_to,omitempty"`
	Challenge string   `json:"challenge,omitempty"`
	Nonce     string   `json:"nonce,omitempty"`
}

// Holding is a token that works, with what is true of its user now.
type Holding struct {
	Token      Token
	Grant      Grant
	Connection Connection
	Statement  Statement
}

// Issue is a new pair of tokens, in exchange for the one in Holding.
type Issue struct {
	Holding
	Access, Refresh string
	Scopes          []string
}

func (p *Provider) newToken(g Grant, kind TokenKind, terms Terms, life time.Duration) (string, Token) {
	secret, now := rand.Text()+rand.Text(), p.Clock.Now()
	return secret, Token{TokenHash: p.Keys.Hash("service token", secret), GrantID: g.ID, Kind: kind, Terms: terms, IssuedAt: now, ExpiresAt: now.Add(life)}
}

// Exchange spends a code. A wrong verifier or address spends it too, and gets nothing.
func (p *Provider) Exchange(ctx context.Context, from audit.Origin, c Connection, code, returnTo, verifier string) (Issue, error) {
	return p.redeem(ctx, from, c, CodeToken, code, func(terms Terms) ([]string, error) {
		challenge := &oidc.CodeChallenge{Challenge: terms.Challenge, Method: oidc.CodeChallengeMethodS256}
		if returnTo != terms.ReturnTo || !oidc.VerifyCodeChallenge(challenge, verifier) {
			return nil, ErrProof
		}
		return terms.Scopes, nil
	})
}

// Refresh spends a refresh token. Any scopes given narrow the new access token.
func (p *Provider) Refresh(ctx context.Context, from audit.Origin, c Connection, token string, scopes []string) (Issue, error) {
	return p.redeem(ctx, from, c, RefreshToken, token, func(terms Terms) ([]string, error) {
		if len(scopes) == 0 {
			return terms.Scopes, nil
		}
		if !covers(terms.Scopes, scopes) {
			return nil, ErrScope
		}
		return scopes, nil
	})
}

// redeem swaps a token that works once for a new pair. A second use shows that two parties
// have it, and ends the grant for both.
func (p *Provider) redeem(ctx context.Context, from audit.Origin, c Connection, kind TokenKind, secret string, scopesOf func(Terms) ([]string, error)) (issue Issue, err error) {
	err = database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		found, err := p.findToken(tx, secret, forChange)
		token, g := found.Token, found.Grant
		switch {
		case err != nil:
			return err
		case token.Kind != kind || g.ConnectionID != c.ID:
			return ErrToken
		case token.Spent:
			return p.endThen(tx, from, g, tokenReused, ErrToken)
		case !p.Clock.Now().Before(token.ExpiresAt):
			return ErrToken
		}
		issue.Scopes, err = scopesOf(token.Terms)
		if errors.Is(err, ErrProof) {
			return p.endThen(tx, from, g, wrongProof, err)
		}
		if err != nil {
			return err
		}
		issue.Holding, err = p.hold(tx, c, found, issue.Scopes)
		if fault.KindOf(err) != 0 {
			return p.endThen(tx, from, g, reasonOf(err), ErrToken)
		}
		if err != nil {
			return err
		}
		return p.replace(tx, from, &issue)
	})
	return issue, err
}

func (p *Provider) replace(tx *gorm.DB, from audit.Origin, issue *Issue) error {
	g, life := issue.Grant, refreshLife
	if g.Offline {
		life = offlineLife
	}
	var access, refresh Token
	issue.Access, access = p.newToken(g, AccessToken, Terms{Scopes: issue.Scopes}, AccessLife)
	issue.Refresh, refresh = p.newToken(g, RefreshToken, Terms{Scopes: issue.Token.Terms.Scopes}, life)
	err := tx.Exec(`WITH spent AS (UPDATE service_tokens SET spent = true WHERE token_hash = ?) INSERT INTO service_tokens VALUES ?, ?`,
		issue.Token.TokenHash, access.row(), refresh.row()).Error
	if err != nil {
		return err
	}
	return p.Trail.Record(tx, from, g.about(), tokensIssued{issue.Connection.mention(), g.ID, issue.Token.Kind})
}

// Inspect reads an access or refresh token that still works, or returns ErrToken.
func (p *Provider) Inspect(ctx context.Context, secret string) (Holding, error) {
	db := p.DB.WithContext(ctx)
	found, err := p.findToken(db, secret, "")
	if err != nil {
		return Holding{}, err
	}
	token := found.Token
	if token.Kind == CodeToken || token.Spent || !p.Clock.Now().Before(token.ExpiresAt) {
		return Holding{}, ErrToken
	}
	c, err := loadConnection(db, found.Grant.ConnectionID)
	if err != nil {
		return Holding{}, err
	}
	holding, err := p.hold(db, c, found, token.Terms.Scopes)
	if fault.KindOf(err) != 0 {
		return Holding{}, ErrToken
	}
	return holding, err
}

// Revoke gives up one of a client's own tokens. A refresh token takes its whole grant with it.
func (p *Provider) Revoke(ctx context.Context, from audit.Origin, c Connection, secret string) error {
	return database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		found, err := p.findToken(tx, secret, forChange)
		token, g := found.Token, found.Grant
		switch {
		case errors.Is(err, ErrToken), err == nil && g.ConnectionID != c.ID:
			return nil
		case err != nil:
			return err
		case token.Kind != AccessToken:
			return p.endThen(tx, from, g, revokedByService, nil)
		}
		if err := tx.Exec(`DELETE FROM service_tokens WHERE token_hash = ?`, token.TokenHash).Error; err != nil {
			return err
		}
		return p.Trail.Record(tx, from, g.about(), tokenRevoked{c.mention(), g.ID})
	})
}

// presented is a token with its grant, and how its user stands now.
type presented struct {
	Grant    Grant    `gorm:"embedded"`
	Token    Token    `gorm:"embedded;embeddedPrefix:t_"`
	Standing standing `gorm:"embedded"`
}

// forChange makes the uses of one grant's tokens take turns.
const forChange = " FOR NO KEY UPDATE OF t, g"

// findToken reads a token of a grant that has not ended.
func (p *Provider) findToken(tx *gorm.DB, secret, locking string) (presented, error) {
	found, err := database.One[presented](tx.Raw(`
		SELECT g.*, t.token_hash t_token_hash, t.grant_id t_grant_id, t.kind t_kind, t.terms t_terms,
			t.issued_at t_issued_at, least(t.expires_at, g.expires_at) t_expires_at, t.spent t_spent,`+standingColumns+`
		FROM service_tokens t JOIN service_grants g ON g.id = t.grant_id JOIN standings h USING (person_id)
		WHERE t.token_hash = ? AND g.ended_at IS NULL`+locking, p.Keys.Hash("service token", secret)))
	if errors.Is(err, fault.ErrNotFound) {
		err = ErrToken
	}
	return found, err
}

// hold refuses a token whose grant no longer stands.
func (p *Provider) hold(tx *gorm.DB, c Connection, found presented, scopes []string) (Holding, error) {
	g, h := found.Grant, found.Standing.holder()
	if err := p.lapse(found.Standing, c, g); err != nil {
		return Holding{}, err
	}
	capacity, err := p.capacity(tx, h, c, g.capacityID())
	if err != nil {
		return Holding{}, err
	}
	attributes := slices.DeleteFunc(c.askedFor(scopes), func(a Attribute) bool { return !slices.Contains(g.Attributes, a) })
	statement, err := p.state(tx, h, c, capacity, attributes)
	return Holding{found.Token, g, c, statement}, err
}

// covers reports whether all has every one of some.
func covers[T comparable](all, some []T) bool {
	return !slices.ContainsFunc(some, func(one T) bool { return !slices.Contains(all, one) })
}

// Package federation signs people in to other services. It decides; packages samlidp and openid
// put the questions and the answers into their protocols.
//
//	a checked Request ─▶ sign in ─▶ again ─▶ may they? ─▶ choose ─▶ step up ─▶ consent ─▶ Grant
//	                                            └─▶ told why not ─▶ Failure
//
// Which step is due is worked out afresh each time from what is stored. "May they?" is asked
// again whenever a grant's token is used, so no token outlasts the right behind it.
package federation

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/delegation"
	"vestibule/models/entitlement"
	"vestibule/models/federation/signing"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/policy"
	"vestibule/models/session"
	"vestibule/models/throttle"
)

// Provider is the identity provider.
type Provider struct {
	DB           *gorm.DB
	Keys         *keyring.Ring
	Clock        calendar.Clock
	Trail        audit.Trail
	Policy       policy.Policy
	Jobs         *jobs.Runner
	Outbox       *notice.Outbox
	Limiter      *throttle.Limiter
	Credentials  *credential.Service
	Sessions     *session.Service
	Entitlements *entitlement.Registry
	Delegations  *delegation.Service
	Signing      *signing.Keys
	// URL is where services reach the provider, and the name they know it by.
	URL string
}

// Once names a message that works only once, and when it would have lapsed anyway.
type Once struct {
	ID    string
	Until time.Time
}

// Spend uses up one of a connection's messages, or returns ErrUsedBefore.
func (p *Provider) Spend(ctx context.Context, c Connection, message Once) error {
	return p.spend(p.DB.WithContext(ctx), c, message)
}

func (p *Provider) spend(tx *gorm.DB, c Connection, message Once) error {
	insert := tx.Exec(`INSERT INTO spent_messages VALUES (?, ?) ON CONFLICT DO NOTHING`,
		p.Keys.Hash("message "+c.ID.String(), message.ID), message.Until)
	if insert.Error == nil && insert.RowsAffected == 0 {
		return ErrUsedBefore
	}
	return insert.Error
}

// grantsKeptDays is how long people can look back at where they signed in. The audit trail keeps it longer.
const grantsKeptDays = 30

// Tidy clears away what has lapsed.
func (p *Provider) Tidy(ctx context.Context) error {
	// The hour allows for a server whose clock is behind this one's.
	db, lapsed := p.DB.WithContext(ctx), p.Clock.Now().Add(-time.Hour)
	return errors.Join(
		db.Exec(`DELETE FROM spent_messages WHERE expires_at < ?`, lapsed).Error,
		db.Exec(`DELETE FROM sign_in_requests WHERE expires_at < ?`, lapsed).Error,
		db.Exec(`DELETE FROM sign_out_rounds WHERE expires_at < ?`, lapsed).Error,
		db.Exec(`DELETE FROM service_tokens WHERE expires_at < ?`, lapsed.Add(-p.Policy.SessionLimit)).Error,
		db.Exec(`DELETE FROM service_grants WHERE least(ended_at, expires_at) < ?`, lapsed.Add(-policy.Days(grantsKeptDays))).Error,
	)
}

// Delivery is a message for the browser to carry to a service: a form to post if it has fields,
// and otherwise an address to go to.
type Delivery struct {
	URL    string
	Fields []Field
}

// Field is one of a Delivery's.
type Field struct{ Name, Value string }

// inJSON is a value for a jsonb column.
func inJSON[T Terms | []Attribute](value T) string {
	encoded, _ := json.Marshal(value) // Strings always encode.
	return string(encoded)
}

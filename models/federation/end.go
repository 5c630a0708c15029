package federation

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/session"
)

// reason is why a sign-in was refused or a grant ended, for the audit trail.
type reason string

const (
	signedOut        reason = "signed_out"
	timedOut         reason = "timed_out"
	tokenReused      reason = "token_reused"
	wrongProof       reason = "wrong_verifier_or_address"
	revokedByService reason = "revoked_by_service"
	consentWithdrawn reason = "consent_withdrawn"
	serviceDisabled  reason = "service_disabled"
	wrongAssertion   reason = "wrong_assertion"
)

func reasonOf(refusal error) reason {
	return reason(strings.TrimPrefix(strings.TrimPrefix(fault.Problems(refusal)[0].Message, "problem."), "connect_"))
}

// ended is a grant that has just ended, with its service.
type ended struct {
	Grant
	Connection Connection
}

// end ends the live grants that a condition selects, and queues the logout of each service that
// has a back channel, except one that knows already. It returns those with no such channel.
func (p *Provider) end(tx *gorm.DB, from audit.Origin, why reason, knows uuid.UUID, condition string, values ...any) (untold []ended, err error) {
	var grants []Grant
	now := p.Clock.Now()
	err = tx.Raw(`UPDATE service_grants SET ended_at = ? WHERE ended_at IS NULL AND expires_at > ? AND (`+condition+`) RETURNING *`,
		append([]any{now, now}, values...)...).Scan(&grants).Error
	if err != nil {
		return nil, err
	}
	type serviceSession struct {
		connection, session uuid.UUID
		name                string
	}
	told := map[serviceSession]bool{}
	for _, g := range grants {
		c, err := loadConnection(tx, g.ConnectionID)
		if err != nil {
			return nil, err
		}
		if err := p.Trail.Record(tx, from, g.about(), grantEnded{c.mention(), g.ID, why}); err != nil {
			return nil, err
		}
		key := serviceSession{c.ID, g.SessionID, g.NameID}
		switch {
		case c.ID == knows || told[key]:
		case c.OIDC.BackChannelURL != "":
			err = p.Jobs.Enqueue(tx, OIDCLogout{g.ID})
		case c.SAML.LogoutSOAP.URL != "":
			err = p.Jobs.Enqueue(tx, SAMLLogout{g.ID})
		default:
			untold = append(untold, ended{g, c})
		}
		if err != nil {
			return nil, err
		}
		told[key] = true
	}
	return untold, nil
}

// endWhere is end when there is no browser at hand to tell the rest.
func (p *Provider) endWhere(tx *gorm.DB, from audit.Origin, why reason, condition string, values ...any) error {
	_, err := p.end(tx, from, why, uuid.Nil, condition, values...)
	return err
}

// endThen ends one grant for good, whatever outcome its caller then gets.
func (p *Provider) endThen(tx *gorm.DB, from audit.Origin, g Grant, why reason, outcome error) error {
	var knows uuid.UUID
	if why == revokedByService || why == wrongProof {
		knows = g.ConnectionID
	}
	if _, err := p.end(tx, from, why, knows, "id = ?", g.ID); err != nil || outcome == nil {
		return err
	}
	return database.CommitThen(outcome)
}

// EndAllOf ends every grant of a person, those of apps that stay connected included, as part of tx.
func (p *Provider) EndAllOf(tx *gorm.DB, from audit.Origin, person uuid.UUID, why session.Reason) error {
	return p.endWhere(tx, from, reason(why), "person_id = ?", person)
}

// SessionEnded is for session.Service.EndGrants. A session that merely timed out ends nothing:
// its owner is idle here because they are at work in the service. An app that may stay connected
// outlasts a sign-out, but not a session that was ended from elsewhere, which may have been a thief's.
func (p *Provider) SessionEnded(tx *gorm.DB, ending session.Ending) error {
	switch why := reason(ending.Reason); {
	case ending.WholeAccount():
		return p.EndAllOf(tx, ending.From, ending.PersonID, ending.Reason)
	case ending.Spared != uuid.Nil:
		return p.endWhere(tx, ending.From, why, "person_id = ? AND session_id <> ? AND NOT offline", ending.PersonID, ending.Spared)
	case why == timedOut:
		return nil
	case why == signedOut, ending.Reason == session.SignedOutAtService:
		return p.endWhere(tx, ending.From, why, "session_id = ? AND NOT offline", ending.SessionID)
	default:
		return p.endWhere(tx, ending.From, why, "session_id = ?", ending.SessionID)
	}
}

// Reconsider ends, as part of tx, those of a person's grants that no longer stand.
// It decides once for each service, however often they signed in to it.
func (p *Provider) Reconsider(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	var grants []Grant
	err := tx.Where("person_id = ? AND ended_at IS NULL AND expires_at > ?", person, p.Clock.Now()).Find(&grants).Error
	if err != nil || len(grants) == 0 {
		return err
	}
	s, err := loadStanding(tx, person)
	if err != nil {
		return err
	}
	byConnection, fallen := map[uuid.UUID][]Grant{}, map[reason][]uuid.UUID{}
	for _, g := range grants {
		byConnection[g.ConnectionID] = append(byConnection[g.ConnectionID], g)
	}
	for id, grants := range byConnection {
		c, err := loadConnection(tx, id)
		if err != nil {
			return err
		}
		all, refusal := p.capacities(tx, s.holder(), c)
		if refusal != nil && fault.KindOf(refusal) == 0 {
			return refusal
		}
		for _, g := range grants {
			_, lost := pick(all, g.capacityID())
			if why := errors.Join(p.lapse(s, c, g), refusal, lost); why != nil {
				fallen[reasonOf(why)] = append(fallen[reasonOf(why)], g.ID)
			}
		}
	}
	for why, ids := range fallen {
		if err := p.endWhere(tx, from, why, "id IN ?", ids); err != nil {
			return err
		}
	}
	return nil
}

// Sweep sends the logouts that are owed because of the clock, or of a change that nothing announces.
// Tokens do not wait for it.
func (p *Provider) Sweep(ctx context.Context) error { return p.sweep(ctx, false) }

// SweepOffline is Sweep for the apps that stay connected, which are too many to go through as often.
func (p *Provider) SweepOffline(ctx context.Context) error { return p.sweep(ctx, true) }

func (p *Provider) sweep(ctx context.Context, offline bool) error {
	var persons []uuid.UUID
	err := p.DB.WithContext(ctx).Raw(`SELECT DISTINCT person_id FROM service_grants WHERE ended_at IS NULL AND expires_at > ? AND offline = ?`,
		p.Clock.Now(), offline).Scan(&persons).Error
	for _, person := range persons {
		err = errors.Join(err, database.Transact(ctx, p.DB, func(tx *gorm.DB) error { return p.Reconsider(tx, audit.Origin{}, person) }))
	}
	return err
}

// OIDCLogout is the job of sending one logout token.
type OIDCLogout struct {
	Grant uuid.UUID `json:"grant"`
}

// Kind names the job.
func (OIDCLogout) Kind() string { return "oidc_logout" }

// SAMLLogout is the job of sending one logout request by SOAP.
type SAMLLogout struct {
	Grant uuid.UUID `json:"grant"`
}

// Kind names the job.
func (SAMLLogout) Kind() string { return "saml_logout" }

// logoutPatience is how long a service that does not answer is tried for.
const logoutPatience = 12 * time.Hour

// Tell sends the logout that an ended grant is owed, and records whether it arrived.
// Its error asks for another try.
func (p *Provider) Tell(ctx context.Context, grant uuid.UUID, send func(context.Context, Connection, Grant) error) error {
	db := p.DB.WithContext(ctx)
	g, c, err := loadGrant(db, grant)
	if errors.Is(err, fault.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	err = p.Jobs.InTurn(ctx, c.ID.String(), func() error { return send(ctx, c, g) })
	switch {
	case err == nil:
		return p.Trail.Record(db, audit.Origin{}, g.about(), logoutDelivered{c.mention(), g.ID})
	case p.Clock.Now().Sub(*g.EndedAt) < logoutPatience:
		return err
	}
	return p.Trail.Record(db, audit.Origin{}, g.about(), logoutFailed{c.mention(), g.ID})
}

func loadGrant(tx *gorm.DB, id uuid.UUID) (Grant, Connection, error) {
	g, err := database.One[Grant](tx.Where("id = ?", id))
	if err != nil {
		return Grant{}, Connection{}, err
	}
	c, err := loadConnection(tx, g.ConnectionID)
	return g, c, err
}

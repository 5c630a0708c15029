package federation

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/session"
)

const roundLife = 15 * time.Minute

// Leaving says who is signing out, and where they go afterwards.
type Leaving struct {
	From     audit.Origin
	Sessions []uuid.UUID
	// Browser, if known, also ends what was granted to it in sessions that have since timed out.
	Browser string
	// Asker is the service that asked, and so need not be told.
	Asker  uuid.UUID
	Finish Finish
}

// Finish is how a sign-out ends: at an address, with a reply to a SAML service, or, if empty, here.
type Finish struct {
	Connection uuid.UUID `json:"connection,omitzero"`
	URL        string    `json:"url,omitempty"`
	// Binding, InResponseTo and RelayState are for the SAML reply.
	Binding      string `json:"binding,omitempty"`
	InResponseTo string `json:"in_response_to,omitempty"`
	RelayState   string `json:"relay_state,omitempty"`
}

// Round takes a browser to each SAML service that can be told of a sign-out in no other way.
type Round struct {
	ID uuid.UUID
	// BrowserHash is set at the first stop. Each service learns the ID, and must not be able
	// to fetch with it the messages that are meant for the others.
	BrowserHash keyring.Digest
	Remaining   []uuid.UUID `gorm:"serializer:json"`
	// Asked is the grant whose service has the browser now.
	Asked uuid.NullUUID
	// Partial is true once some service is known not to have been told.
	Partial   bool
	Finish    Finish `gorm:"serializer:json"`
	ExpiresAt time.Time
}

// TableName tells GORM where rounds live.
func (Round) TableName() string { return "sign_out_rounds" }

// SignOut ends sessions and all that was granted on their strength. The round it returns
// has been kept unless there is nowhere to go.
func (p *Provider) SignOut(ctx context.Context, leaving Leaving) (Round, error) {
	round := Round{ID: uuid.New(), Remaining: []uuid.UUID{}, Finish: leaving.Finish, ExpiresAt: p.Clock.Now().Add(roundLife)}
	err := database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		untold, err := p.end(tx, leaving.From, signedOut, leaving.Asker, `NOT offline AND (session_id IN ? OR browser_hash = ?)`,
			leaving.Sessions, p.browserHash(leaving.Browser))
		if err != nil {
			return err
		}
		for _, each := range untold {
			if saml := each.Connection.SAML; saml.LogoutRedirect.URL != "" || saml.LogoutPost.URL != "" {
				round.Remaining = append(round.Remaining, each.ID)
			} else {
				round.Partial = true
			}
		}
		for _, id := range leaving.Sessions {
			if err := p.Sessions.EndByID(tx, leaving.From, id, session.SignedOutAtService); err != nil {
				return err
			}
		}
		if len(round.Remaining) == 0 && round.Finish == (Finish{}) {
			return nil
		}
		return tx.Create(&round).Error
	})
	return round, err
}

// WereIn reports whether any of the sessions signed in to a service from that browser.
func (p *Provider) WereIn(ctx context.Context, sessions []uuid.UUID, browser string) (were bool, err error) {
	err = p.DB.WithContext(ctx).Raw(`SELECT EXISTS (SELECT FROM service_grants WHERE session_id IN ? AND browser_hash = ? AND ended_at IS NULL)`,
		sessions, p.browserHash(browser)).Scan(&were).Error
	return were, err
}

// SessionsNamed lists the sessions in which a SAML service was given a name that it still holds.
// Any indexes narrow them.
func (p *Provider) SessionsNamed(ctx context.Context, c Connection, nameID string, indexes []string) (sessions []uuid.UUID, err error) {
	err = p.DB.WithContext(ctx).Raw(`SELECT DISTINCT session_id FROM service_grants
		WHERE connection_id = ? AND name_id = ? AND name_id <> '' AND ended_at IS NULL`, c.ID, nameID).Scan(&sessions).Error
	return slices.DeleteFunc(sessions, func(id uuid.UUID) bool { return len(indexes) > 0 && !slices.Contains(indexes, id.String()) }), err
}

// Stop is the service that a round is at.
type Stop struct {
	Round      Round
	Grant      Grant
	Connection Connection
}

// NextStop moves a round on. At its end Round.Asked is empty, and Connection is the one to finish at, if any.
// A service that never answered is passed over, so coming back is enough to get past one that is down.
func (p *Provider) NextStop(ctx context.Context, id uuid.UUID, browser string) (stop Stop, err error) {
	err = p.withRound(ctx, id, func(tx *gorm.DB, round *Round) (err error) {
		if round.BrowserHash != nil && !round.BrowserHash.Equal(p.browserHash(browser)) {
			return fault.ErrNotFound
		}
		round.BrowserHash = p.browserHash(browser)
		if err := p.settle(tx, round, false); err != nil {
			return err
		}
		switch {
		case len(round.Remaining) > 0:
			round.Asked, round.Remaining = audit.OrNull(round.Remaining[0]), round.Remaining[1:]
			stop.Grant, stop.Connection, err = loadGrant(tx, round.Asked.UUID)
		case round.Finish.Connection != uuid.Nil:
			stop.Connection, err = loadConnection(tx, round.Finish.Connection)
		}
		stop.Round = *round
		return err
	})
	return stop, err
}

// Answered records the answer of the service that a round is at, which confirmed judges.
func (p *Provider) Answered(ctx context.Context, id uuid.UUID, confirmed func(Stop) bool) error {
	return p.withRound(ctx, id, func(tx *gorm.DB, round *Round) error {
		if !round.Asked.Valid {
			return nil
		}
		g, c, err := loadGrant(tx, round.Asked.UUID)
		if err != nil {
			return err
		}
		return p.settle(tx, round, confirmed(Stop{*round, g, c}))
	})
}

// settle closes the question that a round has open, if it has one.
func (p *Provider) settle(tx *gorm.DB, round *Round, confirmed bool) error {
	if !round.Asked.Valid {
		return nil
	}
	g, c, err := loadGrant(tx, round.Asked.UUID)
	if err != nil {
		return err
	}
	var event audit.Event = logoutDelivered{c.mention(), g.ID}
	if round.Asked = (uuid.NullUUID{}); !confirmed {
		round.Partial, event = true, logoutFailed{c.mention(), g.ID}
	}
	return p.Trail.Record(tx, audit.Origin{}, g.about(), event)
}

func (p *Provider) withRound(ctx context.Context, id uuid.UUID, change func(*gorm.DB, *Round) error) error {
	return database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		round, err := database.One[Round](database.ForUpdate(tx).Where("id = ? AND expires_at > ?", id, p.Clock.Now()))
		if err != nil {
			return err
		}
		if err := change(tx, &round); err != nil {
			return err
		}
		return tx.Model(&round).Select("browser_hash", "remaining", "asked", "partial").Updates(round).Error
	})
}

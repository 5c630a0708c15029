package session

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/keyring"
	"vestibule/models/risk"
)

// Reason is why a session ended.
type Reason string

const (
	signedOut         Reason = "signed_out"
	endedElsewhere    Reason = "ended_from_another_session"
	timedOut          Reason = "timed_out"
	accountUnusable   Reason = "account_stopped"
	credentialChanged Reason = "credential_changed"
	blocked           Reason = "blocked"
)

// CredentialsReset is the reason when a password is reset or an account restored.
const CredentialsReset Reason = "credentials_reset"

// SignedOutAtService is the reason when a federated service asks for the session to end.
const SignedOutAtService Reason = "signed_out_at_service"

// The reasons for which an account is stopped as a whole.
const (
	AccountSuspended Reason = "account_suspended"
	AccountRevoked   Reason = "account_revoked"
)

// Ending describes the end of one session, of all but one, or of all that a person holds.
type Ending struct {
	PersonID uuid.UUID
	// SessionID is uuid.Nil for the Ending that follows those of an account's sessions, if it had any.
	SessionID uuid.UUID
	// Spared is the one session left, in the Ending that follows those of all the others.
	Spared uuid.UUID
	Reason Reason
	From   audit.Origin
}

// WholeAccount reports whether the Ending is of everything the person holds, rather than of one session.
func (e Ending) WholeAccount() bool { return e.SessionID == uuid.Nil && e.Spared == uuid.Nil }

type sessionEnded struct {
	Session uuid.UUID `json:"session"`
	Reason  Reason    `json:"reason"`
}

func (sessionEnded) Kind() (audit.Class, string) { return audit.Authentication, "session.ended" }

// SignOut ends the session.
func (s *Service) SignOut(ctx context.Context, session *Session) error {
	return s.expel(ctx, session, signedOut, nil)
}

// expel ends the session and, if that worked, returns outcome.
func (s *Service) expel(ctx context.Context, session *Session, reason Reason, outcome error) error {
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.end(tx, session.Actor.From, reason, tx.Raw(`DELETE FROM sessions WHERE id = ? RETURNING *`, session.ID))
	})
	if err != nil {
		return err
	}
	return outcome
}

// Others lists the owner's other live sessions, the latest first.
func (s *Service) Others(ctx context.Context, session *Session) ([]Record, error) {
	var records []Record
	err := s.DB.WithContext(ctx).Where("person_id = ? AND id <> ?", session.PersonID, session.ID).
		Order("last_seen_at DESC").Find(&records).Error
	return slices.DeleteFunc(records, s.timedOut), err
}

// EndOther ends one of the owner's sessions. One that is over already, or not theirs, is left alone.
func (s *Service) EndOther(ctx context.Context, session *Session, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.end(tx, session.Actor.From, endedElsewhere,
			tx.Raw(`DELETE FROM sessions WHERE id = ? AND person_id = ? RETURNING *`, id, session.PersonID))
	})
}

// Disown ends one of the owner's sessions, and shuts its device out of their account.
func (s *Service) Disown(ctx context.Context, session *Session, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		other, err := database.One[Record](tx.Where("id = ? AND person_id = ?", id, session.PersonID))
		switch {
		case err != nil:
			return err
		case other.DeviceHash == nil || other.DeviceHash.Equal(session.DeviceHash):
			return s.EndByID(tx, session.Actor.From, id, endedElsewhere)
		}
		return s.Risk.BlockOwn(tx, session.Actor, other.DeviceHash, other.Agent)
	})
}

// EndBlocked ends the sessions that a new block covers, as part of tx.
func (s *Service) EndBlocked(tx *gorm.DB, from audit.Origin, block risk.Block) error {
	return s.end(tx, from, blocked, tx.Raw(`DELETE FROM sessions
		WHERE CASE WHEN address ~ '^[0-9a-f.:]+$' THEN CAST(address AS inet) <<= CAST(? AS cidr) END
		OR device_hash = ? AND person_id = coalesce(?, person_id) RETURNING *`, block.Network, block.DeviceHash, block.PersonID))
}

// ForgetDevice has a person's sessions on a device stop counting it as remembered, as part of tx.
func ForgetDevice(tx *gorm.DB, person uuid.UUID, device keyring.Digest) error {
	return tx.Exec(`UPDATE sessions SET remembered = false WHERE person_id = ? AND device_hash = ?`, person, device).Error
}

// EndOthers ends all of the owner's sessions but this one, and whatever those that timed out left behind.
func (s *Service) EndOthers(ctx context.Context, session *Session) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := s.endOthers(tx, session, endedElsewhere); err != nil {
			return err
		}
		return s.announce(tx, Ending{PersonID: session.PersonID, Spared: session.ID, Reason: endedElsewhere, From: session.Actor.From})
	})
}

func (s *Service) endOthers(tx *gorm.DB, session *Session, reason Reason) error {
	return s.end(tx, session.Actor.From, reason,
		tx.Raw(`DELETE FROM sessions WHERE person_id = ? AND id <> ? RETURNING *`, session.PersonID, session.ID))
}

// EndAll ends every session of a person, and their sign-ins to other services, as part of tx.
func (s *Service) EndAll(tx *gorm.DB, from audit.Origin, person uuid.UUID, reason Reason) error {
	if err := s.endEach(tx, from, person, reason); err != nil {
		return err
	}
	ending := Ending{PersonID: person, Reason: reason, From: from}
	if reason == AccountRevoked {
		if err := s.EndHoldings(tx, ending); err != nil {
			return err
		}
	}
	return s.announce(tx, ending)
}

// Stop ends the sessions of an account that tx suspends or revokes. Whatever outlasts a session is the caller's to end.
func (s *Service) Stop(tx *gorm.DB, from audit.Origin, person uuid.UUID, reason Reason) error {
	if err := s.endEach(tx, from, person, reason); err != nil {
		return err
	}
	return s.tellListeners(tx, Ending{PersonID: person, Reason: reason, From: from})
}

func (s *Service) endEach(tx *gorm.DB, from audit.Origin, person uuid.UUID, reason Reason) error {
	if reason == AccountSuspended || reason == AccountRevoked {
		err := tx.Exec(`INSERT INTO stopped_sessions SELECT token_hash, ? FROM sessions WHERE person_id = ?
			ON CONFLICT DO NOTHING`, s.Clock.Now(), person).Error
		if err != nil {
			return err
		}
	}
	return s.end(tx, from, reason, tx.Raw(`DELETE FROM sessions WHERE person_id = ? RETURNING *`, person))
}

// whyGone is the error for a token that no session has.
func (s *Service) whyGone(db *gorm.DB, token Token) error {
	var stopped bool
	err := db.Raw(`SELECT EXISTS (SELECT FROM stopped_sessions WHERE token_hash = ?)`, s.hash(token)).Scan(&stopped).Error
	switch {
	case err != nil:
		return err
	case stopped:
		return ErrStopped
	}
	return ErrEnded
}

// Sweep ends the sessions that timed out and whose browsers never came back.
func (s *Service) Sweep(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		// Waiting out the longest session lets a browser that does come back be told why it is signed out.
		longAgo := s.Clock.Now().Add(-s.Policy.SessionLimit)
		if err := tx.Exec(`DELETE FROM stopped_sessions WHERE stopped_at <= ?`, longAgo).Error; err != nil {
			return err
		}
		return s.end(tx, audit.Origin{}, timedOut, tx.Raw(`DELETE FROM sessions WHERE last_seen_at <= ? RETURNING *`, longAgo))
	})
}

// end runs a removal and records each session that it returns.
func (s *Service) end(tx *gorm.DB, from audit.Origin, reason Reason, removal *gorm.DB) error {
	var ended []Record
	if err := removal.Scan(&ended).Error; err != nil {
		return err
	}
	for _, record := range ended {
		if err := s.Trail.RecordFor(tx, from, record.PersonID, sessionEnded{record.ID, reason}); err != nil {
			return err
		}
		if err := s.announce(tx, Ending{PersonID: record.PersonID, SessionID: record.ID, Reason: reason, From: from}); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) announce(tx *gorm.DB, ending Ending) error {
	if err := s.EndGrants(tx, ending); err != nil {
		return err
	}
	return s.tellListeners(tx, ending)
}

func (s *Service) tellListeners(tx *gorm.DB, ending Ending) error {
	for _, tell := range s.OnEnd {
		if err := tell(tx, ending); err != nil {
			return err
		}
	}
	return nil
}

// EndByID ends one session as part of tx, for a caller that has established the right by other
// means than its key. One that is over already is left alone.
func (s *Service) EndByID(tx *gorm.DB, from audit.Origin, id uuid.UUID, reason Reason) error {
	return s.end(tx, from, reason, tx.Raw(`DELETE FROM sessions WHERE id = ? RETURNING *`, id))
}

// Distrust ends every session of a person and forgets their devices, as part of tx.
// It follows any change of credentials that they did not make from a session of their own.
func (s *Service) Distrust(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	return errors.Join(s.EndAll(tx, from, person, CredentialsReset), s.Risk.ForgetOthers(tx, from, person, nil))
}

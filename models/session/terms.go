package session

import (
	"context"

	"gorm.io/gorm"

	"vestibule/models/credential/terms"
	"vestibule/models/database"
)

// TermsDue lists the texts that the session's owner must accept before anything else (6a, 4.3.3b).
// Taking on a new capacity brings its text due at the next request.
func (s *Service) TermsDue(session *Session) terms.Texts {
	if session.Account.TermsVersion != s.Policy.TermsVersion {
		return session.Capacities.Afresh(s.Policy)
	}
	return session.Capacities.Due(s.Policy)
}

// AcceptTerms records that the owner accepted TermsDue.
func (s *Service) AcceptTerms(ctx context.Context, session *Session, accepted bool) (token Token, err error) {
	due := s.TermsDue(session)
	if !accepted {
		return "", ErrTermsUnread
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if err := s.Credentials.Agree(tx, session.Actor.From, session.PersonID, s.Policy.TermsVersion, due); err != nil {
			return err
		}
		token, err = s.rotate(tx, session.Record)
		return err
	})
	return token, err
}

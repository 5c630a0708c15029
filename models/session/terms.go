package session

import (
	"context"

	"gorm.io/gorm"

	"vestibule/models/credential/terms"
	"vestibule/models/database"
)

// TermsDue lists the texts to put to the session's owner now (6a, 4.3.3b).
// Taking on a new capacity brings its text due at the next request.
func (s *Service) TermsDue(session *Session) terms.Texts {
	if barring := s.termsBarring(session); len(barring) > 0 {
		return barring
	}
	return session.Capacities.Due(s.Policy)
}

// termsBarring are the texts that stand before every page. For a patient or a member of staff the delegates'
// terms stand only before another's record: anyone can share with them, and that must not shut them out.
func (s *Service) termsBarring(session *Session) terms.Texts {
	capacities := session.Capacities
	capacities.Delegate = false
	if session.Account.TermsVersion != s.Policy.TermsVersion {
		return capacities.Afresh(s.Policy)
	}
	return capacities.Due(s.Policy)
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

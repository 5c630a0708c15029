package credential

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// Purpose is why proof was asked for.
type Purpose string

// The purposes.
const (
	SigningIn  Purpose = "sign_in"
	Confirming Purpose = "confirm_change"
	Resetting  Purpose = "reset_password"
	Calling    Purpose = "help_desk_call"
)

// factor groups the methods that share one count of guesses. Each has its own,
// so that knowing the password never refunds guesses at the code.
type factor string

const (
	firstFactor  factor = "password"
	secondFactor factor = "code"
	knowledge    factor = "answers"
	resetCode    factor = "reset"
)

func factorOf(method Method) factor {
	switch method {
	case Password:
		return firstFactor
	case Questions, OnFile:
		return knowledge
	case HelpDeskReset:
		return resetCode
	default:
		return secondFactor
	}
}

// failuresToChallenge is how many wrong guesses in a row end the excuses for a second factor.
const failuresToChallenge = 3

// Attempt is whose proof is being tried, why, and from where.
type Attempt struct {
	From    audit.Origin
	Purpose Purpose
	Person  uuid.UUID
}

func (a Attempt) guess(method Method) *guess {
	return &guess{from: a.From, person: a.Person, factor: factorOf(method), attempted: attempted{Method: method, Purpose: a.Purpose}}
}

// guess is one attempt, from being counted to being settled.
type guess struct {
	from   audit.Origin
	person uuid.UUID
	factor factor
	attempted
}

// count commits the guess before anything is compared, so that neither a crash nor a crowd of
// simultaneous guesses gets more than the policy allows (4.3.4e). It leaves Attempt at 0 when locked.
//
// The last allowed guess locks at once, and unlocks if it or another under way proves right.
// So count waits briefly on a lock whose guesses are still being compared.
//
// While the trail cannot take a failed attempt, count returns its error: nothing is counted, and so
// nothing is compared (9.3a). An unknown user ID has nothing to count, and fails in the same way.
func (s *Service) count(ctx context.Context, g *guess) error {
	if err := s.Trail.Rehearse(ctx, s.DB, g.attempted); err != nil || g.person == uuid.Nil {
		return err
	}
	for range 40 {
		now := s.Clock.Now()
		var outcome struct{ Attempt, Failed int }
		err := s.DB.WithContext(ctx).Raw(`
			WITH counted AS (
				INSERT INTO guesses AS g (person_id, factor, tried, failed, locked_until)
				VALUES (@person, @factor, 1, 0, CASE WHEN @limit <= 1 THEN CAST(@until AS timestamptz) END)
				ON CONFLICT (person_id, factor) DO UPDATE SET
					tried  = CASE WHEN g.locked_until IS NULL THEN g.tried + 1 ELSE 1 END,
					failed = CASE WHEN g.locked_until IS NULL THEN g.failed ELSE 0 END,
					locked_until = CASE WHEN g.locked_until IS NULL AND g.tried + 1 >= @limit
						THEN CAST(@until AS timestamptz) ELSE excluded.locked_until END
				WHERE g.locked_until IS NULL OR g.locked_until <= @now
				RETURNING tried)
			SELECT (SELECT tried FROM counted) AS attempt,
			       (SELECT failed FROM guesses WHERE person_id = @person AND factor = @factor) AS failed`,
			sql.Named("person", g.person), sql.Named("factor", g.factor), sql.Named("now", now),
			sql.Named("limit", s.Policy.PasswordAttempts), sql.Named("until", now.Add(s.Policy.Lockout)),
		).Scan(&outcome).Error
		g.Attempt = outcome.Attempt
		if err != nil || outcome.Attempt > 0 || outcome.Failed >= s.Policy.PasswordAttempts {
			return err
		}
		time.Sleep(25 * time.Millisecond)
	}
	return nil
}

// Prove counts a guess at a secret that the caller keeps, and limits it like any other. If compare
// says that it is right, then runs in the same transaction. A miss and a lock are both refusal.
func (s *Service) Prove(ctx context.Context, attempt Attempt, method Method, refusal error,
	compare func(tx *gorm.DB) (bool, error), then func(tx *gorm.DB) error,
) error {
	return s.prove(ctx, attempt.guess(method), refusal, compare, then)
}

func (s *Service) prove(ctx context.Context, g *guess, refusal error, compare func(*gorm.DB) (bool, error), then func(*gorm.DB) error) error {
	if err := s.count(ctx, g); err != nil {
		return err
	}
	return s.conclude(ctx, g, refusal, compare, then)
}

// conclude settles a counted guess at anything but a password. Nothing is compared during a lock.
func (s *Service) conclude(ctx context.Context, g *guess, refusal error, compare func(*gorm.DB) (bool, error), then func(*gorm.DB) error) error {
	switch locked := g.Attempt == 0 || g.Attempt == s.Policy.PasswordAttempts; {
	case locked && g.factor == secondFactor:
		refusal = ErrCodesLocked
	case locked && g.factor == knowledge:
		refusal = ErrAnswersLocked
	}
	return s.settle(ctx, g, refusal, func(tx *gorm.DB) error {
		if g.Result = whileLocked; g.Attempt == 0 {
			return nil
		}
		same, err := compare(tx)
		if g.Result = wrong; same {
			g.Result = right
		}
		return err
	}, then)
}

// settle records how a counted guess turned out. compare decides, inside the transaction; when it
// says right, then runs there too. Otherwise settle returns refusal.
func (s *Service) settle(ctx context.Context, g *guess, refusal error, compare, then func(tx *gorm.DB) error) error {
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := compare(tx); err != nil {
			return err
		}
		if g.Result != right {
			if err := s.recordFailure(tx, g); err != nil {
				return err
			}
			return database.CommitThen(refusal)
		}
		if err := s.Trail.RecordFor(tx, g.from.As(cmp.Or(g.from.ActorID, g.person)), g.person, g.attempted); err != nil {
			return err
		}
		if err := then(tx); err != nil {
			return err
		}
		return g.endRun(tx)
	})
	if err != nil && g.Result == right {
		// An outage must not lock out those who knew their password.
		err = errors.Join(err, g.endRun(s.DB.WithContext(context.WithoutCancel(ctx))))
	}
	return err
}

func (g *guess) endRun(tx *gorm.DB) error {
	return tx.Exec(`DELETE FROM guesses WHERE person_id = ? AND factor = ?`, g.person, g.factor).Error
}

func (s *Service) recordFailure(tx *gorm.DB, g *guess) error {
	if err := s.Trail.RecordFor(tx, g.from, g.person, g.attempted); err != nil || g.Attempt == 0 {
		return err
	}
	// The account is locked before its guesses, as after a right one, so that the two never deadlock.
	if _, err := Load(database.ForUpdate(tx), g.person); err != nil {
		return err
	}
	var after struct {
		Failed      int
		LockedUntil *time.Time
	}
	err := tx.Raw(`UPDATE guesses SET failed = failed + 1 WHERE person_id = ? AND factor = ?
		RETURNING failed, locked_until`, g.person, g.factor).Scan(&after).Error
	if err == nil && after.Failed == min(failuresToChallenge, s.Policy.PasswordAttempts) {
		err = tx.Exec(`UPDATE accounts SET challenged = true WHERE person_id = ? AND revoked_at IS NULL`, g.person).Error
	}
	switch {
	case err != nil:
	case g.Purpose == Calling:
		err = s.Raise(tx, g.from, g.person, CallerFailed)
	case g.Method == PhoneCode:
		err = s.Raise(tx, g.from, g.person, WrongPhoneCode)
	}
	if err != nil || after.LockedUntil == nil || after.Failed != s.Policy.PasswordAttempts {
		return err
	}
	return s.recordLock(tx, g.from, g.person, lockedOut{g.factor, *after.LockedUntil})
}

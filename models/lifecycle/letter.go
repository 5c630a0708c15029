package lifecycle

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/delegation"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// lettersPerPage is how many of the oldest letters the queue shows.
const lettersPerPage = 50

// Waiting is a notice of disuse, or about delegated access, that email could not carry.
type Waiting struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	PersonID       uuid.UUID
	people.Name
	Language people.Language
	// MRN and Phone find the reader in the clinic's own system. A delegate has no MRN.
	MRN, Phone string
	// State says why it could not go by email.
	State    notice.State
	QueuedAt time.Time
}

func (w Waiting) about() audit.About {
	return audit.About{OrganizationID: w.OrganizationID, PersonID: w.PersonID}
}

func waiting(tx *gorm.DB, organizations []uuid.UUID) *gorm.DB {
	return tx.Table("notices n").Joins("JOIN people p ON p.id = n.person_id LEFT JOIN patients f ON f.id = p.id").
		Select("n.id, n.organization_id, n.person_id, n.state, n.queued_at, given_name, middle_name, family_name, language, phone, mrn").
		Where("n.organization_id IN ? AND n.message IN ?", organizations, append(delegation.Letters(), IdleNotice)).
		Where("n.state IN ('refused', 'no_address', 'no_mail_server') AND deceased IS NOT TRUE")
}

// LettersWaiting counts the letters that an organization has to post.
func (s *Service) LettersWaiting(tx *gorm.DB, organizations ...uuid.UUID) (count int, err error) {
	err = tx.Raw(`SELECT count(*) FROM (?) letters`, waiting(tx, organizations)).Scan(&count).Error
	return count, err
}

// Letters lists the oldest letters that a clerk has to post, and counts them all.
func (s *Service) Letters(ctx context.Context, clerk people.Actor) (oldest []Waiting, total int, err error) {
	if !clerk.Has(people.Clerk) {
		return nil, 0, fault.ErrForbidden
	}
	if total, err = s.LettersWaiting(s.DB.WithContext(ctx), clerk.Where(people.Clerk)...); err != nil {
		return nil, 0, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := waiting(tx, clerk.Where(people.Clerk)).Order("n.id").Limit(lettersPerPage).Find(&oldest).Error; err != nil || len(oldest) == 0 {
			return err
		}
		var event accountsListed
		for _, letter := range oldest {
			event.Shown = append(event.Shown, letter.PersonID)
		}
		return s.Trail.Record(tx, clerk.From, audit.About{OrganizationID: oldest[0].OrganizationID}, event)
	})
	return oldest, total, err
}

// ErrNoLetters means that none of the letters chosen is still waiting, or that none was chosen.
var ErrNoLetters = fault.Field("letter", "problem.no_letters")

// Letter is a waiting notice, ready to print. It has no address: that is an answer to the
// phone check, which no clerk is shown. The envelope is addressed from the clinic's own system.
type Letter struct {
	Waiting
	Content notice.Content
}

// PrintLetters puts waiting notices into words, each in its reader's language.
func (s *Service) PrintLetters(ctx context.Context, clerk people.Actor, ids []uuid.UUID) (letters []Letter, err error) {
	err = s.onLetters(ctx, clerk, ids, func(tx *gorm.DB, w Waiting) error {
		content, err := s.Outbox.Print(tx, clerk.Where(people.Clerk), w.ID)
		if err != nil {
			return err
		}
		letters = append(letters, Letter{w, content})
		return s.Trail.Record(tx, clerk.From, w.about(), letterPrinted{w.ID})
	})
	return letters, err
}

// MarkSent starts the readers' 30 days.
func (s *Service) MarkSent(ctx context.Context, clerk people.Actor, ids []uuid.UUID) error {
	return s.onLetters(ctx, clerk, ids, func(tx *gorm.DB, w Waiting) error {
		return s.Outbox.MarkPosted(tx, clerk.From, clerk.Where(people.Clerk), w.ID)
	})
}

// onLetters passes over a letter whose reader has answered, or that another clerk has sent, since it was listed.
func (s *Service) onLetters(ctx context.Context, clerk people.Actor, ids []uuid.UUID, do func(*gorm.DB, Waiting) error) error {
	if !clerk.Has(people.Clerk) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var letters []Waiting
		err := waiting(tx, clerk.Where(people.Clerk)).Where("n.id IN ?", ids[:min(len(ids), lettersPerPage)]).Order("n.id").
			Clauses(clause.Locking{Strength: "NO KEY UPDATE", Table: clause.Table{Name: "n"}}).Find(&letters).Error
		if err == nil && len(letters) == 0 {
			return ErrNoLetters
		}
		for _, letter := range letters {
			if err == nil {
				err = do(tx, letter)
			}
		}
		return err
	})
}

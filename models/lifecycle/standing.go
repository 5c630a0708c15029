package lifecycle

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// Standing is an account as one actor may see it.
type Standing struct {
	Subject
	Authority  Authority
	LastSignIn *time.Time
	// Dormant is when disuse will suspend the account, if that is known.
	Dormant time.Time
	// Notice is the state of a notice of disuse that has not been answered, or "".
	Notice notice.State
	// Cases are those the actor may know of, the latest first. Withheld is true if another is in force.
	Cases    []Case
	Withheld bool
	// Unanswered are the doubts that outlasted an account and that the actor may know of. InDoubt counts the rest too.
	Unanswered []Case
	InDoubt    bool
	// DeskBarred is nil if the actor can reinstate the account by checking its holder's identity.
	DeskBarred error
}

// Standing shows an account, and records that the actor looked.
func (s *Service) Standing(ctx context.Context, actor people.Actor, id uuid.UUID) (standing Standing, err error) {
	err = s.act(ctx, actor, id, Look, func(tx *gorm.DB, subject Subject, authority Authority) (err error) {
		standing = Standing{Subject: subject, Authority: authority, Dormant: subject.DormantAt(s.Policy)}
		var all, open []Case
		if err := tx.Where("person_id = ?", id).Order("id DESC").Find(&all).Error; err != nil {
			return err
		}
		for _, c := range all {
			if c.Suspends() {
				open = append(open, c)
			}
			if authority.Sees(c) {
				standing.Cases = append(standing.Cases, c)
			} else if c.Suspends() {
				standing.Withheld = true
			}
		}
		overtaken, err := overtakenDoubts(tx, id)
		if err != nil {
			return err
		}
		standing.InDoubt = len(overtaken) > 0
		standing.Unanswered = slices.DeleteFunc(overtaken, func(c Case) bool { return !authority.Sees(c) })
		standing.DeskBarred = deskMayLift(actor, subject, open)
		if standing.Notice, err = idleNotice(tx, id); err != nil {
			return err
		}
		if err := tx.Raw(`SELECT last_sign_in_at FROM people LEFT JOIN accounts ON person_id = id WHERE id = ?`, id).Row().Scan(&standing.LastSignIn); err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: authority.Organization, PersonID: id}, accountViewed{})
	})
	return standing, err
}

// StateOf is the state of a patient's account for a clerk who has opened their file. It is empty if they have none.
func (s *Service) StateOf(ctx context.Context, patient people.Patient) (credential.State, error) {
	status, err := s.Credentials.Status(s.DB.WithContext(ctx), patient.ID)
	if errors.Is(err, fault.ErrNotFound) {
		err = nil
	}
	return status.State, err
}

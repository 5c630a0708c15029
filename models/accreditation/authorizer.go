package accreditation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Nobody is signed in when "init" or "appoint" makes a set-up code, yet the standard wants the name
// of whoever authorized each account (3.7.1a). So an overseer records it afterwards.

// authorizerOf is the name of whoever issued an invitation, or NULL.
func authorizerOf(invitation string) string {
	return `coalesce(` + nameOf(invitation+".issued_by") + `,
		(SELECT n.name FROM named_authorizers n WHERE n.invitation_id = ` + invitation + `.id ORDER BY n.id DESC LIMIT 1))`
}

// Appointment is an account that was opened with a code from the command line.
type Appointment struct {
	InvitationID, PersonID uuid.UUID
	Name                   string
	IssuedAt               time.Time
	// Authorizer is empty until someone is named.
	Authorizer string
}

func appointments(tx *gorm.DB, organization uuid.UUID) (found []Appointment, err error) {
	err = tx.Raw(`SELECT i.id AS invitation_id, i.person_id, `+nameOf("i.person_id")+` AS name, i.issued_at, `+authorizerOf("i")+` AS authorizer
		FROM invitations i WHERE i.organization_id = ? AND i.issued_by IS NULL AND i.state = 'spent' ORDER BY i.sequence`, organization).Scan(&found).Error
	return found, err
}

// Appointments lists an organization's, the oldest first.
func (s *Service) Appointments(ctx context.Context, overseer people.Actor, organization uuid.UUID) ([]Appointment, error) {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return nil, err
	}
	return appointments(s.DB.WithContext(ctx), organization)
}

type authorizerNamed struct {
	Invitation uuid.UUID         `json:"invitation"`
	Changes    audit.Differences `json:"changes"`
}

func (authorizerNamed) Kind() (audit.Class, string) {
	return audit.Change, "accreditation.authorizer_named"
}

// NameAuthorizer records who authorized some appointments, in place of any name given before.
func (s *Service) NameAuthorizer(ctx context.Context, overseer people.Actor, organization uuid.UUID, invitations []uuid.UUID, name string) error {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return err
	}
	name = fold.Tidy(name)
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		chosen, err := appointments(tx, organization)
		if err != nil {
			return fmt.Errorf("list appointments: %w", err)
		}
		chosen = slices.DeleteFunc(chosen, func(a Appointment) bool { return !slices.Contains(invitations, a.InvitationID) })
		var unchosen error
		if len(chosen) == 0 || len(chosen) < len(invitations) {
			unchosen = fault.Field("accounts", "problem.authorizer_accounts")
		}
		if err := errors.Join(unchosen, people.CheckFilled("authorizer", name, "problem.authorizer_name")); err != nil {
			return err
		}
		for _, appointment := range chosen {
			err := tx.Exec(`INSERT INTO named_authorizers (id, invitation_id, name, recorded_by, recorded_at) VALUES (?, ?, ?, ?, ?)`,
				people.NewID(), appointment.InvitationID, name, overseer.ID, s.Clock.Now()).Error
			if err != nil {
				return fmt.Errorf("name authorizer: %w", err)
			}
			event := authorizerNamed{Invitation: appointment.InvitationID}
			event.Changes.Note("authorized_by", appointment.Authorizer, name)
			if err := s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: organization, PersonID: appointment.PersonID}, event); err != nil {
				return err
			}
		}
		return nil
	})
}

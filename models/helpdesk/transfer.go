package helpdesk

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

// Direction is which way a call went.
type Direction string

// The directions.
const (
	Handed Direction = "handed"
	Taken  Direction = "taken"
)

// Directions lists them.
func Directions() []Direction { return []Direction{Handed, Taken} }

// Desk is the other end of a transfer.
type Desk string

// The desks.
const (
	OntarioHealth Desk = "ontario_health"
	OtherMember   Desk = "member"
)

// Desks lists them.
func Desks() []Desk { return []Desk{OntarioHealth, OtherMember} }

// Topic is what a call was about. It is a choice, so that nothing about the caller's health gets typed.
type Topic string

// Topics lists them.
func Topics() []Topic { return []Topic{"sign_in", "registration", "service", "assertion", "other"} }

// Handoff is what an agent says about a transfer.
type Handoff struct {
	Direction Direction `json:"direction"`
	Desk      Desk      `json:"desk"`
	// Member names the organization, when the desk is another member's.
	Member string `json:"member,omitempty"`
	// Reference is the other desk's ticket number.
	Reference string `json:"reference"`
	Topic     Topic  `json:"topic"`
}

func (h Handoff) checked() (Handoff, error) {
	h.Member, h.Reference = fold.Tidy(h.Member), fold.Tidy(h.Reference)
	var problems []error
	if !slices.Contains(Directions(), h.Direction) {
		problems = append(problems, fault.Field("direction", "problem.transfer_direction"))
	}
	switch h.Desk {
	case OntarioHealth:
		h.Member = ""
	case OtherMember:
		problems = append(problems, people.CheckFilled("member", h.Member, "problem.transfer_member"))
	default:
		problems = append(problems, fault.Field("desk", "problem.transfer_desk"))
	}
	problems = append(problems, people.CheckFilled("reference", h.Reference, "problem.transfer_reference"))
	if !slices.Contains(Topics(), h.Topic) {
		problems = append(problems, fault.Field("topic", "problem.transfer_topic"))
	}
	return h, errors.Join(problems...)
}

// Transfer is a call that was handed to, or taken from, another desk (10.2b).
type Transfer struct {
	ID             uuid.UUID `json:"transfer"`
	OrganizationID uuid.UUID `json:"-"`
	AgentID        uuid.UUID `json:"-"`
	// CallerID is empty for a caller who is not on file here.
	CallerID uuid.NullUUID `json:"-"`
	Handoff
	At time.Time `json:"-"`
	// Revision counts the corrections.
	Revision int `json:"-"`
}

// TableName tells GORM where transfers live.
func (Transfer) TableName() string { return "call_transfers" }

// Kind makes a transfer its own audit event.
func (t Transfer) Kind() (audit.Class, string) {
	if t.Direction == Taken {
		return audit.System, "help.call_taken"
	}
	return audit.System, "help.call_handed"
}

func (t Transfer) about() audit.About {
	return audit.About{OrganizationID: t.OrganizationID, PersonID: t.CallerID.UUID}
}

// RecordTransfer keeps a transfer, under the caller's organization or, with no caller, the one named.
// A call that is taken authenticates nobody (10.5a), and one that is handed on closes the agent's window.
func (s *Service) RecordTransfer(ctx context.Context, agent people.Actor, of audit.About, handoff Handoff) error {
	if !agent.Has(people.HelpDesk) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var elsewhere error
		if of.PersonID != uuid.Nil {
			subject, err := people.Reach(tx, agent, of.PersonID, people.HelpDesk)
			if err != nil {
				return err
			}
			of = subject.About()
		} else if !agent.Holds(people.HelpDesk, of.OrganizationID) {
			elsewhere = fault.Field("organization", "problem.organization_missing")
		}
		handoff, err := handoff.checked()
		if err := errors.Join(elsewhere, err); err != nil {
			return err
		}
		transfer := Transfer{
			ID: people.NewID(), OrganizationID: of.OrganizationID, AgentID: agent.ID,
			CallerID: audit.OrNull(of.PersonID), Handoff: handoff, At: s.Clock.Now(),
		}
		if err := tx.Create(&transfer).Error; err != nil {
			return fmt.Errorf("record transfer: %w", err)
		}
		if handoff.Direction == Handed {
			if err := tx.Exec(`DELETE FROM help_calls WHERE agent_id = ? AND person_id = ?`, agent.ID, of.PersonID).Error; err != nil {
				return fmt.Errorf("end the call handed on: %w", err)
			}
		}
		return s.Trail.Record(tx, agent.From, of, transfer)
	})
}

func loadTransfer(tx *gorm.DB, agent people.Actor, id uuid.UUID) (Transfer, error) {
	return database.One[Transfer](tx.Where("id = ? AND organization_id IN ?", id, agent.Where(people.HelpDesk)))
}

// Transfer reads one for an agent to correct.
func (s *Service) Transfer(ctx context.Context, agent people.Actor, id uuid.UUID) (Transfer, error) {
	return loadTransfer(s.DB.WithContext(ctx), agent, id)
}

// ErrTransferChanged keeps one agent's correction from silently undoing another's.
var ErrTransferChanged = fault.Refusal("problem.record_changed")

// CorrectTransfer replaces the revision of a transfer that the agent saw. The trail keeps the old values.
func (s *Service) CorrectTransfer(ctx context.Context, agent people.Actor, id uuid.UUID, seen int, after Handoff) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		transfer, err := loadTransfer(database.ForUpdate(tx), agent, id)
		if err != nil {
			return err
		}
		after, err := after.checked()
		before := transfer.Handoff
		if err != nil || after == before {
			return err
		}
		if seen != transfer.Revision {
			return ErrTransferChanged
		}
		transfer.Handoff = after
		transfer.Revision++
		if err := tx.Model(&transfer).Select("direction", "desk", "member", "reference", "topic", "revision").Updates(&transfer).Error; err != nil {
			return fmt.Errorf("correct transfer: %w", err)
		}
		event := transferCorrected{Transfer: id}
		event.Changes.Note("direction", string(before.Direction), string(after.Direction))
		event.Changes.Note("desk", string(before.Desk), string(after.Desk))
		event.Changes.Note("member", before.Member, after.Member)
		event.Changes.Note("reference", before.Reference, after.Reference)
		event.Changes.Note("topic", string(before.Topic), string(after.Topic))
		return s.Trail.Record(tx, agent.From, transfer.about(), event)
	})
}

const transfersPerPage = 50

// TransferLog is one page of transfers, the latest first. Pages count from 1.
type TransferLog struct {
	Transfers   []Transfer
	Names       people.Mentions
	Page, Pages int
}

// Transfers shows an agent those of their organizations, and records whose calls they were.
func (s *Service) Transfers(ctx context.Context, agent people.Actor, page int) (log TransferLog, err error) {
	organizations := agent.Where(people.HelpDesk)
	if len(organizations) == 0 {
		return TransferLog{}, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var total int
		if err := tx.Raw(`SELECT count(*) FROM call_transfers WHERE organization_id IN ?`, organizations).Scan(&total).Error; err != nil {
			return fmt.Errorf("count transfers: %w", err)
		}
		log.Pages = max(1, (total+transfersPerPage-1)/transfersPerPage)
		log.Page = min(max(page, 1), log.Pages)
		err := tx.Where("organization_id IN ?", organizations).Order("id DESC").
			Offset((log.Page - 1) * transfersPerPage).Limit(transfersPerPage).Find(&log.Transfers).Error
		if err != nil {
			return fmt.Errorf("list transfers: %w", err)
		}
		var agents []uuid.UUID
		var seen transfersSeen
		for _, transfer := range log.Transfers {
			agents = append(agents, transfer.AgentID)
			if transfer.CallerID.Valid {
				seen.Shown = append(seen.Shown, transfer.CallerID.UUID)
			}
		}
		if log.Names, err = people.NamesOf(tx, slices.Concat(agents, seen.Shown)); err != nil || seen.Shown == nil {
			return err
		}
		return s.Trail.Record(tx, agent.From, audit.About{OrganizationID: organizations[0]}, seen)
	})
	return log, err
}

type transferCorrected struct {
	Transfer uuid.UUID         `json:"transfer"`
	Changes  audit.Differences `json:"changes"`
}

func (transferCorrected) Kind() (audit.Class, string) { return audit.Change, "help.transfer_corrected" }

type transfersSeen struct {
	Shown []uuid.UUID `json:"shown"`
}

func (transfersSeen) Kind() (audit.Class, string) { return audit.Access, "help.transfers_seen" }

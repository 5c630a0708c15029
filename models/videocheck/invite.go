package videocheck

import (
	"context"
	"crypto/rand"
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
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// CodeLength is the number of characters in the code that stands in for a link.
const CodeLength = 8

// LinkPath starts the address in an invitation; the secret follows it.
const LinkPath = "/video/link/"

const appointmentLength = 15 * time.Minute

// Invitation is a clerk's offer of a video check to a patient.
type Invitation struct {
	PatientID uuid.UUID
	// RequestID is the request that it answers, if any.
	RequestID uuid.UUID
	Why       proofing.Circumstance
	When      When
	Delivery  Delivery
}

// Ticket is what a clerk learns of an invitation.
type Ticket struct {
	StartsAt, ExpiresAt time.Time
	Channel             Channel
	// Code is set only when the clerk is to read it out.
	Code string
}

// ErrInCall means that a clerk is with the patient now.
var ErrInCall = fault.Refusal("problem.video_in_call")

// ErrAlreadyWaiting keeps the answer to a second request from putting out the patient who came by the first.
var ErrAlreadyWaiting = fault.Refusal("problem.video_already_waiting")

// Invite gives a patient a link and a code. Any they had before stop working,
// which is also how a visit is moved, or won back from a browser that should not have it.
// An invitation from the file answers the requests that are plainly the patient's.
func (s *Service) Invite(ctx context.Context, clerk people.Actor, invitation Invitation) (ticket Ticket, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		patient, err := people.PatientAtDesk(tx, clerk, invitation.PatientID)
		if err != nil {
			return err
		}
		if patient.ID == clerk.ID {
			return fault.ErrForbidden
		}
		if err := s.Enrolments.Eligible(tx, patient); err != nil {
			return err
		}
		visit, err := s.visitToInvite(tx, clerk, patient, invitation.RequestID)
		if err != nil {
			return err
		}
		kept, err := s.unseal(visit)
		if err != nil {
			return err
		}
		var badTime, badDelivery error
		visit.StartsAt, badTime = invitation.When.moment(s.Clock)
		offered := s.channels(patient, kept.Applicant)
		if i := slices.IndexFunc(offered, func(c Channel) bool { return c.Delivery == invitation.Delivery }); i >= 0 {
			ticket.Channel = offered[i]
		} else {
			badDelivery = fault.Field("delivery", "problem.video_delivery_missing")
		}
		if err := errors.Join(invitation.Why.Validate(), badTime, badDelivery); err != nil {
			return err
		}
		if err := s.makeWay(tx, clerk.From, invitation, &visit); err != nil {
			return err
		}

		link, code := rand.Text(), keyring.NewCode(CodeLength)
		visit.State, visit.PatientID = Invited, uuid.NullUUID{UUID: patient.ID, Valid: true}
		visit.RenewedAt = s.Clock.Now()
		visit.ExpiresAt, visit.LinkHash, visit.CodeHash = visit.StartsAt.Add(StaysOpen), s.keyHash(link), s.keyHash(code)
		kept.Reason, kept.Note, kept.Delivery = invitation.Why.Reason, fold.Tidy(invitation.Why.Note), invitation.Delivery
		if err := s.save(tx, visit, kept); err != nil {
			return err
		}
		if invitation.RequestID == uuid.Nil {
			if err := s.closeRequestsFrom(tx, clerk.From, patient); err != nil {
				return err
			}
		}
		event := invited{visit.ID, kept.Reason, kept.Delivery, visit.StartsAt}
		if err := s.Trail.Record(tx, clerk.From, visit.about(), event); err != nil {
			return err
		}
		ticket.StartsAt, ticket.ExpiresAt = visit.StartsAt, visit.ExpiresAt
		if invitation.Delivery == ByPhone {
			ticket.Code = code
			return nil
		}
		message := "mail.video_booked"
		if invitation.When.Now {
			message = "mail.video_now"
		}
		return s.write(tx, visit, kept, message, notice.Values{
			Link: LinkPath + link + "?lang=" + string(visit.Language), Code: keyring.Grouped(code, " "),
		})
	})
	return ticket, err
}

// visitToInvite finds the visit to send an invitation for: the request named, the patient's own latest,
// their present visit, or a new one.
func (s *Service) visitToInvite(tx *gorm.DB, clerk people.Actor, patient people.Patient, request uuid.UUID) (Visit, error) {
	if request != uuid.Nil {
		visit, err := s.openRequest(tx, clerk, request)
		if err == nil && visit.OrganizationID != patient.OrganizationID {
			err = fault.ErrNotFound
		}
		return visit, err
	}
	present, err := presentVisit(tx, patient.ID)
	if err != nil {
		return Visit{}, err
	}
	requests, err := s.requestsFrom(tx, patient)
	switch {
	case err != nil:
		return Visit{}, err
	case len(requests) > 0:
		return s.openRequest(tx, clerk, requests[len(requests)-1].ID)
	case present != nil:
		return *present, nil
	}
	return Visit{ID: people.NewID(), OrganizationID: patient.OrganizationID, Language: patient.Language, CreatedAt: s.Clock.Now()}, nil
}

// makeWay revokes whatever invitation the patient has, on this file or one merged into it,
// so that visit can become their only one.
func (s *Service) makeWay(tx *gorm.DB, from audit.Origin, invitation Invitation, visit *Visit) error {
	var others []Visit
	err := database.ForUpdate(tx).Where("state = 'invited' AND id <> ?", visit.ID).
		Where("patient_id IN (SELECT id FROM patients WHERE id = ? OR merged_into = ?)", invitation.PatientID, invitation.PatientID).Find(&others).Error
	if err != nil {
		return err
	}
	for _, other := range others {
		open, err := s.admits(tx, other)
		if err != nil {
			return err
		}
		if open && other.WaitingSince != nil && invitation.RequestID != uuid.Nil {
			return ErrAlreadyWaiting
		}
		if err := s.cancel(tx, from, other, closedReplaced); err != nil {
			return err
		}
	}
	return s.revoke(tx, from, visit)
}

// Cancel withdraws an invitation, or closes a request that needs no answer. Decline answers one.
func (s *Service) Cancel(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := visitAtDesk(tx, clerk, id)
		if err != nil || (visit.State != Requested && visit.State != Invited) {
			return err
		}
		return s.cancel(tx, clerk.From, visit, closedByClerk)
	})
}

func (s *Service) cancel(tx *gorm.DB, from audit.Origin, visit Visit, why Closure) error {
	kept, err := s.unseal(visit)
	if err != nil {
		return err
	}
	if err := s.revoke(tx, from, &visit); err != nil {
		return err
	}
	visit.State, visit.Closure = Cancelled, why
	mailed := kept.Delivery == EmailOnFile || kept.Delivery == EmailInRequest
	if mailed && why != closedNeedless && !visit.expired(s.Clock.Now()) {
		if err := s.write(tx, visit, kept, "mail.video_cancelled", notice.Values{}); err != nil {
			return err
		}
	}
	visit.ExpiresAt = s.Clock.Now()
	if err := s.save(tx, visit, private{}); err != nil {
		return err
	}
	return s.Trail.Record(tx, from, visit.about(), cancelled{visit.ID, why})
}

// revoke takes back a visit's link and code, and all that was got with them. The caller saves the visit.
func (s *Service) revoke(tx *gorm.DB, from audit.Origin, visit *Visit) error {
	call, err := s.settleCall(tx, *visit)
	switch {
	case err != nil:
		return err
	case call != nil:
		return ErrInCall
	}
	if err := s.Outbox.Withdraw(tx, from, visit.noticeKey()); err != nil {
		return err
	}
	visit.Revision++
	visit.LinkHash, visit.CodeHash, visit.SeatedPass, visit.WaitingSince, visit.PatientSeenAt = nil, nil, nil, nil, nil
	return tx.Exec(`DELETE FROM video_passes WHERE visit_id = ?`, visit.ID).Error
}

// write queues an email about a visit, with an entry for the patient's calendar.
func (s *Service) write(tx *gorm.DB, visit Visit, kept private, message string, values notice.Values) error {
	values.Time = visit.StartsAt
	letter := notice.Notice{
		To: visit.about(), Language: visit.Language, Message: message, Values: values, Key: visit.noticeKey(), Deadline: visit.ExpiresAt,
		Appointment: &notice.Appointment{
			ID: visit.ID, Revision: visit.Revision, Cancelled: visit.State == Cancelled,
			Start: visit.StartsAt, End: visit.StartsAt.Add(appointmentLength),
		},
	}
	if kept.Delivery == EmailInRequest {
		// Nothing from the file goes to an address that a visitor typed, not even the name.
		letter.To.PersonID = uuid.Nil
		letter.Visitor = kept.sender(visit)
	}
	return s.Outbox.Queue(tx, letter)
}

func (v Visit) noticeKey() string { return fmt.Sprintf("video %s %d", v.ID, v.Revision) }

// keyHash hides a link's secret or a code.
func (s *Service) keyHash(typed string) keyring.Digest {
	return s.Keys.Hash("video key", keyring.TypedCode(typed))
}

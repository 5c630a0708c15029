package videocheck

import (
	"cmp"
	"context"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Delivery is how an invitation reaches the patient.
type Delivery string

// The deliveries.
const (
	EmailOnFile    Delivery = "email_on_file"
	EmailInRequest Delivery = "email_in_request"
	ByPhone        Delivery = "phone"
)

// Channel is a delivery with its email address or phone number.
type Channel struct {
	Delivery Delivery
	To       string
}

// channels lists the ways to reach a patient, the most trustworthy first.
func (s *Service) channels(patient people.Patient, applicant Applicant) (channels []Channel) {
	given, mails := applicant.Contact, s.Outbox.Transport != nil
	if mails && patient.Email != "" {
		channels = append(channels, Channel{EmailOnFile, patient.Email})
	}
	if mails && given.Email != "" && !strings.EqualFold(given.Email, patient.Email) {
		channels = append(channels, Channel{EmailInRequest, given.Email})
	}
	return append(channels, Channel{ByPhone, cmp.Or(patient.Phone, given.Phone)})
}

// Options is what a clerk needs in order to invite a patient.
type Options struct {
	Patient people.Patient
	// Barred says why the patient cannot be invited.
	Barred   error
	Channels []Channel
	// Why is the reason given so far, in a request or an earlier invitation.
	Why proofing.Circumstance
	// Present is the invitation that a new one would replace, if there is one.
	Present *Visit
	Calls   []PastCall
}

// PastCall is a call that has ended, with its clerk's name and its stills.
type PastCall struct {
	Call
	Clerk    people.Name         `gorm:"embedded"`
	Pictures []evidence.Document `gorm:"-"`
}

// Options opens a patient's video checks for a clerk. request is the one being answered, or uuid.Nil.
func (s *Service) Options(ctx context.Context, clerk people.Actor, patient, request uuid.UUID) (o Options, err error) {
	if o.Patient, err = s.People.OpenAtDesk(ctx, clerk, patient); err != nil {
		return Options{}, err
	}
	db := s.DB.WithContext(ctx)
	if o.Barred = s.Enrolments.Eligible(db, o.Patient); o.Barred != nil && fault.KindOf(o.Barred) == 0 {
		return Options{}, o.Barred
	}
	visit, err := s.visitToInvite(db, clerk, o.Patient, request)
	if err != nil {
		return Options{}, err
	}
	kept, err := s.unseal(visit)
	if err != nil {
		return Options{}, err
	}
	o.Channels, o.Why = s.channels(o.Patient, kept.Applicant), kept.circumstance()
	now := s.Clock.Now()
	if o.Present, err = presentVisit(db.Table("video_visits v").Where("expires_at > ? AND NOT ?", now, needless(now)), patient); err != nil {
		return Options{}, err
	}
	if request != uuid.Nil && o.Present != nil && o.Present.WaitingSince != nil {
		o.Barred = cmp.Or(o.Barred, error(ErrAlreadyWaiting))
	}
	o.Calls, err = s.pastCalls(ctx, clerk, patient)
	return o, err
}

// presentVisit locks the visit that a patient is invited to. It is nil if there is none.
func presentVisit(tx *gorm.DB, patient uuid.UUID) (*Visit, error) {
	return optional(database.One[Visit](database.ForUpdate(tx).Where("patient_id = ? AND state = ?", patient, Invited)))
}

// pastCalls includes those of the files that were merged into this one.
func (s *Service) pastCalls(ctx context.Context, clerk people.Actor, patient uuid.UUID) (calls []PastCall, err error) {
	err = s.DB.WithContext(ctx).Raw(`SELECT c.*, p.given_name, p.middle_name, p.family_name
		FROM video_calls c JOIN video_visits v ON v.id = c.visit_id JOIN people p ON p.id = c.clerk_id
		WHERE v.patient_id IN (SELECT id FROM patients WHERE id = ? OR merged_into = ?) AND c.ended_at IS NOT NULL AND NOT c.misfiled
		ORDER BY c.id DESC`, patient, patient).Scan(&calls).Error
	for i := 0; i < len(calls) && err == nil; i++ {
		calls[i].Pictures, err = s.Vault.List(ctx, clerk, calls[i].ID)
	}
	return calls, err
}

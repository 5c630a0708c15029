package lifecycle

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/notice"
	"vestibule/models/policy"
)

// How many days ahead people are told.
const (
	warningDays          = 14
	passwordReminderDays = 14
	PINReminderDays      = 7
)

// IdleNotice is the message that starts a patient's 30 days (3.8.3c).
const IdleNotice = "mail.account_idle"

const idleWarning = "mail.account_idle_staff"

// warn tells staff when disuse will suspend them, and gives anyone else the notice that starts their 30 days.
func (s *Service) warn(tx *gorm.DB, id uuid.UUID) error {
	subject, err := s.settle(tx, id)
	if err != nil || subject.State != credential.Active {
		return err
	}
	kind, send, after := "idle_notice", s.Sessions.SendIdleNotice, s.Policy.PatientIdleDays
	told := notice.Notice{To: subject.about(), Message: IdleNotice, Values: notice.Values{
		Account: subject.UserID, Link: "/signin", Count: policy.ResponseDays,
	}}
	if subject.Staff {
		kind, send, after = "idle_warning", s.Sessions.SendIdleWarning, s.Policy.StaffIdleDays-warningDays
		told.Message, told.Deadline = idleWarning, subject.DormantAt(s.Policy)
		told.Values.Time = told.Deadline
	}
	if s.Clock.Now().Sub(subject.IdleSince) < policy.Days(after) {
		return nil // They signed in a moment ago.
	}
	told.Key = fmt.Sprint(kind, " ", id, " ", subject.IdleSince.UnixMicro())
	return send(tx, told)
}

func (s *Service) remindOfPassword(tx *gorm.DB, id uuid.UUID) error {
	subject, err := s.settle(tx, id)
	if err != nil || subject.State != credential.Active {
		return err
	}
	account, err := credential.Load(tx, id)
	if err != nil {
		return err
	}
	now, expiry := s.Clock.Now(), s.Credentials.PasswordExpiry(account, subject.Posts)
	if expiry.Sub(now) > policy.Days(passwordReminderDays) {
		return nil // They changed it a moment ago.
	}
	err = tx.Exec(`UPDATE accounts SET password_reminded_for = password_set_at WHERE person_id = ?`, id).Error
	if err != nil || !now.Before(expiry) {
		return err
	}
	return s.Outbox.Queue(tx, notice.Notice{
		To: subject.about(), Message: "mail.password_expiring", Deadline: expiry,
		Key:    fmt.Sprint("password ", id, " ", account.PasswordSetAt.UnixMicro()),
		Values: notice.Values{Account: subject.UserID, Time: expiry, Link: "/account/password"},
	})
}

// remindOfPIN cannot repeat the PIN, which is not kept.
func (s *Service) remindOfPIN(tx *gorm.DB, id uuid.UUID) error {
	pin, err := database.One[enrolment.Invitation](tx.Where("id = ?", id))
	if err != nil {
		return err
	}
	return s.Outbox.Queue(tx, notice.Notice{
		To:      audit.About{OrganizationID: pin.OrganizationID, PersonID: pin.PersonID},
		Message: "mail.pin_expiring", Key: "pin " + id.String(), Deadline: pin.ExpiresAt,
		Values: notice.Values{Time: pin.ExpiresAt, Link: "/enrol"},
	})
}

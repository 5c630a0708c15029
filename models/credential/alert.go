package credential

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/phone"
)

// Alert is a kind of trouble that the help desk reviews (4.3.4e, 10.1a).
type Alert string

// The alerts.
const (
	LockedOut      Alert = "locked_out"
	WrongPhoneCode Alert = "wrong_phone_code"
	CodeNotSent    Alert = "code_not_sent"
	CallerFailed   Alert = "caller_failed"
)

// Raise puts an alert about a person's account in the review queue as part of tx, or adds to the one there.
func (s *Service) Raise(tx *gorm.DB, from audit.Origin, person uuid.UUID, alert Alert) error {
	return tx.Exec(`INSERT INTO alerts AS a SELECT ?, person_id, ?, 1, ?, ? FROM accounts WHERE person_id = ?
		ON CONFLICT (person_id, kind) DO UPDATE SET times = a.times + 1, last_at = excluded.last_at, address = excluded.address`,
		people.NewID(), alert, s.Clock.Now(), from.Address, person).Error
}

// Change is something done to an account that its owner is told of. It is the ID of a sentence.
type Change string

// The changes.
const (
	PasswordChanged  Change = "changed.password"
	PasswordReset    Change = "changed.password_reset"
	AppChanged       Change = "changed.app"
	PasskeyChanged   Change = "changed.passkey"
	PhoneChanged     Change = "changed.phone"
	QuestionsChanged Change = "changed.questions"
	CodesRenewed     Change = "changed.recovery_codes"
	CodeUsed         Change = "changed.recovery_code_used"
	FactorsRemoved   Change = "changed.two_step_off"
	Unlocked         Change = "changed.unlocked"
	RestoringBegun   Change = "changed.restoring_begun"
	Restored         Change = "changed.restored"
	ContactChanged   Change = "changed.contact"
	EmailConfirmed   Change = "changed.email_confirmed"
)

// Tell lets an account's owner know of a change, as part of tx, at the address on their file.
func (s *Service) Tell(tx *gorm.DB, person uuid.UUID, change Change) error {
	owner, err := people.LoadPerson(tx, person)
	if err != nil {
		return err
	}
	return s.TellAt(tx, owner, owner.Email, change)
}

// TellAt is Tell for a given address, which no later change of the file can divert the notice from.
// Someone with no address is told by phone, if they have a number for codes.
func (s *Service) TellAt(tx *gorm.DB, owner people.Person, email string, change Change) error {
	account, err := Load(tx, owner.ID)
	if err != nil {
		return err
	}
	if email != "" {
		values := notice.Values{Account: account.UserID, Phrase: string(change), Time: s.Clock.Now()}
		return s.Mail(tx, owner, email, notice.Notice{Message: "mail.account_changed", Values: values})
	}
	line, err := s.LineOf(account)
	if err != nil || line.Number == "" {
		return err
	}
	return s.tellPhone(tx, account, line, change)
}

// Mail queues a notice, as part of tx, for exactly this address of owner's.
func (s *Service) Mail(tx *gorm.DB, owner people.Person, email string, mail notice.Notice) error {
	about, err := people.AboutPerson(tx, owner.ID)
	if err != nil {
		return err
	}
	mail.To = audit.About{OrganizationID: about.OrganizationID}
	mail.Visitor = notice.Recipient{Name: owner.Full(), Email: email, Language: owner.Language}
	return s.Outbox.Queue(tx, mail)
}

func (s *Service) tellPhone(tx *gorm.DB, account Account, line phone.Line, change Change) error {
	owner, err := people.LoadPerson(tx, account.PersonID)
	if err != nil {
		return err
	}
	values := notice.Values{Account: account.UserID, Phrase: string(change)}
	return s.Phones.Notify(tx, line, phone.Words{Language: owner.Language, Message: "call.changed", Values: values})
}

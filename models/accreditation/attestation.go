package accreditation

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Duties lists what a reviewer needs a named contact for.
func Duties() []string { return []string{"responsible", "privacy", "security", "support"} }

// Liaison is the duty of dealing with Ontario Health. It falls to the responsible person unless another contact has it.
const Liaison = "liaison"

// PresentStatement numbers the wording that is signed today. The first left out authority, staff, resources, the law and agreements.
const PresentStatement = 2

// Contact is whom to reach about one duty. Its form fields are the duty plus _name, _phone and _email.
type Contact struct {
	Duty  string `json:"duty"`
	Name  string `json:"name"`
	Phone string `json:"phone"`
	Email string `json:"email"`
}

func (c Contact) check() error {
	var problems []error
	if fold.Key(c.Name) == "" {
		problems = append(problems, fault.Field(c.Duty+"_name", "problem.contact_name"))
	}
	if c.Phone == "" && c.Email == "" {
		problems = append(problems, fault.Field(c.Duty+"_phone", "problem.contact_way"))
	}
	for _, problem := range fault.Problems(people.Contact{Email: c.Email, Phone: c.Phone, Language: people.English}.Check()) {
		problems = append(problems, problem.On(c.Duty+"_"+problem.Field))
	}
	return errors.Join(append(problems, people.CheckLength(c.Duty+"_name", c.Name))...)
}

// Attestation is the responsible person's word that the organization can and does follow the standard (1.1a).
type Attestation struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	AttestedBy     uuid.UUID
	AttestedAt     time.Time
	Contacts       []Contact `gorm:"serializer:json"`
	Statement      int
}

// Contact is the one for a duty, blank if there is none.
func (a Attestation) Contact(duty string) Contact {
	for _, contact := range a.Contacts {
		if contact.Duty == duty {
			return contact
		}
	}
	return Contact{Duty: duty}
}

type attested struct {
	Contacts []Contact `json:"contacts"`
}

func (attested) Kind() (audit.Class, string) { return audit.Change, "accreditation.attested" }

// Attest records an attestation in place of the last, which is kept.
func (s *Service) Attest(ctx context.Context, responsible people.Actor, organization uuid.UUID, contacts []Contact, agreed bool) error {
	if !responsible.Holds(people.ResponsiblePerson, organization) {
		return fault.ErrForbidden
	}
	attestation := Attestation{ID: people.NewID(), OrganizationID: organization, AttestedBy: responsible.ID, AttestedAt: s.Clock.Now(), Statement: PresentStatement}
	var problems []error
	for _, duty := range Duties() {
		contact := Attestation{Contacts: contacts}.Contact(duty)
		attestation.Contacts, problems = append(attestation.Contacts, contact), append(problems, contact.check())
	}
	if liaison := (Attestation{Contacts: contacts}).Contact(Liaison); liaison != (Contact{Duty: Liaison}) {
		attestation.Contacts = append(attestation.Contacts, liaison)
		problems = append(problems, liaison.check())
	}
	if !agreed {
		problems = append(problems, fault.Field("agreed", "problem.attestation_unticked"))
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	return add(ctx, s, responsible, organization, &attestation, attested{attestation.Contacts})
}

// LastAttestation is the one in force. Its ID is uuid.Nil if there has been none.
func (s *Service) LastAttestation(ctx context.Context, overseer people.Actor, organization uuid.UUID) (Attestation, error) {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return Attestation{}, err
	}
	return lastAttestation(s.DB.WithContext(ctx), organization)
}

func lastAttestation(tx *gorm.DB, organization uuid.UUID) (last Attestation, err error) {
	err = tx.Where("organization_id = ?", organization).Order("id DESC").Limit(1).Find(&last).Error
	return last, err
}

package delegation

import (
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// cancelInvitations takes back each of the patient's invitations that d's delegate could bring to the desk.
func (s *Service) cancelInvitations(tx *gorm.DB, from audit.Origin, d Delegation) error {
	delegate, err := people.LoadPerson(tx, d.DelegateID)
	if err != nil {
		return err
	}
	invited, err := s.pending(tx.Where("chosen_by = ?", d.PatientID))
	if err != nil {
		return err
	}
	for _, request := range invited {
		if !request.couldAdmit(delegate) {
			continue
		}
		if err := s.settle(tx, from, requestSettled{Request: request.ID, Outcome: Cancelled}); err != nil {
			return err
		}
	}
	return nil
}

// couldAdmit matches as the desk does, by family name and birth date. Staff have no birth date on file.
func (r Request) couldAdmit(person people.Person) bool {
	if person.BirthDate.IsZero() {
		return r.Applicant.SameAs(person.Name)
	}
	return r.Applicant.BirthDate == person.BirthDate && sameFamily(r.Applicant.Name, person.Name)
}

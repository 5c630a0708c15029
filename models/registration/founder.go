package registration

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// The first AL3 cannot come from a registrar, so it comes from the operator, who checks the first
// registration authority before handing over their code. That level can be passed on only once
// another officer has filed the papers of the check, as any AL3 registration would have.

// ErrNoPapersDue refuses papers for someone whose level does not rest on the operator's word.
var ErrNoPapersDue = fault.Refusal("problem.no_papers_due")

// Filers lists who may file those papers.
func Filers() []people.Role { return evidence.Registration.Roles() }

func papersUnfiled(tx *gorm.DB, person people.Person) (unfiled bool, err error) {
	if person.Level < people.AL3 {
		return false, nil
	}
	err = tx.Raw(`SELECT NOT EXISTS (SELECT FROM registrations WHERE person_id = ? AND level = 3)`, person.ID).Scan(&unfiled).Error
	return unfiled, err
}

// FilePapers keeps the record of the operator's AL3 check of a first officer. It raises nobody.
func (s *Service) FilePapers(ctx context.Context, filer people.Actor, id uuid.UUID, operator string, born calendar.Date, proof Proof) error {
	proof.Level = people.AL3
	return s.change(ctx, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, filer, id, Filers()...)
		if err != nil {
			return err
		}
		unfiled, err := papersUnfiled(tx, m.Person)
		if err != nil {
			return err
		}
		if !unfiled {
			return ErrNoPapersDue
		}
		if err := people.CheckFilled("operator", operator, "problem.operator_missing"); err != nil {
			_, unproven := s.examine(proof)
			return errors.Join(err, unproven)
		}
		return s.keepWithBirth(tx, filer, m, born, proof, operator)
	})
}

// foundersAwaitingPapers lists those whose papers the filer could file.
func foundersAwaitingPapers(tx *gorm.DB, filer people.Actor) (ids []uuid.UUID, err error) {
	err = tx.Raw(`SELECT DISTINCT p.id FROM people p JOIN staff_roles r ON r.person_id = p.id AND r.ended_at IS NULL
		WHERE r.organization_id IN ? AND r.role IN ? AND p.level = 3 AND p.family_name <> '' AND p.id <> ?
			AND NOT EXISTS (SELECT FROM registrations WHERE person_id = p.id AND level = 3) ORDER BY p.id`,
		filer.Where(Filers()...), Registrars(), filer.ID).Scan(&ids).Error
	return ids, err
}

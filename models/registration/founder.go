package registration

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// The first AL3 cannot come from a registrar, so it comes from the operator, who checks the first
// registration authority before handing over their code. That level counts for services, and can be
// passed on, only once another officer has filed the papers of the check, as any AL3 registration would have.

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
	return s.asRegistrar(ctx, filer, func(tx *gorm.DB) error {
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
		if err := checkOperator(operator, m.Person); err != nil {
			_, unproven := s.examine(proof, m.Person)
			return errors.Join(err, unproven)
		}
		return s.keepWithBirth(tx, filer, m, born, proof, operator)
	})
}

func checkOperator(operator string, founder people.Person) error {
	if IsApplicant(operator, founder) {
		return ErrOwnWord.On("operator")
	}
	return people.CheckFilled("operator", operator, "problem.operator_missing")
}

// papersToDo asks for the papers until they come: of those who can file them, and of the
// responsible person and the first officer, who can see to it that someone does.
func papersToDo(tx *gorm.DB, actor people.Actor) (items []todo.Item, err error) {
	var due []audit.About
	err = tx.Raw(`SELECT person_id, organization_id FROM papers_due JOIN affiliations USING (person_id)
		JOIN people p ON p.id = person_id LEFT JOIN accounts USING (person_id)
		WHERE organization_id IN ? AND family_name <> '' AND revoked_at IS NULL ORDER BY person_id`, actor.Organizations()).Scan(&due).Error
	add := func(message, path string) {
		if !slices.ContainsFunc(items, func(item todo.Item) bool { return item.Path == path }) {
			items = append(items, todo.Item{Message: message, Count: 1, Path: path})
		}
	}
	for _, founder := range due {
		page := "/admin/people/" + founder.PersonID.String()
		switch {
		case founder.PersonID == actor.ID:
			add("todo.own_papers", page)
		case actor.HoldsAny(founder.OrganizationID, Filers()...):
			add("todo.papers", page+"/papers")
		case actor.Holds(people.ResponsiblePerson, founder.OrganizationID):
			add("todo.papers_due", page)
		}
	}
	return items, err
}

package registration

import (
	"context"
	"database/sql"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/people"
	"vestibule/models/todo"
)

// ToDo is a todo.Source: the queues, and the steps that a new organization has still to take.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(append(Filers(), people.ResponsiblePerson)...) {
		return nil, nil
	}
	db := s.DB.WithContext(ctx)
	var requests, duplicates int64
	err := db.Model(&Request{}).Where("organization_id IN ? AND outcome = ? AND person_id <> ?",
		actor.Where(people.RegistrationAuthority), Waiting, actor.ID).Count(&requests).Error
	if err != nil {
		return nil, err
	}
	if err := openDuplicates(db, actor).Count(&duplicates).Error; err != nil {
		return nil, err
	}
	items := []todo.Item{
		{Message: "todo.registrar_requests", Count: int(requests), Path: "/admin/registrars"},
		{Message: "todo.duplicates", Count: int(duplicates), Path: "/admin/duplicates"},
	}
	papers, err := papersToDo(db, actor)
	if err != nil {
		return nil, err
	}
	vacancies, err := vacancies(db, actor)
	return slices.Concat(items, papers, vacancies), err
}

// vacancies counts the actor's organizations that lack a role which the actor can fill.
func vacancies(tx *gorm.DB, actor people.Actor) (items []todo.Item, err error) {
	for _, post := range []struct {
		role, filledBy people.Role
		message, path  string
	}{
		{people.ResponsiblePerson, people.RegistrationAuthority, "todo.no_responsible_person", "/admin/people"},
		{people.Registrar, people.ResponsiblePerson, "todo.no_registrar", "/admin/registrars"},
		{people.Sponsor, people.ResponsiblePerson, "todo.no_sponsor", "/admin/sponsors"},
		{people.PrivacyOfficer, people.ResponsiblePerson, "todo.no_privacy_officer", "/admin/people"},
	} {
		organizations := actor.Where(post.filledBy)
		if len(organizations) == 0 {
			continue
		}
		var staffed []uuid.UUID
		err := tx.Raw(`SELECT organization_id FROM staff_roles WHERE organization_id IN @in AND role = @role AND ended_at IS NULL
			UNION SELECT organization_id FROM registrar_requests WHERE organization_id IN @in AND outcome = 'waiting' AND @role = 'registrar'`,
			sql.Named("in", organizations), sql.Named("role", post.role)).Scan(&staffed).Error
		if err != nil {
			return nil, err
		}
		items = append(items, todo.Item{Message: post.message, Count: len(organizations) - len(staffed), Path: post.path})
	}
	return items, nil
}

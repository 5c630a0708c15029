package entitlement

import (
	"context"
	"strconv"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// ErrWouldRevoke stops a change to a service that would cost people their access, until it is confirmed.
var ErrWouldRevoke = fault.Field("confirm", "problem.service_would_revoke")

// Catalogue reads the catalogue, which any member of staff may see.
func (r *Registry) Catalogue(ctx context.Context) (Catalogue, error) {
	return LoadCatalogue(r.DB.WithContext(ctx))
}

// Save adds a service that has no ID, or changes one that has. With confirmed, entitlements that
// no longer meet its criteria are revoked; without, their existence refuses the change.
func (r *Registry) Save(ctx context.Context, administrator people.Actor, service Service, confirmed bool) (saved Service, err error) {
	err = database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		saved, err = r.save(tx, administrator, service, confirmed)
		return err
	})
	return saved, err
}

func (r *Registry) save(tx *gorm.DB, administrator people.Actor, service Service, confirmed bool) (Service, error) {
	if !administrator.Has(people.SystemAdministrator) {
		return Service{}, fault.ErrForbidden
	}
	if err := database.Lock(tx, "catalogue"); err != nil {
		return Service{}, err
	}
	catalogue, err := LoadCatalogue(tx)
	if err != nil {
		return Service{}, err
	}
	before, exists := catalogue.Find(service.ID)
	if !exists && service.ID != uuid.Nil {
		return Service{}, fault.ErrNotFound
	}
	if !exists {
		service.ID = people.NewID()
	}
	// Stored as lists even when empty.
	service.Colleges = append([]people.College{}, service.Colleges...)
	service.Prerequisites = append([]uuid.UUID{}, service.Prerequisites...)
	if err := catalogue.check(service); err != nil {
		return Service{}, err
	}
	event := serviceSaved{added: !exists, ServiceID: service.ID, Service: service.Name, Changes: catalogue.differences(before, service)}
	if len(event.Changes) == 0 {
		return service, nil
	}
	if err := tx.Save(&service).Error; err != nil {
		return Service{}, err
	}
	about := audit.About{OrganizationID: administrator.Where(people.SystemAdministrator)[0]}
	if err := r.Trail.Record(tx, administrator.From, about, event); err != nil {
		return Service{}, err
	}
	return service, r.recheckHolders(tx, administrator.From, service.ID, confirmed)
}

// recheckHolders reaches the users of dependent services too, since each of them has this one.
func (r *Registry) recheckHolders(tx *gorm.DB, from audit.Origin, service uuid.UUID, confirmed bool) error {
	var holders []uuid.UUID
	err := tx.Raw(`SELECT DISTINCT person_id FROM entitlements WHERE service_id = ? AND ended_at IS NULL ORDER BY 1`, service).Scan(&holders).Error
	if err != nil {
		return err
	}
	affected := 0
	for _, person := range holders {
		revoked, err := r.recheck(tx, from, person)
		if err != nil {
			return err
		}
		affected += min(revoked, 1)
	}
	if affected > 0 && !confirmed {
		return ErrWouldRevoke.With(strconv.Itoa(affected))
	}
	return nil
}

package people

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// Organization is a health information custodian: a clinic or a hospital.
type Organization struct {
	ID   uuid.UUID
	Name string
	// Domain ends the user IDs of its staff, and names it on the command line.
	Domain string
	// ProviderID is the number by which the federation's broker knows the custodian. It may be empty.
	ProviderID string
	CreatedAt  time.Time
}

// UAO is the custodian's identifier in an assertion, or "" if it has no ProviderID.
func (o Organization) UAO() string {
	if o.ProviderID == "" {
		return ""
	}
	return "2.16.840.1.113883.3.239.9:" + o.ProviderID
}

var domainShape = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)+$`)

// AddOrganization records an organization as part of tx.
func (d *Directory) AddOrganization(tx *gorm.DB, from audit.Origin, name, domain string) (Organization, error) {
	organization := Organization{ID: NewID(), Name: fold.Tidy(name), Domain: strings.ToLower(fold.Tidy(domain)), CreatedAt: d.Clock.Now()}
	problems := []error{CheckLength("name", organization.Name), CheckLength("domain", organization.Domain)}
	if organization.Name == "" {
		problems = append(problems, fault.Field("name", "problem.organization_name_missing"))
	}
	if !domainShape.MatchString(organization.Domain) {
		problems = append(problems, fault.Field("domain", "problem.domain_invalid"))
	}
	if err := errors.Join(problems...); err != nil {
		return Organization{}, err
	}
	err := tx.Create(&organization).Error
	if database.Violates(err, "organizations_domain_key") {
		err = fault.Field("domain", "problem.domain_taken")
	}
	if err != nil {
		return Organization{}, err
	}
	event := organizationAdded{organization.Name, organization.Domain}
	return organization, d.Trail.Record(tx, from, audit.About{OrganizationID: organization.ID}, event)
}

// Organizations lists them all, oldest first.
func (d *Directory) Organizations(ctx context.Context) ([]Organization, error) {
	var all []Organization
	err := d.DB.WithContext(ctx).Order("id").Find(&all).Error
	return all, err
}

// LoadOrganization reads one organization.
func LoadOrganization(tx *gorm.DB, id uuid.UUID) (Organization, error) {
	return database.One[Organization](tx.Where("id = ?", id))
}

// DescribeOrganization changes an organization's name and provider ID, as part of tx. The caller records the event.
func DescribeOrganization(tx *gorm.DB, id uuid.UUID, name, providerID string) error {
	return tx.Exec(`UPDATE organizations SET name = ?, provider_id = ? WHERE id = ?`, name, providerID, id).Error
}

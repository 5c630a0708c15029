package accreditation

import (
	"runtime"

	"gorm.io/gorm"

	"vestibule/models/federation"
	"vestibule/models/people"
)

// System describes the installation, which every organization in it shares.
type System struct {
	// Version names the release, Go its toolchain, and Database its PostgreSQL.
	Version, Go, Database string
	Zone                  string
	Organizations         int
	HasSupport            bool
	Services              []ConnectedService
}

// ConnectedService is a service or patient app that people sign in to, and what it is told of them.
type ConnectedService struct {
	Connection federation.Connection `gorm:"embedded"`
	// Level is the least that opens it. For a patient app that is AL2.
	Level people.Level
}

func (s *Service) describe(tx *gorm.DB) (System, error) {
	system := System{Version: s.Version, Go: runtime.Version(), Zone: s.Clock.Zone.String(), HasSupport: !s.NoSupportContact}
	err := tx.Raw(`SELECT split_part(current_setting('server_version'), ' ', 1), count(*) FROM organizations`).Row().Scan(&system.Database, &system.Organizations)
	if err != nil {
		return System{}, err
	}
	err = tx.Raw(`SELECT c.*, coalesce(` + levelNeeded + `, 2) AS level FROM connections c LEFT JOIN services s ON s.id = c.service_id
		ORDER BY c.disabled, lower(c.name), c.id`).Scan(&system.Services).Error
	for i := range system.Services {
		system.Services[i].Connection.SecretHash = nil
	}
	return system, err
}

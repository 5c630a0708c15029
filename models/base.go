package models

import (
	"crypto/ed25519"
	"log/slog"
	"time"

	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
	"vestibule/models/livechart"
	"vestibule/models/notice"
	"vestibule/models/phone"
	"vestibule/models/policy"
	"vestibule/models/risk"
	"vestibule/models/siem"
)

// Base is what the services are built on.
type Base struct {
	DB     *gorm.DB
	Keys   *keyring.Ring
	Clock  calendar.Clock
	Policy policy.Policy
	Log    *slog.Logger
	// Mail carries notices, and is nil where there is no mail server. Compose puts them into words.
	Mail    notice.Transport
	Compose func(notice.Letter) (notice.Content, error)
	// URL is where people reach the service, with no path. A command that serves nothing leaves it empty.
	URL string
	// Demo is true for the fictional clinic.
	Demo bool
	AuditSettings
	SignInSettings
	FeedSettings
}

// AuditSettings is what the operator chose about the trail.
type AuditSettings struct {
	// AuditKey signs the trail, and is nil on a server that was not given it.
	AuditKey ed25519.PrivateKey
	// Checkpoints keeps them outside the database.
	Checkpoints *ledger.Journal
	// Owner is the database as the role that owns its schema, or nil if this process is not given that role.
	Owner *gorm.DB
	// Retention is the least that the rules allow, if it is zero.
	Retention ledger.Retention
	// SIEM is nil where the trail is not forwarded.
	SIEM *siem.Destination
}

// SignInSettings is what the operator chose about signing in. The zero value is the default.
type SignInSettings struct {
	SecureNetworks risk.SecureNetworks
	// DeviceMemory is how long a device is remembered. Nil means risk.LongestMemory.
	DeviceMemory *time.Duration
	// PhoneProvider is nil where there is none.
	PhoneProvider phone.Transport
	// PhoneCountries are Canada and the United States unless others are listed.
	PhoneCountries    []string
	BreachedPasswords *credential.Breached
	// ClinicLines are the support number and the clinic's other lines, as written. None may be given for codes.
	ClinicLines []string
	// PasswordManagers is what the pages allow, for the accreditation pack to report.
	PasswordManagers bool
}

// FeedSettings is what the operator chose about the hospital's systems.
type FeedSettings struct {
	// RecordServer is nil unless an organization's records are read live.
	RecordServer *livechart.Server
}

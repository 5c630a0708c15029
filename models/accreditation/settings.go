package accreditation

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"vestibule/models/ledger"
	"vestibule/models/phone"
	"vestibule/models/policy"
)

// Settings are values by name, which is that of the flag where one flag decides it. None is a secret.
type Settings map[string]string

// SignIn is what the operator chose about authentication, beyond the policy's figures.
type SignIn struct {
	SecureNetworks []netip.Prefix
	DeviceMemory   time.Duration
	PhoneCountries []string
	// PhoneCodes is true where there is a provider to send them, and BreachedPasswords where a further list is loaded.
	PhoneCodes, BreachedPasswords bool
	PasswordManagers              bool
	// ClinicLines are the numbers that may not take codes, because no one person answers them.
	ClinicLines []phone.Number
}

// SettingsOf spells out the policy, the retention and the choices about signing in.
func SettingsOf(p policy.Policy, keep ledger.Retention, in SignIn) Settings {
	return Settings{
		"pin-days":                strconv.Itoa(p.PINDays),
		"password-attempts":       strconv.Itoa(p.PasswordAttempts),
		"lockout":                 p.Lockout.String(),
		"staff-password-days":     strconv.Itoa(p.StaffPasswordDays),
		"patient-password-days":   strconv.Itoa(p.PatientPasswordDays),
		"staff-idle-days":         strconv.Itoa(p.StaffIdleDays),
		"patient-idle-days":       strconv.Itoa(p.PatientIdleDays),
		"session-idle":            p.SessionIdle.String(),
		"session-limit":           p.SessionLimit.String(),
		"photo-on-every-document": strconv.FormatBool(p.PhotoOnEveryDocument),
		"terms-version":           strconv.Itoa(p.TermsVersion),
		"terms-revisions":         p.Revisions.String(),
		"audit-online-days":       strconv.Itoa(keep.OnlineDays),
		"audit-keep-months":       strconv.Itoa(keep.KeepMonths),
		"secure-networks":         strings.Trim(fmt.Sprint(in.SecureNetworks), "[]"),
		"remember-days":           strconv.Itoa(int(in.DeviceMemory / policy.Days(1))),
		"phone-countries":         strings.Join(in.PhoneCountries, " "),
		"clinic-lines":            strings.Trim(fmt.Sprint(in.ClinicLines), "[]"),
		"phone-codes":             strconv.FormatBool(in.PhoneCodes),
		"extra-password-list":     strconv.FormatBool(in.BreachedPasswords),
		"password-managers":       strconv.FormatBool(in.PasswordManagers),
	}
}

// Retention is the one that the settings name, and never less than the rules require.
func (s Settings) Retention() ledger.Retention {
	least := ledger.LeastRetention()
	days, _ := strconv.Atoi(s["audit-online-days"])
	months, _ := strconv.Atoi(s["audit-keep-months"])
	return ledger.Retention{OnlineDays: max(days, least.OnlineDays), KeepMonths: max(months, least.KeepMonths)}
}

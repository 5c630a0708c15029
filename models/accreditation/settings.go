package accreditation

import (
	"strconv"

	"vestibule/models/ledger"
	"vestibule/models/policy"
)

// Settings are values by the name of the flag that sets each. None is a secret.
type Settings map[string]string

// SettingsOf spells out the policy and the retention.
func SettingsOf(p policy.Policy, keep ledger.Retention) Settings {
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
		"audit-online-days":       strconv.Itoa(keep.OnlineDays),
		"audit-keep-months":       strconv.Itoa(keep.KeepMonths),
	}
}

// Retention is the one that the settings name, and never less than the rules require.
func (s Settings) Retention() ledger.Retention {
	least := ledger.LeastRetention()
	days, _ := strconv.Atoi(s["audit-online-days"])
	months, _ := strconv.Atoi(s["audit-keep-months"])
	return ledger.Retention{OnlineDays: max(days, least.OnlineDays), KeepMonths: max(months, least.KeepMonths)}
}

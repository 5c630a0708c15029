// Package policy holds the figures that an operator may tighten but never weaken.
package policy

import (
	"fmt"
	"time"
)

// Policy is the figures in force.
type Policy struct {
	PINDays             int           // P5
	PasswordAttempts    int           // 4.3.4e
	Lockout             time.Duration // 4.3.4e
	StaffPasswordDays   int           // 4.3.6a
	PatientPasswordDays int           // 4.3.6a
	StaffIdleDays       int           // 3.8.3b
	PatientIdleDays     int           // 3.8.3c
	SessionIdle         time.Duration // 8a
	SessionLimit        time.Duration // 8a
	// PhotoOnEveryDocument applies section 3.6 of the standard in place of 3.2 (3.6b).
	PhotoOnEveryDocument bool
	// TermsVersion is the first version of every text. Raising it has everyone accept again, and ends services' tokens until they do (6a).
	TermsVersion int
	Revisions    Revisions
}

// Revisions counts the changes to the wording of each audience's text. Raising one asks only that audience again, and ends no token.
type Revisions struct{ Patient, Delegate, Staff, Confidentiality int }

// String is empty until a text has been revised.
func (r Revisions) String() string {
	if r == (Revisions{}) {
		return ""
	}
	return fmt.Sprintf("patient+%d delegate+%d staff+%d confidentiality+%d", r.Patient, r.Delegate, r.Staff, r.Confidentiality)
}

// ResponseDays is how long a patient has to answer the notice that their account is unused (3.8.3c).
// It is not a setting: a longer time would weaken the rule, and a shorter one the patient's right.
const ResponseDays = 30

// Days is n times 24 hours.
func Days(n int) time.Duration { return time.Duration(n) * 24 * time.Hour }

// Standard is the weakest policy that the rules allow.
func Standard() Policy {
	return Policy{
		PINDays:             30,
		PasswordAttempts:    5,
		Lockout:             30 * time.Minute,
		StaffPasswordDays:   90,
		PatientPasswordDays: 365,
		StaffIdleDays:       180,
		PatientIdleDays:     365,
		SessionIdle:         15 * time.Minute,
		SessionLimit:        12 * time.Hour,
		TermsVersion:        1,
	}
}

// Check names the first setting that weakens a rule, or is too tight to be usable.
func (p Policy) Check() error {
	weakest := Standard()
	for _, err := range []error{
		within("pin-days", "P5", p.PINDays, 1, weakest.PINDays),
		within("password-attempts", "4.3.4e", p.PasswordAttempts, 1, weakest.PasswordAttempts),
		within("lockout", "4.3.4e", p.Lockout, weakest.Lockout, 7*24*time.Hour),
		within("staff-password-days", "4.3.6a", p.StaffPasswordDays, 1, weakest.StaffPasswordDays),
		within("patient-password-days", "4.3.6a", p.PatientPasswordDays, 1, weakest.PatientPasswordDays),
		within("staff-idle-days", "3.8.3b", p.StaffIdleDays, 30, weakest.StaffIdleDays),
		within("patient-idle-days", "3.8.3c", p.PatientIdleDays, 30, weakest.PatientIdleDays),
		within("session-idle", "8a", p.SessionIdle, 5*time.Minute, weakest.SessionIdle),
		within("session-limit", "8a", p.SessionLimit, p.SessionIdle, weakest.SessionLimit),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

func within[T int | time.Duration](setting, rule string, value, least, most T) error {
	if value < least || value > most {
		return fmt.Errorf("--%s is %v, but must be from %v to %v (rule %s)", setting, value, least, most, rule)
	}
	return nil
}

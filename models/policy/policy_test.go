package policy_test

import (
	"strings"
	"testing"
	"time"

	"vestibule/models/policy"
)

func TestASettingMayTightenARuleButNotWeakenIt(t *testing.T) {
	for setting, move := range map[string]func(p *policy.Policy, looser int){
		"pin-days":              func(p *policy.Policy, by int) { p.PINDays += by },
		"password-attempts":     func(p *policy.Policy, by int) { p.PasswordAttempts += by },
		"lockout":               func(p *policy.Policy, by int) { p.Lockout -= time.Duration(by) * time.Second },
		"staff-password-days":   func(p *policy.Policy, by int) { p.StaffPasswordDays += by },
		"patient-password-days": func(p *policy.Policy, by int) { p.PatientPasswordDays += by },
		"session-idle":          func(p *policy.Policy, by int) { p.SessionIdle += time.Duration(by) * time.Minute },
		"session-limit":         func(p *policy.Policy, by int) { p.SessionLimit += time.Duration(by) * time.Second },
	} {
		tighter, weaker := policy.Standard(), policy.Standard()
		move(&tighter, -1)
		move(&weaker, 1)
		if err := tighter.Check(); err != nil {
			t.Errorf("tightening %s: %v", setting, err)
		}
		if err := weaker.Check(); err == nil || !strings.Contains(err.Error(), "--"+setting) {
			t.Errorf("weakening %s: %v", setting, err)
		}
	}
}

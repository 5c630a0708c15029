package main

import (
	"strings"
	"testing"

	"vestibule/models"
)

func TestSignInSettingsThatWeakenOrCannotWorkAreRefused(t *testing.T) {
	const gateway = "https://gateway.example/send"
	secret := strings.Repeat("k", shortestWebhookSecret)
	for _, test := range []struct {
		flags   recoveryFlags
		refusal string
	}{
		{recoveryFlags{SecureNetworks: []string{"10.0.0.0/8"}, RememberDays: new(30), PhoneCountries: []string{"ca", "FR"}}, ""},
		{recoveryFlags{SecureNetworks: []string{"0.0.0.0/0"}}, "no wider than /8"},
		{recoveryFlags{RememberDays: new(31)}, "from 0 to 30"},
		{recoveryFlags{PhoneCountries: []string{"Canada"}}, "two-letter"},
		{recoveryFlags{BreachedPasswords: t.TempDir() + "/absent"}, "--breached-passwords"},
		{recoveryFlags{TwilioAccountSID: "AC1"}, "go together"},
		{recoveryFlags{TwilioAccountSID: "AC1", PhoneWebhookURL: gateway}, "not both"},
		{recoveryFlags{PhoneWebhookURL: gateway, PhoneWebhookSecret: secret}, ""},
		{recoveryFlags{PhoneWebhookURL: gateway, PhoneWebhookSecret: secret[1:]}, "32 characters"},
		{recoveryFlags{PhoneWebhookURL: "http://gateway.example/send", PhoneWebhookSecret: secret}, "https://"},
	} {
		err := test.flags.configure(&models.Base{})
		if (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%+v: got %v, want %q", test.flags, err, test.refusal)
		}
	}
}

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
		flags   signInFlags
		refusal string
	}{
		{signInFlags{SecureNetworks: []string{"10.0.0.0/8"}, RememberDays: new(30), PhoneCountries: []string{"ca", "FR"}}, ""},
		{signInFlags{SecureNetworks: []string{"0.0.0.0/0"}}, "no wider than /8"},
		{signInFlags{RememberDays: new(31)}, "from 0 to 30"},
		{signInFlags{PhoneCountries: []string{"Canada"}}, "two-letter"},
		{signInFlags{ClinicLines: []string{"613-555-0100", "(613) 555-0101 ext. 4"}}, ""},
		{signInFlags{ClinicLines: []string{"555-0100"}}, "--clinic-lines"},
		{signInFlags{BreachedPasswords: t.TempDir() + "/absent"}, "--breached-passwords"},
		{signInFlags{TwilioAccountSID: "AC1"}, "go together"},
		{signInFlags{TwilioAccountSID: "AC1", PhoneWebhookURL: gateway}, "not both"},
		{signInFlags{PhoneWebhookURL: gateway, PhoneWebhookSecret: secret}, ""},
		{signInFlags{PhoneWebhookURL: gateway, PhoneWebhookSecret: secret[1:]}, "32 characters"},
		{signInFlags{PhoneWebhookURL: "http://gateway.example/send", PhoneWebhookSecret: secret}, "https://"},
	} {
		err := test.flags.configure(&models.Base{})
		if (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%+v: got %v, want %q", test.flags, err, test.refusal)
		}
	}
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"vestibule/models"
	"vestibule/models/credential"
	"vestibule/models/phone"
	"vestibule/models/policy"
	"vestibule/models/risk"
)

type signInFlags struct {
	SecureNetworks     []string `placeholder:"CIDR" help:"Protected networks from which a password alone may do (default: none)."`
	RememberDays       *int     `placeholder:"30" help:"Days that a device may be remembered, or 0 for never."`
	BreachedPasswords  string   `placeholder:"FILE" help:"More passwords to refuse: one on each line, or their SHA-1 hashes in order."`
	PhoneCountries     []string `placeholder:"CA,US" help:"Countries whose numbers may be sent codes."`
	ClinicLines        []string `placeholder:"NUMBER" help:"The clinic's switchboards and shared lines, which like --support-phone nobody may use for codes."`
	TwilioAccountSID   string   `name:"twilio-account-sid" placeholder:"SID" help:"Send codes by text and voice through this Twilio account."`
	TwilioAuthToken    string   `placeholder:"TOKEN" help:"The Twilio account's auth token."`
	TwilioFrom         string   `placeholder:"NUMBER" help:"The Twilio number that texts and calls, such as +16135550100."`
	TwilioURL          string   `name:"twilio-url" default:"https://api.twilio.com" help:"The address of Twilio's API."`
	PhoneWebhookURL    string   `name:"phone-webhook-url" placeholder:"URL" help:"Send codes by posting them here, in place of Twilio."`
	PhoneWebhookSecret string   `placeholder:"SECRET" help:"The key that signs each post, of 32 characters or more."`
}

const shortestWebhookSecret = 32

func (f signInFlags) configure(base *models.Base) (err error) {
	settings := &base.SignInSettings
	for _, typed := range f.SecureNetworks {
		network, ok := risk.ParseNetwork(typed)
		if !ok {
			return fmt.Errorf("--secure-networks: %q is not an address or a range such as 10.20.0.0/16, no wider than /8", typed)
		}
		settings.SecureNetworks = append(settings.SecureNetworks, network)
	}
	if days := f.RememberDays; days != nil {
		if most := int(risk.LongestMemory / policy.Days(1)); *days < 0 || *days > most {
			return fmt.Errorf("--remember-days is %d, but must be from 0 to %d (rule 4.3.9a)", *days, most)
		}
		settings.DeviceMemory = new(policy.Days(*days))
	}
	for _, typed := range f.PhoneCountries {
		country := strings.ToUpper(strings.TrimSpace(typed))
		if !phone.IsCountry(country) {
			return fmt.Errorf("--phone-countries: %q is not a two-letter country code such as CA", typed)
		}
		settings.PhoneCountries = append(settings.PhoneCountries, country)
	}
	for _, typed := range f.ClinicLines {
		if phone.NumbersIn(typed) == nil {
			return fmt.Errorf("--clinic-lines: %q is not a phone number with its area code", typed)
		}
	}
	settings.ClinicLines = slices.Concat(f.ClinicLines, []string{f.TwilioFrom})
	if f.BreachedPasswords != "" {
		if settings.BreachedPasswords, err = credential.OpenBreached(f.BreachedPasswords); err != nil {
			return fmt.Errorf("--breached-passwords: %w", err)
		}
	}
	settings.PhoneProvider, err = f.phoneProvider()
	return err
}

func (f signInFlags) phoneProvider() (phone.Transport, error) {
	twilio := cmp.Or(f.TwilioAccountSID, f.TwilioAuthToken, f.TwilioFrom) != ""
	switch webhook := cmp.Or(f.PhoneWebhookURL, f.PhoneWebhookSecret) != ""; {
	case twilio && webhook:
		return nil, errors.New("give the --twilio flags or the --phone-webhook flags, not both")
	case twilio && (f.TwilioAccountSID == "" || f.TwilioAuthToken == "" || f.TwilioFrom == ""):
		return nil, errors.New("--twilio-account-sid, --twilio-auth-token and --twilio-from go together")
	case twilio:
		provider := phone.Twilio{URL: strings.TrimSuffix(f.TwilioURL, "/"), AccountSID: f.TwilioAccountSID, AuthToken: f.TwilioAuthToken, From: f.TwilioFrom}
		return provider, checkProviderURL("--twilio-url", f.TwilioURL)
	case webhook && len(f.PhoneWebhookSecret) < shortestWebhookSecret:
		return nil, fmt.Errorf("--phone-webhook-secret must have %d characters or more", shortestWebhookSecret)
	case webhook:
		return phone.Webhook{URL: f.PhoneWebhookURL, Secret: []byte(f.PhoneWebhookSecret)}, checkProviderURL("--phone-webhook-url", f.PhoneWebhookURL)
	}
	return nil, nil
}

// checkProviderURL refuses an address to which codes would cross a network in the clear.
func checkProviderURL(flag, text string) error {
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || address.Scheme != "https" && (address.Scheme != "http" || !isLoopbackHost(address.Hostname())) {
		return fmt.Errorf("%s must be an https:// address", flag)
	}
	return nil
}

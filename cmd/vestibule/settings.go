package main

import (
	"errors"
	"fmt"
	"net/mail"
	"os"
	"time"

	"vestibule/handlers"
	"vestibule/models/fold"
	"vestibule/models/notice"
	"vestibule/models/policy"
	"vestibule/views/ui"
)

// ruleFlags may tighten the policy.
type ruleFlags struct {
	PINDays              int           `name:"pin-days" default:"30" help:"Days that a PIN lasts."`
	PasswordAttempts     int           `default:"5" help:"Wrong passwords in a row that lock an account."`
	Lockout              time.Duration `default:"30m" help:"How long a lockout lasts."`
	StaffPasswordDays    int           `default:"90" help:"Days that a staff password lasts."`
	PatientPasswordDays  int           `default:"365" help:"Days that a patient's password lasts."`
	StaffIdleDays        int           `default:"180" help:"Days unused that suspend a staff or clinician account."`
	PatientIdleDays      int           `default:"365" help:"Days unused before a patient or delegate is sent the 30-day notice."`
	SessionIdle          time.Duration `default:"15m" help:"Idle time that ends a session."`
	SessionLimit         time.Duration `default:"12h" help:"The longest session."`
	PhotoOnEveryDocument bool          `help:"Need a photo on both identity documents, not just one."`
}

func (r ruleFlags) policy() (policy.Policy, error) {
	p := policy.Standard()
	p.PINDays, p.PasswordAttempts, p.Lockout = r.PINDays, r.PasswordAttempts, r.Lockout
	p.StaffPasswordDays, p.PatientPasswordDays = r.StaffPasswordDays, r.PatientPasswordDays
	p.StaffIdleDays, p.PatientIdleDays = r.StaffIdleDays, r.PatientIdleDays
	p.SessionIdle, p.SessionLimit, p.PhotoOnEveryDocument = r.SessionIdle, r.SessionLimit, r.PhotoOnEveryDocument
	return p, p.Check()
}

// clinicFlags say how the clinic presents itself.
type clinicFlags struct {
	ClinicName       string `help:"The name on every page (default: the first organization's)."`
	Logo             string `placeholder:"FILE" help:"A PNG, JPEG or SVG logo of up to 1 MB."`
	SupportPhone     string `help:"The number that people call for help."`
	SupportEmail     string `help:"The address that people write to for help."`
	PasswordManagers bool   `help:"Let patients' browsers save and fill passwords and forms."`
}

const maxLogoSize = 1 << 20

func (b clinicFlags) site() (ui.Site, error) {
	if address, err := mail.ParseAddress(b.SupportEmail); b.SupportEmail != "" && (err != nil || address.Address != b.SupportEmail) {
		return ui.Site{}, fmt.Errorf("--support-email %q is not an email address", b.SupportEmail)
	}
	return ui.Site{
		Name: fold.Tidy(b.ClinicName), SupportPhone: fold.Tidy(b.SupportPhone), SupportEmail: b.SupportEmail,
		FillPasswords: b.PasswordManagers,
	}, nil
}

func (b clinicFlags) logo() ([]byte, error) {
	if b.Logo == "" {
		return nil, nil
	}
	if info, err := os.Stat(b.Logo); err == nil && info.Size() > maxLogoSize {
		return nil, fmt.Errorf("--logo: %s is larger than 1 MB", b.Logo)
	}
	logo, err := os.ReadFile(b.Logo)
	if err != nil {
		return nil, fmt.Errorf("--logo: %w", err)
	}
	if handlers.ImageType(logo) == "" {
		return nil, fmt.Errorf("--logo: %s is not a PNG, JPEG or SVG image", b.Logo)
	}
	return logo, nil
}

// mailFlags say how mail leaves.
type mailFlags struct {
	SMTPURL  string `name:"smtp-url" placeholder:"URL" help:"The mail server, as smtp://user:password@host:587 or smtps://…. Without one, no mail is sent."`
	MailFrom string `placeholder:"ADDRESS" help:"The address that mail comes from."`

	SMTPTokenURL     string `name:"smtp-token-url" placeholder:"URL" help:"Sign in to the mail server by OAuth (XOAUTH2), with tokens from this address."`
	SMTPClientID     string `name:"smtp-client-id" placeholder:"ID" help:"This application's ID at the token service."`
	SMTPClientSecret string `name:"smtp-client-secret" placeholder:"SECRET" help:"Its secret."`
	SMTPScope        string `name:"smtp-scope" default:"https://outlook.office365.com/.default" help:"The scope to ask for."`
}

func (p mailFlags) transport() (notice.Transport, error) {
	switch {
	case p.SMTPURL == "":
		return nil, nil
	case p.MailFrom == "":
		return nil, errors.New("--smtp-url needs --mail-from")
	}
	server, err := notice.NewSMTP(p.SMTPURL, p.MailFrom)
	if err != nil {
		return nil, err
	}
	if p.SMTPTokenURL+p.SMTPClientID+p.SMTPClientSecret == "" {
		return server, nil
	}
	app := notice.OAuth{TokenURL: p.SMTPTokenURL, ClientID: p.SMTPClientID, ClientSecret: p.SMTPClientSecret, Scope: p.SMTPScope}
	if err := server.UseOAuth(app); err != nil {
		return nil, fmt.Errorf("--smtp-token-url: %w", err)
	}
	return server, nil
}

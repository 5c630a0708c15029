package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"

	"vestibule/handlers"
	"vestibule/models"
	"vestibule/models/database"
	"vestibule/models/ledger"
	"vestibule/models/siem"
)

type auditCommand struct {
	Verify   verifyCommand   `cmd:"" help:"Check the audit trail, an export or a signed bundle for tampering."`
	Export   exportCommand   `cmd:"" help:"Write the audit trail out."`
	Archive  archiveCommand  `cmd:"" help:"Archive and dispose of events whose time has come."`
	Handover handoverCommand `cmd:"" help:"Write user information and the trail as a signed ZIP file."`
	Key      keyCommand      `cmd:"" help:"Print the public key that verifies the trail."`
}

// auditFlags say how long the trail is kept, and where it is forwarded.
type auditFlags struct {
	AuditOnlineDays int    `default:"60" help:"Days before authentication and system events are archived."`
	AuditKeepMonths int    `default:"24" help:"Months before archived events are disposed of."`
	SIEMURL         string `name:"siem-url" placeholder:"URL" help:"Forward the trail to syslog+tls://host:6514, jsonl+tls://host:port or file:///path."`
	SIEMCAFile      string `name:"siem-ca-file" placeholder:"FILE" help:"The authorities, in PEM form, that vouch for the SIEM (default: the system's)."`
	SIEMCertFile    string `name:"siem-cert-file" placeholder:"FILE" help:"A client certificate to present to the SIEM."`
	SIEMKeyFile     string `name:"siem-key-file" placeholder:"FILE" help:"That certificate's key."`
}

func (f *auditFlags) configure(base *models.Base) error {
	base.Retention = ledger.Retention{OnlineDays: f.AuditOnlineDays, KeepMonths: f.AuditKeepMonths}
	if err := base.Retention.Check(); err != nil {
		return err
	}
	if f.SIEMURL == "" {
		if cmp.Or(f.SIEMCAFile, f.SIEMCertFile, f.SIEMKeyFile) != "" {
			return errors.New("--siem-ca-file, --siem-cert-file and --siem-key-file need --siem-url")
		}
		return nil
	}
	secure, err := f.tls()
	if err != nil {
		return err
	}
	if base.SIEM, err = siem.ParseDestination(f.SIEMURL, secure); err != nil {
		return fmt.Errorf("--siem-url %w", err)
	}
	return nil
}

func (f *auditFlags) tls() (secure *tls.Config, err error) {
	secure = &tls.Config{MinVersion: tls.VersionTLS12}
	if f.SIEMCAFile != "" {
		if secure.RootCAs, err = authoritiesIn("--siem-ca-file", f.SIEMCAFile); err != nil {
			return nil, err
		}
	}
	certificate, err := loadCertificate("--siem-cert-file and --siem-key-file", f.SIEMCertFile, f.SIEMKeyFile)
	if certificate != nil {
		secure.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return certificate.lastGood() }
	}
	return secure, err
}

// oversee seals, watches, archives and forwards the trail.
func oversee(ctx context.Context, app *handlers.App) (stop func() error, err error) {
	s := app.Services
	exposed, err := database.Exposed(s.DB.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	if exposed > 0 {
		s.Log.Warn("this database role could change the audit trail: in production, use a restricted one (see docs/audit.md)")
	}
	if s.AuditKey == nil {
		s.Log.Warn("this server has no audit signing key, so it leaves sealing to the others: copy audit.key here or give --audit-key-file")
	}
	s.Accreditation.Version, s.Accreditation.NoSupportContact = version(), app.Site.Support() == ""
	if err := s.Accreditation.RecordSettings(ctx); err != nil {
		return nil, err
	}
	return s.Oversight.Start(ctx), nil
}

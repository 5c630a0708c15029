package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strconv"

	"vestibule/handlers"
	"vestibule/models"
	"vestibule/models/database"
	"vestibule/models/ledger"
	"vestibule/models/siem"
)

// oversightFlags say how long the trail is kept, and where it is forwarded.
type oversightFlags struct {
	AuditOnlineDays int    `default:"60" help:"Days before authentication and system events are archived."`
	AuditKeepMonths int    `default:"24" help:"Months before archived events are disposed of."`
	SIEMURL         string `name:"siem-url" placeholder:"URL" help:"Forward the trail to syslog+tls://host:6514, jsonl+tls://host:port or file:///path."`
	SIEMCAFile      string `name:"siem-ca-file" placeholder:"FILE" help:"The authorities, in PEM form, that vouch for the SIEM (default: the system's)."`
	SIEMCertFile    string `name:"siem-cert-file" placeholder:"FILE" help:"A client certificate to present to the SIEM."`
	SIEMKeyFile     string `name:"siem-key-file" placeholder:"FILE" help:"That certificate's key."`
}

func (f *oversightFlags) configure(base *models.Base) error {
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

func (f *oversightFlags) tls() (*tls.Config, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.SIEMCAFile != "" {
		authorities, err := os.ReadFile(f.SIEMCAFile)
		if err != nil {
			return nil, fmt.Errorf("--siem-ca-file: %w", err)
		}
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--siem-ca-file: %s holds no PEM certificate", f.SIEMCAFile)
		}
	}
	if f.SIEMCertFile != "" || f.SIEMKeyFile != "" {
		certificate, err := tls.LoadX509KeyPair(f.SIEMCertFile, f.SIEMKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--siem-cert-file and --siem-key-file: %w", err)
		}
		secure.Certificates = []tls.Certificate{certificate}
	}
	return secure, nil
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
	s.Accreditation.Settings["password-managers"] = strconv.FormatBool(app.Site.FillPasswords)
	if err := s.Accreditation.RecordSettings(ctx); err != nil {
		return nil, err
	}
	return s.Oversight.Start(ctx), nil
}

type auditCommands struct {
	Migrate migrateCommand `cmd:"" help:"Update the schema as the database's owner, and restrict the service's role."`
	Audit   struct {
		Verify   verifyCommand   `cmd:"" help:"Check the audit trail, an export or a signed bundle for tampering."`
		Export   exportCommand   `cmd:"" help:"Write the audit trail out."`
		Archive  archiveCommand  `cmd:"" help:"Archive and dispose of events whose time has come."`
		Handover handoverCommand `cmd:"" help:"Write user information and the trail as a signed ZIP file."`
		Key      keyCommand      `cmd:"" help:"Print the public key that verifies the trail."`
	} `cmd:"" help:"Verify, export, archive and hand over the audit trail."`
}

type migrateCommand struct {
	OwnerDatabaseURL string `name:"owner-database-url" required:"" placeholder:"URL" help:"The database, as the role that owns it."`
	ServiceRole      string `required:"" placeholder:"ROLE" help:"The role that \"vestibule serve\" connects as."`
}

func (c *migrateCommand) Run(ctx context.Context, console console) error {
	owner, err := database.Open(ctx, c.OwnerDatabaseURL)
	if err != nil {
		return err
	}
	if err = migrateFor(ctx, owner, c.ServiceRole); err == nil {
		fmt.Fprintf(console.Out, "The schema is up to date. The role %s can add to the audit trail and to history, and cannot change them.\n", c.ServiceRole)
	}
	return errors.Join(err, database.Close(owner))
}

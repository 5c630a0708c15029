package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/cluster"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
	"vestibule/models/policy"
)

// storage is the flags that say where an installation's data is.
type storage struct {
	Data             string `default:"vestibule-data" placeholder:"DIR" help:"Directory for the keys, the checkpoints and the private database."`
	DatabaseURL      string `name:"database-url" placeholder:"URL" help:"Use this PostgreSQL database instead of a private one."`
	OwnerDatabaseURL string `name:"owner-database-url" placeholder:"URL" help:"The same database as the role that owns it, used only to migrate and archive. The role of --database-url is then restricted."`
	MasterKeyFile    string `placeholder:"FILE" help:"The master key (default: master.key in the data directory)."`
	AuditKeyFile     string `placeholder:"FILE" help:"The key that signs the audit trail (default: audit.key beside the master key)."`
	CheckpointDir    string `placeholder:"DIR" help:"Where audit checkpoints are kept outside the database (default: checkpoints in the data directory)."`
	TimeZone         string `default:"America/Toronto" help:"The clinic's time zone."`
}

// store is open storage.
type store struct {
	models.Base
	private *cluster.Cluster
}

// starter is how a command comes by the private database: cluster.Start or cluster.Attach.
type starter func(ctx context.Context, dir string) (*cluster.Cluster, error)

func (s storage) clock() (calendar.Clock, error) {
	zone, err := time.LoadLocation(s.TimeZone)
	if err != nil || zone == time.Local {
		return calendar.Clock{}, fmt.Errorf("--time-zone %q is not a zone name such as America/Toronto", s.TimeZone)
	}
	return calendar.Clock{Zone: zone, Source: time.Now}, nil
}

// open readies the database and the keys. The caller closes the store.
func (s storage) open(ctx context.Context, console console, start starter) (*store, error) {
	opened, err := s.reach(ctx, console, start)
	if err != nil {
		return nil, err
	}
	if err := s.ready(ctx, opened); err != nil {
		return nil, errors.Join(err, opened.close())
	}
	return opened, nil
}

// reach is open without a migration or a key: it leaves the database as it finds it.
func (s storage) reach(ctx context.Context, console console, start starter) (*store, error) {
	clock, err := s.clock()
	if err != nil {
		return nil, err
	}
	opened := &store{Base: models.Base{Clock: clock, Policy: policy.Standard(), Log: console.log()}}
	opened.Checkpoints = &ledger.Journal{Dir: s.checkpointDir()}
	if err := s.connect(ctx, opened, start); err != nil {
		return nil, errors.Join(err, opened.close())
	}
	return opened, nil
}

// ready brings the schema up to date and loads the keys, making them for a new database.
func (s storage) ready(ctx context.Context, opened *store) (err error) {
	if err := opened.migrate(ctx); err != nil {
		return err
	}
	if opened.Keys, err = s.keys(ctx, opened.DB); err != nil {
		return err
	}
	opened.AuditKey, err = ledger.LoadKey(ctx, opened.DB, s.auditKeyPath())
	return err
}

// privateRole is what the service runs as in the private database.
const privateRole = "vestibule_service"

// connect opens the database as the service's role and, where this process may have it, as the owner's.
func (s storage) connect(ctx context.Context, opened *store, start starter) (err error) {
	serviceURL, ownerURL := s.DatabaseURL, s.OwnerDatabaseURL
	if serviceURL == "" {
		if ownerURL != "" {
			return errors.New("--owner-database-url needs --database-url")
		}
		if opened.private, err = start(ctx, s.Data); err != nil {
			return err
		}
		ownerURL = opened.private.URL()
		if serviceURL, err = database.As(ownerURL, privateRole); err != nil {
			return err
		}
	}
	if ownerURL == "" {
		return opened.connectAlone(ctx, serviceURL)
	}
	if opened.Owner, err = database.Open(ctx, ownerURL); err != nil {
		return err
	}
	if opened.private != nil {
		if err := database.EnsureRole(ctx, opened.Owner, privateRole); err != nil {
			return err
		}
	}
	opened.DB, err = database.Open(ctx, serviceURL)
	return err
}

// connectAlone takes one role for what it is: the owner, or one that "vestibule migrate" has restricted.
func (s *store) connectAlone(ctx context.Context, url string) (err error) {
	if s.DB, err = database.Open(ctx, url); err != nil {
		return err
	}
	owns, err := database.Owns(ctx, s.DB)
	if owns {
		s.Owner = s.DB
	}
	return err
}

// migrate does as much as this process's roles allow.
func (s *store) migrate(ctx context.Context) error {
	switch s.Owner {
	case nil:
		if err := database.CheckSchema(ctx, s.DB); err != nil {
			return fmt.Errorf("%w; run \"vestibule migrate\" as the database's owner", err)
		}
		return nil
	case s.DB:
		return database.Migrate(ctx, s.DB)
	}
	role, err := database.Role(ctx, s.DB)
	if err != nil {
		return err
	}
	return migrateFor(ctx, s.Owner, role)
}

func migrateFor(ctx context.Context, owner *gorm.DB, serviceRole string) error {
	if err := database.Migrate(ctx, owner); err != nil {
		return err
	}
	return database.Restrict(ctx, owner, serviceRole)
}

func (s storage) checkpointDir() string {
	return cmp.Or(s.CheckpointDir, filepath.Join(s.Data, "checkpoints"))
}

func (s storage) auditKeyPath() string {
	return cmp.Or(s.AuditKeyFile, filepath.Join(filepath.Dir(s.masterKeyPath()), "audit.key"))
}

func (s storage) masterKeyPath() string {
	return cmp.Or(s.MasterKeyFile, filepath.Join(s.Data, "master.key"))
}

// keys makes a master key only for a database that has never had one.
func (s storage) keys(ctx context.Context, db *gorm.DB) (*keyring.Ring, error) {
	path := s.masterKeyPath()
	read := keyring.EnsureMaster
	if inUse, err := keyring.InUse(ctx, db); err != nil {
		return nil, err
	} else if inUse {
		read = keyring.ReadMaster
	}
	master, err := read(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("this database is encrypted, but there is no master key at %s; restore it or give --master-key-file", path)
	}
	if err != nil {
		return nil, err
	}
	ring, err := keyring.Load(ctx, db, master)
	switch {
	case !errors.Is(err, keyring.ErrWrongMaster):
		return ring, err
	case keyring.Rotating(path):
		return nil, fmt.Errorf("%s: %w; a rotation was interrupted, so run \"vestibule keys rotate\" again", path, err)
	}
	return nil, fmt.Errorf("%s: %w; if it was rotated on another server, copy the new one here", path, err)
}

// existing is reach for a command that must not make a new installation out of a mistyped flag.
func (s storage) existing(ctx context.Context, console console) (*store, error) {
	if _, err := os.Stat(filepath.Join(s.Data, "postgres")); s.DatabaseURL == "" && err != nil {
		return nil, fmt.Errorf("there is no installation here (%w); give --data or --database-url, or run \"vestibule init\"", err)
	}
	opened, err := s.reach(ctx, console, cluster.Attach)
	if err != nil {
		return nil, err
	}
	inUse, err := keyring.InUse(ctx, opened.ablest())
	if err == nil && !inUse {
		err = errors.New(`there is no installation in this database; check --database-url, or run "vestibule init"`)
	}
	if err != nil {
		return nil, errors.Join(err, opened.close())
	}
	return opened, nil
}

// ablest is the database as its owner if this process has that role, and otherwise as the service.
func (s *store) ablest() *gorm.DB { return cmp.Or(s.Owner, s.DB) }

// attach runs a short command's work, beside a running server if there is one.
func (s storage) attach(ctx context.Context, console console, work func(*models.Services) error) error {
	opened, err := s.open(ctx, console, cluster.Attach)
	if err != nil {
		return err
	}
	services, err := models.New(opened.Base)
	if err == nil {
		err = work(services)
		// No server may be running to seal what the command did. If this fails, the next one will.
		if services.AuditKey != nil && ctx.Err() == nil {
			if err := services.Ledger.Seal(ctx); err != nil {
				services.Log.Warn("cannot seal the audit trail", "error", err)
			}
		}
	}
	return errors.Join(err, opened.close())
}

func (s *store) close() (err error) {
	if s.DB != nil {
		err = database.Close(s.DB)
	}
	if s.Owner != nil && s.Owner != s.DB {
		err = errors.Join(err, database.Close(s.Owner))
	}
	if s.private != nil {
		err = errors.Join(err, s.private.Stop())
	}
	return err
}

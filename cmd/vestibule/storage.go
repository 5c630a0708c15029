package main

import (
	"cmp"
	"context"
	"crypto/ed25519"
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

// storageFlags say where an installation's data is.
type storageFlags struct {
	Data             string `default:"vestibule-data" placeholder:"DIR" help:"Directory for the keys, the checkpoints and the private database."`
	DatabaseURL      string `name:"database-url" placeholder:"URL" help:"Use this PostgreSQL database instead of a private one."`
	OwnerDatabaseURL string `name:"owner-database-url" placeholder:"URL" help:"The same database as the role that owns it, used only to migrate and archive. The role of --database-url is then restricted."`
	MasterKeyFile    string `placeholder:"FILE" help:"The master key (default: master.key in the data directory)."`
	AuditKeyFile     string `placeholder:"FILE" help:"The key that signs the audit trail (default: audit.key beside the master key)."`
	CheckpointDir    string `placeholder:"DIR" help:"Where audit checkpoints are kept outside the database (default: checkpoints in the data directory)."`
	TimeZone         string `default:"America/Toronto" help:"The clinic's time zone."`
}

// starter is how a command comes by the private database: cluster.Start or cluster.Attach.
type starter func(ctx context.Context, dir string) (*cluster.Cluster, error)

func (s storageFlags) clock() (calendar.Clock, error) {
	zone, err := time.LoadLocation(s.TimeZone)
	if err != nil || zone == time.Local {
		return calendar.Clock{}, fmt.Errorf("--time-zone %q is not a zone name such as America/Toronto", s.TimeZone)
	}
	return calendar.Clock{Zone: zone, Source: time.Now}, nil
}

// open readies the database and the keys. The caller closes the store.
func (s storageFlags) open(ctx context.Context, console console, start starter) (*store, error) {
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
func (s storageFlags) reach(ctx context.Context, console console, start starter) (*store, error) {
	opened, err := s.reachToRestore(ctx, console, start)
	if err != nil {
		return nil, err
	}
	if err := s.checkNoRestore(ctx, opened.ablest()); err != nil {
		return nil, errors.Join(err, opened.close())
	}
	return opened, nil
}

// reachToRestore is reach that accepts a database whose restore is unfinished.
func (s storageFlags) reachToRestore(ctx context.Context, console console, start starter) (*store, error) {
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
func (s storageFlags) ready(ctx context.Context, opened *store) (err error) {
	if err := opened.migrate(ctx); err != nil {
		return err
	}
	if opened.Keys, err = s.keys(ctx, opened.DB); err != nil {
		return err
	}
	opened.AuditKey, err = s.auditKey(ctx, opened.DB)
	return err
}

// privateRole is what the service runs as in the private database.
const privateRole = "vestibule_service"

// connect opens the database as the service's role and, where this process may have it, as the owner's.
func (s storageFlags) connect(ctx context.Context, opened *store, start starter) (err error) {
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

func (s storageFlags) checkpointDir() string {
	return cmp.Or(s.CheckpointDir, filepath.Join(s.Data, "checkpoints"))
}

func (s storageFlags) auditKeyPath() string {
	return cmp.Or(s.AuditKeyFile, filepath.Join(filepath.Dir(s.masterKeyPath()), "audit.key"))
}

func (s storageFlags) masterKeyPath() string {
	return cmp.Or(s.MasterKeyFile, filepath.Join(s.Data, "master.key"))
}

// keys makes a master key only for a database that has never had one.
func (s storageFlags) keys(ctx context.Context, db *gorm.DB) (*keyring.Ring, error) {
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
	if errors.Is(err, keyring.ErrWrongMaster) {
		err = wrongKey(path, rotateMaster, err)
	}
	return ring, err
}

func (s storageFlags) auditKey(ctx context.Context, db *gorm.DB) (ed25519.PrivateKey, error) {
	key, err := ledger.LoadKey(ctx, db, s.auditKeyPath())
	if errors.Is(err, ledger.ErrWrongKey) {
		err = wrongKey(s.auditKeyPath(), rotateAudit, err)
	}
	return key, err
}

var errNoInstallation = errors.New("there is no installation")

// existing is reach for a command that must not make a new installation out of a mistyped flag.
func (s storageFlags) existing(ctx context.Context, console console) (*store, error) {
	if _, err := os.Stat(filepath.Join(s.Data, "postgres")); s.DatabaseURL == "" && err != nil {
		return nil, fmt.Errorf(`%w here (%w); give --data or --database-url, or run "vestibule init"`, errNoInstallation, err)
	}
	opened, err := s.reach(ctx, console, cluster.Attach)
	if err != nil {
		return nil, err
	}
	inUse, err := keyring.InUse(ctx, opened.ablest())
	if err == nil && !inUse {
		err = fmt.Errorf(`%w in this database; check --database-url, or run "vestibule init"`, errNoInstallation)
	}
	if err != nil {
		return nil, errors.Join(err, opened.close())
	}
	return opened, nil
}

// attach runs a short command's work on an installation, beside a running server if there is one.
func (s storageFlags) attach(ctx context.Context, console console, work func(*models.Services) error) error {
	opened, err := s.existing(ctx, console)
	if err != nil {
		return s.volumes().explain(err)
	}
	if err = s.ready(ctx, opened); err == nil {
		err = opened.work(ctx, work)
	}
	if errors.Is(err, ledger.ErrNoKey) {
		err = fmt.Errorf("there is no audit signing key at %s; give --audit-key-file", s.auditKeyPath())
	}
	err = s.volumes().explain(err) // Before the database stops, which may free some room.
	return errors.Join(err, opened.close())
}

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
	"vestibule/models/policy"
)

// storage is the flags that say where an installation's data is.
type storage struct {
	Data          string `default:"vestibule-data" placeholder:"DIR" help:"Directory for the master key and the private database."`
	DatabaseURL   string `name:"database-url" placeholder:"URL" help:"Use this PostgreSQL database instead of a private one."`
	MasterKeyFile string `placeholder:"FILE" help:"The master key (default: master.key in the data directory)."`
	TimeZone      string `default:"America/Toronto" help:"The clinic's time zone."`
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
func (s storage) open(ctx context.Context, console console, start starter) (_ *store, err error) {
	opened := &store{Base: models.Base{Policy: policy.Standard(), Log: console.log()}}
	defer func() {
		if err != nil {
			err = errors.Join(err, opened.close())
		}
	}()
	if opened.Clock, err = s.clock(); err != nil {
		return nil, err
	}
	url := s.DatabaseURL
	if url == "" {
		if opened.private, err = start(ctx, s.Data); err != nil {
			return nil, err
		}
		url = opened.private.URL()
	}
	if opened.DB, err = database.Open(ctx, url); err != nil {
		return nil, err
	}
	if err := database.Migrate(ctx, opened.DB); err != nil {
		return nil, err
	}
	if opened.Keys, err = s.keys(ctx, opened.DB); err != nil {
		return nil, err
	}
	return opened, nil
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
	if errors.Is(err, keyring.ErrWrongMaster) {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return ring, err
}

// attach runs a short command's work, beside a running server if there is one.
func (s storage) attach(ctx context.Context, console console, work func(*models.Services) error) error {
	opened, err := s.open(ctx, console, cluster.Attach)
	if err != nil {
		return err
	}
	services, err := models.New(opened.Base)
	if err == nil {
		err = work(services)
	}
	return errors.Join(err, opened.close())
}

func (s *store) close() (err error) {
	if s.DB != nil {
		err = database.Close(s.DB)
	}
	if s.private != nil {
		err = errors.Join(err, s.private.Stop())
	}
	return err
}

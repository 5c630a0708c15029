package main

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/cluster"
	"vestibule/models/demo"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/policy"
)

const serviceRole = "vestibule_service"

// site is an installation on a durable PostgreSQL of its own. Its servers use the restricted role, as in
// production. The Seeder goes around them, to put people in place.
type site struct {
	*demo.Seeder
	binary, dir string
	cluster     *cluster.Cluster
	owner       *gorm.DB
	serviceURL  string
	clerk       people.Actor
}

// newSite starts PostgreSQL, and leaves a new database blank.
func newSite(ctx context.Context, binary, dir string) (_ *site, err error) {
	s := &site{binary: binary, dir: dir}
	if s.cluster, err = cluster.Start(ctx, dir); err != nil {
		return nil, err
	}
	if s.owner, err = database.Open(ctx, s.cluster.URL()); err == nil {
		err = database.EnsureRole(ctx, s.owner, serviceRole)
	}
	if err == nil {
		s.serviceURL, err = database.As(s.cluster.URL(), serviceRole)
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

// connect readies the Seeder, with one organization.
func (s *site) connect(ctx context.Context) error {
	if err := database.Migrate(ctx, s.owner); err != nil {
		return err
	}
	master, err := keyring.EnsureMaster(filepath.Join(s.dir, "master.key"))
	if err != nil {
		return err
	}
	base := models.Base{DB: s.owner, Clock: calendar.Clock{Zone: time.UTC, Source: time.Now}, Policy: policy.Standard(), Log: slog.Default()}
	if base.Keys, err = keyring.Load(ctx, s.owner, master); err != nil {
		return err
	}
	s.Seeder = &demo.Seeder{}
	if s.Services, err = models.New(base); err != nil {
		return err
	}
	existing, err := s.People.Organizations(ctx)
	switch {
	case err != nil:
	case len(existing) > 0:
		s.Organization = existing[0]
	default:
		s.Organization, err = s.People.AddOrganization(s.owner, audit.Origin{}, "Bench Clinic", "bench.example")
	}
	if err == nil {
		s.clerk, err = s.Bystander(ctx, people.Clerk)
	}
	return err
}

func (s *site) close() (err error) {
	if s.owner != nil {
		err = database.Close(s.owner)
	}
	return errors.Join(err, s.cluster.Stop())
}

// command is the arguments of a vestibule command that works on this installation.
func (s *site) command(args ...string) []string {
	return slices.Concat(args, []string{"--data", s.dir, "--database-url", s.serviceURL, "--owner-database-url", s.cluster.URL()})
}

// serve starts a server. Its address is a name, so that sign-in pages offer passkeys as they would in production.
func (s *site) serve(ctx context.Context, flags ...string) (*server, error) {
	serve := []string{"serve", "--listen", "localhost:0", "--video-listen", "127.0.0.1:0", "--support-phone", "613-555-0199"}
	return startServer(ctx, s.binary, s.command(slices.Concat(serve, flags)...)...)
}

// withServer does work while one server runs.
func (s *site) withServer(ctx context.Context, work func(*server) error) error {
	running, err := s.serve(ctx)
	if err != nil {
		return err
	}
	return errors.Join(work(running), running.stop())
}

// unique is a word that no earlier run on the same installation has used.
func unique() string { return "u" + strings.ToLower(rand.Text()[:12]) }

func (s *site) newPatient(ctx context.Context) (people.Patient, error) {
	var file people.File
	file.Name, file.MRN = people.Name{Given: "Odile", Family: "Fréchette"}, unique()
	file.BirthDate, file.Email = calendar.MustParse("1952-08-09"), file.MRN+"@example.org"
	file, err := s.Add(ctx, s.clerk, file)
	return file.Patient, err
}

// enrolPatients makes accounts that have opted out of the second factor, so that a password is a whole sign-in.
func (s *site) enrolPatients(ctx context.Context, count int) (users []demo.User, err error) {
	for range count {
		patient, err := s.newPatient(ctx)
		if err != nil {
			return nil, err
		}
		user, err := s.Enrol(ctx, s.clerk, patient, patient.MRN, false)
		if err != nil {
			return nil, err
		}
		users = append(users, user)
	}
	return users, nil
}

func (s *site) hireClerk(ctx context.Context) (demo.User, error) {
	return s.Hire(ctx, people.Person{Name: people.Name{Given: "Quinn", Family: "Zhivkov"}, Contact: people.Contact{Language: people.English}}, people.Clerk)
}

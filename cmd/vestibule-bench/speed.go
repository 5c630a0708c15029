package main

import (
	"context"
	"errors"
	"os"
	"runtime"
	"slices"

	"golang.org/x/crypto/argon2"

	"vestibule/models/demo"
)

type speedCommand struct {
	Only []string `enum:"sign-in,pages,federation" default:"sign-in,pages,federation" help:"Which measures to take."`
}

func (c speedCommand) Run(ctx context.Context, b bench) error {
	return b.withSite(ctx, "speed", func(s *site) error {
		patients, err := s.enrolPatients(ctx, b.Clients)
		if err != nil {
			return err
		}
		return s.withServer(ctx, func(running *server) (err error) {
			if slices.Contains(c.Only, "sign-in") {
				err = b.signIns(ctx, running, patients)
			}
			if err == nil && slices.Contains(c.Only, "pages") {
				err = b.pages(ctx, s, running, patients)
			}
			if err == nil && slices.Contains(c.Only, "federation") {
				err = b.federation(ctx, s, running)
			}
			return err
		})
	})
}

func (b bench) signIns(ctx context.Context, running *server, patients []demo.User) error {
	// More hashes at once than cores would only slow the baseline down.
	cores, salt := make(chan struct{}, runtime.GOMAXPROCS(0)), make([]byte, 16)
	return b.compare(ctx, comparison{
		name: "Password sign-in", baselineName: "bare Argon2id", target: 0.85,
		measure: func(i int) error { return running.browser().signIn(patients[i].UserID, patients[i].Password) },
		baseline: func(i int) error {
			cores <- struct{}{}
			argon2.IDKey([]byte(patients[i].Password), salt, 2, 19*1024, 1, 32)
			<-cores
			return nil
		},
	})
}

// pages takes one that needs only its session, and one that reads a record and so commits an audit event.
func (b bench) pages(ctx context.Context, s *site, running *server, patients []demo.User) (err error) {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	bare, err := startServer(ctx, self, "bare", s.serviceURL)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, bare.stop()) }()
	var signedIn []*browser
	for _, patient := range patients {
		signedIn = append(signedIn, running.browserOf(patient))
	}
	oneRow := func(i int) error {
		return bare.browser().get("/" + patients[i].Actor.ID.String()).says(patients[i].UserID).err
	}
	for _, page := range []struct{ name, path string }{{"Signed-in page", "/account/password"}, {"Audited page of a record", "/portal"}} {
		err := b.compare(ctx, comparison{
			name: page.name, baselineName: "a one-row handler", target: 0.5, baseline: oneRow,
			measure: func(i int) error { return signedIn[i].get(page.path).at(page.path).err },
		})
		if err != nil {
			return err
		}
	}
	return nil
}

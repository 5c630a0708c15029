package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

type scaleCommand struct {
	Patients int           `default:"1000000" help:"Patients in the large installation, each with an account."`
	Events   int           `default:"10000000" help:"Audit events in it."`
	Settle   time.Duration `default:"60s" help:"Time for the servers to finish what they do on starting."`
}

func (c scaleCommand) Run(ctx context.Context, b bench) error {
	if c.Patients < 10 {
		return errors.New("--patients must be 10 or more")
	}
	return b.withClinic(ctx, size{c.Patients / 10, c.Events / 10}, func(small clinic) error {
		return b.withClinic(ctx, size{c.Patients, c.Events}, func(large clinic) error {
			time.Sleep(c.Settle)
			for _, m := range []struct {
				name string
				task func(clinic) error
			}{
				{"Search by MRN", search(func(c citizen) string { return c.mrn })},
				{"Search by name and birth", search(func(c citizen) string { return c.family + " " + c.born.String() })},
				{"Search by full name", search(func(c citizen) string { return c.given + " " + c.family })},
				{"Search by family name", search(func(c citizen) string { return c.family })},
				{"Password sign-in", func(c clinic) error { return c.server.browser().signIn(c.anyone().userID(), password) }},
			} {
				// One client, so that the time is the request's own and not a queue's.
				rounds, err := b.alternate(ctx, 1, func(int) error { return m.task(large) }, func(int) error { return m.task(small) }, round.slowdown)
				if err != nil {
					return fmt.Errorf("%s: %w", m.name, err)
				}
				median := rounds[len(rounds)/2]
				figures := fmt.Sprintf("p95 %.1f ms, %.2f (%.2f–%.2f) times the %.1f ms at a tenth the size", 1000*median.measure.p95().Seconds(),
					median.slowdown(), rounds[0].slowdown(), rounds[len(rounds)-1].slowdown(), 1000*median.baseline.p95().Seconds())
				b.report(m.name, figures, "1.5", median.slowdown() <= 1.5)
			}
			return nil
		})
	})
}

// clinic is a filled installation, with a clerk at its desk.
type clinic struct {
	size
	server *server
	clerk  *browser
}

func (b bench) withClinic(ctx context.Context, want size, work func(clinic) error) error {
	return b.withSite(ctx, fmt.Sprintf("%d-%d", want.patients, want.events), func(s *site) error {
		if err := s.fill(ctx, want); err != nil {
			return err
		}
		return s.withServer(ctx, func(running *server) error {
			clerk, err := s.hireClerk(ctx)
			if err != nil {
				return err
			}
			// Filling the other installation may outlast a session.
			desk := running.browserOf(clerk)
			defer keepAlive(running.browserOf(clerk))()
			return work(clinic{want, running, desk})
		})
	})
}

func keepAlive(b *browser) (stop func()) {
	done := make(chan struct{})
	go func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(time.Minute):
				b.get("/session/stay")
			}
		}
	}()
	return func() { close(done) }
}

func (c clinic) anyone() citizen { return nthCitizen(rand.IntN(c.patients)) } //nolint:gosec // Nothing is secret.

// search goes from the desk's form to results that hold at least one patient.
func search(typed func(citizen) string) func(clinic) error {
	return func(c clinic) error {
		return c.clerk.get("/desk").at("/desk").submit("q", typed(c.anyone())).at("/desk/results").says(`<td`).err
	}
}

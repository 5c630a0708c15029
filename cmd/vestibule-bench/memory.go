package main

import (
	"context"
	"fmt"
	"time"
)

type memoryCommand struct {
	Burst int           `default:"500" help:"People who sign in at the same moment."`
	Idle  time.Duration `default:"30s" help:"How long the server rests before it is measured as idle."`
}

func (c memoryCommand) Run(ctx context.Context, b bench) error {
	return b.withSite(ctx, "memory", func(s *site) error {
		patients, err := s.enrolPatients(ctx, c.Burst)
		if err != nil {
			return err
		}
		return s.withServer(ctx, func(running *server) error {
			if err := running.browser().get("/signin").at("/signin").err; err != nil {
				return err
			}
			if err := c.atRest(b, running, "Memory, idle"); err != nil {
				return err
			}
			burst, err := repeat(ctx, c.Burst, 0, func(i int) error { return running.browser().signIn(patients[i].UserID, patients[i].Password) })
			if err != nil {
				return err
			}
			peak, err := running.megabytes(peakResident)
			if err != nil {
				return err
			}
			figures := fmt.Sprintf("%.0f MB at its peak, for %d sign-ins served in %.1f s", peak, c.Burst, burst.elapsed.Seconds())
			b.report("Memory, in a burst", figures, "250 MB", peak < 250)
			return c.atRest(b, running, "Memory, idle afterwards")
		})
	})
}

func (c memoryCommand) atRest(b bench, running *server, measure string) error {
	time.Sleep(c.Idle)
	used, err := running.megabytes(resident)
	if err != nil {
		return err
	}
	binary, err := running.megabytes(residentFiles)
	b.report(measure, fmt.Sprintf("%.0f MB, of which the binary's own pages are %.0f", used, binary), "60 MB", used < 60)
	return err
}

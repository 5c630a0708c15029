package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/ledger"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/views/events"
)

type exportCommand struct {
	Storage  storageFlags    `embed:""`
	Format   string          `enum:"sealed,csv,jsonl,fhir" default:"sealed" help:"One of sealed (the whole chain, which \"audit verify\" checks), csv, jsonl or fhir."`
	Output   string          `short:"o" placeholder:"FILE" help:"Write here (default: standard output)."`
	From     calendar.Date   `placeholder:"DATE" help:"The first day, as 2026-03-27."`
	To       calendar.Date   `placeholder:"DATE" help:"The last day."`
	Kind     string          `help:"One kind of event, or a class: access, authentication, change or system."`
	Person   []uuid.UUID     `placeholder:"ANCHOR" help:"Only events by or about these people."`
	Language people.Language `enum:"en,fr" default:"en" help:"The language of the sentences: en or fr."`
}

func (c *exportCommand) Run(ctx context.Context, console console) error {
	filter := oversight.Filter{Kind: c.Kind, From: c.From, To: c.To, Archives: true}
	if len(c.Person) > 0 {
		filter.Persons = c.Person
	}
	format, readable := events.FormatNamed(c.Format)
	switch {
	case !readable && (c.Kind != "" || !c.From.IsZero() || !c.To.IsZero() || len(c.Person) > 0):
		return errors.New("a sealed export is the whole chain; to pick events, give --format csv, jsonl or fhir")
	case c.Kind != "" && !slices.Contains(events.Kinds(), c.Kind) && !slices.Contains(oversight.Classes(), audit.Class(c.Kind)):
		return fmt.Errorf("--kind: %q is not a kind of event, such as record.opened, or a class", c.Kind)
	case !c.To.IsZero() && c.To.Before(c.From):
		return errors.New("--to is before --from")
	}
	return c.Storage.attach(ctx, console, func(s *models.Services) error {
		var report ledger.Report
		err := output(console, c.Output, func(w io.Writer) error {
			from := audit.Origin{Agent: "vestibule audit export"}
			err := s.Trail.Record(s.DB.WithContext(ctx), from, audit.About{}, oversight.Exported{Filter: filter, Format: c.Format})
			if err != nil {
				return err
			}
			if !readable {
				report, err = s.Ledger.Export(ctx, w)
				return err
			}
			file := format.Start(w, c.Language, s.Clock.Zone)
			if err := s.Oversight.Stream(ctx, filter, file.Write); err != nil {
				return err
			}
			return file.End()
		})
		return cmp.Or(err, writtenBroken(report))
	})
}

func writtenBroken(report ledger.Report) error {
	if err := report.Err(); err != nil {
		return fmt.Errorf("written as it stands, but %w", err)
	}
	return nil
}

type handoverCommand struct {
	Storage storageFlags `embed:""`
	Output  string       `short:"o" required:"" placeholder:"FILE" help:"The ZIP file to write."`
}

func (c *handoverCommand) Run(ctx context.Context, console console) error {
	return c.Storage.attach(ctx, console, func(s *models.Services) error {
		var report ledger.Report
		err := output(console, c.Output, func(w io.Writer) (err error) {
			report, err = s.Accreditation.HandOver(ctx, audit.Origin{Agent: "vestibule audit handover"}, w)
			return err
		})
		if err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "Wrote %s. It holds personal information and is not encrypted.\nGive the recipient the key's SHA-256 by another channel: %s\n",
			c.Output, ledger.KeyID(s.Ledger.Public()))
		return writtenBroken(report)
	})
}

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/views/feed"
)

type importCommand struct {
	Storage      storageFlags     `embed:""`
	DryRun       bool             `help:"Check the files and store nothing. Needs no database."`
	JSON         bool             `name:"json" help:"Print each accepted patient as a JSON object."`
	Items        bool             `help:"With --dry-run, print each record item as the patient would read it, and who may see it."`
	Language     people.Language  `enum:"en,fr" default:"en" name:"items-language" help:"The language of --items: en or fr."`
	Organization string           `placeholder:"DOMAIN" help:"Whose patients these are, when there are several organizations."`
	DateOrder    roster.DateOrder `placeholder:"dmy|mdy" help:"Which comes first in a date such as 03/04/1951, when the file does not show it."`
	Encoding     string           `placeholder:"NAME" help:"The code page of files that are neither Unicode nor Windows-1252."`
	Source       string           `placeholder:"NAME" help:"The system that FHIR files came from, when there is more than one."`
	MRNSystem    roster.MRNSystem `name:"fhir-mrn-system" placeholder:"URI" help:"The system of the FHIR identifier that holds your MRNs, when Patients have others too."`
	Authority    string           `name:"hl7-authority" env:"VESTIBULE_HL7_AUTHORITY" placeholder:"NAME" help:"The assigning authority of your MRNs, when HL7 messages carry others too."`
	Files        []string         `arg:"" name:"file" help:"Rosters (CSV, TSV, xlsx), HL7 v2 ADT messages, FHIR R4 JSON, or directories of them."`
}

func (c *importCommand) Run(ctx context.Context, console console) error {
	if c.Items && !c.DryRun {
		return errors.New("--items checks files before they are imported; give --dry-run too")
	}
	out := bufio.NewWriter(console.Out)
	meter := newMeter(console.Err, time.Now)
	options := roster.Options{
		DateOrder: c.DateOrder, Encoding: c.Encoding, Source: c.Source, MRNSystem: c.MRNSystem, Authority: c.Authority,
		OnProblem: func(problem roster.Problem) {
			meter.clear()
			fmt.Fprintln(console.Err, feed.Line(problem))
		},
		OnProgress: meter.show,
	}
	report := console.Out
	if c.JSON {
		rows := json.NewEncoder(out)
		rows.SetEscapeHTML(false)
		options.OnPatient = func(file people.File) { _ = rows.Encode(roster.RowOf(file)) } // Flush reports a failure.
		report = console.Err
	}
	var preview feed.ItemPreview
	if c.Items {
		options.OnItem = preview.Add
	}
	summary, err := c.read(ctx, console, options)
	meter.clear()
	if err == nil && c.Items {
		err = c.printItems(out, &preview)
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted; running the same import again finishes it")
	}
	if err := errors.Join(err, out.Flush()); err != nil {
		return err
	}
	c.summarize(report, summary)
	if c.Items {
		printSaySo(report, &preview, summary)
	}
	if summary.Rejected > 0 {
		return fmt.Errorf("%d rejected, as listed above", summary.Rejected)
	}
	return nil
}

func (c *importCommand) read(ctx context.Context, console console, options roster.Options) (summary roster.Summary, err error) {
	files := roster.Paths(c.Files...)
	if len(files) == 0 {
		return summary, fmt.Errorf("there are no files in %s", strings.Join(c.Files, ", "))
	}
	if c.DryRun {
		clock, err := c.Storage.clock()
		if err != nil {
			return summary, err
		}
		return roster.DryRun(ctx, clock, files, options)
	}
	err = c.Storage.attach(ctx, console, func(services *models.Services) error {
		organization, err := organizationNamed(ctx, services.People, "--organization", c.Organization)
		if err == nil {
			summary, err = services.Importer.Import(ctx, audit.Origin{Agent: "vestibule import"}, organization.ID, files, options)
		}
		return err
	})
	if errors.Is(err, errNoInstallation) || errors.Is(err, errNotInitialized) {
		err = fmt.Errorf("%w; to check the files without one, give --dry-run", err)
	}
	return summary, err
}

func (c *importCommand) summarize(w io.Writer, summary roster.Summary) {
	tally := func(what string, t roster.Tally) {
		if c.DryRun {
			fmt.Fprintf(w, "%s: %d accepted\n", what, t.Total())
		} else {
			fmt.Fprintf(w, "%s: %d added, %d changed, %d unchanged\n", what, t.Added, t.Changed, t.Unchanged)
		}
		if t.Held > 0 {
			fmt.Fprintf(w, "%s held for staff to decide: %d\n", what, t.Held)
		}
	}
	if summary.Messages > 0 {
		fmt.Fprintf(w, "HL7 messages: %d accepted\n", summary.Messages)
	}
	tally("Patients", summary.Patients)
	if summary.Items.Total() > 0 {
		tally("Record items", summary.Items)
	}
	for _, part := range chart.Parts() {
		if count := summary.Parts[part]; count > 0 {
			fmt.Fprintf(w, "  %s: %d\n", part, count)
		}
	}
	for _, resourceType := range slices.Sorted(maps.Keys(summary.Skipped)) {
		fmt.Fprintf(w, "Skipped, as no part of the record: %d of type %.40q\n", summary.Skipped[resourceType], resourceType)
	}
	if c.DryRun {
		fmt.Fprintln(w, "This was a dry run; nothing was stored.")
	}
}

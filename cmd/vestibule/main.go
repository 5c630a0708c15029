// Vestibule is a patient portal with enrolment, and a clinician identity provider.
// Run "vestibule --help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"
)

type commands struct {
	Demo     demoCommand     `cmd:"" help:"Run a fictional clinic on this computer."`
	Init     initCommand     `cmd:"" help:"Make the keys, the first organization, and set-up codes for its first officers."`
	Serve    serveCommand    `cmd:"" help:"Run the service."`
	Import   importCommand   `cmd:"" help:"Import patients and their records from rosters, HL7 v2 and FHIR files."`
	Appoint  appointCommand  `cmd:"" help:"Make a set-up code for a new officer, when nobody with that role can sign in."`
	Migrate  migrateCommand  `cmd:"" help:"Update the schema as the database's owner, and restrict the service's role."`
	Audit    auditCommand    `cmd:"" help:"Verify, export, archive and hand over the audit trail."`
	Doctor   doctorCommand   `cmd:"" help:"Check the database, keys, mail, TLS and video port. Takes the settings of serve."`
	Backup   backupCommand   `cmd:"" help:"Write everything but the keys to one encrypted file."`
	Restore  restoreCommand  `cmd:"" help:"Fill an empty installation from a backup."`
	Restored restoredCommand `cmd:"" help:"After a restore, cancel the old PINs, or measure what was lost."`
	Keys     keysCommand     `cmd:"" help:"Replace the master key or the audit signing key."`
	Version  versionCommand  `cmd:"" help:"Print the release."`
}

// console is where a command speaks: results to Out, problems and the log to Err.
type console struct {
	Out, Err io.Writer
}

func (c console) log() *slog.Logger { return slog.New(slog.NewTextHandler(c.Err, nil)) }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the program at once.
	if err := run(ctx, os.Args[1:], console{os.Stdout, os.Stderr}); err != nil {
		fmt.Fprintln(os.Stderr, "vestibule:", strings.Join(strings.Fields(err.Error()), " "))
		os.Exit(1)
	}
}

func newParser(ctx context.Context, console console) (*kong.Kong, error) {
	return kong.New(&commands{},
		kong.Name("vestibule"),
		kong.Description("A patient portal and identity provider for Ontario clinics."),
		kong.DefaultEnvars("VESTIBULE"),
		kong.Writers(console.Out, console.Err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(console),
	)
}

func run(ctx context.Context, args []string, console console) error {
	parser, err := newParser(ctx, console)
	if err != nil {
		return err
	}
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "--version":
		args = []string{"version"}
	}
	command, err := parser.Parse(args)
	if misused, ok := errors.AsType[*kong.ParseError](err); ok && misused.Context != nil && misused.Context.Selected() != nil {
		return fmt.Errorf(`%w; see "vestibule %s --help"`, err, misused.Context.Selected().Path())
	} else if err != nil {
		return err
	}
	return command.Run()
}

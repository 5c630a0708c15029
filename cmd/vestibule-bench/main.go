// Vestibule-bench drives a vestibule binary over HTTP on loopback, with auditing and durable commits on.
// Each figure is set against a baseline measured in the same run. docs/performance.md gives the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"github.com/alecthomas/kong"
)

// bench is what every measure is told.
type bench struct {
	Vestibule string        `default:"vestibule" placeholder:"FILE" help:"The binary to measure."`
	Data      string        `placeholder:"DIR" help:"Keep the installations here, so that the next run need not fill them (default: thrown away)."`
	Rounds    int           `default:"5" help:"Turns that a measure and its baseline each get. The median turn is reported."`
	Turn      time.Duration `default:"3s" help:"The length of a turn."`
	Clients   int           `default:"${clients}" help:"Browsers at work at once."`

	out io.Writer
}

type commands struct {
	Bench  bench         `embed:""`
	Speed  speedCommand  `cmd:"" help:"Sign-ins, pages, SAML and OpenID Connect, each against its baseline."`
	Scale  scaleCommand  `cmd:"" help:"Desk search and sign-in in a large installation, against one a tenth its size."`
	Memory memoryCommand `cmd:"" help:"The server's memory when idle, and in a burst of sign-ins."`
	Bare   bareCommand   `cmd:"" hidden:""`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "vestibule-bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) (err error) {
	var all commands
	parser, err := kong.New(&all, kong.Name("vestibule-bench"), kong.Vars{"clients": strconv.Itoa(4 * runtime.NumCPU())},
		kong.BindTo(ctx, (*context.Context)(nil)))
	if err != nil {
		return err
	}
	command, err := parser.Parse(args)
	if err != nil {
		return err
	}
	b := all.Bench
	if b.out = out; b.Rounds < 1 || b.Clients < 1 || b.Turn <= 0 {
		return errors.New("--rounds, --turn and --clients must be above zero")
	}
	if b.Data == "" {
		if b.Data, err = os.MkdirTemp("", "vestibule-bench"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(b.Data)) }()
	}
	return command.Run(b)
}

// withSite does work on the installation of that name, making it if need be.
func (b bench) withSite(ctx context.Context, name string, work func(*site) error) error {
	s, err := newSite(ctx, b.Vestibule, filepath.Join(b.Data, name))
	if err != nil {
		return err
	}
	if err = s.connect(ctx); err == nil {
		err = work(s)
	}
	return errors.Join(err, s.close())
}

// report prints one line of results.
func (b bench) report(measure, figures, target string, met bool) {
	verdict := "missed"
	if met {
		verdict = "met"
	}
	fmt.Fprintf(b.out, "%-26s %s; target %s: %s\n", measure, figures, target, verdict)
}

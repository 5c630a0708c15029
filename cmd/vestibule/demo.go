package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"text/tabwriter"

	"vestibule/handlers"
	demopages "vestibule/handlers/demo"
	"vestibule/handlers/sample"
	"vestibule/models/database/cluster"
	"vestibule/models/demo"
	"vestibule/models/notice"
	samplepages "vestibule/views/sample"
	"vestibule/views/ui"
)

type demoCommand struct {
	Listen       string `default:"localhost:8080" placeholder:"ADDR" help:"A loopback address to listen on."`
	Data         string `placeholder:"DIR" help:"Keep the demo's data here between runs (default: thrown away on exit)."`
	VideoListen  string `placeholder:"ADDR" help:"A loopback address for the video relay (default: port 7443, or any free one)."`
	AccountsFile string `placeholder:"FILE" help:"Write the accounts and PINs here, as JSON, once the demo is ready."`
}

func (c *demoCommand) Run(ctx context.Context, console console) (err error) {
	if local, err := isLoopback(c.Listen); err != nil || !local {
		return cmp.Or(err, errors.New("the demo publishes its passwords, so --listen must be a loopback address such as 127.0.0.1:8080"))
	}
	if local, _ := isLoopback(c.VideoListen); c.VideoListen != "" && !local {
		return errors.New("--video-listen must be a loopback address such as 127.0.0.1:7443")
	}
	entrance, err := networkFlags{Listen: c.Listen}.open()
	if err != nil {
		return err
	}
	defer entrance.Close()
	media, err := videoFlags{VideoListen: c.VideoListen}.open(entrance, console.log())
	if err != nil {
		return err
	}
	defer media.Relay.Close()
	where, start := storageFlags{Data: c.Data, TimeZone: "America/Toronto"}, cluster.Start
	if c.Data == "" {
		if where.Data, err = os.MkdirTemp("", "vestibule-demo"); err != nil {
			return err
		}
		defer os.RemoveAll(where.Data)
		start = func(ctx context.Context, _ string) (*cluster.Cluster, error) { return cluster.Scratch(ctx) }
	}
	opened, err := where.open(ctx, console, start)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()

	opened.URL, opened.Demo = entrance.url, true
	// The demo keeps its passwords in a table of its own making.
	if err := opened.Owner.Exec(`GRANT CREATE ON SCHEMA public TO ` + privateRole).Error; err != nil {
		return err
	}
	mailbox := &notice.Mailbox{}
	site := ui.Site{Name: demo.ClinicName, SupportPhone: demo.SupportPhone, SupportEmail: demo.SupportEmail, Demo: true}
	app := &handlers.App{Site: site, Media: media}
	if err := connect(app, opened.Base, entrance, mailbox); err != nil {
		return err
	}
	// Seeding takes a moment and is left to finish, so that an interruption leaves a whole clinic.
	clinic, err := demo.Open(context.WithoutCancel(ctx), app.Services)
	if err != nil {
		return err
	}
	if err := demo.ConnectSample(context.WithoutCancel(ctx), app.Services, entrance.url+samplepages.Path); err != nil {
		return err
	}
	app.Extra = append(demopages.Handler{Services: app.Services, Clinic: clinic, Mailbox: mailbox}.Routes(), sample.Routes()...)
	return companions{spareMemory, oversee}.during(ctx, app, func() error {
		return listen(ctx, app, entrance, func() error {
			return errors.Join(c.writeAccounts(entrance.url, clinic), welcome(console, entrance.url, clinic))
		})
	})
}

func welcome(console console, url string, clinic demo.Clinic) error {
	table := tabwriter.NewWriter(console.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "The demo clinic is ready. Start at\n\n  %s/demo\n\n", url)
	fmt.Fprintf(table, "That page lists every account, its current authenticator code, and what to try.\nOr sign in at %s/signin:\n\n", url)
	for _, account := range clinic.Accounts {
		if slices.Contains([]string{"clerk", "patient"}, account.Role) {
			fmt.Fprintf(table, "  %s\t%s\t%s\n", account.Role, account.UserID, account.Password)
		}
	}
	fmt.Fprintln(table, "\nPress Ctrl-C to stop.")
	return table.Flush()
}

func (c *demoCommand) writeAccounts(url string, clinic demo.Clinic) error {
	if c.AccountsFile == "" {
		return nil
	}
	// A script that waits for the file must never read half of it.
	return writeWhole(c.AccountsFile, func(w io.Writer) error {
		file := json.NewEncoder(w)
		file.SetIndent("", "  ")
		return file.Encode(struct {
			URL         string            `json:"url"`
			Accounts    []demo.Account    `json:"accounts"`
			Invitations []demo.Invitation `json:"invitations"`
		}{url, clinic.Accounts, clinic.Invitations})
	}, nil)
}

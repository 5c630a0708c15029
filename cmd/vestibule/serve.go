package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"vestibule/handlers"
	"vestibule/models"
	"vestibule/models/database/cluster"
	"vestibule/models/demo"
	"vestibule/models/notice"
	"vestibule/views/mail"
)

type serveCommand struct {
	Network networkFlags `embed:"" group:"Network"`
	Storage storageFlags `embed:"" group:"Storage"`
	Clinic  clinicFlags  `embed:"" group:"Clinic"`
	Mail    mailFlags    `embed:"" group:"Mail"`
	Video   videoFlags   `embed:"" group:"Video"`
	SignIn  signInFlags  `embed:"" group:"Signing in"`
	Feeds   feedFlags    `embed:"" group:"Hospital systems"`
	Audit   auditFlags   `embed:"" group:"Audit"`
	Metrics metricsFlags `embed:"" group:"Monitoring"`
	Rules   ruleFlags    `embed:"" group:"Rules (each may only be tightened)"`
}

func (c *serveCommand) Run(ctx context.Context, console console) (err error) {
	rules, badRule := c.Rules.policy()
	site, badSite := c.Clinic.site()
	logo, badLogo := c.Clinic.logo()
	transport, badMail := c.Mail.transport()
	_, badHL7 := c.Feeds.HL7.plan()
	if err := cmp.Or(badRule, badSite, badLogo, badMail, badHL7, c.Metrics.check()); err != nil {
		return err
	}
	entrance, err := c.Network.open()
	if err != nil {
		return err
	}
	defer entrance.Close()
	media, err := c.Video.open(entrance, console.log())
	if err != nil {
		return err
	}
	defer media.Relay.Close()
	opened, err := c.Storage.open(ctx, console, cluster.Start)
	if err != nil {
		return c.Storage.volumes().explain(err)
	}
	defer func() { err = c.Storage.volumes().explain(errors.Join(err, opened.close())) }()
	if isDemo, err := demo.Exists(ctx, opened.DB); err != nil || isDemo {
		return cmp.Or(err, errors.New("this data belongs to a demo, whose passwords are public; serve needs a directory of its own"))
	}

	opened.Policy = rules
	opened.URL = entrance.url
	if err := c.configure(&opened.Base); err != nil {
		return err
	}
	app := &handlers.App{Site: site, Logo: logo, Media: media}
	if err := connect(app, opened.Base, entrance, transport); err != nil {
		return err
	}
	organizations, err := app.Services.People.Organizations(ctx)
	if err != nil {
		return err
	}
	if len(organizations) > 0 {
		app.Site.Name = cmp.Or(site.Name, organizations[0].Name)
	} else {
		app.Site.Name = cmp.Or(site.Name, "Vestibule")
		app.Log.Warn("nobody can sign in yet: run \"vestibule init\" with the same data")
	}
	if site.Support() == "" {
		app.Log.Warn("refusals should give a support contact: set --support-phone or --support-email")
	}
	disks := c.Storage.volumes()
	beside := companions{spareMemory, c.Metrics.starter(entrance, disks), watching(entrance.trouble), disks.watch, oversee, c.Feeds.HL7.start}
	return opened.stopPromptly(ctx, func() error {
		return beside.during(ctx, app, func() error {
			return listen(ctx, app, entrance, func() error {
				fmt.Fprintln(console.Out, "Vestibule is serving", entrance.url)
				return nil
			})
		})
	})
}

// configure applies the settings that belong to the services.
func (c *serveCommand) configure(base *models.Base) error {
	base.PasswordManagers = c.Clinic.PasswordManagers
	return cmp.Or(c.Audit.configure(base), c.SignIn.configure(base), c.Feeds.configure(base))
}

// connect gives app its services and its address.
func connect(app *handlers.App, base models.Base, entrance entrance, transport notice.Transport) (err error) {
	app.Site.URL, app.Proxies, app.Log = entrance.url, entrance.proxies, base.Log
	base.Mail = transport
	base.ClinicLines = append(base.ClinicLines, app.Site.SupportPhone)
	base.Compose = func(letter notice.Letter) (notice.Content, error) {
		// Read late: the name may come from the database.
		return mail.Renderer{Site: app.Site, Zone: base.Clock.Zone}.Render(letter)
	}
	app.Services, err = models.New(base)
	return err
}

// drainTime is how long requests under way get to finish when the server is told to stop.
const drainTime = 15 * time.Second

// listen serves requests and works jobs until ctx ends.
func listen(ctx context.Context, app *handlers.App, entrance entrance, ready func() error) error {
	if err := app.Services.Jobs.Start(ctx); err != nil {
		return err
	}
	server, stopped := app.Server(), make(chan error, 1)
	go func() { stopped <- server.Listener(entrance.Listener) }()
	err := ready()
	if err == nil {
		select {
		case err = <-stopped:
		case <-ctx.Done():
		}
	}
	// A browser that opened a connection and never spoke is no reason to report a failure.
	if drained := server.ShutdownWithTimeout(drainTime); !errors.Is(drained, context.DeadlineExceeded) {
		err = errors.Join(err, drained)
	}
	// Calls are not drained: their browsers redial, and another server or the next start takes them over.
	err = errors.Join(err, app.Media.Relay.Close())
	briefly, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_ = app.Services.Video.StopHosting(briefly, app.Media.Self) // Failing that, the others wait a little longer.
	return errors.Join(err, app.Services.Jobs.Stop(context.WithoutCancel(ctx)))
}

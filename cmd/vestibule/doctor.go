package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"vestibule/models/notice"
)

// doctorCommand takes the very flags of serve, so that it judges what serve would be given.
// It works beside a running server, migrates nothing, makes no key and sends no mail.
type doctorCommand serveCommand

// checkTime bounds each wait on another machine.
const checkTime = 10 * time.Second

func (c *doctorCommand) Run(ctx context.Context, console console) error {
	report := &findings{out: console.Out}
	c.checkSettings(report.on("settings"))
	for _, v := range c.Storage.volumes() {
		v.check(report.on("disk"))
	}
	if opened := c.checkDatabase(ctx, console, report.on("database")); opened != nil {
		report.on("database").failsOn(opened.whileAnswering(ctx, func(ctx context.Context) error {
			if c.checkKeys(ctx, opened, report.on("keys")) {
				c.checkWork(ctx, opened, report)
			}
			return ctx.Err()
		}))
		if err := opened.close(); err != nil {
			report.on("database").fail("%v", err)
		}
	}
	c.checkMail(ctx, report.on("mail"))
	c.checkNetwork(ctx, report)
	if report.failed > 0 {
		return fmt.Errorf("checks failed: %d; warnings: %d", report.failed, report.warned)
	}
	_, err := fmt.Fprintf(console.Out, "\nNo check failed. Warnings: %d.\n", report.warned)
	return err
}

// findings are printed as they are made, since a check may be slow.
type findings struct {
	out            io.Writer
	warned, failed int
}

// topic is the findings about one thing. A failure stops the service or a promise that it makes; a warning may be meant.
type topic struct {
	*findings
	name string
}

func (f *findings) on(name string) topic { return topic{f, name} }

func (t topic) ok(format string, values ...any) { t.print("ok", fmt.Sprintf(format, values...)) }

func (t topic) warn(format string, values ...any) {
	t.warned++
	t.print("warn", fmt.Sprintf(format, values...))
}

func (t topic) fail(format string, values ...any) {
	t.failed++
	t.print("FAIL", fmt.Sprintf(format, values...))
}

// failsOn reports err, if there is one.
func (t topic) failsOn(err error) bool {
	if err != nil {
		t.fail("%v", err)
	}
	return err != nil
}

func (t topic) print(verdict, text string) {
	fmt.Fprintf(t.out, "%-4s  %-8s  %s\n", verdict, t.name, strings.Join(strings.Fields(text), " "))
}

func (c *doctorCommand) checkSettings(t topic) {
	_, badRule := c.Rules.policy()
	site, badSite := c.Clinic.site()
	_, badLogo := c.Clinic.logo()
	_, badHL7 := c.Feeds.HL7.plan()
	switch {
	case t.failsOn(errors.Join(badRule, badSite, badLogo, badHL7, c.Metrics.check())):
	case site.Support() == "":
		t.warn("refusals should give a support contact: set --support-phone or --support-email")
	default:
		t.ok("refusals give %s as the support contact", cmp.Or(site.SupportPhone, site.SupportEmail))
	}
}

func (c *doctorCommand) checkMail(ctx context.Context, t topic) {
	transport, err := c.Mail.transport()
	server, isSet := transport.(*notice.SMTP)
	switch {
	case t.failsOn(err):
	case !isSet:
		t.warn("there is no --smtp-url, so no notice or invitation is sent by email")
	default:
		ctx, cancel := context.WithTimeout(ctx, checkTime)
		defer cancel()
		if !t.failsOn(server.Probe(ctx)) {
			t.ok("the mail server let us in and took our sender; nothing was sent")
		}
	}
}

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"text/tabwriter"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/database/cluster"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/views/locales"
)

type initCommand struct {
	Storage    storageFlags  `embed:""`
	ClinicName string        `default:"Vestibule" help:"The first organization's name."`
	Domain     string        `default:"clinic.example" help:"The domain that ends its staff's user IDs."`
	Officers   []people.Role `default:"responsible_person,registration_authority,privacy_officer,system_administrator,clerk" help:"One set-up code is made for each of these roles."`
	Reissue    bool          `help:"Replace the set-up codes that nobody has used."`
}

func (c *initCommand) Run(ctx context.Context, console console) (err error) {
	for _, role := range c.Officers {
		if !slices.Contains(people.Roles(), role) {
			return fmt.Errorf("--officers: %q is not one of %v", role, people.Roles())
		}
	}
	opened, err := c.Storage.open(ctx, console, cluster.Attach)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	return opened.work(ctx, func(services *models.Services) error {
		officers, err := c.officers(ctx, services.Enrolments)
		if err != nil {
			return err
		}
		if len(officers) == 0 {
			fmt.Fprintln(console.Out, "Every first officer has already set up their account.")
			return nil
		}
		fmt.Fprint(console.Out, "Check each officer's identity documents, then hand them their code in person.\n",
			"They enter it at /setup once \"vestibule serve\" is running. Each works once and is not shown again.\n\n")
		table := tabwriter.NewWriter(console.Out, 0, 0, 3, ' ', 0)
		for _, officer := range officers {
			fmt.Fprintf(table, "  %s\t%s\tuntil %s\n", locales.Text(people.English, "role."+string(officer.Role)),
				officer.Code, officer.ExpiresAt.Format("2006-01-02 15:04"))
		}
		if slices.ContainsFunc(officers, func(officer enrolment.Officer) bool { return officer.Role.FoundingLevel() == people.AL3 }) {
			fmt.Fprint(table, "\nThe registration authority starts at AL3, on your word. Copy two of their photo documents, have their\n",
				"identity corroborated, and have them sign an application by hand. The privacy officer files these at /admin.\n")
		}
		fmt.Fprintf(table, "\nKeep copies of these two away from this server:\n  %s, without which nobody can read the data\n  %s, which signs the audit trail\n",
			c.Storage.masterKeyPath(), c.Storage.auditKeyPath())
		return table.Flush()
	})
}

func (c *initCommand) officers(ctx context.Context, enrolments *enrolment.Service) ([]enrolment.Officer, error) {
	from := audit.Origin{Agent: "vestibule init"}
	if c.Reissue {
		return enrolments.ReissueFounders(ctx, from)
	}
	officers, err := enrolments.Found(ctx, from, c.ClinicName, c.Domain, c.Officers)
	if errors.Is(err, enrolment.ErrFounded) {
		return nil, fmt.Errorf("%w; use --reissue to replace set-up codes that were lost or have expired", err)
	}
	for _, problem := range fault.Problems(err) {
		return nil, errors.New(locales.Text(people.English, problem.Message, "Value", problem.Value))
	}
	return officers, err
}

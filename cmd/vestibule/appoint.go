package main

import (
	"context"
	"fmt"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/people"
)

type appointCommand struct {
	Storage      storageFlags `embed:""`
	Organization string       `placeholder:"DOMAIN" help:"The organization's domain, if there are several."`
	Role         people.Role  `arg:"" enum:"responsible_person,registration_authority,privacy_officer" help:"responsible_person, registration_authority or privacy_officer."`
}

func (c *appointCommand) Run(ctx context.Context, console console) error {
	return c.Storage.attach(ctx, console, func(services *models.Services) error {
		organization, err := organizationNamed(ctx, services.People, "--organization", c.Organization)
		if err != nil {
			return err
		}
		slip, err := services.Lifecycle.Appoint(ctx, audit.Origin{Agent: "vestibule appoint"}, organization.ID, c.Role)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(console.Out, "Check the new officer's identity documents, then hand them this code in person.\n"+
			"They enter it at /setup. It works once and is not shown again.\n\n  %s   until %s\n",
			slip.Code, slip.ExpiresAt.Format("2006-01-02 15:04"))
		return err
	})
}

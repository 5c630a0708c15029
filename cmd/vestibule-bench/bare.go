package main

import (
	"context"
	"fmt"
	"net"

	"github.com/gofiber/fiber/v2"

	"vestibule/models/credential"
	"vestibule/models/database"
)

// bareCommand is the baseline for pages: a fiber server, in a process of its own, whose one handler
// reads a row by its key through GORM, and sends one column of it.
type bareCommand struct {
	DatabaseURL string `arg:""`
}

func (c bareCommand) Run(ctx context.Context, b bench) error {
	db, err := database.Open(ctx, c.DatabaseURL)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	app := fiber.New(fiber.Config{DisableStartupMessage: true})
	app.Get("/:id", func(c *fiber.Ctx) error {
		var account credential.Account
		if err := db.Take(&account, "person_id = ?", c.Params("id")).Error; err != nil {
			return err
		}
		return c.SendString(account.UserID)
	})
	context.AfterFunc(ctx, func() { _ = app.Shutdown() })
	fmt.Fprintf(b.out, "serving http://%s\n", listener.Addr())
	return app.Listener(listener)
}

package handlers

import (
	"bytes"
	"context"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"vestibule/models/health"
	"vestibule/static"
)

// The endpoints here are the same for everyone, and so are outside the route table.

func serveAsset(c *fiber.Ctx) error {
	content, err := static.Files.ReadFile(c.Params("name"))
	if err != nil {
		return fiber.ErrNotFound
	}
	c.Set(fiber.HeaderCacheControl, "no-cache")
	if c.Query("v") == static.Version() {
		c.Set(fiber.HeaderCacheControl, "public, max-age=31536000, immutable")
	}
	return c.Type(path.Ext(c.Params("name")), "utf-8").Send(content)
}

// ImageType is the media type of a logo, or "" if it is not an image.
func ImageType(logo []byte) string {
	switch sniffed := http.DetectContentType(logo); {
	case strings.HasPrefix(sniffed, "image/"):
		return sniffed
	case bytes.Contains(logo, []byte("<svg")):
		return "image/svg+xml"
	}
	return ""
}

func (a *App) serveLogo(c *fiber.Ctx) error {
	if len(a.Logo) == 0 {
		return fiber.ErrNotFound
	}
	c.Set(fiber.HeaderCacheControl, "public, max-age=3600")
	c.Set(fiber.HeaderContentType, ImageType(a.Logo))
	// Drawing programs write inline styles into SVG. No script in one can run.
	c.Set(fiber.HeaderContentSecurityPolicy, "default-src 'none'; style-src 'unsafe-inline'; sandbox")
	return c.Send(a.Logo)
}

// ready tells a load balancer whether the audit trail can be written, since nothing works without it.
func (a *App) ready(c *fiber.Ctx) error {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	if err := a.Services.Trail.Probe(ctx, a.Services.DB); err != nil {
		a.Log.Error("not ready", "error", err)
		return c.Status(fiber.StatusServiceUnavailable).SendString("the audit trail cannot be written\n")
	}
	if err := health.ProbeSessions(ctx, a.Services.DB); err != nil {
		a.Log.Error("not ready", "error", err)
		return c.Status(fiber.StatusServiceUnavailable).SendString("sessions cannot be read\n")
	}
	return c.SendString("ok\n")
}

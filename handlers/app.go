// Package handlers is the web application: one route table, one pipeline that every request
// passes through, and one place where errors become pages.
//
//	headers ─▶ read form ─▶ form token ─▶ once ─▶ session ─▶ viewer ─▶ access ─▶ rate ─▶ handler
package handlers

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/video"
	"vestibule/handlers/web"
	"vestibule/models"
	"vestibule/views/ui"
)

// App is everything the web application depends on.
type App struct {
	Services *models.Services
	Site     ui.Site
	// Logo is the clinic's, as a PNG, JPEG or SVG file's content.
	Logo []byte
	// Proxies are the only addresses whose X-Forwarded-For is believed.
	Proxies []netip.Prefix
	// Media carries video calls.
	Media video.Media
	// Extra routes join the table. The demo's own pages come in this way, and only in the demo.
	Extra []web.Route
	// Observe is nil unless metrics are served.
	Observe Observer
	Log     *slog.Logger
}

// The limits on one request.
const (
	maxFormSize   = 64 << 10
	maxHeaderSize = 16 << 10
	requestTime   = time.Minute
	// uploadTime lets a phone on a slow network send a few photos. A lengthy export gets as long.
	uploadTime = 10 * time.Minute
)

// pageSize holds most pages whole, so that they are sent in one write.
const pageSize = 16 << 10

// Server builds the HTTP server.
func (a *App) Server() *fiber.App {
	routes := a.Routes()
	env := &web.Env{
		Site: a.Site, Keys: a.Services.Keys, Clock: a.Services.Clock, Sessions: a.Services.Sessions,
		Flows: a.Services.Submissions.Flows(), Limiter: a.Services.Limiter,
	}
	env.Site.HasLogo = len(a.Logo) > 0
	for _, route := range routes {
		if route.Link.In != 0 {
			env.Links = append(env.Links, route)
		}
	}
	p := &pipeline{App: a, env: env, uploads: newUploadBudgets()}
	server := fiber.New(fiber.Config{
		Immutable:             true, // Otherwise request strings are overwritten by the next request.
		CaseSensitive:         true,
		DisableStartupMessage: true,
		// Bodies are read by the pipeline, once it knows how much the route and caller may send.
		StreamRequestBody:            true,
		DisablePreParseMultipartForm: true,
		BodyLimit:                    maxFormSize,
		ReadBufferSize:               maxHeaderSize,
		WriteBufferSize:              pageSize,
		ReadTimeout:                  requestTime,
		WriteTimeout:                 uploadTime,
		IdleTimeout:                  2 * time.Minute,
		ErrorHandler:                 p.unrouted,
	})
	if a.Observe != nil {
		server.Use(a.Observe.middleware)
	}
	server.Use(p.secureHeaders)
	server.Get("/static/:name", serveAsset)
	server.Get("/logo", a.serveLogo)
	server.Get("/healthz", func(c *fiber.Ctx) error { return c.SendString("ok\n") })
	server.Get("/readyz", a.ready)
	for _, route := range routes {
		server.Add(route.Method, route.Path, p.serve(route))
		if route.Method == fiber.MethodGet {
			server.Head(route.Path, p.serve(route))
		}
	}
	return server
}

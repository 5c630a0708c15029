package handlers

import (
	"strconv"
	"time"

	"github.com/gofiber/fiber/v2"
)

// Observer is told of each request. route is its pattern, never its path, which may name a person.
type Observer func(method, route, status string, took time.Duration)

func (observe Observer) middleware(c *fiber.Ctx) error {
	began := time.Now()
	err := c.Next()
	method, route := c.Method(), c.Route().Path
	if err != nil {
		// Nothing matched. What a stranger sends must not become a label.
		method, route, err = "other", "unrouted", c.App().ErrorHandler(c, err)
	}
	observe(method, route, strconv.Itoa(c.Response().StatusCode()), time.Since(began))
	return err
}

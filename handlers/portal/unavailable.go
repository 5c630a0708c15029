package portal

import (
	"errors"

	"github.com/gofiber/fiber/v2"

	"vestibule/models/chart"
	pages "vestibule/views/portal"
)

// orUnavailable answers for a record that its source cannot give now, and passes any other error on.
func (v visit) orUnavailable(err error) error {
	if !errors.Is(err, chart.ErrSourceDown) && !errors.Is(err, chart.ErrNotAtSource) && !errors.Is(err, chart.ErrBeingChecked) {
		return err
	}
	v.Fiber.Status(fiber.StatusServiceUnavailable).Set(fiber.HeaderRetryAfter, "60")
	return v.Render(pages.Unavailable(v.site, err))
}

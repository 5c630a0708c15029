// Package journeys tests whole journeys through the service, in a real browser.
package journeys

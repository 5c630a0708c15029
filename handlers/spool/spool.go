// Package spool sends downloads that may be too large for memory.
//
// Each is written whole before any of it is sent. So its audit event has committed, a failure gets
// a page rather than half a file, and a slow reader holds no database connection.
package spool

import (
	"errors"
	"io"
	"time"

	"vestibule/handlers/web"
	"vestibule/models/fault"
)

const (
	// mostAtOnce leaves the database's connections to everyone else, however often a button is pressed.
	mostAtOnce = 2
	// patience is how long a download waits for its turn to be written.
	patience = 30 * time.Second
)

// Spool is one server's turns at writing downloads.
type Spool struct{ turns chan struct{} }

// New makes a Spool with every turn free.
func New() Spool { return Spool{make(chan struct{}, mostAtOnce)} }

// Download is web.Request.Download for what write writes.
func (s Spool) Download(r *web.Request, name, contentType string, write func(io.Writer) error) error {
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-time.After(patience):
		return fault.ErrBusy
	}
	content := &buffer{}
	if err := errors.Join(write(content), r.Download(name, contentType, nil)); err != nil {
		return errors.Join(err, content.Close())
	}
	return r.Fiber.SendStream(content, content.size) // The server closes it.
}

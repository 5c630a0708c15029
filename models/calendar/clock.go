package calendar

import (
	"sync/atomic"
	"time"
	_ "time/tzdata" // The clinic's zone must load on a server without a zone database.
)

// Clock tells the time in the clinic's zone. Rules read it, never time.Now or SQL's now().
type Clock struct {
	Zone   *time.Location
	Source func() time.Time
}

// Now is cut to the microsecond, so that it equals itself after a trip through PostgreSQL.
func (c Clock) Now() time.Time { return c.Source().In(c.Zone).Truncate(time.Microsecond) }

// Today is the date on the clinic's wall.
func (c Clock) Today() Date { return DateOf(c.Now()) }

// Manual is a source of time that moves only when told to. It is safe for concurrent use.
type Manual struct{ unixNano atomic.Int64 }

// Now is the time last set.
func (m *Manual) Now() time.Time { return time.Unix(0, m.unixNano.Load()) }

// Set jumps to t.
func (m *Manual) Set(t time.Time) { m.unixNano.Store(t.UnixNano()) }

// Advance moves forward by d.
func (m *Manual) Advance(d time.Duration) { m.unixNano.Add(int64(d)) }

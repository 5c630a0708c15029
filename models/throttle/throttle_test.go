package throttle_test

import (
	"testing"
	"time"

	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/throttle"
)

func TestALimitHoldsForItsKeyUntilItsWindowCloses(t *testing.T) {
	c := New(t)
	limit := throttle.Limit{Name: "test", Uses: 3, Per: time.Minute}
	allowed, _ := Together(10, func(int) error { return c.Limiter.Take(t.Context(), limit, "a") })
	Equal(t, "allowed", allowed, 3)
	Check(t, c.Limiter.Peek(t.Context(), limit, "b"))
	c.Time.Advance(time.Minute - time.Second)
	Want(t, c.Limiter.Peek(t.Context(), limit, "a"), fault.ErrTooMany)
	c.Time.Advance(time.Second)
	Check(t, c.Limiter.Take(t.Context(), limit, "a"))
}

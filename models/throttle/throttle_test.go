package throttle_test

import (
	"fmt"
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

func TestAnIPv6NetworkHasOneAllowance(t *testing.T) {
	c := New(t)
	limit := throttle.Limit{Name: "test", Uses: 3, Per: time.Minute}
	allowed, _ := Together(10, func(i int) error { return c.Limiter.Take(t.Context(), limit, fmt.Sprintf("2001:db8:0:7:%x::1", i)) })
	Equal(t, "allowed in one /64", allowed, 3)
	Check(t, c.Limiter.Peek(t.Context(), limit, "2001:db8:0:8::1"))
	allowed, _ = Together(10, func(i int) error { return c.Limiter.Take(t.Context(), limit, fmt.Sprintf("192.0.2.%d", i)) })
	Equal(t, "allowed to IPv4 neighbours", allowed, 10)
}

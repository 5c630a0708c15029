package crowd_test

import (
	"net"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"

	"vestibule/handlers/internal/crowd"
)

// caller is one end of a pipe, with an address.
type caller struct {
	net.Conn
	address string
	closed  *[]string
}

func (c caller) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.address))
}

func (c caller) Close() error {
	*c.closed = append(*c.closed, c.address)
	return c.Conn.Close()
}

func TestANewcomerReplacesTheIdlestOfTheLargestNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		room := crowd.NewRoom(4)
		var closed []string
		arrive := func(address string, idle bool) (net.Conn, bool) {
			near, far := net.Pipe()
			t.Cleanup(func() { _ = far.Close() })
			conn, ok := room.Admit(caller{near, address, &closed})
			if ok && idle {
				go func() { _, _ = conn.Read(make([]byte, 1)) }()
			}
			synctest.Wait()
			return conn, ok
		}
		arrive("192.0.2.1:1", true)
		atWork, _ := arrive("[2001:db8::1]:1", false)
		arrive("[2001:db8::2]:1", true)
		arrive("[2001:db8::3]:1", true)

		for _, address := range []string{"192.0.2.2:1", "192.0.2.3:1", "192.0.2.4:1"} {
			if _, ok := arrive(address, false); !ok {
				t.Fatalf("%s was kept out by idle connections", address)
			}
		}
		if want := []string{"[2001:db8::2]:1", "[2001:db8::3]:1", "192.0.2.1:1"}; !slices.Equal(closed, want) {
			t.Errorf("closed %v; want %v", closed, want)
		}
		if _, ok := arrive("192.0.2.5:1", false); ok {
			t.Error("a connection that was being served lost its place")
		}
		_ = atWork.Close()
		if _, ok := arrive("192.0.2.5:1", false); !ok {
			t.Error("a place that was given up stayed taken")
		}
	})
}

// Package crowd caps how many connections a server holds, without letting idle ones keep a real caller out.
//
// When the room is full, a newcomer takes the place of a connection that the server is waiting on:
// one from the network that holds the most places, and of those the one answered longest ago.
package crowd

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
)

// Room holds a fixed number of connections.
type Room struct {
	size int
	// clock ticks at each arrival and answer, which orders them.
	clock atomic.Int64

	mutex  sync.Mutex
	guests map[*guest]struct{}
	places map[netip.Prefix]int
}

// NewRoom makes a room for size connections.
func NewRoom(size int) *Room {
	return &Room{size: size, guests: map[*guest]struct{}{}, places: map[netip.Prefix]int{}}
}

// Admit gives conn a place until the returned connection is closed. It fails only if the
// server is at work for everyone in a full room.
func (r *Room) Admit(conn net.Conn) (net.Conn, bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.guests) >= r.size {
		idlest := r.idlest()
		if idlest == nil {
			return nil, false
		}
		r.forget(idlest)
		_ = idlest.Conn.Close() // Its own goroutine hears of it.
	}
	newcomer := &guest{Conn: conn, room: r, network: networkOf(conn)}
	newcomer.served.Store(r.clock.Add(1))
	r.guests[newcomer] = struct{}{}
	r.places[newcomer.network]++
	return newcomer, true
}

func (r *Room) idlest() (found *guest) {
	for g := range r.guests {
		if g.awaited.Load() > 0 && (found == nil || r.goesBefore(g, found)) {
			found = g
		}
	}
	return found
}

func (r *Room) goesBefore(a, b *guest) bool {
	if r.places[a.network] != r.places[b.network] {
		return r.places[a.network] > r.places[b.network]
	}
	return a.served.Load() < b.served.Load()
}

func (r *Room) forget(g *guest) {
	if _, present := r.guests[g]; !present {
		return
	}
	delete(r.guests, g)
	r.places[g.network]--
	if r.places[g.network] == 0 {
		delete(r.places, g.network)
	}
}

// networkOf is an IPv4 address, or the /64 that one IPv6 caller has to itself.
func networkOf(conn net.Conn) netip.Prefix {
	peer, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // Callers with no address share the zero one.
	address := peer.Addr().Unmap().WithZone("")
	network, _ := address.Prefix(min(address.BitLen(), 64))
	return network
}

type guest struct {
	net.Conn
	room    *Room
	network netip.Prefix
	// awaited counts the reads and writes that are waiting on the caller.
	awaited atomic.Int32
	served  atomic.Int64
}

func (g *guest) Read(into []byte) (int, error) {
	g.awaited.Add(1)
	defer g.awaited.Add(-1)
	return g.Conn.Read(into)
}

func (g *guest) Write(content []byte) (int, error) {
	g.served.Store(g.room.clock.Add(1))
	g.awaited.Add(1)
	defer g.awaited.Add(-1)
	return g.Conn.Write(content)
}

func (g *guest) Close() error {
	g.room.mutex.Lock()
	g.room.forget(g)
	g.room.mutex.Unlock()
	return g.Conn.Close()
}

// Listener admits each connection to a room, and hangs up on any that it cannot.
type Listener struct {
	net.Listener
	Room *Room
}

// Accept waits for a connection that gets a place.
func (l Listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if admitted, ok := l.Room.Admit(conn); ok {
			return admitted, nil
		}
		_ = conn.Close()
	}
}

// Package relay carries the sound and picture of a call between two browsers. It forwards RTP
// packets as they come: it decodes nothing and stores nothing.
//
//	patient                 relay                  clerk
//	   │ ── Join ──────────▶  │                      │     no media flows while a seat is empty
//	   │                      │  ◀────────── Join ── │
//	   │ ◀───────── start ──  │  ── start ─────────▶ │     a round begins
//	   │ ── offer ─────────▶  │  ◀───────── offer ── │     the relay picks a codec that both have
//	   │ ◀──────── answer ──  │  ── answer ────────▶ │
//	   │ ◀══════ SRTP ══════▶ │ ◀══════ SRTP ══════▶ │
//
// A reload, a lost network or a move to another device all have one remedy: a new round, in which
// both browsers connect afresh. So no stream is ever spliced, and the codec is chosen again for
// whichever two browsers are there now.
//
// The caller decides who may take a seat, and moves [Signal] values between it and the browser.
package relay

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/google/uuid"
)

// ErrClosed is the reply to Join once the relay has stopped.
var ErrClosed = errors.New("the video relay has stopped")

// Config says where a relay listens and how browsers reach it.
type Config struct {
	// Listen is used for both UDP and TCP. An unspecified address means every interface,
	// and port 0 any free port.
	Listen netip.AddrPort
	// Public, if not empty, is given to browsers in place of the addresses listened on.
	Public []netip.Addr
	TURN   TURN
	Log    *slog.Logger
}

// Relay holds the rooms of the calls under way on this server.
type Relay struct {
	network *network
	turn    TURN
	log     *slog.Logger
	// closing counts the bridges being taken down in the background.
	closing sync.WaitGroup

	mu     sync.Mutex // Taken before any room's lock.
	rooms  map[uuid.UUID]*room
	closed bool
}

// Listen opens the relay's port.
func Listen(config Config) (*Relay, error) {
	if err := config.TURN.validate(); err != nil {
		return nil, err
	}
	network, err := listen(config.Listen, config.Public)
	if err != nil {
		return nil, err
	}
	return &Relay{network: network, turn: config.TURN, log: config.Log, rooms: map[uuid.UUID]*room{}}, nil
}

// Addr is the address listened on, for both UDP and TCP.
func (r *Relay) Addr() netip.AddrPort { return r.network.addr }

// Private reports whether none of the addresses listened on can be reached from the Internet.
func (r *Relay) Private() bool {
	return !slices.ContainsFunc(r.network.udp.GetListenAddresses(), func(addr net.Addr) bool {
		udp, ok := addr.(*net.UDPAddr)
		return ok && udp.IP.IsGlobalUnicast() && !udp.IP.IsPrivate()
	})
}

// Join takes one side's seat in a call's room, opening the room if need be. Whoever held that seat
// is told [Replaced] and put out. The caller must read the seat's Signals and finally Leave.
func (r *Relay) Join(call uuid.UUID, side Side) (*Seat, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil, ErrClosed
	}
	if r.rooms[call] == nil {
		r.rooms[call] = &room{relay: r, call: call}
	}
	return r.rooms[call].seat(side), nil
}

// Rooms is the number of rooms with someone in them.
func (r *Relay) Rooms() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.rooms)
}

// Close puts everyone out and releases the port.
func (r *Relay) Close() error {
	r.mu.Lock()
	r.closed = true
	for _, room := range r.rooms {
		room.clear()
	}
	clear(r.rooms)
	r.mu.Unlock()
	r.closing.Wait()
	return r.network.close()
}

// release forgets a room if nobody is in it.
func (r *Relay) release(room *room) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.rooms[room.call] == room && room.empty() {
		delete(r.rooms, room.call)
	}
}

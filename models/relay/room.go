package relay

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/google/uuid"
	"github.com/pion/webrtc/v4"
	"golang.org/x/time/rate"
)

// room is a call's two seats. Arrays of two are indexed by Side.
type room struct {
	relay  *Relay
	call   uuid.UUID
	frames [2]atomic.Int64 // Video frames passed on from each side, over all rounds.

	mu     sync.Mutex
	seats  [2]*Seat
	chat   []line
	rounds int
	round  *round // Nil unless both seats are taken.
}

// round is one attempt to connect the two browsers.
type round struct {
	number     int
	offers     [2]*offer
	candidates [2][]webrtc.ICECandidateInit
	bridge     *bridge // Nil until both offers are in.
}

type line struct {
	author Side
	text   string
	id     string
}

func (l line) signalFor(reader Side) Signal {
	return Signal{Kind: Chat, Text: l.text, ID: l.id, Mine: l.author == reader}
}

func (r *room) seat(side Side) *Seat {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.send(side, Signal{Kind: Replaced})
	r.unseat(side)
	seat := &Seat{
		room: r, side: side,
		signals: make(chan Signal, chatKept+signalBurst),
		limiter: rate.NewLimiter(signalsPerSecond, signalBurst),
	}
	r.seats[side] = seat
	for _, line := range r.chat {
		r.send(side, line.signalFor(side))
	}
	r.nextRound()
	return seat
}

func (r *room) empty() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.seats == [2]*Seat{}
}

func (r *room) clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unseat(Patient)
	r.unseat(Clerk)
}

// retry starts another round if lost is still the current one.
func (r *room) retry(lost *round) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.round == lost {
		r.nextRound()
	}
}

// The methods below need the room's lock.

func (r *room) send(to Side, signal Signal) {
	if r.seats[to] == nil {
		return
	}
	select {
	case r.seats[to].signals <- signal:
	default:
		r.unseat(to)
		r.nextRound()
	}
}

func (r *room) sendBoth(signal Signal) {
	r.send(Patient, signal)
	r.send(Clerk, signal)
}

func (r *room) say(said line) {
	if said.id != "" && slices.Contains(r.chat, said) {
		return // Its author could not tell whether it had arrived.
	}
	r.chat = append(r.chat[max(0, len(r.chat)+1-chatKept):], said)
	r.send(Patient, said.signalFor(Patient))
	r.send(Clerk, said.signalFor(Clerk))
}

func (r *room) unseat(side Side) {
	if seat := r.seats[side]; seat != nil {
		close(seat.signals)
		r.seats[side] = nil
		r.endRound()
	}
}

func (r *room) endRound() {
	if r.round != nil && r.round.bridge != nil {
		// Closing waits on the network, and on callbacks that want the room's lock.
		r.relay.closing.Go(r.round.bridge.close)
	}
	r.round = nil
}

func (r *room) nextRound() {
	r.endRound()
	if r.seats[Patient] == nil || r.seats[Clerk] == nil {
		r.sendBoth(Signal{Kind: Alone})
		return
	}
	r.rounds++
	r.round = &round{number: r.rounds}
	seats := r.seats
	for _, side := range []Side{Patient, Clerk} {
		if r.round == nil {
			return // The first seat was too far behind to be told, and is gone.
		}
		r.send(side, Signal{Kind: Start, Round: r.rounds, ICEServers: r.relay.turn.servers()})
		other := seats[side.other()]
		r.send(side, other.devices.signal())
		if other.silent() {
			r.send(side, Signal{Kind: Silence, Silent: true})
		}
	}
}

func (r *room) negotiate(from Side, signal Signal) error {
	round := r.round
	switch {
	case round == nil || round.number != signal.Round:
		return nil
	case signal.Kind == Restart:
		r.nextRound()
		return nil
	case signal.Kind == Candidate:
		return round.addCandidate(from, signal.Candidate)
	case round.offers[from] != nil:
		return fmt.Errorf("%w: a second offer in one round", ErrBadSignal)
	}
	offer, err := parseOffer(signal.SDP)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadSignal, err)
	}
	round.offers[from] = offer
	if round.offers[from.other()] != nil {
		r.answer(round)
	}
	return nil
}

// answer builds the bridge for a round that has both its offers.
func (r *room) answer(round *round) {
	bridge, err := newBridge(r.relay.network, round.offers, &r.frames, func() { r.retry(round) })
	if err != nil {
		// pion's errors can quote an offer, which holds a person's network address.
		r.relay.log.Warn("a video call could not be connected", "no_common_codec", errors.Is(err, errNoCommonCodec))
		r.sendBoth(Signal{Kind: Incompatible})
		return
	}
	round.bridge = bridge
	for side, leg := range bridge.legs {
		for _, early := range round.candidates[side] {
			leg.addCandidate(early)
		}
		r.send(Side(side), Signal{Kind: Answer, Round: round.number, SDP: leg.answer})
	}
}

func (r *round) addCandidate(from Side, candidate *webrtc.ICECandidateInit) error {
	if candidate == nil {
		return fmt.Errorf("%w: no candidate", ErrBadSignal)
	}
	if len(r.candidates[from]) < maxCandidates {
		r.candidates[from] = append(r.candidates[from], *candidate)
		if r.bridge != nil {
			r.bridge.legs[from].addCandidate(*candidate)
		}
	}
	return nil
}

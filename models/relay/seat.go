package relay

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/time/rate"
)

// enoughFrames is a second or two of video: more than a connection that fails as it opens will carry.
const enoughFrames = 20

// silentAfter is how many beats in a row a browser leaves unanswered before it counts as silent.
const silentAfter = 4

// Seat is one browser's place in a room. Its methods are safe for concurrent use.
type Seat struct {
	room    *room
	side    Side
	signals chan Signal
	limiter *rate.Limiter

	// Guarded by the room's lock.
	devices devices
	missed  int // Beats since the browser last said anything.
}

// devices is what a browser last said of its camera and microphone.
type devices struct{ muted, noCamera, noMicrophone bool }

func (d devices) signal() Signal {
	return Signal{Kind: Mute, Muted: d.muted, NoCamera: d.noCamera, NoMicrophone: d.noMicrophone}
}

// Signals yields what to send to the browser. It is closed when the seat is lost,
// which is also what happens to a reader who falls far behind.
func (s *Seat) Signals() <-chan Signal { return s.signals }

// Handle acts on a signal from the browser. One from an earlier round is ignored.
func (s *Seat) Handle(signal Signal) error {
	if !s.limiter.Allow() {
		return ErrTooFast
	}
	r := s.room
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.seats[s.side] != s {
		return nil
	}
	if s.silent() {
		r.send(s.side.other(), Signal{Kind: Silence})
	}
	s.missed = 0
	switch signal.Kind {
	case Beat:
	case Offer, Candidate, Restart:
		return r.negotiate(s.side, signal)
	case Mute:
		s.devices = devices{signal.Muted, signal.NoCamera, signal.NoMicrophone}
		r.send(s.side.other(), s.devices.signal())
	case Chat:
		text := strings.TrimSpace(signal.Text)
		if text == "" || utf8.RuneCountInString(text) > MaxChatLength {
			return fmt.Errorf("%w: a chat line has 1 to %d characters", ErrBadSignal, MaxChatLength)
		}
		if len(signal.ID) > maxLineID {
			return fmt.Errorf("%w: a chat line's ID has at most %d bytes", ErrBadSignal, maxLineID)
		}
		r.say(line{s.side, text, signal.ID})
	default:
		return fmt.Errorf("%w: unknown kind", ErrBadSignal)
	}
	return nil
}

// Beaten counts a Beat that was sent to the browser. Once a few have gone unanswered, the other side is told.
func (s *Seat) Beaten() {
	r := s.room
	r.mu.Lock()
	defer r.mu.Unlock()
	s.missed++
	if r.seats[s.side] == s && s.missed == silentAfter {
		r.send(s.side.other(), Signal{Kind: Silence, Silent: true})
	}
}

func (s *Seat) silent() bool { return s.missed >= silentAfter }

// CarriedPatientVideo reports whether, since this room opened, the relay has passed moving
// pictures from the patient to a connected clerk.
func (s *Seat) CarriedPatientVideo() bool { return s.room.frames[Patient].Load() >= enoughFrames }

// Leave gives up the seat. The last one out releases the room. It may be called more than once.
func (s *Seat) Leave() {
	r := s.room
	r.mu.Lock()
	if r.seats[s.side] == s {
		r.unseat(s.side)
		r.nextRound()
	}
	r.mu.Unlock()
	r.relay.release(r)
}

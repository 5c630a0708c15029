package relay

import (
	"errors"

	"github.com/pion/webrtc/v4"
)

// Limits on what a browser may send.
const (
	// MaxSignalBytes is for the transport to enforce. A browser's offer is about 7 kB.
	MaxSignalBytes = 32 << 10
	// MaxChatLength is in characters.
	MaxChatLength = 500

	signalsPerSecond = 10
	signalBurst      = 100
	maxCandidates    = 64 // In one round. Later ones are dropped.
	maxLineID        = 40 // Bytes.
	chatKept         = 50 // Lines repeated to someone who rejoins.
)

// The reasons for which Handle refuses a signal. After either, the caller should hang up.
var (
	ErrBadSignal = errors.New("bad signal")
	ErrTooFast   = errors.New("too many signals")
)

// Side is one of the two seats in a room.
type Side int

// The sides.
const (
	Patient Side = iota
	Clerk
)

func (s Side) other() Side { return 1 - s }

// Kind says what a signal means, and so which of its fields are set.
type Kind string

// Signals from a browser.
const (
	Offer     Kind = "offer"     // Round, SDP.
	Candidate Kind = "candidate" // Round, Candidate. It may come before the offer.
	Restart   Kind = "restart"   // Round: that round's connection is lost.
)

// Signals to a browser.
const (
	Alone        Kind = "alone"        // The other seat is empty.
	Start        Kind = "start"        // Round, ICEServers: drop any connection and make an offer.
	Answer       Kind = "answer"       // Round, SDP, which lists all the relay's candidates.
	Incompatible Kind = "incompatible" // The two browsers have no video codec in common.
	Silence      Kind = "silence"      // Silent: whether the other browser has stopped answering.
	Replaced     Kind = "replaced"     // The seat was taken from another window. Do not rejoin.
)

// Signals that pass from one browser to the other.
const (
	Chat Kind = "chat" // Text, ID. It also returns to its author, marked Mine. An ID sent again is dropped.
	Mute Kind = "mute" // Muted, NoCamera, NoMicrophone.
)

// Beat says only that the sender is still there. It is for the transport, since a script cannot
// see WebSocket's own pings. It counts towards the rate limit like any other signal.
const Beat Kind = "beat"

// Signal is one message between a browser and the relay. Its JSON form is the wire format.
type Signal struct {
	Kind         Kind                     `json:"kind"`
	Round        int                      `json:"round,omitzero"`
	SDP          string                   `json:"sdp,omitzero"`
	Candidate    *webrtc.ICECandidateInit `json:"candidate,omitzero"`
	ICEServers   []ICEServer              `json:"iceServers,omitzero"`
	Text         string                   `json:"text,omitzero"`
	Mine         bool                     `json:"mine,omitzero"`
	Muted        bool                     `json:"muted,omitzero"`
	ID           string                   `json:"id,omitzero"`
	NoCamera     bool                     `json:"noCamera,omitzero"`
	NoMicrophone bool                     `json:"noMicrophone,omitzero"`
	Silent       bool                     `json:"silent,omitzero"`
}

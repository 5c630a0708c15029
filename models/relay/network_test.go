package relay

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/pion/turn/v5"
	"github.com/pion/webrtc/v4"
)

func path(t *testing.T, conn *webrtc.PeerConnection) *webrtc.ICECandidatePair {
	t.Helper()
	pair, err := conn.SCTP().Transport().ICETransport().GetSelectedCandidatePair()
	must(t, err)
	return pair
}

func TestCallsShareOneUDPPortAndNameNoOtherServer(t *testing.T) {
	relay := start(t, loopback())
	for range 2 {
		patient, clerk := connect(t, relay, model{}, model{})
		for _, b := range []*browser{patient, clerk} {
			if to := path(t, b.in(t, 1).conn).Remote; to.Protocol != webrtc.ICEProtocolUDP || to.Port != relay.Addr().Port() {
				t.Errorf("connected to %s, want UDP %s", to, relay.Addr())
			}
			if servers := b.told(t, Start)[0].ICEServers; servers != nil {
				t.Errorf("told to use %v", servers)
			}
			if !strings.Contains(b.told(t, Answer)[0].SDP, "a=ice-lite") {
				t.Error("the answer is not ICE-lite")
			}
		}
	}
}

func TestACallConnectsWhereUDPIsBlocked(t *testing.T) {
	relay := start(t, loopback())
	patient, _ := connect(t, relay, model{tcpOnly: true}, model{})
	if to := path(t, patient.in(t, 1).conn).Remote; to.Protocol != webrtc.ICEProtocolTCP || to.Port != relay.Addr().Port() {
		t.Errorf("connected to %s, want TCP %s", to, relay.Addr())
	}
}

func TestCandidatesThatComeBeforeTheOfferAreKept(t *testing.T) {
	patient, _ := connect(t, start(t, loopback()), model{}, model{})
	room := patient.seat.room
	room.mu.Lock()
	conn := room.round.bridge.legs[Patient].conn
	room.mu.Unlock()
	// An address learnt only from the browser's own packets would be peer-reflexive.
	eventually(t, "the relay knows the patient by their candidate", func() bool {
		return path(t, conn).Remote.Typ == webrtc.ICECandidateTypeHost
	})
}

func TestACallConnectsThroughTURN(t *testing.T) {
	const secret = "shared with the TURN server"
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	server, err := turn.NewServer(turn.ServerConfig{
		Realm: "test", AuthHandler: turn.LongTermTURNRESTAuthHandler(secret, nil),
		PacketConnConfigs: []turn.PacketConnConfig{{
			PacketConn:            socket,
			RelayAddressGenerator: &turn.RelayAddressGeneratorStatic{RelayAddress: net.IPv4(127, 0, 0, 1), Address: "127.0.0.1"},
		}},
	})
	must(t, err)
	t.Cleanup(func() { _ = server.Close() })
	config := loopback()
	config.TURN = TURN{URLs: []string{"turn:" + socket.LocalAddr().String()}, Secret: secret}

	patient, clerk := connect(t, start(t, config), model{turnOnly: true}, model{})

	if from := path(t, patient.in(t, 1).conn).Local; from.Typ != webrtc.ICECandidateTypeRelay {
		t.Errorf("connected from %s", from)
	}
	given := patient.told(t, Start)[0].ICEServers[0]
	expiry, _, _ := strings.Cut(given.Username, ":")
	unix, err := strconv.ParseInt(expiry, 10, 64)
	must(t, err)
	if life := time.Until(time.Unix(unix, 0)); life > time.Hour {
		t.Errorf("the credentials last %s", life)
	}
	if given.Credential == clerk.told(t, Start)[0].ICEServers[0].Credential {
		t.Error("both sides have the same credentials")
	}
}

// offerText is an offer from a browser that never connects.
func offerText(t *testing.T) string {
	t.Helper()
	p, err := model{}.newPeer(nil)
	must(t, err)
	defer p.conn.Close()
	offer, err := p.conn.CreateOffer(nil)
	must(t, err)
	return offer.SDP
}

func TestThePublicAddressReplacesThePrivateOne(t *testing.T) {
	config := loopback()
	config.Public = []netip.Addr{netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("198.51.100.7")}
	relay := start(t, config)
	patient, clerk := seats(t, relay, uuid.New())
	must(t, patient.Handle(Signal{Kind: Offer, Round: 1, SDP: offerText(t)}))
	must(t, clerk.Handle(Signal{Kind: Offer, Round: 1, SDP: offerText(t)}))

	answer := pending(patient, Answer)[0].SDP
	for _, address := range config.Public {
		for _, suffix := range []string{"typ host ufrag", "typ host tcptype passive"} {
			if want := fmt.Sprintf("%s %d %s", address, relay.Addr().Port(), suffix); !strings.Contains(answer, want) {
				t.Errorf("no candidate %q in\n%s", want, answer)
			}
		}
	}
	if strings.Contains(answer, "127.0.0.1") {
		t.Errorf("the private address is in\n%s", answer)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	taken := start(t, loopback()).Addr()
	for want, change := range map[string]func(*Config){
		"address already in use":  func(c *Config) { c.Listen = taken },
		"both a URL and a secret": func(c *Config) { c.TURN.URLs = []string{"turn:127.0.0.1"} },
		"is not a TURN URL":       func(c *Config) { c.TURN = TURN{URLs: []string{"stun:127.0.0.1"}, Secret: "s"} },
	} {
		config := loopback()
		change(&config)
		if _, err := Listen(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

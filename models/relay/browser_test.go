package relay

import (
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

func loopback() Config {
	return Config{Listen: netip.MustParseAddrPort("127.0.0.1:0"), Log: slog.New(slog.DiscardHandler)}
}

func start(t testing.TB, config Config) *Relay {
	t.Helper()
	relay, err := Listen(config)
	must(t, err)
	t.Cleanup(func() { _ = relay.Close() })
	return relay
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func codec(mime string, number webrtc.PayloadType, fmtp string) webrtc.RTPCodecParameters {
	return webrtc.RTPCodecParameters{PayloadType: number, RTPCodecCapability: webrtc.RTPCodecCapability{
		MimeType: mime, ClockRate: 90000, SDPFmtpLine: fmtp,
		RTCPFeedback: []webrtc.RTCPFeedback{{Type: "nack"}, {Type: "nack", Parameter: "pli"}, {Type: "goog-remb"}},
	}}
}

func vp8(number webrtc.PayloadType) webrtc.RTPCodecParameters {
	return codec(webrtc.MimeTypeVP8, number, "")
}

func h264(number webrtc.PayloadType, profile string) webrtc.RTPCodecParameters {
	return codec(webrtc.MimeTypeH264, number, "level-asymmetry-allowed=1;packetization-mode=1;profile-level-id="+profile)
}

// model is how one make of browser, on one network, differs from another.
type model struct {
	video    []webrtc.RTPCodecParameters // VP8 if empty.
	opus     webrtc.PayloadType          // 111 if zero.
	sendTime int                         // How many header extensions are numbered before the send time.
	tcpOnly  bool
	turnOnly bool
	onPacket func(*rtp.Packet) // If set, it gets what is received, and nothing is kept.
}

// peer is one connection of a browser, on loopback.
type peer struct {
	model
	conn         *webrtc.PeerConnection
	audio, video *webrtc.TrackLocalStaticRTP
	camera       *webrtc.RTPSender
	sent         [3]atomic.Uint32 // By webrtc.RTPCodecType.

	mu       sync.Mutex
	received [3][]*rtp.Packet // By webrtc.RTPCodecType.
	screen   *webrtc.TrackRemote
	feedback []rtcp.Packet
}

func (m model) newPeer(servers []ICEServer) (*peer, error) {
	media, sound := &webrtc.MediaEngine{}, opus()
	if m.opus != 0 {
		sound.PayloadType = m.opus
	}
	if m.video == nil {
		m.video = []webrtc.RTPCodecParameters{vp8(96)}
	}
	err := media.RegisterCodec(sound, webrtc.RTPCodecTypeAudio)
	for _, codec := range m.video {
		err = errors.Join(err, media.RegisterCodec(codec, webrtc.RTPCodecTypeVideo))
	}
	for _, uri := range append([]string{"urn:example:a", "urn:example:b"}[:m.sendTime], sdp.ABSSendTimeURI) {
		err = errors.Join(err, media.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, webrtc.RTPCodecTypeVideo))
	}
	if err != nil {
		return nil, err
	}

	settings := webrtc.SettingEngine{LoggerFactory: &logging.DefaultLoggerFactory{Writer: io.Discard}}
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(net.IP.IsLoopback)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.DisableSRTPReplayProtection(true) // So that a test can ask again for a packet that it has.
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	if m.tcpOnly {
		settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeTCP4})
	}
	var config webrtc.Configuration
	if m.turnOnly {
		config.ICETransportPolicy = webrtc.ICETransportPolicyRelay
		for _, s := range servers {
			config.ICEServers = append(config.ICEServers, webrtc.ICEServer{URLs: s.URLs, Username: s.Username, Credential: s.Credential})
		}
	}
	p := &peer{model: m}
	p.conn, err = webrtc.NewAPI(webrtc.WithMediaEngine(media), webrtc.WithSettingEngine(settings),
		webrtc.WithInterceptorRegistry(&interceptor.Registry{})).NewPeerConnection(config)
	if err != nil {
		return nil, err
	}
	p.conn.OnTrack(p.receive)
	p.audio, _ = webrtc.NewTrackLocalStaticRTP(sound.RTPCodecCapability, "audio", "me")
	p.video, _ = webrtc.NewTrackLocalStaticRTP(m.video[0].RTPCodecCapability, "video", "me")
	if _, err = p.conn.AddTrack(p.audio); err != nil {
		return nil, err
	}
	if p.camera, err = p.conn.AddTrack(p.video); err != nil {
		return nil, err
	}
	go p.readFeedback()
	return p, nil
}

func (p *peer) receive(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
	if track.Kind() == webrtc.RTPCodecTypeVideo {
		p.locked(func() { p.screen = track })
	}
	if p.onPacket != nil {
		eachPacket(track, p.onPacket)
		return
	}
	eachPacket(track, func(packet *rtp.Packet) {
		p.locked(func() { p.received[track.Kind()] = append(p.received[track.Kind()], packet.Clone()) })
	})
}

func (p *peer) readFeedback() {
	for {
		packets, _, err := p.camera.ReadRTCP()
		if err != nil {
			return
		}
		p.locked(func() { p.feedback = append(p.feedback, packets...) })
	}
}

func (p *peer) locked(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
}

func (p *peer) got(kind webrtc.RTPCodecType) (packets []*rtp.Packet) {
	p.locked(func() { packets = p.received[kind] })
	return packets
}

func (p *peer) connected() bool {
	return p.conn.ConnectionState() == webrtc.PeerConnectionStateConnected
}

// accept takes an answer, and like a browser turns its encoder to the first codec in it.
func (p *peer) accept(answer string) error {
	parsed, err := parseOffer(answer)
	if err != nil {
		return err
	}
	p.video, _ = webrtc.NewTrackLocalStaticRTP(parsed.video[0].RTPCodecCapability, "video", "me")
	return errors.Join(p.camera.ReplaceTrack(p.video),
		p.conn.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
}

// next is a whole frame in one packet, which starts with the time at which it was made.
func (p *peer) next(kind webrtc.RTPCodecType, size int) *rtp.Packet {
	n := p.sent[kind].Add(1)
	packet := &rtp.Packet{
		Header:  rtp.Header{Version: 2, Marker: true, SequenceNumber: uint16(n), Timestamp: n * 960},
		Payload: make([]byte, size),
	}
	binary.BigEndian.PutUint64(packet.Payload, uint64(time.Now().UnixNano()))
	return packet
}

func (p *peer) speak() { _ = p.audio.WriteRTP(p.next(webrtc.RTPCodecTypeAudio, 80)) }
func (p *peer) film()  { _ = p.video.WriteRTP(p.next(webrtc.RTPCodecTypeVideo, 1170)) }

// browser sits in a seat and does what static/video-link.js does.
type browser struct {
	model
	seat *Seat
	done chan struct{}

	mu      sync.Mutex
	peer    *peer // Of the latest round, once it is answered.
	round   int
	signals []Signal
}

func (m model) join(t testing.TB, relay *Relay, call uuid.UUID, side Side) *browser {
	t.Helper()
	seat, err := relay.Join(call, side)
	must(t, err)
	b := &browser{model: m, seat: seat, done: make(chan struct{})}
	go b.run(t)
	t.Cleanup(b.leave)
	return b
}

func (b *browser) leave() {
	b.seat.Leave()
	<-b.done
}

func (b *browser) run(t testing.TB) {
	defer close(b.done)
	var current *peer
	for signal := range b.seat.Signals() {
		var err error
		switch signal.Kind {
		case Start:
			if current, err = b.newPeer(signal.ICEServers); err == nil {
				defer current.conn.Close()
				err = b.offer(current, signal.Round)
			}
		case Answer:
			err = current.accept(signal.SDP)
		}
		if err != nil {
			t.Errorf("on %s: %v", signal.Kind, err)
			return
		}
		b.mu.Lock()
		b.signals = append(b.signals, signal)
		if signal.Kind == Answer {
			b.peer, b.round = current, signal.Round
		}
		b.mu.Unlock()
	}
}

// offer sends every candidate before the offer itself, the worst order that a network could bring.
func (b *browser) offer(p *peer, round int) error {
	offer, err := p.conn.CreateOffer(nil)
	if err != nil {
		return err
	}
	gathered := make(chan struct{})
	p.conn.OnICECandidate(func(candidate *webrtc.ICECandidate) {
		if candidate == nil {
			close(gathered)
			p.conn.OnICECandidate(nil)
			return
		}
		_ = b.seat.Handle(Signal{Kind: Candidate, Round: round, Candidate: new(candidate.ToJSON())})
	})
	if err := p.conn.SetLocalDescription(offer); err != nil {
		return err
	}
	<-gathered
	return b.seat.Handle(Signal{Kind: Offer, Round: round, SDP: offer.SDP})
}

// in waits until the browser is connected in the given round.
func (b *browser) in(t testing.TB, round int) (p *peer) {
	t.Helper()
	eventually(t, "the browser is connected", func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		p = b.peer
		return b.round == round && p.connected()
	})
	return p
}

// told waits for a signal of one kind, and returns all of them.
func (b *browser) told(t testing.TB, kind Kind) (signals []Signal) {
	t.Helper()
	eventually(t, "the browser is told "+string(kind), func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, signal := range b.signals {
			if signal.Kind == kind {
				signals = append(signals, signal)
			}
		}
		return signals != nil
	})
	return signals
}

// talk sends sound and pictures both ways until each side has had plenty.
func talk(t testing.TB, peers ...*peer) {
	t.Helper()
	eventually(t, "both sides see and hear", func() bool {
		enough := true
		for _, p := range peers {
			p.speak()
			p.film()
			enough = enough && len(p.got(webrtc.RTPCodecTypeAudio)) > enoughFrames && len(p.got(webrtc.RTPCodecTypeVideo)) > enoughFrames
		}
		return enough
	})
}

// connect puts two browsers in a new room and has them talk.
func connect(t testing.TB, relay *Relay, patients, clerks model) (patient, clerk *browser) {
	t.Helper()
	call := uuid.New()
	patient, clerk = patients.join(t, relay, call, Patient), clerks.join(t, relay, call, Clerk)
	talk(t, patient.in(t, 1), clerk.in(t, 1))
	return patient, clerk
}

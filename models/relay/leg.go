package relay

import (
	"errors"
	"sync/atomic"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

// resendable is how many video packets are held for a browser that asks for one again:
// two seconds or more at the rate the page sends.
const resendable = 256

// leg is the relay's connection with one browser.
type leg struct {
	conn         *webrtc.PeerConnection
	audio, video outlet
	answer       string
	connected    atomic.Bool
	// cameraSSRC names the video that this browser sends. It is 0 until that arrives.
	cameraSSRC atomic.Uint32
}

// outlet is a stream from the relay to a browser.
type outlet struct {
	track  *webrtc.TrackLocalStaticRTP
	sender *webrtc.RTPSender
}

// newLeg prepares a connection that speaks Opus and one video codec.
func newLeg(network *network, video webrtc.RTPCodecParameters) (*leg, error) {
	api, err := newAPI(network, video)
	if err != nil {
		return nil, err
	}
	l := &leg{}
	if l.conn, err = api.NewPeerConnection(webrtc.Configuration{}); err != nil {
		return nil, err
	}
	if l.audio, err = l.addOutlet("audio", opus()); err == nil {
		l.video, err = l.addOutlet("video", video)
	}
	if err != nil {
		return nil, errors.Join(err, l.conn.Close())
	}
	return l, nil
}

// newAPI sets how loss and congestion are met. A lost packet is asked for again on the leg that
// lost it. Bandwidth is estimated from end to end, since only the sender can slow down: the time of
// sending travels with each packet, and the receiver's estimate (REMB) travels back.
func newAPI(network *network, video webrtc.RTPCodecParameters) (*webrtc.API, error) {
	media, interceptors := &webrtc.MediaEngine{}, &interceptor.Registry{}
	video.RTCPFeedback = []webrtc.RTCPFeedback{
		{Type: webrtc.TypeRTCPFBGoogREMB},
		{Type: webrtc.TypeRTCPFBCCM, Parameter: "fir"},
	}
	err := errors.Join(
		media.RegisterCodec(opus(), webrtc.RTPCodecTypeAudio),
		media.RegisterCodec(video, webrtc.RTPCodecTypeVideo),
		media.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.ABSSendTimeURI}, webrtc.RTPCodecTypeVideo),
		webrtc.ConfigureNackWithOptions(media, interceptors,
			[]nack.GeneratorOption{nack.GeneratorSize(resendable), nack.GeneratorMaxNacksPerPacket(5)},
			nack.ResponderSize(resendable)),
		webrtc.ConfigureRTCPReports(interceptors),
	)
	return webrtc.NewAPI(
		webrtc.WithSettingEngine(network.settings),
		webrtc.WithMediaEngine(media),
		webrtc.WithInterceptorRegistry(interceptors),
	), err
}

func (l *leg) addOutlet(name string, codec webrtc.RTPCodecParameters) (outlet, error) {
	track, err := webrtc.NewTrackLocalStaticRTP(codec.RTPCodecCapability, name, "call")
	if err != nil {
		return outlet{}, err
	}
	sender, err := l.conn.AddTrack(track)
	return outlet{track, sender}, err
}

// accept answers an offer. The relay's candidates are its own sockets, so gathering them is instant.
func (l *leg) accept(offer *offer) error {
	if err := l.conn.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer.sdp}); err != nil {
		return err
	}
	answer, err := l.conn.CreateAnswer(nil)
	if err != nil {
		return err
	}
	gathered := webrtc.GatheringCompletePromise(l.conn)
	if err := l.conn.SetLocalDescription(answer); err != nil {
		return err
	}
	<-gathered
	l.answer = l.conn.LocalDescription().SDP
	return nil
}

// addCandidate drops a candidate that it cannot use. The browser is the one that calls,
// so the connection does not depend on any of them.
func (l *leg) addCandidate(candidate webrtc.ICECandidateInit) { _ = l.conn.AddICECandidate(candidate) }

// sendTimeID is the number that a browser gave to the send-time header extension, or 0.
func sendTimeID(negotiated webrtc.RTPParameters) uint8 {
	for _, extension := range negotiated.HeaderExtensions {
		if extension.URI == sdp.ABSSendTimeURI {
			return uint8(extension.ID) //nolint:gosec // An extension's number is one byte on the wire.
		}
	}
	return 0
}

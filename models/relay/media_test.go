package relay

import (
	"bytes"
	"slices"
	"testing"

	"github.com/google/uuid"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
)

type codecs = []webrtc.RTPCodecParameters

func TestEachBrowserGetsTheCommonCodecUnderItsOwnNumber(t *testing.T) {
	relay := start(t, loopback())
	for name, c := range map[string]struct {
		patient, clerk codecs
		mime           string
		numbers        [2]uint8
	}{
		"VP8":                   {codecs{vp8(96)}, codecs{vp8(120)}, webrtc.MimeTypeVP8, [2]uint8{96, 120}},
		"the patient's liking":  {codecs{h264(98, "42e01f"), vp8(106)}, codecs{vp8(96), h264(108, "42e01f")}, webrtc.MimeTypeH264, [2]uint8{98, 108}},
		"all the clerk has":     {codecs{h264(96, "42e01f"), vp8(106)}, codecs{vp8(96)}, webrtc.MimeTypeVP8, [2]uint8{106, 96}},
		"same profile":          {codecs{h264(96, "640c1f"), h264(98, "42e034")}, codecs{h264(102, "42001f"), h264(108, "42E01F")}, webrtc.MimeTypeH264, [2]uint8{98, 108}},
		"not one it can't pass": {codecs{codec(webrtc.MimeTypeVP9, 98, ""), vp8(111)}, codecs{codec(webrtc.MimeTypeVP9, 98, ""), vp8(96)}, webrtc.MimeTypeVP8, [2]uint8{111, 96}},
	} {
		t.Run(name, func(t *testing.T) {
			patient, clerk := connect(t, relay, model{video: c.patient, opus: 109}, model{video: c.clerk})
			for side, p := range []*peer{patient.in(t, 1), clerk.in(t, 1)} {
				if got := p.got(webrtc.RTPCodecTypeVideo)[0].PayloadType; got != c.numbers[side] || p.screen.Codec().MimeType != c.mime {
					t.Errorf("side %d got %s as %d, want %s as %d", side, p.screen.Codec().MimeType, got, c.mime, c.numbers[side])
				}
				if got, want := p.got(webrtc.RTPCodecTypeAudio)[0].PayloadType, []uint8{109, 111}[side]; got != want {
					t.Errorf("side %d got Opus as %d, want %d", side, got, want)
				}
			}
		})
	}
}

func TestBrowsersWithNoCommonCodecAreTold(t *testing.T) {
	relay, call := start(t, loopback()), uuid.New()
	patient := model{video: codecs{h264(96, "640c1f")}}.join(t, relay, call, Patient)
	clerk := model{video: codecs{vp8(96), h264(98, "42e01f")}}.join(t, relay, call, Clerk)
	patient.told(t, Incompatible)
	clerk.told(t, Incompatible)

	talk(t, model{}.join(t, relay, call, Patient).in(t, 2), clerk.in(t, 2))
}

// hears waits for feedback of one type that fits.
func hears[Feedback rtcp.Packet](t *testing.T, p *peer, fits func(Feedback) bool) {
	t.Helper()
	eventually(t, "the feedback arrives", func() (found bool) {
		p.locked(func() {
			found = slices.ContainsFunc(p.feedback, func(packet rtcp.Packet) bool {
				feedback, ok := packet.(Feedback)
				return ok && fits(feedback)
			})
		})
		return found
	})
}

func TestKeyframeRequestsAndEstimatesReachTheSender(t *testing.T) {
	patient, clerk := connect(t, start(t, loopback()), model{}, model{})
	source, viewer := patient.in(t, 1), clerk.in(t, 1)
	camera, screen := uint32(source.camera.GetParameters().Encodings[0].SSRC), uint32(viewer.screen.SSRC())

	for _, request := range []rtcp.Packet{
		&rtcp.PictureLossIndication{MediaSSRC: screen},
		&rtcp.FullIntraRequest{MediaSSRC: screen, FIR: []rtcp.FIREntry{{SSRC: screen}}},
	} {
		source.locked(func() { source.feedback = nil })
		must(t, viewer.conn.WriteRTCP([]rtcp.Packet{request}))
		hears(t, source, func(p *rtcp.PictureLossIndication) bool { return p.MediaSSRC == camera })
	}

	must(t, viewer.conn.WriteRTCP([]rtcp.Packet{&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 200_000, SSRCs: []uint32{screen}}}))
	hears(t, source, func(p *rtcp.ReceiverEstimatedMaximumBitrate) bool {
		return p.Bitrate == 200_000 && p.SSRCs[0] == camera
	})
}

func copies(p *peer, of *rtp.Packet) (n int) {
	for _, packet := range p.got(webrtc.RTPCodecTypeVideo) {
		if packet.SequenceNumber == of.SequenceNumber && bytes.Equal(packet.Payload, of.Payload) {
			n++
		}
	}
	return n
}

func TestLostPacketsAreSentAgainOnEitherLeg(t *testing.T) {
	patient, clerk := connect(t, start(t, loopback()), model{}, model{})
	source, viewer := patient.in(t, 1), clerk.in(t, 1)

	lost := source.next(webrtc.RTPCodecTypeVideo, 100)
	for range 80 { // More than SRTP's usual replay window.
		source.film()
	}
	hears(t, source, func(p *rtcp.TransportLayerNack) bool {
		return slices.Contains(p.Nacks[0].PacketList(), lost.SequenceNumber)
	})
	must(t, source.video.WriteRTP(lost))
	eventually(t, "the late packet is passed on", func() bool { return copies(viewer, lost) == 1 })

	must(t, viewer.conn.WriteRTCP([]rtcp.Packet{&rtcp.TransportLayerNack{
		MediaSSRC: uint32(viewer.screen.SSRC()), Nacks: []rtcp.NackPair{{PacketID: lost.SequenceNumber}},
	}}))
	eventually(t, "the relay sends its own copy", func() bool { return copies(viewer, lost) == 2 })
}

func TestSendTimeIsRenumberedAndOtherExtensionsAreDropped(t *testing.T) {
	patient, clerk := connect(t, start(t, loopback()), model{sendTime: 2}, model{})
	source, viewer := patient.in(t, 1), clerk.in(t, 1)
	in, out := sendTimeID(source.camera.GetParameters().RTPParameters), sendTimeID(viewer.camera.GetParameters().RTPParameters)
	if in == out {
		t.Fatalf("both browsers number the extension %d", in)
	}
	packet := source.next(webrtc.RTPCodecTypeVideo, 100)
	must(t, packet.SetExtension(in, []byte{1, 2, 3}))
	must(t, packet.SetExtension(9, []byte{9}))
	must(t, source.video.WriteRTP(packet))

	eventually(t, "the packet arrives", func() bool { return copies(viewer, packet) == 1 })
	all := viewer.got(webrtc.RTPCodecTypeVideo)
	got := all[len(all)-1]
	if !bytes.Equal(got.GetExtension(out), []byte{1, 2, 3}) || len(got.GetExtensionIDs()) != 1 {
		t.Errorf("got extensions %v", got.Extensions)
	}
}

func TestOnlyThePatientsMovingPicturesCountAsCarried(t *testing.T) {
	relay, call := start(t, loopback()), uuid.New()
	patient, clerk := model{}.join(t, relay, call, Patient), model{}.join(t, relay, call, Clerk)
	p, c := patient.in(t, 1), clerk.in(t, 1)
	eventually(t, "everything but the patient's video has flowed", func() bool {
		p.speak()
		c.film()
		return len(c.got(webrtc.RTPCodecTypeAudio)) > 2*enoughFrames && len(p.got(webrtc.RTPCodecTypeVideo)) > 2*enoughFrames
	})
	for range enoughFrames - 1 {
		p.film()
	}
	eventually(t, "a few frames have flowed", func() bool { return len(c.got(webrtc.RTPCodecTypeVideo)) == enoughFrames-1 })
	if clerk.seat.CarriedPatientVideo() {
		t.Fatal("carried too soon")
	}
	p.film()
	eventually(t, "the video counts as carried", clerk.seat.CarriedPatientVideo)

	other, err := relay.Join(uuid.New(), Clerk)
	must(t, err)
	if other.CarriedPatientVideo() {
		t.Error("carried in another call")
	}
}

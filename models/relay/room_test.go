package relay

import (
	"errors"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/pion/webrtc/v4"
	"golang.org/x/time/rate"
	"pgregory.net/rapid"
)

func seats(t *testing.T, relay *Relay, call uuid.UUID) (patient, clerk *Seat) {
	t.Helper()
	patient, err := relay.Join(call, Patient)
	must(t, err)
	clerk, err = relay.Join(call, Clerk)
	must(t, err)
	return patient, clerk
}

// pending empties a seat's signals and returns those of one kind.
func pending(seat *Seat, kind Kind) (signals []Signal) {
	for len(seat.Signals()) > 0 {
		if signal := <-seat.Signals(); signal.Kind == kind {
			signals = append(signals, signal)
		}
	}
	return signals
}

func TestRejoiningStartsANewRound(t *testing.T) {
	relay := start(t, loopback())
	patient, clerk := connect(t, relay, model{}, model{video: codecs{vp8(96), h264(108, "42e01f")}})
	call := patient.seat.room.call

	// A reload: the old page says goodbye first.
	patient.leave()
	clerk.told(t, Alone)
	patient = model{}.join(t, relay, call, Patient)
	talk(t, patient.in(t, 2), clerk.in(t, 2))

	// Another device, with another codec, while the old one still holds the seat.
	phone := model{video: codecs{h264(98, "42e01f")}, tcpOnly: true}.join(t, relay, call, Patient)
	patient.told(t, Replaced)
	patient.leave()
	talk(t, phone.in(t, 3), clerk.in(t, 3))

	// Both notice one broken connection, and it is mended once.
	must(t, phone.seat.Handle(Signal{Kind: Restart, Round: 3}))
	must(t, clerk.seat.Handle(Signal{Kind: Restart, Round: 3}))
	talk(t, phone.in(t, 4), clerk.in(t, 4))
}

func TestALegThatNeverConnectsIsTriedAgain(t *testing.T) {
	relay := start(t, loopback())
	relay.network.settings.SetICETimeouts(disconnectedAfter/100, failedAfter/100, keepAliveEvery/100)
	patient, clerk := seats(t, relay, uuid.New())
	pending(patient, Start)
	must(t, patient.Handle(Signal{Kind: Offer, Round: 1, SDP: offerText(t)}))
	must(t, clerk.Handle(Signal{Kind: Offer, Round: 1, SDP: offerText(t)}))
	eventually(t, "a new round starts", func() bool { return pending(patient, Start) != nil })
}

func TestRoomsAndGoroutinesAreReleased(t *testing.T) {
	relay := start(t, loopback())
	before := runtime.NumGoroutine()

	var browsers []*browser
	for _, patients := range []model{{}, {tcpOnly: true}} {
		patient, clerk := connect(t, relay, patients, model{})
		again := patients.join(t, relay, patient.seat.room.call, Patient)
		talk(t, again.in(t, 2), clerk.in(t, 2))
		browsers = append(browsers, patient, clerk, again)
	}
	// One call is abandoned after its answers, and one fails on an offer with no keys in it.
	for _, offer := range []string{offerText(t), strings.ReplaceAll(offerText(t), "a=fingerprint", "a=x")} {
		patient, clerk := seats(t, relay, uuid.New())
		must(t, patient.Handle(Signal{Kind: Offer, Round: 1, SDP: offerText(t)}))
		must(t, clerk.Handle(Signal{Kind: Offer, Round: 1, SDP: offer}))
		patient.Leave()
		clerk.Leave()
	}
	if relay.Rooms() != 2 {
		t.Errorf("%d rooms during two calls", relay.Rooms())
	}
	for _, b := range browsers {
		b.leave()
	}

	if relay.Rooms() != 0 {
		t.Errorf("%d rooms are left", relay.Rooms())
	}
	eventually(t, "every goroutine has ended", func() bool { return runtime.NumGoroutine() <= before })
}

func TestClosingPutsEveryoneOut(t *testing.T) {
	relay := start(t, loopback())
	patient, clerk := connect(t, relay, model{}, model{})
	must(t, relay.Close())
	<-patient.done
	<-clerk.done
	if _, err := relay.Join(uuid.New(), Patient); !errors.Is(err, ErrClosed) {
		t.Errorf("joined a closed relay: %v", err)
	}
}

func TestChatAndMuteStayInTheRoomAndSurviveAReload(t *testing.T) {
	relay, call := start(t, loopback()), uuid.New()
	patient, clerk := seats(t, relay, call)
	stranger, _ := seats(t, relay, uuid.New())
	for i := range chatKept {
		must(t, clerk.Handle(Signal{Kind: Chat, Text: strconv.Itoa(i)}))
	}
	must(t, patient.Handle(Signal{Kind: Chat, Text: " <b>Allô</b> ", Mine: true}))
	if got := pending(clerk, Chat); !reflect.DeepEqual(got[chatKept], Signal{Kind: Chat, Text: "<b>Allô</b>"}) || !got[0].Mine {
		t.Errorf("the clerk read %v", got)
	}

	again, err := relay.Join(call, Patient)
	must(t, err)
	must(t, patient.Handle(Signal{Kind: Chat, Text: "from a seat that was lost"}))
	if got := pending(again, Chat); len(got) != chatKept || got[0].Text != "1" || !got[chatKept-1].Mine {
		t.Errorf("after a reload the patient read %v", got)
	}
	if got := pending(stranger, Chat); got != nil {
		t.Errorf("another room read %v", got)
	}

	must(t, clerk.Handle(Signal{Kind: Mute, Muted: true}))
	again, err = relay.Join(call, Patient)
	must(t, err)
	if got := pending(again, Mute); len(got) != 1 || !got[0].Muted {
		t.Errorf("after a reload the patient was told %v", got)
	}
}

func TestALineSentAgainIsSaidOnce(t *testing.T) {
	patient, clerk := seats(t, start(t, loopback()), uuid.New())
	for _, id := range []string{"1", "1", "2"} {
		must(t, patient.Handle(Signal{Kind: Chat, Text: "yes", ID: id}))
	}
	if got := pending(clerk, Chat); len(got) != 2 {
		t.Errorf("the clerk read %v", got)
	}
}

func TestTheOtherSideIsToldOfSilenceAndOfItsEnd(t *testing.T) {
	patient, clerk := seats(t, start(t, loopback()), uuid.New())
	for range silentAfter - 1 {
		patient.Beaten()
	}
	if got := pending(clerk, Silence); got != nil {
		t.Errorf("too soon, the clerk was told %v", got)
	}
	patient.Beaten()
	must(t, patient.Handle(Signal{Kind: Beat}))
	if got := pending(clerk, Silence); len(got) != 2 || !got[0].Silent || got[1].Silent {
		t.Errorf("the clerk was told %v", got)
	}
}

func TestBadSignalsAreRefused(t *testing.T) {
	patient, _ := seats(t, start(t, loopback()), uuid.New())
	good := offerText(t)
	audio, video, _ := strings.Cut(good, "m=video")
	must(t, patient.Handle(Signal{Kind: Chat, Text: strings.Repeat("é", MaxChatLength)}))
	for name, signal := range map[string]Signal{
		"no kind":          {},
		"the relay's kind": {Kind: Answer, Round: 1, SDP: good},
		"not SDP":          {Kind: Offer, Round: 1, SDP: "hello"},
		"no video":         {Kind: Offer, Round: 1, SDP: audio},
		"two videos":       {Kind: Offer, Round: 1, SDP: good + "m=video" + video},
		"no candidate":     {Kind: Candidate, Round: 1},
		"blank chat":       {Kind: Chat, Text: " "},
		"long chat":        {Kind: Chat, Text: strings.Repeat("é", MaxChatLength+1)},
	} {
		if err := patient.Handle(signal); !errors.Is(err, ErrBadSignal) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	must(t, patient.Handle(Signal{Kind: Offer, Round: 1, SDP: good}))
	if err := patient.Handle(Signal{Kind: Offer, Round: 1, SDP: good}); !errors.Is(err, ErrBadSignal) {
		t.Errorf("a second offer: got %v", err)
	}
}

func TestSignalsAreLimitedInRateAndNumber(t *testing.T) {
	patient, _ := seats(t, start(t, loopback()), uuid.New())
	accepted := 0
	for patient.Handle(Signal{Kind: Candidate, Round: 1, Candidate: &webrtc.ICECandidateInit{}}) == nil && accepted < 10*signalBurst {
		accepted++
	}
	if accepted < signalBurst || accepted == 10*signalBurst {
		t.Errorf("accepted %d signals at once", accepted)
	}
	if queued := len(patient.room.round.candidates[Patient]); queued != maxCandidates {
		t.Errorf("queued %d candidates", queued)
	}
}

func TestASeatThatStopsReadingIsLost(t *testing.T) {
	patient, clerk := seats(t, start(t, loopback()), uuid.New())
	patient.limiter = rate.NewLimiter(rate.Inf, 0)
	pending(patient, Alone)
	for range cap(clerk.signals) {
		must(t, patient.Handle(Signal{Kind: Mute}))
	}
	if pending(patient, Alone) == nil {
		t.Error("the patient was not told that the clerk is gone")
	}
}

func TestADamagedOfferNeverYieldsACodecThatCannotBeCarried(t *testing.T) {
	lines := strings.SplitAfter(offerText(t), "\r\n")
	rapid.Check(t, func(t *rapid.T) {
		damaged := append([]string(nil), lines...)
		for range rapid.IntRange(1, 3).Draw(t, "changes") {
			i := rapid.IntRange(0, len(lines)-1).Draw(t, "line")
			damaged[i] = rapid.OneOf(
				rapid.SampledFrom(lines),
				rapid.StringMatching(`a=(rtpmap|fmtp):(96|300|x)? ?(H264/90000|VP9/|packetization-mode=1;profile-level-id=4{0,7})\r\n`),
			).Draw(t, "text")
		}
		offer, err := parseOffer(strings.Join(damaged, ""))
		if err != nil {
			return
		}
		for _, codec := range offer.video {
			if codec.MimeType != webrtc.MimeTypeVP8 && codec.MimeType != webrtc.MimeTypeH264 {
				t.Fatalf("accepted %v", codec)
			}
		}
	})
}

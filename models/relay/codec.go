package relay

import (
	"errors"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

var errNoCommonCodec = errors.New("no video codec in common")

// offer is a browser's session description, with the video codecs in it that the relay can carry.
type offer struct {
	sdp   string
	video []videoCodec // Best liked first.
}

// videoCodec is a codec as one browser spells and numbers it.
type videoCodec struct {
	// format is equal for two codecs when either can decode the other's stream.
	format string
	webrtc.RTPCodecParameters
}

// parseOffer accepts one audio and one video section, and nothing else.
func parseOffer(text string) (*offer, error) {
	var session sdp.SessionDescription
	if session.UnmarshalString(text) != nil {
		return nil, errors.New("the offer is not SDP")
	}
	sections := map[string]*sdp.MediaDescription{}
	for _, media := range session.MediaDescriptions {
		sections[media.MediaName.Media] = media
	}
	if len(session.MediaDescriptions) != 2 || sections["audio"] == nil || sections["video"] == nil {
		return nil, errors.New("an offer has one audio and one video section")
	}
	return &offer{sdp: text, video: videoCodecs(sections["video"])}, nil
}

func videoCodecs(media *sdp.MediaDescription) (codecs []videoCodec) {
	// Payload types are looked up in this section alone, since audio may use the same numbers.
	listed := (&sdp.SessionDescription{MediaDescriptions: []*sdp.MediaDescription{media}}).GetCodecMap()
	for _, number := range media.MediaName.Formats {
		payloadType, err := strconv.ParseUint(number, 10, 7)
		codec := listed[uint8(payloadType)]
		format := formatOf(codec)
		if err != nil || format == "" {
			continue
		}
		codecs = append(codecs, videoCodec{format, webrtc.RTPCodecParameters{
			PayloadType: webrtc.PayloadType(payloadType),
			RTPCodecCapability: webrtc.RTPCodecCapability{
				MimeType: "video/" + codec.Name, ClockRate: codec.ClockRate, SDPFmtpLine: codec.Fmtp,
			},
		}})
	}
	return codecs
}

// formatOf is empty for a codec that the relay does not carry. H.264 streams are interchangeable
// when their packetization and profile agree; the level may differ (RFC 6184, 8.2.2).
func formatOf(codec sdp.Codec) string {
	switch strings.ToUpper(codec.Name) {
	case "VP8":
		return "VP8"
	case "H264":
		profileAndLevel := fmtpValue(codec.Fmtp, "profile-level-id")
		if fmtpValue(codec.Fmtp, "packetization-mode") == "1" && len(profileAndLevel) == 6 {
			return "H264 " + profileAndLevel[:4]
		}
	}
	return ""
}

func fmtpValue(line, name string) string {
	for parameter := range strings.SplitSeq(strings.ToLower(line), ";") {
		if value, ok := strings.CutPrefix(strings.TrimSpace(parameter), name+"="); ok {
			return value
		}
	}
	return ""
}

// commonCodec picks one format and returns each side's own spelling of it. The patient's liking
// decides, since theirs is more often the phone that has only one codec in hardware.
func commonCodec(offers [2]*offer) ([2]videoCodec, error) {
	for _, patients := range offers[Patient].video {
		for _, clerks := range offers[Clerk].video {
			if patients.format == clerks.format {
				return [2]videoCodec{Patient: patients, Clerk: clerks}, nil
			}
		}
	}
	return [2]videoCodec{}, errNoCommonCodec
}

// opus is the audio codec that every browser has. The answer takes the offer's number for it.
func opus() webrtc.RTPCodecParameters {
	return webrtc.RTPCodecParameters{
		PayloadType: 111,
		RTPCodecCapability: webrtc.RTPCodecCapability{
			MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, SDPFmtpLine: "minptime=10;useinbandfec=1",
		},
	}
}

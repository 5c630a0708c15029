package relay

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
)

const maxPacketBytes = 1500

// bridge joins two legs: media flows across it one way, and feedback about that media the other.
type bridge struct {
	legs [2]*leg
}

// newBridge answers both offers. It counts in frames the video passed on from each side,
// and calls lost if a leg fails or never connects.
func newBridge(network *network, offers [2]*offer, frames *[2]atomic.Int64, lost func()) (*bridge, error) {
	codecs, err := commonCodec(offers)
	if err != nil {
		return nil, err
	}
	b := &bridge{}
	for side := range b.legs {
		if b.legs[side], err = newLeg(network, codecs[side].RTPCodecParameters); err != nil {
			b.close()
			return nil, err
		}
	}
	for side, from := range b.legs {
		to := b.legs[Side(side).other()]
		from.conn.OnConnectionStateChange(func(webrtc.PeerConnectionState) {
			// Calls can overtake each other, so the state is read afresh.
			state := from.conn.ConnectionState()
			from.connected.Store(state == webrtc.PeerConnectionStateConnected)
			if state == webrtc.PeerConnectionStateFailed {
				go lost()
			}
		})
		from.conn.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
			go drain(receiver.Read)
			if track.Kind() == webrtc.RTPCodecTypeVideo {
				forwardVideo(track, sendTimeID(receiver.GetParameters()), from, to, &frames[side])
			} else {
				forwardAudio(track, to)
			}
		})
		go drain(from.audio.sender.Read)
		go forwardFeedback(from, to)
		if err := from.accept(offers[side]); err != nil {
			b.close()
			return nil, err
		}
	}
	return b, nil
}

// close ends both connections, and with them every goroutine that the bridge started.
func (b *bridge) close() {
	var legs sync.WaitGroup
	for _, leg := range b.legs {
		if leg != nil {
			legs.Go(func() { _ = leg.conn.Close() }) // It fails only when the browser has already gone.
		}
	}
	legs.Wait()
}

func forwardAudio(microphone *webrtc.TrackRemote, to *leg) {
	eachPacket(microphone, func(packet *rtp.Packet) {
		if to.connected.Load() {
			packet.Extension, packet.Extensions = false, nil
			_ = to.audio.track.WriteRTP(packet) // To the browser this is one more lost packet.
		}
	})
}

func forwardVideo(camera *webrtc.TrackRemote, inID uint8, from, to *leg, frames *atomic.Int64) {
	from.cameraSSRC.Store(uint32(camera.SSRC()))
	var outID uint8
	var flowing, missed bool
	eachPacket(camera, func(packet *rtp.Packet) {
		if !to.connected.Load() {
			flowing, missed = false, true
			return
		}
		if !flowing {
			flowing, outID = true, sendTimeID(to.video.sender.GetParameters().RTPParameters)
			if missed {
				from.tell(&rtcp.PictureLossIndication{MediaSSRC: uint32(camera.SSRC())})
			}
		}
		// Each browser numbers header extensions its own way.
		sendTime := packet.GetExtension(inID)
		packet.Extension, packet.Extensions = false, packet.Extensions[:0]
		if sendTime != nil && outID != 0 {
			_ = packet.SetExtension(outID, sendTime) // Without it the estimate is only coarser.
		}
		if to.video.track.WriteRTP(packet) == nil && packet.Marker && len(packet.Payload) > 0 {
			frames.Add(1)
		}
	})
}

// eachPacket reads a track until it ends. The packet is valid only during the call to use.
func eachPacket(track *webrtc.TrackRemote, use func(*rtp.Packet)) {
	buffer := make([]byte, maxPacketBytes)
	var packet rtp.Packet
	for {
		n, _, err := track.Read(buffer)
		if errors.Is(err, webrtc.ErrCodecNotFound) || errors.Is(err, io.ErrShortBuffer) {
			continue
		}
		if err != nil {
			return
		}
		if packet.Unmarshal(buffer[:n]) == nil {
			use(&packet)
		}
	}
}

// forwardFeedback passes a viewer's keyframe requests and bandwidth estimates to the source.
func forwardFeedback(viewer, source *leg) {
	for {
		packets, _, err := viewer.video.sender.ReadRTCP()
		if err != nil {
			return
		}
		camera := source.cameraSSRC.Load()
		if camera == 0 {
			continue
		}
		for _, packet := range packets {
			switch packet := packet.(type) {
			case *rtcp.PictureLossIndication, *rtcp.FullIntraRequest:
				source.tell(&rtcp.PictureLossIndication{MediaSSRC: camera})
			case *rtcp.ReceiverEstimatedMaximumBitrate:
				source.tell(&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: packet.Bitrate, SSRCs: []uint32{camera}})
			}
		}
	}
}

// tell sends feedback to the browser. Feedback is repeated for as long as it matters, so a failure does not.
func (l *leg) tell(feedback rtcp.Packet) { _ = l.conn.WriteRTCP([]rtcp.Packet{feedback}) }

// drain reads reports until their stream ends. pion acts on a report only as it is read.
func drain(read func([]byte) (int, interceptor.Attributes, error)) {
	buffer := make([]byte, maxPacketBytes)
	for {
		if _, _, err := read(buffer); err != nil {
			return
		}
	}
}

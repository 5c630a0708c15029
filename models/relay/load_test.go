//go:build unix

package relay

import (
	"encoding/binary"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
)

const (
	loadCalls = 50
	// Each tick sends 80 bytes of sound and 1,170 of video from every browser: 500 kbit/s.
	loadTick  = 20 * time.Millisecond
	loadTicks = 400
)

// BenchmarkFiftyCalls holds 50 calls with the browsers joined directly, then 50 through the relay.
// The browsers share the process, so the relay's cost is the difference between the two.
func BenchmarkFiftyCalls(b *testing.B) {
	for b.Loop() {
		direct := measure(b, func(m model) (*peer, *peer) { return joinDirectly(b, m) })
		relay := start(b, loopback())
		relayed := measure(b, func(m model) (*peer, *peer) {
			call := uuid.New()
			patient, clerk := m.join(b, relay, call, Patient), m.join(b, relay, call, Clerk)
			return patient.in(b, 1), clerk.in(b, 1)
		})
		must(b, relay.Close())

		b.ReportMetric(0, "ns/op")
		b.ReportMetric(relayed.kilobits, "kbit/s")
		b.ReportMetric(100*relayed.loss, "loss-%")
		b.ReportMetric((relayed.median-direct.median).Seconds()*1000, "added-ms-p50")
		b.ReportMetric((relayed.p99-direct.p99).Seconds()*1000, "added-ms-p99")
		b.ReportMetric((relayed.bytes-direct.bytes)/loadCalls/1e6, "MB/call")
		b.ReportMetric(relayed.cores-direct.cores, "cores")
		if relayed.loss >= 0.01 {
			b.Errorf("lost %.1f%% of packets", 100*relayed.loss)
		}
	}
}

type figures struct {
	kilobits, loss, bytes, cores float64
	median, p99                  time.Duration
}

func measure(b *testing.B, join func(model) (*peer, *peer)) figures {
	const packets = loadCalls * 2 * 2 * loadTicks
	var mu sync.Mutex
	delays := make([]time.Duration, 0, packets)
	timing := model{onPacket: func(packet *rtp.Packet) {
		delay := time.Since(time.Unix(0, int64(binary.BigEndian.Uint64(packet.Payload))))
		mu.Lock()
		defer mu.Unlock()
		delays = append(delays, delay)
	}}

	idle := liveBytes()
	var peers []*peer
	for range loadCalls {
		one, other := join(timing)
		peers = append(peers, one, other)
	}
	began, cpuBefore := time.Now(), cpuTime(b)
	var senders sync.WaitGroup
	for i, p := range peers {
		senders.Go(func() {
			offset := loadTick * time.Duration(i) / time.Duration(len(peers))
			for tick := range loadTicks {
				time.Sleep(time.Until(began.Add(offset + time.Duration(tick)*loadTick)))
				p.speak()
				p.film()
			}
		})
	}
	senders.Wait()
	took, cpu := time.Since(began), cpuTime(b)-cpuBefore
	time.Sleep(500 * time.Millisecond) // A packet later than this is as good as lost.

	mu.Lock()
	arrived := slices.Sorted(slices.Values(delays))
	mu.Unlock()
	result := figures{
		kilobits: (80 + 1170) * 8 * loadTicks / took.Seconds() / 1000,
		loss:     1 - float64(len(arrived))/packets,
		cores:    cpu.Seconds() / took.Seconds(),
		median:   arrived[len(arrived)/2], p99: arrived[len(arrived)*99/100],
	}
	result.bytes = liveBytes() - idle
	for _, p := range peers {
		_ = p.conn.Close()
	}
	return result
}

func joinDirectly(b *testing.B, m model) (caller, called *peer) {
	caller, err := m.newPeer(nil)
	must(b, err)
	called, err = m.newPeer(nil)
	must(b, err)
	describe := func(from, to *peer, description webrtc.SessionDescription) {
		gathered := webrtc.GatheringCompletePromise(from.conn)
		must(b, from.conn.SetLocalDescription(description))
		<-gathered
		must(b, to.conn.SetRemoteDescription(*from.conn.LocalDescription()))
	}
	offer, err := caller.conn.CreateOffer(nil)
	must(b, err)
	describe(caller, called, offer)
	answer, err := called.conn.CreateAnswer(nil)
	must(b, err)
	describe(called, caller, answer)
	eventually(b, "both are connected", func() bool { return caller.connected() && called.connected() })
	return caller, called
}

func liveBytes() float64 {
	runtime.GC()
	runtime.GC() // The second collection empties the pools.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc + stats.StackInuse)
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

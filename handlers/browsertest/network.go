package browsertest

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
)

// Route is one kind of traffic between a browser and the server.
type Route string

// The routes.
const (
	Pages    Route = "pages" // With the signalling.
	MediaUDP Route = "udp"
	MediaTCP Route = "tcp"
	// MediaTURN is what a TURN server sends on, from TURNAddress.
	MediaTURN Route = "turn"
)

// TURNAddress is where a test's TURN server must relay from, for a Network to tell its packets from a browser's.
const TURNAddress = "127.0.0.3"

// Network is a proxy on loopback between one browser and the server. What it does not allow is lost without
// a word, as on a real network that has dropped.
type Network struct {
	mu      sync.Mutex
	allowed []Route
	// open holds every socket, and damaged the streams that have lost bytes.
	open, damaged []net.Conn
}

// OpenBehindProxy is Open for a browser whose pages and media all pass through a Network. It starts with every route allowed.
func OpenBehindProxy(server *webtest.Server, options Options) (*Browser, *Network) {
	server.T.Helper()
	n, relay := &Network{}, server.App.Media.Relay.Addr()
	n.Mend()
	pages, stream := modeltest.Must(net.Listen("tcp", "127.0.0.1:0")), modeltest.Must(net.Listen("tcp", "127.0.0.1:0"))
	packets := modeltest.Must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0"))))
	server.T.Cleanup(func() {
		_ = errors.Join(pages.Close(), stream.Close(), packets.Close())
		n.mu.Lock()
		defer n.mu.Unlock()
		closeAll(n.open)
	})
	go n.carryStreams(Pages, pages, strings.TrimPrefix(server.URL, "http://"))
	go n.carryStreams(MediaTCP, stream, relay.String())
	go n.carryPackets(packets, relay)

	behind := *server
	behind.URL = "http://" + pages.Addr().String()
	b := Open(&behind, options)
	// The browser takes the proxy's ports for the relay's, as it would a router's.
	script := fmt.Sprintf(`{
		const set = RTCPeerConnection.prototype.setRemoteDescription;
		RTCPeerConnection.prototype.setRemoteDescription = function ({type, sdp}) {
			return set.call(this, {type, sdp: sdp.replace(/( udp \d+ \S+) \d+/gi, "$1 %d").replace(/( tcp \d+ \S+) \d+/gi, "$1 %d")});
		};
	}`, packets.LocalAddr().(*net.UDPAddr).Port, stream.Addr().(*net.TCPAddr).Port)
	modeltest.Must(chromedp.Call(b.Tab, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script}))
	return b, n
}

// Allow lets only these routes through. A stream that has lost bytes is reset.
func (n *Network) Allow(routes ...Route) {
	n.mu.Lock()
	defer n.mu.Unlock()
	closeAll(n.damaged)
	n.allowed, n.damaged = routes, nil
}

// Cut lets nothing through.
func (n *Network) Cut() { n.Allow() }

// Mend lets everything through.
func (n *Network) Mend() { n.Allow(Pages, MediaUDP, MediaTCP, MediaTURN) }

func closeAll(sockets []net.Conn) {
	for _, socket := range sockets {
		_ = socket.Close()
	}
}

// passes reports whether a route is allowed. If not, the streams are damaged.
func (n *Network) passes(route Route, streams ...net.Conn) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if slices.Contains(n.allowed, route) {
		return true
	}
	n.damaged = append(n.damaged, streams...)
	return false
}

func (n *Network) keep(sockets ...net.Conn) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.open = append(n.open, sockets...)
}

func (n *Network) carryStreams(route Route, listener net.Listener, to string) {
	for {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		far, err := net.Dial("tcp", to)
		if err != nil {
			_ = near.Close()
			return
		}
		n.keep(near, far)
		go n.pipe(route, near, far)
		go n.pipe(route, far, near)
	}
}

func (n *Network) pipe(route Route, from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		size, err := from.Read(buffer)
		passes := n.passes(route, from, to)
		if err != nil {
			if passes {
				_ = to.Close()
			}
			return
		}
		if passes {
			_, _ = to.Write(buffer[:size]) // The other direction's Read meets the same error.
		}
	}
}

func (n *Network) carryPackets(near *net.UDPConn, to netip.AddrPort) {
	onward, buffer := map[netip.AddrPort]net.Conn{}, make([]byte, 2048)
	for {
		size, sender, err := near.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		route := MediaUDP
		if sender.Addr().Unmap().String() == TURNAddress {
			route = MediaTURN
		}
		if onward[sender] == nil {
			far, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
			if err != nil {
				return
			}
			n.keep(far)
			onward[sender] = far
			go n.carryReplies(route, far, near, sender)
		}
		if n.passes(route) {
			_, _ = onward[sender].Write(buffer[:size])
		}
	}
}

func (n *Network) carryReplies(route Route, far, near *net.UDPConn, sender netip.AddrPort) {
	buffer := make([]byte, 2048)
	for {
		size, err := far.Read(buffer)
		if err != nil {
			return
		}
		if n.passes(route) {
			_, _ = near.WriteToUDPAddrPort(buffer[:size], sender)
		}
	}
}

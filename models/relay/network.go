package relay

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/logging"
	"github.com/pion/webrtc/v4"
	"golang.org/x/net/netutil"
)

const (
	socketBufferBytes = 4 << 20   // Every call shares the UDP socket. The kernel may grant less.
	tcpBacklogBytes   = 256 << 10 // Past this a slow TCP reader loses packets and holds up nobody.
	maxTCPConnections = 2048

	// A silent leg counts as disconnected after the first, and as failed after both.
	disconnectedAfter = 5 * time.Second
	failedAfter       = 10 * time.Second
	keepAliveEvery    = 2 * time.Second
)

// network is the one port that all calls share.
type network struct {
	addr     netip.AddrPort
	udp      ice.UDPMux
	tcp      ice.TCPMux
	settings webrtc.SettingEngine
}

func listen(addr netip.AddrPort, public []netip.Addr) (*network, error) {
	// pion's own log names the addresses of callers.
	silent := &logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled}
	n, err := bind(addr, silent.NewLogger(""))
	for tries := 0; err != nil && addr.Port() == 0 && tries < 10; tries++ {
		n, err = bind(addr, silent.NewLogger("")) // A port that is free for TCP may be taken for UDP.
	}
	if err != nil {
		return nil, fmt.Errorf("opening the video port: %w", err)
	}

	s := &n.settings
	s.LoggerFactory = silent
	// The relay only ever replies: it dials no address that a browser names, and looks up none.
	s.SetLite(true)
	s.DisableActiveTCP(true)
	s.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	s.SetICEUDPMux(n.udp)
	s.SetICETCPMux(n.tcp)
	s.SetNetworkTypes([]webrtc.NetworkType{
		webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6, webrtc.NetworkTypeTCP4, webrtc.NetworkTypeTCP6,
	})
	s.SetIncludeLoopbackCandidate(addr.Addr().IsLoopback())
	s.SetIPFilter(covers(addr.Addr()))
	s.SetICETimeouts(disconnectedAfter, failedAfter, keepAliveEvery)
	s.SetSRTPReplayProtectionWindow(resendable) // A packet sent again is late, not replayed.
	if len(public) > 0 {
		rule := webrtc.ICEAddressRewriteRule{AsCandidateType: webrtc.ICECandidateTypeHost, Mode: webrtc.ICEAddressRewriteReplace}
		for _, address := range public {
			rule.External = append(rule.External, address.String())
		}
		if err := s.SetICEAddressRewriteRules(rule); err != nil {
			return nil, errors.Join(fmt.Errorf("the public video address: %w", err), n.close())
		}
	}
	return n, nil
}

func bind(addr netip.AddrPort, log logging.LeveledLogger) (*network, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	port := listener.Addr().(*net.TCPAddr).AddrPort().Port()
	// One socket for each address, so that a reply leaves from the address that was called.
	options := []ice.UDPMuxFromPortOption{
		ice.UDPMuxFromPortWithIPFilter(covers(addr.Addr())),
		ice.UDPMuxFromPortWithReadBufferSize(socketBufferBytes),
		ice.UDPMuxFromPortWithWriteBufferSize(socketBufferBytes),
		ice.UDPMuxFromPortWithLogger(log),
	}
	if addr.Addr().IsLoopback() {
		options = append(options, ice.UDPMuxFromPortWithLoopback())
	}
	udp, err := ice.NewMultiUDPMuxFromPort(int(port), options...)
	if err == nil && len(udp.GetListenAddresses()) == 0 {
		err = fmt.Errorf("no network interface answers to %s", addr.Addr())
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	tcp := ice.NewTCPMuxDefault(ice.TCPMuxParams{
		Listener: netutil.LimitListener(listener, maxTCPConnections), Logger: log,
		ReadBufferSize: 64, WriteBufferSize: tcpBacklogBytes,
		FirstStunBindTimeout: failedAfter, AliveDurationForConnFromStun: failedAfter,
	})
	return &network{addr: netip.AddrPortFrom(addr.Addr(), port), udp: udp, tcp: tcp}, nil
}

// covers tells which of the machine's addresses are meant by the one listened on.
func covers(listened netip.Addr) func(net.IP) bool {
	return func(ip net.IP) bool {
		if listened.IsUnspecified() {
			return !ip.IsLinkLocalUnicast()
		}
		return ip.Equal(listened.AsSlice())
	}
}

func (n *network) close() error { return errors.Join(n.udp.Close(), n.tcp.Close()) }

package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"syscall"

	"vestibule/handlers/video"
	"vestibule/models/people"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

const defaultVideoPort = 7443

// videoFlags say how browsers reach the video relay.
type videoFlags struct {
	VideoListen   string   `placeholder:"ADDR" help:"The relay's address, for both UDP and TCP (default: port 7443, on loopback if the site is, and otherwise on every interface)."`
	VideoPublicIP []string `name:"video-public-ip" placeholder:"IP" help:"The addresses at which browsers reach that port, if it is behind NAT."`
	VideoPeerURL  string   `name:"video-peer-url" placeholder:"URL" help:"With several servers: where the others reach this one's --listen (default: the address at which requests arrive)."`
	TURNURL       []string `name:"turn-url" placeholder:"URL" help:"Your TURN servers, such as turns:turn.example.org:443?transport=tcp."`
	TURNSecret    string   `name:"turn-secret" help:"The secret shared with them, from which short-lived credentials are made."`
}

// open starts the relay. Only a port that the operator named has to be free.
func (c videoFlags) open(entrance entrance, log *slog.Logger) (video.Media, error) {
	site, _ := url.Parse(entrance.url)
	local := isLoopbackHost(site.Hostname())
	config, err := c.config(local)
	if err != nil {
		return video.Media{}, err
	}
	self, err := c.self()
	if err != nil {
		return video.Media{}, err
	}
	config.Log = log
	opened, err := relay.Listen(config)
	if errors.Is(err, syscall.EADDRINUSE) {
		if c.VideoListen != "" {
			return video.Media{}, fmt.Errorf("%s is already in use; stop what is using it or choose another with --video-listen", c.VideoListen)
		}
		config.Listen = netip.AddrPortFrom(config.Listen.Addr(), 0)
		if opened, err = relay.Listen(config); err == nil && !local {
			log.Warn("the usual video port is in use, and a firewall may block this one: set --video-listen", "port", opened.Addr().Port())
		}
	}
	if err == nil && !local && len(config.Public) == 0 && len(c.TURNURL) == 0 && opened.Private() {
		log.Warn("the video relay has only private addresses, which a patient at home cannot reach: set --video-public-ip")
	}
	return video.Media{Relay: opened, Self: self}, err
}

func (c videoFlags) config(local bool) (relay.Config, error) {
	config := relay.Config{
		Listen: netip.AddrPortFrom(netip.IPv4Unspecified(), defaultVideoPort),
		TURN:   relay.TURN{URLs: c.TURNURL, Secret: c.TURNSecret},
	}
	switch {
	case c.VideoListen != "":
		host, port, _ := net.SplitHostPort(c.VideoListen)
		if alias, ok := map[string]string{"": "0.0.0.0", "localhost": "127.0.0.1"}[host]; ok {
			host = alias
		}
		var err error
		if config.Listen, err = netip.ParseAddrPort(net.JoinHostPort(host, port)); err != nil {
			return config, fmt.Errorf("--video-listen %q is not an address such as :7443 or 10.0.0.5:7443", c.VideoListen)
		}
	case local:
		config.Listen = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), defaultVideoPort)
	}
	for _, text := range c.VideoPublicIP {
		address, err := netip.ParseAddr(strings.TrimSpace(text))
		if err != nil || address.IsUnspecified() {
			return config, fmt.Errorf("--video-public-ip %q is not an IP address such as 203.0.113.7", text)
		}
		config.Public = append(config.Public, address)
	}
	return config, nil
}

func (c videoFlags) self() (videocheck.Host, error) {
	self := videocheck.Host{ID: people.NewID(), URL: strings.TrimSuffix(c.VideoPeerURL, "/")}
	peer, err := url.Parse(self.URL)
	if self.URL != "" && (err != nil || (self.URL != "http://"+peer.Host && self.URL != "https://"+peer.Host)) {
		return self, fmt.Errorf("--video-peer-url %q is not an address such as https://node1.example.org:8443, with no path", c.VideoPeerURL)
	}
	return self, nil
}

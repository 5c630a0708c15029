package main

import (
	"log/slog"
	"strings"
	"testing"

	"vestibule/models/modeltest"
)

func TestOnlyANamedVideoPortHasToBeFree(t *testing.T) {
	site, quiet := entrance{url: "http://127.0.0.1:8080"}, slog.New(slog.DiscardHandler)
	first := modeltest.Must(videoFlags{}.open(site, quiet)).Relay
	defer first.Close()
	second := modeltest.Must(videoFlags{}.open(site, quiet)).Relay
	defer second.Close()
	if !first.Addr().Addr().IsLoopback() || !second.Addr().Addr().IsLoopback() {
		t.Errorf("a site on loopback has relays on %s and %s", first.Addr(), second.Addr())
	}

	_, err := videoFlags{VideoListen: second.Addr().String()}.open(site, quiet)
	if err == nil || !strings.Contains(err.Error(), "already in use") {
		t.Errorf("a named port that is taken: %v", err)
	}
}

func TestAVideoRelayThatNobodyOutsideCanReachIsPointedOut(t *testing.T) {
	for _, c := range []struct {
		site   string
		public []string
		warned bool
	}{
		{"https://portal.example.org", nil, true},
		{"https://portal.example.org", []string{"192.0.2.7"}, false},
		{"http://127.0.0.1:8080", nil, false},
	} {
		var logged strings.Builder
		flags := videoFlags{VideoListen: "127.0.0.1:0", VideoPublicIP: c.public}
		media := modeltest.Must(flags.open(entrance{url: c.site}, slog.New(slog.NewTextHandler(&logged, nil))))
		modeltest.Check(t, media.Relay.Close())
		if strings.Contains(logged.String(), "--video-public-ip") != c.warned {
			t.Errorf("%+v: the log says %q", c, logged.String())
		}
	}
}

func TestVideoSettings(t *testing.T) {
	for typed, want := range map[string]string{
		"": "0.0.0.0:7443", ":9000": "0.0.0.0:9000", "localhost:9000": "127.0.0.1:9000", "[::1]:9000": "[::1]:9000",
	} {
		modeltest.Equal(t, "--video-listen "+typed, modeltest.Must(videoFlags{VideoListen: typed}.config(false)).Listen.String(), want)
	}
	for want, bad := range map[string]videoFlags{
		"--video-listen":    {VideoListen: "7443"},
		"--video-public-ip": {VideoPublicIP: []string{"portal.example.org"}},
		"--video-peer-url":  {VideoPeerURL: "node1:8080"},
		"TURN":              {TURNSecret: "no server to go with it"},
	} {
		if _, err := bad.open(entrance{url: "http://127.0.0.1"}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a word about %s", err, want)
		}
	}
}

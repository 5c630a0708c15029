package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"syscall"
	"time"

	"vestibule/models/relay"
)

// renewWithin is later than certbot renews, so a warning means that renewal is failing.
const renewWithin = 14 * 24 * time.Hour

func (c *doctorCommand) checkNetwork(ctx context.Context, report *findings) {
	t := report.on("tls")
	planned, err := c.Network.plan()
	if t.failsOn(err) {
		return
	}
	site, _ := url.Parse(cmp.Or(planned.url, "http://"+c.Network.Listen))
	switch {
	case planned.certificate != nil:
		checkCertificate(planned.certificate.pair, site.Hostname(), t)
	case site.Scheme != "https":
		t.warn("the site is plain HTTP on loopback, which only this machine can use: set --public-url")
	case len(planned.proxies) == 0:
		t.warn("a proxy must be ending TLS, but without --trusted-proxies every visitor has its address in the trail and the limits")
	}

	// A taken port is the only sign of a running server that needs no word with it.
	opened, err := c.Network.open()
	running := errors.Is(err, errPortInUse)
	switch web := report.on("web"); {
	case running:
		web.ok("%s is in use, as it is while the service runs; if that is stopped, another program has the port", c.Network.Listen)
	case errors.Is(err, syscall.EACCES):
		running = true // For all that this user can tell.
		web.warn("this user may not try %s; the service needs CAP_NET_BIND_SERVICE, which the systemd unit gives it", c.Network.Listen)
	case !web.failsOn(err) && !web.failsOn(opened.Close()):
		web.ok("%s is free, so the service is not running here", c.Network.Listen)
	}
	if running && planned.url != "" {
		checkSite(ctx, planned.url, report)
	}
	c.checkVideo(isLoopbackHost(site.Hostname()), running, report.on("video"))
}

func checkCertificate(pair *tls.Certificate, host string, t topic) {
	if t.failsOn(pair.Leaf.VerifyHostname(host)) || !checkDates("the certificate", pair.Leaf, t) {
		return
	}
	options := x509.VerifyOptions{Intermediates: x509.NewCertPool()}
	for _, der := range pair.Certificate[1:] {
		if issuer, err := x509.ParseCertificate(der); !t.failsOn(err) {
			options.Intermediates.AddCert(issuer)
		}
	}
	if _, err := pair.Leaf.Verify(options); err != nil {
		t.warn("this machine does not trust the certificate, and browsers may not; --tls-cert needs the whole chain (%v)", err)
	}
}

func checkDates(name string, leaf *x509.Certificate, t topic) (valid bool) {
	from, until := leaf.NotBefore.Format(time.DateOnly), leaf.NotAfter.Format(time.DateOnly)
	switch left := time.Until(leaf.NotAfter); {
	case left < 0 || time.Now().Before(leaf.NotBefore):
		t.fail("%s is valid only from %s to %s", name, from, until)
		return false
	case left < renewWithin:
		t.warn("%s expires on %s: renew it", name, until)
	default:
		t.ok("%s is good until %s", name, until)
	}
	return true
}

// checkSite goes the way that a browser does, through any proxy. A server often cannot reach its own
// public address, so no answer is only a warning.
func checkSite(ctx context.Context, site string, report *findings) {
	t := report.on("web")
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, site+"/readyz", nil)
	if t.failsOn(err) {
		return
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if refused, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); !unknown {
			report.on("tls").fail("%s: %v", site, refused.Err)
			return
		}
	}
	if err != nil {
		t.warn("%s cannot be reached from here: %v", site, err)
		return
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		t.ok("%s is ready", site)
	} else {
		t.fail("%s/readyz answers %s", site, response.Status)
	}
	if response.TLS != nil {
		checkDates("the certificate at "+site, response.TLS.PeerCertificates[0], report.on("tls"))
	}
}

func (c *doctorCommand) checkVideo(local, running bool, t topic) {
	config, badRelay := c.Video.config(local)
	_, badPeer := c.Video.self()
	if t.failsOn(errors.Join(badRelay, badPeer)) {
		return
	}
	config.Log = slog.New(slog.DiscardHandler)
	wanted := config.Listen
	opened, err := relay.Listen(config)
	taken := errors.Is(err, syscall.EADDRINUSE)
	if taken {
		config.Listen = netip.AddrPortFrom(wanted.Addr(), 0) // Any port shows which addresses it would have.
		opened, err = relay.Listen(config)
	}
	if t.failsOn(err) {
		return
	}
	defer opened.Close()
	switch {
	case taken && running:
		t.ok("%s is in use, as it is while the service runs; firewalls must pass it for UDP and TCP", wanted)
	case taken:
		t.fail("%s is in use by another program: stop that, or choose another port with --video-listen", wanted)
	default:
		t.ok("%s is free for UDP and TCP; firewalls must pass both", wanted)
	}
	if !local && len(config.Public) == 0 && len(config.TURN.URLs) == 0 && opened.Private() {
		t.warn("the relay has only private addresses, which a patient at home cannot reach: set --video-public-ip")
	}
}

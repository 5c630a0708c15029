package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"syscall"

	"vestibule/handlers"
)

// networkFlags say how browsers reach the service.
type networkFlags struct {
	Listen         string   `default:"127.0.0.1:8080" placeholder:"ADDR" help:"The address to listen on."`
	PublicURL      string   `name:"public-url" placeholder:"URL" help:"The address that people use, such as https://portal.example.org."`
	TLSCert        string   `name:"tls-cert" placeholder:"FILE" help:"Serve HTTPS with this certificate chain. A renewed one is picked up without a restart."`
	TLSKey         string   `name:"tls-key" placeholder:"FILE" help:"The certificate's private key."`
	TrustedProxies []string `placeholder:"CIDR" help:"Proxies that end TLS, and whose X-Forwarded-For is believed."`
}

// entrance is a port, and how it is reached.
type entrance struct {
	net.Listener
	url     string
	proxies []netip.Prefix
	// certificate is nil unless this server ends TLS itself.
	certificate *certificate
}

// trouble is what the operator should hear about the entrance, or nil.
func (e entrance) trouble() error {
	if e.certificate == nil {
		return nil
	}
	return e.certificate.trouble()
}

// plan refuses any set-up in which a password would cross a network in the clear. It opens no port.
func (n networkFlags) plan() (planned entrance, err error) {
	if planned.proxies, err = parseNetworks("--trusted-proxies", n.TrustedProxies); err != nil {
		return entrance{}, err
	}
	if planned.url, err = parsePublicURL(n.PublicURL); err != nil {
		return entrance{}, err
	}
	if planned.certificate, err = loadCertificate("--tls-cert and --tls-key", n.TLSCert, n.TLSKey); err != nil {
		return entrance{}, err
	}
	local, err := isLoopback(n.Listen)
	switch secured := planned.certificate != nil; {
	case err != nil:
		return entrance{}, err
	case !local && !secured && len(planned.proxies) == 0:
		return entrance{}, fmt.Errorf("--listen %s is open to the network, so it needs --tls-cert and --tls-key, or --trusted-proxies", n.Listen)
	case !local && planned.url == "", secured && strings.HasPrefix(planned.url, "http:"):
		return entrance{}, errors.New("give --public-url, the https:// address that people will use")
	}
	return planned, nil
}

var errPortInUse = errors.New("already in use")

func (n networkFlags) open() (entrance, error) {
	opened, err := n.plan()
	if err != nil {
		return entrance{}, err
	}
	opened.Listener, err = net.Listen("tcp", n.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		return entrance{}, fmt.Errorf("%s is %w; stop what is using it or choose another with --listen", n.Listen, errPortInUse)
	}
	if err != nil {
		return entrance{}, err
	}
	opened.Listener = handlers.Bounded(opened.Listener)
	scheme := "http://"
	if opened.certificate != nil {
		opened.Listener, scheme = tls.NewListener(opened.Listener, opened.certificate.config()), "https://"
	}
	if opened.url == "" {
		host, _, _ := net.SplitHostPort(n.Listen)
		_, port, _ := net.SplitHostPort(opened.Addr().String())
		opened.url = withoutUsualPort(scheme + net.JoinHostPort(host, port))
	}
	if site, err := url.Parse(opened.url); err == nil && opened.certificate != nil {
		opened.certificate.host = site.Hostname()
	}
	return opened, nil
}

func isLoopback(listen string) (bool, error) {
	host, _, err := net.SplitHostPort(listen)
	if err != nil {
		return false, fmt.Errorf("--listen %q is not an address such as 127.0.0.1:8080", listen)
	}
	return isLoopbackHost(host), nil
}

func isLoopbackHost(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

func parsePublicURL(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	public, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || public.Hostname() == "" || public.String() != public.Scheme+"://"+public.Host {
		return "", fmt.Errorf("--public-url %q is not an address such as https://portal.example.org, with no path", text)
	}
	if public.Scheme != "https" && (public.Scheme != "http" || !isLoopbackHost(public.Hostname())) {
		return "", fmt.Errorf("--public-url %q must start with https://", text)
	}
	return withoutUsualPort(strings.ToLower(public.String())), nil
}

// withoutUsualPort spells an origin as browsers do, since passkeys and form checks compare it as text.
func withoutUsualPort(origin string) string {
	if strings.HasPrefix(origin, "https:") {
		return strings.TrimSuffix(origin, ":443")
	}
	return strings.TrimSuffix(origin, ":80")
}

// parseNetworks reads a flag's addresses and ranges. A range of every address is surely a slip.
func parseNetworks(flag string, list []string) (networks []netip.Prefix, err error) {
	for _, text := range list {
		text = strings.TrimSpace(text)
		network, err := netip.ParsePrefix(text)
		if address, single := netip.ParseAddr(text); single == nil {
			network, err = address.Prefix(address.BitLen())
		}
		if err != nil || network.Bits() == 0 {
			return nil, fmt.Errorf("%s: %q is not an address or a range such as 10.0.0.0/24", flag, text)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

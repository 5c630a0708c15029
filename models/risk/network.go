package risk

import (
	"net/netip"
	"regexp"
	"slices"
)

// SecureNetworks are those from which one factor may do. None is listed by default (4.1a).
type SecureNetworks []netip.Prefix

// Of is the network that an address is on, blocks aside.
func (n SecureNetworks) Of(address string) Network {
	parsed, err := netip.ParseAddr(address)
	if err == nil && slices.ContainsFunc(n, func(listed netip.Prefix) bool { return listed.Contains(parsed) }) {
		return SecureNetwork
	}
	return Internet
}

var handheld = regexp.MustCompile(`Mobi|Android|iPhone|iPad|Tablet`)

// isHandheld reports whether a browser says that it runs on a phone or tablet.
func isHandheld(agent string) bool { return handheld.MatchString(agent) }

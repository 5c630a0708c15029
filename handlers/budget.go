package handlers

import (
	"net"

	"vestibule/handlers/internal/crowd"
)

// maxConnections bounds what callers together can make one server hold.
const maxConnections = 800

// Bounded caps a listener's connections. Past the cap, the idlest makes way.
func Bounded(listener net.Listener) net.Listener {
	return crowd.Listener{Listener: listener, Room: crowd.NewRoom(maxConnections)}
}

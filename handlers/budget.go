package handlers

import (
	"net"

	"golang.org/x/sync/semaphore"

	"vestibule/handlers/internal/crowd"
	"vestibule/handlers/web"
	"vestibule/models/fault"
)

// What callers together can make one server hold.
const (
	maxConnections = 800
	// Strangers and staff have a budget each, so that neither can use up the other's.
	publicUploadBytes = 32 << 20
	staffUploadBytes  = 64 << 20
)

// Bounded caps a listener's connections. Past the cap, the idlest makes way.
func Bounded(listener net.Listener) net.Listener {
	return crowd.Listener{Listener: listener, Room: crowd.NewRoom(maxConnections)}
}

// uploadBudgets count the bytes of the files that are arriving or being handled.
type uploadBudgets struct{ public, staff *semaphore.Weighted }

func newUploadBudgets() uploadBudgets {
	return uploadBudgets{semaphore.NewWeighted(publicUploadBytes), semaphore.NewWeighted(staffUploadBytes)}
}

// reserve sets aside room for a request's files before any is read, or refuses it as busy.
func (b uploadBudgets) reserve(r *web.Request, uploads web.Uploads) (release func(), err error) {
	budget, whole := b.public, int64(publicUploadBytes)
	if r.Actor.IsStaff() {
		budget, whole = b.staff, staffUploadBytes
	}
	// A form that needs more than there is gets all of it, alone.
	size := min(int64(uploads.Files)*uploads.Size, whole)
	if length := r.Fiber.Request().Header.ContentLength(); length >= 0 {
		size = min(size, int64(length))
	}
	if !budget.TryAcquire(size) {
		return nil, fault.ErrBusy
	}
	return func() { budget.Release(size) }, nil
}

package video

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"sync"
	"time"

	client "github.com/fasthttp/websocket"
	"github.com/gofiber/contrib/websocket"
	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/relay"
	"vestibule/models/throttle"
	"vestibule/models/videocheck"
)

const (
	// checkEvery is how soon a socket closes after its call or its session has ended.
	checkEvery = time.Second
	// silence is how long a socket may go without a word, or a write may take, before it is given up.
	silence = 15 * time.Second
	// beatEvery is often enough for both sides to learn of a lost network within five seconds. The browser answers each beat.
	beatEvery = time.Second
)

// sockets limits how often one side of a call may connect, since each time starts a new round.
var sockets = throttle.Limit{Name: "video sockets", Uses: 60, Per: time.Minute}

// entitled returns the live call that a socket's owner is party to, or why there is none.
type entitled func(context.Context) (videocheck.Call, error)

func (h Handler) patientSocket(r *web.Request) error {
	pass := passOf(r)
	return h.socket(r, relay.Patient, func(ctx context.Context) (videocheck.Call, error) {
		progress, err := h.Visits.Progress(ctx, pass)
		if err == nil && progress.Stage != videocheck.InCall {
			err = fault.ErrNotFound
		}
		return progress.Call, err
	})
}

func (h Handler) clerkSocket(r *web.Request) error {
	id, actor := r.ID("id"), r.Recheck()
	return h.socket(r, relay.Clerk, func(ctx context.Context) (videocheck.Call, error) {
		clerk, err := actor(ctx)
		if err != nil {
			return videocheck.Call{}, err
		}
		return h.Visits.Live(ctx, clerk, id)
	})
}

func (h Handler) socket(r *web.Request, side relay.Side, party entitled) error {
	if !websocket.IsWebSocketUpgrade(r.Fiber) {
		return fault.ErrNotFound
	}
	if !fromOurPage(r) {
		return fault.ErrForbidden
	}
	call, err := party(r.Context)
	if err != nil {
		return err
	}
	if err := h.Limiter.Take(r.Context, sockets, fmt.Sprint(call.ID, side)); err != nil {
		return err
	}
	h.Self.URL = cmp.Or(h.Self.URL, reachedAt(r))
	host, err := h.Visits.Host(r.Context, call.ID, h.Self)
	switch {
	case err != nil:
		return err
	case host.ID != h.Self.ID:
		return h.passOn(r, host)
	}
	return websocket.New(func(conn *websocket.Conn) {
		seat, err := h.Relay.Join(call.ID, side)
		if err != nil {
			return
		}
		h.carry(conn.Conn, seat, func(ctx context.Context) error { return h.check(ctx, call, seat, party) })
	})(r.Fiber)
}

// fromOurPage is what keeps another site from opening a socket with a visitor's cookies.
func fromOurPage(r *web.Request) bool {
	origin := r.Fiber.Get(fiber.HeaderOrigin)
	from, err := url.Parse(origin)
	return origin == r.Site.URL || (!r.Secure() && err == nil && from.Host == string(r.Fiber.Request().Host()))
}

// carry moves signals between a socket and a seat, until either is lost or check fails.
func (h Handler) carry(conn *client.Conn, seat *relay.Seat, check func(context.Context) error) {
	ctx, stop := context.WithCancel(context.Background())
	var others sync.WaitGroup
	others.Go(func() {
		defer seat.Leave()
		conn.SetReadLimit(relay.MaxSignalBytes)
		for {
			var signal relay.Signal
			if conn.SetReadDeadline(time.Now().Add(silence)) != nil || conn.ReadJSON(&signal) != nil || seat.Handle(signal) != nil {
				return
			}
		}
	})
	others.Go(func() {
		defer seat.Leave()
		h.watch(ctx, check)
	})

	write(conn, seat)
	stop()
	hangUp(conn)
	others.Wait()
}

// write sends signals, and beats, until there are no more or the socket fails.
func write(conn *client.Conn, seat *relay.Seat) {
	beats := time.Tick(beatEvery)
	for {
		signal, open := relay.Signal{Kind: relay.Beat}, true
		select {
		case signal, open = <-seat.Signals():
		case <-beats:
			seat.Beaten()
		}
		if !open || conn.SetWriteDeadline(time.Now().Add(silence)) != nil || conn.WriteJSON(signal) != nil {
			return
		}
	}
}

// hangUp also wakes the socket's reader: fiber's sockets ignore Close until their handler returns.
func hangUp(conn *client.Conn) {
	goodbye := client.FormatCloseMessage(client.CloseNormalClosure, "")
	_ = conn.WriteControl(client.CloseMessage, goodbye, time.Now().Add(time.Second))
	_ = conn.SetReadDeadline(time.Now())
	_ = conn.Close()
}

// watch returns when check fails. A call does not go on unwatched, so a database failure ends it too.
func (h Handler) watch(ctx context.Context, check func(context.Context) error) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(checkEvery):
		}
		limited, cancel := context.WithTimeout(ctx, videocheck.HostSilence)
		err := check(limited)
		cancel()
		if err != nil {
			if fault.KindOf(err) == 0 && ctx.Err() == nil {
				h.Log.Error("a video call could not be checked", "error", err)
			}
			return
		}
	}
}

// check makes sure that a seat's holder is still party to the call and that this server still hosts it,
// and passes on the relay's word that the patient's video has been carried.
func (h Handler) check(ctx context.Context, joined videocheck.Call, seat *relay.Seat, party entitled) error {
	call, err := party(ctx)
	if err != nil {
		return err
	}
	host, err := h.Visits.Host(ctx, joined.ID, h.Self)
	switch {
	case err != nil:
		return err
	case call.ID != joined.ID || host.ID != h.Self.ID:
		return videocheck.ErrCallOver
	case call.CarriedAt == nil && seat.CarriedPatientVideo():
		return h.Visits.Carried(ctx, call)
	}
	return nil
}

package video

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	client "github.com/fasthttp/websocket"
	"github.com/gofiber/contrib/websocket"
	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

// passedOnHeader marks a socket that another server has passed on, so that it goes no further.
const passedOnHeader = "Vestibule-Passed-On"

// reachedAt is this server's own end of a request's connection. What a load balancer can reach,
// the other servers behind it usually can too. No header has a say in it.
func reachedAt(r *web.Request) string {
	self := url.URL{Scheme: "http", Host: r.Fiber.Context().LocalAddr().String()}
	if r.Fiber.Context().IsTLS() {
		self.Scheme = "https"
	}
	return self.String()
}

// certifiedName is the name that another server's certificate must bear:
// its own or, if it is known only by its IP address, the site's.
func certifiedName(peerURL, siteURL string) string {
	if name := hostname(peerURL); net.ParseIP(name) == nil {
		return name
	}
	return hostname(siteURL)
}

func hostname(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return parsed.Hostname()
}

// passOn joins a socket to the server that hosts its call, which admits the caller for itself.
// While that server cannot be reached the browser keeps trying, and in time this one takes over.
func (h Handler) passOn(r *web.Request, host videocheck.Host) error {
	if r.Fiber.Get(passedOnHeader) != "" {
		return fault.ErrBusy
	}
	origin := r.Site.URL
	if !r.Secure() {
		origin = host.URL // Servers tried out on loopback may each take their own port for the site.
	}
	dialer := client.Dialer{
		HandshakeTimeout: silence / 3,
		TLSClientConfig:  &tls.Config{ServerName: certifiedName(host.URL, r.Site.URL), MinVersion: tls.VersionTLS12},
	}
	far, reply, err := dialer.DialContext(r.Context, "ws"+strings.TrimPrefix(host.URL, "http")+r.Page.Here.RequestURI(), http.Header{
		fiber.HeaderCookie:        {r.Fiber.Get(fiber.HeaderCookie)},
		fiber.HeaderOrigin:        {origin},
		fiber.HeaderXForwardedFor: {r.From.Address},
		fiber.HeaderUserAgent:     {r.From.Agent},
		passedOnHeader:            {"1"},
	})
	if reply != nil {
		_ = reply.Body.Close()
	}
	if err != nil {
		h.Log.Warn("the server that hosts a video call cannot be reached: if it is running, check its --video-peer-url", "url", host.URL, "error", err)
		return fault.ErrBusy
	}
	err = websocket.New(func(near *websocket.Conn) {
		var back sync.WaitGroup
		back.Go(func() { pipe(near.Conn, far) })
		pipe(far, near.Conn)
		back.Wait()
	})(r.Fiber)
	if err != nil {
		return errors.Join(err, far.Close())
	}
	return nil
}

// pipe copies messages until either socket fails, then hangs up on the one written to.
func pipe(to, from *client.Conn) {
	defer hangUp(to)
	from.SetReadLimit(relay.MaxSignalBytes)
	for from.SetReadDeadline(time.Now().Add(silence)) == nil {
		kind, message, err := from.ReadMessage()
		if err != nil || to.SetWriteDeadline(time.Now().Add(silence)) != nil || to.WriteMessage(kind, message) != nil {
			return
		}
	}
}

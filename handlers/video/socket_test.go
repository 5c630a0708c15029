package video_test

import (
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fasthttp/websocket"

	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

type socket struct {
	*websocket.Conn
	t testing.TB
}

// dial opens a socket with a visitor's cookies, and returns the status of the handshake.
func dial(v *webtest.Visitor, url, origin string) (socket, int) {
	v.T.Helper()
	dialer := websocket.Dialer{Jar: v.Client.Jar}
	conn, reply, err := dialer.Dial("ws"+strings.TrimPrefix(url, "http"), http.Header{"Origin": {origin}})
	if reply == nil {
		v.T.Fatal(err)
	}
	defer reply.Body.Close()
	if err == nil {
		v.T.Cleanup(func() { _ = conn.Close() })
	}
	return socket{conn, v.T}, reply.StatusCode
}

func (s *scene) open(v *webtest.Visitor, url string) socket {
	s.T.Helper()
	conn, status := dial(v, url, s.URL)
	if status != http.StatusSwitchingProtocols {
		s.T.Fatalf("%s: status %d", url, status)
	}
	return conn
}

// next answers beats, as the page does, so that only a fault can close the socket.
func (s socket) next() (signal relay.Signal, err error) {
	if err = s.ReadJSON(&signal); signal.Kind == relay.Beat {
		_ = s.WriteJSON(signal)
	}
	return signal, err
}

func (s socket) await(kind relay.Kind) relay.Signal {
	s.t.Helper()
	modeltest.Check(s.t, s.SetReadDeadline(time.Now().Add(time.Minute)))
	for {
		signal, err := s.next()
		modeltest.Check(s.t, err)
		if signal.Kind == kind {
			return signal
		}
	}
}

func (s socket) awaitClose() {
	s.t.Helper()
	err := s.SetReadDeadline(time.Now().Add(time.Minute))
	for err == nil {
		_, err = s.next()
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		s.t.Fatal("the socket stayed open")
	}
}

func TestOnlyThePatientAndTheirClerkMaySignal(t *testing.T) {
	s := newScene(t)
	code, forwarded := s.code(), s.Visitor()
	forwarded.Get("/video/code").Submit("code", code).Press("I agree")
	enter(s.patient, code)
	patients := s.URL + "/video/socket"
	_, status := dial(s.patient, patients, s.URL)
	modeltest.Equal(t, "from the waiting room", status, http.StatusNotFound)
	clerks := s.URL + s.clerk.Get("/desk/video").Press("Take the call").Path() + "/socket"

	for name, c := range map[string]struct {
		who         *webtest.Visitor
		url, origin string
		want        int
	}{
		"the patient":            {s.patient, patients, s.URL, http.StatusSwitchingProtocols},
		"the clerk":              {s.clerk, clerks, s.URL, http.StatusSwitchingProtocols},
		"a forwarded link":       {forwarded, patients, s.URL, http.StatusNotFound},
		"a colleague":            {s.SignedIn(s.Staff(people.Clerk)), clerks, s.URL, http.StatusNotFound},
		"the patient, as clerk":  {s.patient, clerks, s.URL, http.StatusSeeOther},
		"another site's page":    {s.patient, patients, "https://elsewhere.example", http.StatusForbidden},
		"another port's page":    {s.clerk, clerks, "http://127.0.0.1:1", http.StatusForbidden},
		"a page with no address": {s.patient, patients, "", http.StatusForbidden},
	} {
		_, status := dial(c.who, c.url, c.origin)
		modeltest.Equal(t, name, status, c.want)
	}
}

func TestSignallingIsLimitedInSizeAndRate(t *testing.T) {
	s := newScene(t)
	s.call()
	url := s.URL + "/video/socket"
	padded := func(size int) string {
		const line = `{"kind":"chat","text":"hello"}`
		return strings.Repeat(" ", size-len(line)) + line
	}
	fits := s.open(s.patient, url)
	modeltest.Check(t, fits.WriteMessage(websocket.TextMessage, []byte(padded(relay.MaxSignalBytes))))
	fits.await(relay.Chat)

	for _, messages := range [][]string{
		{padded(relay.MaxSignalBytes + 1)}, {"not JSON"}, {`{"kind":"carried"}`}, slices.Repeat([]string{`{"kind":"beat"}`}, 1000),
	} {
		conn := s.open(s.patient, url)
		for _, message := range messages {
			_ = conn.WriteMessage(websocket.TextMessage, []byte(message))
		}
		conn.awaitClose()
	}

	for range 60 - 5 {
		_ = s.open(s.patient, url).Close()
	}
	_, status := dial(s.patient, url, s.URL)
	modeltest.Equal(t, "the 61st socket in a minute", status, http.StatusTooManyRequests)
}

func TestASocketClosesWithItsSessionOrItsCall(t *testing.T) {
	s := newScene(t)
	call := s.call()
	patient, clerk := s.open(s.patient, s.URL+"/video/socket"), s.open(s.clerk, s.URL+call.Path()+"/socket")
	patient.await(relay.Start)

	call.Press("Sign out")
	clerk.awaitClose()
	patient.await(relay.Alone)

	s.Time.Advance(videocheck.ClerkAbsence)
	patient.awaitClose()
	modeltest.Equal(t, "calls with video carried", s.Count("video_calls WHERE carried_at IS NOT NULL"), 0)
}

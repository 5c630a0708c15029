package handlers_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"vestibule/handlers"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
)

// begin sends the start of a post by hand, and leaves the connection open.
func begin(t *testing.T, s *webtest.Server, path, headers, body string) *net.TCPConn {
	conn := Must(net.Dial("tcp", Must(url.Parse(s.URL)).Host)).(*net.TCPConn)
	t.Cleanup(func() { _ = conn.Close() })
	Must(fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: clinic\r\n%s\r\n\r\n%s", path, headers, body))
	return conn
}

func statusOn(conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	return response.StatusCode
}

// withInbox adds a public route that takes one file, and counts the forms that reach it.
func withInbox(taken *atomic.Int32) func(*handlers.App) {
	inbox := web.Endpoint("/inbox", func(*web.Request) error { taken.Add(1); return nil })
	inbox.Uploads = web.Uploads{Files: 1, Size: 2 << 20}
	return func(app *handlers.App) { app.Extra = []web.Route{inbox} }
}

const multipartForm = "Content-Type: multipart/form-data; boundary=B\r\n"

func TestAFormThatIsCutOffIsNotTaken(t *testing.T) {
	t.Parallel()
	var taken atomic.Int32
	s := webtest.Start(t, withInbox(&taken))
	text := "note=" + strings.Repeat("a", 9<<10)
	part := "--B\r\nContent-Disposition: form-data; name=\"note\"\r\n\r\n" + text + "\r\n"
	chunk := fmt.Sprintf("%x\r\n%s\r\n", len(text), text)
	send := func(headers, body string) int {
		conn := begin(t, s, "/inbox", headers, body)
		Check(t, conn.CloseWrite())
		return statusOn(conn)
	}
	Equal(t, "short of its length", send("Content-Length: 10000", text), http.StatusBadRequest)
	Equal(t, "between chunks", send("Transfer-Encoding: chunked", chunk), http.StatusBadRequest)
	Equal(t, "inside a part", send(multipartForm+"Content-Length: 10000", part), http.StatusBadRequest)
	Equal(t, "between parts", send(multipartForm+"Content-Length: 10000", part+"--B\r\n"), http.StatusBadRequest)
	Equal(t, "forms taken", taken.Load(), 0)
	Equal(t, "whole", send("Transfer-Encoding: chunked", chunk+"0\r\n\r\n"), http.StatusOK)
}

func TestStrangersUploadsHaveABudgetThatLeavesSigningInAlone(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t, withInbox(new(atomic.Int32)))
	start := "--B\r\nContent-Disposition: form-data; name=\"file\"; filename=\"a\"\r\n\r\n" + strings.Repeat("a", 9<<10)
	const fit = 16
	var held []*net.TCPConn
	answers := make(chan int, fit+2)
	for range cap(answers) {
		conn := begin(t, s, "/inbox", multipartForm+fmt.Sprint("Content-Length: ", 2<<20), start)
		held = append(held, conn)
		go func() { answers <- statusOn(conn) }()
	}
	for range 2 {
		Equal(t, "past the budget", <-answers, http.StatusServiceUnavailable)
	}
	s.Visitor().Get("/signin").Submit("user_id", "nobody", "password", "nothing").Refused("could not sign you in")

	for _, conn := range held {
		_ = conn.CloseWrite()
	}
	for range fit {
		Equal(t, "within it, once cut off", <-answers, http.StatusBadRequest)
	}
	whole := start + "\r\n--B--\r\n"
	Equal(t, "afterwards", statusOn(begin(t, s, "/inbox", multipartForm+fmt.Sprint("Content-Length: ", len(whole)), whole)), http.StatusOK)
}

func TestALockedTableFailsItsPagesAndTheReadinessCheck(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	holder := s.DB.Begin()
	defer holder.Rollback()
	Check(t, holder.Exec(`LOCK TABLE sessions, throttles`).Error)
	page := s.Visitor().Get("/signin")
	page.Submit("user_id", "nobody", "password", "nothing").Status(http.StatusServiceUnavailable)
	Equal(t, "the log names the lock", strings.Contains(s.Logged.String(), "lock timeout"), true)
	s.Visitor().Get("/readyz").Status(http.StatusServiceUnavailable)
}

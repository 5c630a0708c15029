// Package webtest runs the web application on loopback for a test, and uses it as a browser
// without JavaScript would. Whatever a test is about, it fails if a page has a missing
// translation, if personal information reaches the log, if a secret reaches the log or the audit
// trail, or if a form changes something without an audit event.
package webtest

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"vestibule/handlers"
	"vestibule/handlers/video"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

// Server is the application, serving one test's clinic.
type Server struct {
	*modeltest.Clinic
	App *handlers.App
	URL string

	witness *witness
}

// Start serves a new clinic until the test ends.
func Start(t testing.TB, options ...func(*handlers.App)) *Server {
	t.Helper()
	return Serve(modeltest.New(t), options...)
}

// Serve is Start for a clinic that the test has made itself.
func Serve(clinic *modeltest.Clinic, options ...func(*handlers.App)) *Server {
	listener := modeltest.Must(net.Listen("tcp", "127.0.0.1:0"))
	clinic.Site.URL = "http://" + listener.Addr().String()
	s := &Server{Clinic: clinic, App: &handlers.App{Services: clinic.Services, Site: *clinic.Site, Log: clinic.Log}, URL: clinic.Site.URL}
	media := modeltest.Must(relay.Listen(relay.Config{Listen: netip.MustParseAddrPort("127.0.0.1:0"), Log: clinic.Log}))
	s.App.Media = video.Media{Relay: media, Self: videocheck.Host{ID: people.NewID(), URL: s.URL}}
	for _, option := range options {
		option(s.App)
	}
	server := s.App.Server()
	s.watch(server)
	go func() { _ = server.Listener(listener) }()
	clinic.T.Cleanup(func() {
		_ = media.Close()
		_ = listener.Close()
		_ = server.ShutdownWithTimeout(200 * time.Millisecond)
		s.checkLog()
		for _, breach := range s.Breaches() {
			s.T.Error(breach)
		}
	})
	return s
}

func (s *Server) checkLog() {
	logged := s.Logged.String()
	if logged == "" {
		return
	}
	if s.T.Failed() {
		s.T.Log("the server's log:\n" + logged)
	}
	var personal []string
	modeltest.Check(s.T, s.DB.Raw(`SELECT unnest(ARRAY[given_name, family_name, email, phone, CAST(birth_date AS text), mrn, user_id])
		FROM people LEFT JOIN patients USING (id) LEFT JOIN accounts ON person_id = id EXCEPT SELECT NULL`).Scan(&personal).Error)
	for _, fact := range personal {
		if len(fact) > 3 && strings.Contains(logged, fact) {
			s.T.Errorf("%q reached the log:\n%s", fact, logged)
		}
	}
}

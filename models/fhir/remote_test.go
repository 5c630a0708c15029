package fhir_test

import (
	"bytes"
	"io"
	"net/http"
	"path"
	"strings"
	"testing"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/fhir/remote"
)

// onePage stands in for the network. It gives its page and then an empty one, and notes each address asked for.
type onePage struct {
	page  []byte
	asked []*http.Request
}

func (s *onePage) RoundTrip(request *http.Request) (*http.Response, error) {
	body := s.page
	s.page, s.asked = []byte(`{"resourceType":"Bundle"}`), append(s.asked, request)
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(body))}, nil
}

// FuzzSearchPage checks that nothing a server says takes a request, and its token, away from the base.
func FuzzSearchPage(f *testing.F) {
	for _, next := range []string{"Condition?page=2", "HTTPS://hospital.test:443/r4?_getpages=2", "../x", "//other.test/r4/x", "/r4/%2e%2e/x"} {
		f.Add([]byte(`{"resourceType":"Bundle","link":[{"relation":"next","url":"`+next+`"}],"entry":[{"resource":{"resourceType":"Condition","id":1}},`+
			`{"resource":{"resourceType":"OperationOutcome","issue":[{"severity":"warning","code":"too-costly"}]}}]}`), "https://hospital.test/r4/Patient/1/_history/2")
	}
	f.Fuzz(func(t *testing.T, page []byte, reference string) {
		server := &onePage{page: page}
		client, err := remote.New("https://hospital.test/r4", remote.Bearer("secret"), server, calendar.Clock{Zone: time.UTC, Source: time.Now})
		if err != nil {
			t.Fatal(err)
		}
		if found, err := client.Search(t.Context(), "Condition", "1"); err != nil && found.Entries != nil {
			t.Errorf("part of an answer came with %v", err)
		}
		_, _ = client.Read(t.Context(), client.Key(reference))
		for _, request := range server.asked {
			to := request.URL
			if to.Scheme != "https" || !strings.EqualFold(to.Hostname(), "hospital.test") || !strings.HasPrefix(path.Clean(to.Path)+"/", "/r4/") {
				t.Errorf("asked for %s", to)
			}
		}
	})
}

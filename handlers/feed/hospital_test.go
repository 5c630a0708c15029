package feed_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/fhir/remote"
	"vestibule/models/livechart"
	. "vestibule/models/modeltest"
)

// hospital is a FHIR server under /r4 that answers as its test says, and otherwise finds nothing.
type hospital struct {
	*httptest.Server
	mu       sync.Mutex
	handlers map[string]http.HandlerFunc
	calls    map[string]int
}

func newHospital(t *testing.T) *hospital {
	h := &hospital{handlers: map[string]http.HandlerFunc{}, calls: map[string]int{}}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := strings.TrimPrefix(r.URL.Path, "/r4/")
		h.mu.Lock()
		handle := h.handlers[path]
		h.calls[path]++
		h.mu.Unlock()
		switch {
		case handle != nil:
			handle(w, r)
		case strings.Contains(path, "/"):
			http.NotFound(w, r)
		default:
			fmt.Fprint(w, bundle(""))
		}
	}))
	t.Cleanup(h.Close)
	return h
}

func (h *hospital) on(path string, handle http.HandlerFunc) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.handlers[path], h.calls[path] = handle, 0
}

func (h *hospital) says(path, body string) { h.on(path, reply(http.StatusOK, body)) }

func (h *hospital) called(path string) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.calls[path]
}

func (h *hospital) client(credentials remote.Credentials, clock calendar.Clock) *remote.Client {
	return Must(remote.New(h.URL+"/r4/", credentials, h.Client().Transport, clock))
}

// serve makes the hospital the source of a clinic's records.
func (h *hospital) serve(c *Clinic) *livechart.Source {
	source := &livechart.Source{People: c.People, Reconcile: c.Reconcile, Log: c.Log, Server: livechart.Server{
		Client: h.client(remote.Bearer("secret"), c.Clock), Organization: c.Organization.ID,
		MRNSystem: "urn:mrn", Types: livechart.Types(), Timeout: 50 * time.Second,
	}}
	c.Chart.Source = source
	return source
}

// reply takes pairs of header name and value.
func reply(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// inTurn gives each answer once, and then the last for good.
func inTurn(answers ...http.HandlerFunc) http.HandlerFunc {
	var mu sync.Mutex
	return func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		answers[0](w, r)
		answers = answers[min(1, len(answers)-1):]
	}
}

func bundle(next string, resources ...string) string {
	var entries []string
	for _, resource := range resources {
		entries = append(entries, `{"resource":`+resource+`}`)
	}
	return fmt.Sprintf(`{"resourceType":"Bundle","link":[{"relation":"next","url":%q}],"entry":[%s]}`, next, strings.Join(entries, ","))
}

func patient(id, mrn, born, more string) string {
	return fmt.Sprintf(`{"resourceType":"Patient","id":%q,"birthDate":%q,%s"identifier":[{"system":"urn:mrn","value":%q}]}`, id, born, more, mrn)
}

// resource has its title for an id.
func resource(resourceType, title, subject, more string) string {
	return fmt.Sprintf(`{"resourceType":%q,"id":%q,%s"code":{"text":%[2]q},"subject":{"reference":%[4]q}}`, resourceType, title, more, subject)
}

func outcome(severity, code string) string {
	return fmt.Sprintf(`{"resourceType":"OperationOutcome","issue":[{"severity":%q,"code":%q,"diagnostics":"About Odile"}]}`, severity, code)
}

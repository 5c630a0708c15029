package handlers_test

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

// tour is what errands came across on their way.
type tour struct {
	// reached are the routes that answered their rightful caller, after strangers had tried the same request.
	reached map[string]bool
	// fields are those of the forms on the pages, each after its form's route.
	fields map[string]bool
}

func newTour() tour { return tour{map[string]bool{}, map[string]bool{}} }

func (all tour) add(one tour) {
	maps.Copy(all.reached, one.reached)
	maps.Copy(all.fields, one.fields)
}

func (all tour) check(t *testing.T, routes []web.Route) {
	for _, route := range routes {
		if expectations()[nameOf(route)].private() && !all.reached[nameOf(route)] {
			t.Errorf("no errand reaches %s, so no stranger has tried it with a real ID", nameOf(route))
		}
	}
	released.Keeps(t, "fields", slices.Collect(maps.Keys(all.fields)))
}

// lookAround loads the page that a form is on, and the other pages about the same IDs, so that errands need not.
func (d doubter) lookAround(request *http.Request, from web.Route) {
	for _, route := range d.routes {
		path, related := relatedPath(route.Path, from.Path, request.URL.Path)
		isForm := request.Method == http.MethodPost && route.Path == from.Path
		isNew := related && !d.tour.reached[nameOf(route)] && route.Path != from.Path
		if route.Method != http.MethodGet || changingPages.MatchString(route.Path) || !isForm && !isNew {
			continue
		}
		look := request.Clone(request.Context())
		look.Method, look.Body, look.GetBody, look.ContentLength = http.MethodGet, nil, nil, 0
		if !isForm {
			look.URL.Path = path
		}
		if strings.HasSuffix(route.Path, "/socket") {
			maps.Copy(look.Header, http.Header{
				"Connection": {"Upgrade"}, "Upgrade": {"websocket"}, "Origin": {d.URL},
				"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="},
			})
		}
		d.trespass(look, route)
		response, err := d.next.RoundTrip(look) //nolint:bodyclose // note does.
		Check(d.T, err)
		d.note(route, response)
	}
}

// relatedPath fills in pattern from a path of the route known, if the two routes agree as far as pattern's last ID.
func relatedPath(pattern, known, path string) (string, bool) {
	stem := strings.Count(pattern[:strings.LastIndex(pattern, ":")+1], "/") + 1
	wanted, have := strings.Split(pattern, "/"), strings.Split(known, "/")
	if stem == 1 || len(have) < stem || !slices.Equal(wanted[:stem], have[:stem]) {
		return "", false
	}
	return strings.Join(append(strings.Split(path, "/")[:stem], wanted[stem:]...), "/"), true
}

// readOut reads a response, and leaves it to be read again. It hangs up on a socket.
func readOut(response *http.Response) (body []byte) {
	if response.StatusCode != http.StatusSwitchingProtocols {
		body = Must(io.ReadAll(response.Body))
	}
	_ = response.Body.Close()
	response.Body = io.NopCloser(bytes.NewReader(body))
	return body
}

func (d doubter) note(route web.Route, response *http.Response) {
	body := readOut(response)
	if response.StatusCode < http.StatusBadRequest && !turnsAway(response) {
		d.tour.reached[nameOf(route)] = true
	}
	for _, control := range Must(goquery.NewDocumentFromReader(bytes.NewReader(body))).Find("form [name]").EachIter() {
		form, name := control.Closest("form"), control.AttrOr("name", "")
		action := response.Request.URL.ResolveReference(Must(url.Parse(form.AttrOr("action", ""))))
		target, ours := webtest.Match(d.routes, strings.ToUpper(form.AttrOr("method", "get")), action.Path)
		if ours && action.Host == response.Request.URL.Host && !namesARow(name) {
			d.tour.fields[unnamed(target.Path)+" "+name] = true
		}
	}
}

func namesARow(field string) bool {
	const length = len("00000000-0000-0000-0000-000000000000")
	return len(field) >= length && uuid.Validate(field[len(field)-length:]) == nil
}

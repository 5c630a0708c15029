// Package remote reads from one FHIR R4 server over HTTP.
//
// It sends its token to that server alone: a link, a reference or a redirect that leads anywhere
// else is not followed. Its errors name no patient and quote no address, so they may be logged.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/fhir"
)

const (
	attempts = 3
	// longestWait is the longest Retry-After that a patient is kept waiting for.
	longestWait = 5 * time.Second
	// longestRest is the longest that a Retry-After keeps every request from the server.
	longestRest = 10 * time.Minute
)

var (
	// ErrElsewhere refuses an address outside the server.
	ErrElsewhere = errors.New("a link leads away from the configured server")
	// ErrMissing means that a resource is not there, or not for this client.
	ErrMissing = errors.New("missing")
	errResting = errors.New("the server asked for a pause (Retry-After), which has not ended")
)

// Client is safe for concurrent use.
type Client struct {
	base        *url.URL
	http        *http.Client
	clock       calendar.Clock
	credentials Credentials
	restUntil   atomic.Int64
}

// New makes a client for the server at base. A nil transport is the default one.
func New(base string, credentials Credentials, transport http.RoundTripper, clock calendar.Clock) (*Client, error) {
	address, err := SecureURL(strings.TrimRight(base, "/"))
	if err != nil {
		return nil, err
	}
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{base: address, http: &http.Client{Transport: transport, CheckRedirect: noRedirects}, clock: clock, credentials: credentials}, nil
}

// SecureURL refuses an address to which a token would travel in the clear.
func SecureURL(text string) (*url.URL, error) {
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || address.User != nil || address.RawQuery+address.Fragment != "" {
		return nil, errors.New("not an address such as https://fhir.example.org/r4")
	}
	local := address.Hostname() == "localhost" || net.ParseIP(address.Hostname()).IsLoopback()
	if address.Scheme != "https" && (address.Scheme != "http" || !local) {
		return nil, errors.New("the address must start with https://")
	}
	return address, nil
}

func origin(address *url.URL) string {
	usual := map[string]string{"http": ":80", "https": ":443"}[address.Scheme]
	return address.Scheme + "://" + strings.TrimSuffix(strings.ToLower(address.Host), usual)
}

// resolve makes a link absolute, and refuses it unless it is under the base.
func (c *Client) resolve(link string) (*url.URL, error) {
	address, err := c.base.JoinPath("/").Parse(link)
	if err != nil || address.User != nil || origin(address) != origin(c.base) || strings.Contains(address.Path, `\`) ||
		!strings.HasPrefix(path.Clean("/"+address.Path)+"/", c.base.Path+"/") {
		return nil, ErrElsewhere
	}
	return address, nil
}

// Key is "Type/id" for a reference to a resource on this server, and otherwise "".
func (c *Client) Key(reference string) string {
	link := fhir.ParseLink(reference)
	if base, err := url.Parse(link.Base); link.Base != "" && (err != nil || origin(base) != origin(c.base) || base.Path != c.base.Path) {
		return ""
	}
	if !resourceKey.MatchString(link.Key) {
		return ""
	}
	return link.Key
}

// call gets a resource, or posts form to a search. It tries again after a short Retry-After, and with a new token after a 401.
func (c *Client) call(ctx context.Context, link string, form url.Values) ([]byte, error) {
	var refused string // The token that the server last turned down.
	for attempt := 1; ; attempt++ {
		address, err := c.resolve(link)
		if err != nil {
			return nil, err
		}
		if c.clock.Now().UnixNano() < c.restUntil.Load() {
			return nil, errResting
		}
		token, err := c.credentials.token(ctx, c, refused)
		if err != nil {
			return nil, err
		}
		answer, err := c.send(ctx, address.String(), form, http.Header{"Authorization": {"Bearer " + token}, "Accept": {"application/fhir+json"}})
		if err != nil {
			return nil, err
		}
		again := attempt < attempts
		switch status := answer.status; {
		case status == http.StatusOK:
			return answer.body, fhir.CheckDepth(answer.body)
		case status == http.StatusUnauthorized && refused == "":
			refused = token
		case status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable:
			again = c.pause(ctx, answer.header.Get("Retry-After"), again)
		case status/100 == 3 && answer.header.Get("Location") != "":
			next, err := address.Parse(answer.header.Get("Location"))
			if err != nil {
				return nil, ErrElsewhere
			}
			link = next.String()
		default:
			again = false
		}
		if !again {
			return nil, answer.failure()
		}
	}
}

// pause waits out a short Retry-After if there is another attempt to make. Otherwise it keeps
// all requests away for that long, and reports false.
func (c *Client) pause(ctx context.Context, retryAfter string, again bool) bool {
	wait := time.Second
	if seconds, err := strconv.ParseUint(retryAfter, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(retryAfter); err == nil {
		wait = at.Sub(c.clock.Now())
	}
	if wait > longestWait || !again {
		c.restUntil.Store(c.clock.Now().Add(min(wait, longestRest)).UnixNano())
		return false
	}
	select {
	case <-ctx.Done():
		return false
	case <-time.After(wait):
		return true
	}
}

type answer struct {
	status int
	header http.Header
	body   []byte
}

func (c *Client) send(ctx context.Context, address string, form url.Values, header http.Header) (answer, error) {
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
		header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	request, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(form.Encode()))
	if err != nil {
		return answer{}, ErrElsewhere
	}
	request.Header = header
	response, err := c.http.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return answer{}, failure.Err // Without the address, which may name a patient.
	} else if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, fhir.MaxSize+1))
	if len(body) > fhir.MaxSize {
		err = errTooLarge
	}
	return answer{response.StatusCode, response.Header, body}, err
}

func (a answer) failure() error {
	var said outcome
	if fhir.CheckDepth(a.body) == nil {
		_ = fhir.Decode(a.body, &said) // Many failures come with a page of HTML instead.
	}
	err := fmt.Errorf("HTTP status %d%s", a.status, said.codes())
	if a.status == http.StatusNotFound || a.status == http.StatusGone || a.status == http.StatusForbidden {
		return fmt.Errorf("%w: %w", ErrMissing, err)
	}
	return err
}

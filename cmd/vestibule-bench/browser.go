package main

import (
	"bytes"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"vestibule/models/demo"
	"vestibule/views/ui"
)

// client is fasthttp's, because the load shares its cores with the server and should take little of them.
var client = &fasthttp.Client{ReadBufferSize: 16 << 10, ReadTimeout: 2 * time.Minute, MaxConnsPerHost: 4096}

// browser keeps cookies, and follows redirects within the site. It loads no style sheet or script.
type browser struct {
	// server picks the one that gets the next request.
	server  func() string
	cookies map[string]string
	// stopAt is a path that no redirect is followed to.
	stopAt string
}

func (s *server) browser() *browser {
	return &browser{server: func() string { return s.url }, cookies: map[string]string{}}
}

// browserOf holds the session in which the user enrolled.
func (s *server) browserOf(user demo.User) *browser {
	b := s.browser()
	b.cookies["vestibule_session"] = string(user.Session)
	return b
}

// page is where a request ended up. Once a step has failed, the following ones pass its error on.
type page struct {
	browser *browser
	path    string
	status  int
	// away is the address of a redirect that was not followed.
	away string
	body []byte
	err  error
}

func (b *browser) get(path string) page { return b.send(path, nil) }

// send is a POST if there is a form, and otherwise a GET.
func (b *browser) send(path string, form url.Values) page {
	request, response := fasthttp.AcquireRequest(), fasthttp.AcquireResponse()
	defer fasthttp.ReleaseRequest(request)
	defer fasthttp.ReleaseResponse(response)
	origin := b.server()
	request.SetRequestURI(origin + path)
	for name, value := range b.cookies {
		request.Header.SetCookie(name, value)
	}
	if form != nil {
		request.Header.SetMethod(http.MethodPost)
		request.Header.SetContentType("application/x-www-form-urlencoded")
		request.SetBodyString(form.Encode())
	}
	if err := client.Do(request, response); err != nil {
		return page{err: fmt.Errorf("%s: %w", path, err)}
	}
	for name, header := range response.Header.Cookies() {
		pair, _, _ := strings.Cut(string(header), ";")
		if _, value, _ := strings.Cut(pair, "="); value != "" {
			b.cookies[string(name)] = value
		} else {
			delete(b.cookies, string(name))
		}
	}
	location := strings.TrimPrefix(string(response.Header.Peek("Location")), origin)
	if strings.HasPrefix(location, "/") && location != b.stopAt {
		return b.get(location)
	}
	return page{browser: b, path: path, status: response.StatusCode(), away: location, body: bytes.Clone(response.Body())}
}

// at fails unless this is that page, in good order.
func (p page) at(path string) page {
	if arrived, _, _ := strings.Cut(p.path, "?"); p.err == nil && (arrived != path || p.status != http.StatusOK) {
		p.err = fmt.Errorf("%s with status %d, in place of %s", arrived, p.status, path)
	}
	return p
}

// says fails unless the page holds text.
func (p page) says(text string) page {
	if p.err == nil && !bytes.Contains(p.body, []byte(text)) {
		p.err = fmt.Errorf("%s, with status %d, does not say %q", p.path, p.status, text)
	}
	return p
}

// hidden is the value of a hidden field.
func (p page) hidden(name string) string {
	_, rest, _ := bytes.Cut(p.body, []byte(`name="`+name+`" value="`))
	value, _, _ := bytes.Cut(rest, []byte(`"`))
	return html.UnescapeString(string(value))
}

// submit sends the page's form, with pairs of field name and value.
func (p page) submit(pairs ...string) page {
	if p.err != nil {
		return p
	}
	form := url.Values{ui.TokenField: {p.hidden(ui.TokenField)}}
	for i := 0; i+1 < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return p.browser.send(p.path, form)
}

// signIn goes from the form to a session that is sent on to the patient's record.
func (b *browser) signIn(userID, password string) error {
	b.stopAt = "/portal"
	end := b.get("/signin").at("/signin").submit("user_id", userID, "password", password)
	if end.err == nil && end.away != b.stopAt {
		return fmt.Errorf("signing in ended at %s with status %d", end.path, end.status)
	}
	return end.err
}

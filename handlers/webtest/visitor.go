package webtest

import (
	"bytes"
	"cmp"
	"html"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"

	"github.com/PuerkitoBio/goquery"

	"vestibule/models/demo"
	"vestibule/models/modeltest"
	"vestibule/views/locales"
)

// Visitor is one browser: it keeps cookies and follows redirects.
type Visitor struct {
	*Server
	Client *http.Client
	// Header is sent with every request.
	Header http.Header
}

// Visitor is a browser that has never been here.
func (s *Server) Visitor() *Visitor {
	transport := &http.Transport{}
	s.T.Cleanup(transport.CloseIdleConnections)
	return &Visitor{s, &http.Client{Jar: modeltest.Must(cookiejar.New(nil)), Transport: transport}, http.Header{}}
}

// SignedIn is a new browser in which user has signed in.
func (s *Server) SignedIn(user demo.User) *Visitor {
	s.T.Helper()
	v := s.Visitor()
	page := v.Get("/signin").Submit("user_id", user.UserID, "password", user.Password)
	if user.Seed != "" {
		page = page.At("/signin/code").Submit("code", s.Code(user))
	}
	page.OK()
	return v
}

// Page is a response, after any redirects.
type Page struct {
	*goquery.Document
	Response *http.Response
	Body     string
	visitor  *Visitor
}

// Get loads a path.
func (v *Visitor) Get(path string) *Page {
	v.T.Helper()
	return v.Do(http.MethodGet, path, "", nil)
}

// Post sends a form as it is given, with no token added.
func (v *Visitor) Post(path string, form url.Values) *Page {
	v.T.Helper()
	return v.Do(http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

// Do sends any request.
func (v *Visitor) Do(method, path, contentType string, body io.Reader) *Page {
	v.T.Helper()
	request := modeltest.Must(http.NewRequestWithContext(v.T.Context(), method, v.URL+strings.TrimPrefix(path, v.URL), body))
	maps.Copy(request.Header, v.Header)
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := v.Client.Do(request)
	modeltest.Check(v.T, err)
	defer response.Body.Close()
	content := modeltest.Must(io.ReadAll(response.Body))
	page := &Page{modeltest.Must(goquery.NewDocumentFromReader(bytes.NewReader(content))), response, string(content), v}
	for _, flaw := range []string{locales.Missing, html.EscapeString(locales.Unfilled)} {
		if _, rest, found := strings.Cut(page.Body, flaw); found {
			v.T.Errorf("%s has a missing translation or value: %s%.60s", path, flaw, rest)
		}
	}
	return page
}

// Path is where the visitor ended up.
func (p *Page) Path() string { return p.Response.Request.URL.Path }

// Address is what the address bar shows.
func (p *Page) Address() string { return p.Response.Request.URL.RequestURI() }

// Reload fetches the page's address again, as Back and a reload do.
func (p *Page) Reload() *Page {
	p.visitor.T.Helper()
	return p.visitor.Get(p.Address())
}

// Words is the page's main text, with single ordinary spaces.
func (p *Page) Words() string {
	main := p.Find("main").Clone()
	main.Find("p, li, h1, h2, h3, dt, dd, th, td").AppendHtml(" ")
	return strings.Join(strings.Fields(main.Text()), " ")
}

// Status stops the test unless the response had that status.
func (p *Page) Status(want int) *Page {
	p.visitor.T.Helper()
	if p.Response.StatusCode != want {
		p.visitor.T.Fatalf("%s: status %d, want %d: %s", p.Path(), p.Response.StatusCode, want, p.Words())
	}
	return p
}

// OK is Status 200.
func (p *Page) OK() *Page {
	p.visitor.T.Helper()
	return p.Status(http.StatusOK)
}

// At stops the test unless the visitor arrived at path with status 200.
func (p *Page) At(path string) *Page {
	p.visitor.T.Helper()
	if p.Path() != path {
		p.visitor.T.Fatalf("at %s, want %s: %s", p.Path(), path, p.Words())
	}
	return p.OK()
}

// Says fails the test unless the page's main text has each phrase.
func (p *Page) Says(phrases ...string) *Page {
	p.visitor.T.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(p.Words(), phrase) {
			p.visitor.T.Errorf("%s does not say %q: %s", p.Path(), phrase, p.Words())
		}
	}
	return p
}

// Hides fails the test if any phrase is anywhere in the response.
func (p *Page) Hides(phrases ...string) *Page {
	p.visitor.T.Helper()
	for _, phrase := range phrases {
		if strings.Contains(p.Body, phrase) || strings.Contains(p.Text(), phrase) {
			p.visitor.T.Errorf("%s shows %q", p.Path(), phrase)
		}
	}
	return p
}

// Refused stops the test unless the form came back with a problem that says phrase.
func (p *Page) Refused(phrase string) *Page {
	p.visitor.T.Helper()
	if summary := p.Status(http.StatusUnprocessableEntity).Find(".summary").Text(); !strings.Contains(summary, phrase) {
		p.visitor.T.Fatalf("%s: the problems are %q, want %q", p.Path(), summary, phrase)
	}
	return p
}

// Follow clicks the link that says text.
func (p *Page) Follow(text string) *Page {
	p.visitor.T.Helper()
	return p.visitor.Get(p.saying("a", text).AttrOr("href", ""))
}

func (p *Page) saying(selector, text string) *goquery.Selection {
	p.visitor.T.Helper()
	found := p.Find(selector).FilterFunction(func(_ int, s *goquery.Selection) bool { return strings.Contains(s.Text(), text) })
	if found.Length() == 0 {
		p.visitor.T.Fatalf("%s has no %s that says %q: %s", p.Path(), selector, text, p.Words())
	}
	return found.First()
}

// Submit fills the page's first form with pairs of field name and value, and sends it.
func (p *Page) Submit(pairs ...string) *Page {
	p.visitor.T.Helper()
	return p.Press("", pairs...)
}

// Press is Submit for the form whose button says text.
func (p *Page) Press(button string, pairs ...string) *Page {
	p.visitor.T.Helper()
	return p.visitor.Post(p.Fill(button, pairs...))
}

// Upload is Submit with files, by field name.
func (p *Page) Upload(files map[string][]byte, pairs ...string) *Page {
	p.visitor.T.Helper()
	action, values := p.Fill("", pairs...)
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name, list := range values {
		for _, value := range list {
			modeltest.Check(p.visitor.T, parts.WriteField(name, value))
		}
	}
	for name, content := range files {
		modeltest.Must(modeltest.Must(parts.CreateFormFile(name, "upload")).Write(content))
	}
	modeltest.Check(p.visitor.T, parts.Close())
	return p.visitor.Do(http.MethodPost, action, parts.FormDataContentType(), &body)
}

// Fill is what a browser would send from the form whose button says text; "" means the first in the
// main content. Naming a field that the form lacks stops the test. A repeated name sends both values.
func (p *Page) Fill(button string, pairs ...string) (action string, values url.Values) {
	p.visitor.T.Helper()
	buttons := "form button[type=submit]"
	if button == "" {
		buttons = "main " + buttons
	}
	pressed := p.saying(buttons, button)
	form, values := pressed.Closest("form"), url.Values{}
	sent := form.Find("input:not([type=checkbox], [type=radio], [type=file]), input[checked], textarea, option[selected]")
	for _, control := range sent.AddSelection(pressed.Filter("[name]")).EachIter() {
		values.Add(control.Closest("[name]").AttrOr("name", ""), control.AttrOr("value", control.Text()))
	}
	typed := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if form.Find(`[name="`+pairs[i]+`"]`).Length() == 0 {
			p.visitor.T.Fatalf("%s has no field %q: %s", p.Path(), pairs[i], p.Words())
		}
		typed.Add(pairs[i], pairs[i+1])
	}
	maps.Copy(values, typed)
	return cmp.Or(pressed.AttrOr("formaction", ""), form.AttrOr("action", "")), values
}

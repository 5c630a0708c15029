package handlers_test

import (
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/views/ui"
)

// outcome is what a route did with a request that it accepted.
type outcome string

const (
	audited   outcome = "wrote an event"
	unaudited outcome = "worked without the trail, and changed nothing"
)

// outcomes is every one seen so far, by the path of its POST route.
type outcomes map[string][]outcome

// walk is one clinic, in which every form is first sent with the audit trail unwritable.
type walk struct {
	*webtest.Server
	routes   []web.Route
	outcomes outcomes
	// links are the secrets that were sent in an address, where the witness does not look.
	links []string
	// strangers is nil until an errand first uses an ID.
	strangers *strangers
	tour      tour
}

func newWalk(t *testing.T, seen outcomes) *walk {
	s := webtest.Serve(New(t, func(base *models.Base) {
		base.AuditKey, base.PhoneProvider = auditKey, phone.ByMail{Mailbox: base.Mail}
	}))
	s.Federation.URL = s.URL
	return &walk{Server: s, routes: s.App.Routes(), outcomes: seen, tour: newTour()}
}

// changingPages are those of the sign-in protocols, which make a GET change things too.
var changingPages = regexp.MustCompile(`^/(connect|saml|oidc)/`)

// doubter is the transport of a walk's browsers.
type doubter struct {
	*walk
	next http.RoundTripper
}

// RoundTrip lets strangers try a request before its sender does, and notes what the answer shows.
func (d doubter) RoundTrip(request *http.Request) (*http.Response, error) {
	route, found := webtest.Match(d.routes, request.Method, request.URL.Path)
	if !found {
		return d.next.RoundTrip(request)
	}
	d.lookAround(request, route)
	d.trespass(request, route)
	response, err := d.withoutTrailFirst(request, route)
	if err == nil {
		d.note(route, response)
	}
	return response, err
}

// withoutTrailFirst sends a request with the trail unwritable, when nothing may change. If it fails there,
// it is sent again with the trail mended, and then each change needs its event.
func (d doubter) withoutTrailFirst(request *http.Request, route web.Route) (*http.Response, error) {
	isPost := request.Method == http.MethodPost
	if !isPost && !changingPages.MatchString(route.Path) {
		return d.next.RoundTrip(request)
	}
	if strings.HasSuffix(route.Path, "/:secret") {
		d.links = append(d.links, path.Base(request.URL.Path))
	}
	tallies := d.tallies()
	sessions, start, mend := d.Count("sessions"), time.Now(), d.BreakTrail()
	response, err := d.next.RoundTrip(request)
	mend()
	if changes := d.ChangesSince(start); len(changes) > 0 || d.Count("sessions") > sessions {
		d.T.Errorf("%s %s signed someone in or changed %v while the trail was unwritable", request.Method, route.Path, changes)
	}
	what := unaudited
	if err == nil && response.StatusCode >= http.StatusBadRequest {
		_ = response.Body.Close()
		if d.tallies() != tallies {
			d.T.Errorf("%s %s counted a guess or used an allowance while the trail was unwritable", request.Method, route.Path)
		}
		d.Exec(`DELETE FROM spent_messages`) // A service would sign a new one.
		again := request.Clone(request.Context())
		if request.GetBody != nil {
			again.Body = Must(request.GetBody())
		}
		start, what = time.Now(), ""
		response, err = d.next.RoundTrip(again)
		for _, change := range d.ChangesSince(start) {
			if what = audited; !change.Audited {
				d.T.Errorf("%s %s changed %s with no event", request.Method, route.Path, change.Tables)
			}
		}
	}
	if err == nil && isPost && response.StatusCode < http.StatusBadRequest && (what == audited || !turnsAway(response)) {
		d.outcomes[route.Path] = append(d.outcomes[route.Path], what)
	}
	return response, err
}

// tallies is every count of guesses and uses. They commit apart from any event, so the witness leaves them out.
func (w *walk) tallies() (rows string) {
	Check(w.T, w.DB.Raw(`SELECT concat(
		(SELECT array_agg(t ORDER BY t) FROM guesses t), (SELECT array_agg(t ORDER BY t) FROM throttles t),
		(SELECT array_agg(t ORDER BY t) FROM mrn_misses t), (SELECT array_agg(t ORDER BY t) FROM phone_codes t))`).Scan(&rows).Error)
	return rows
}

func turnsAway(response *http.Response) bool {
	return strings.HasPrefix(response.Header.Get("Location"), "/signin")
}

// walker is one person's browser. It sends forms by their address, so that no wording matters.
type walker struct {
	*webtest.Visitor
	demo.User
	routes []web.Route
	token  string
	sent   int
}

// as is a browser with the session in which the user enrolled, or a visitor's for the zero User.
// It stops at the edge of the site.
func (w *walk) as(user demo.User) *walker {
	v := w.Visitor()
	v.Client.Transport = doubter{w, v.Client.Transport}
	v.Client.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(next.URL.String(), w.URL+"/") {
			return http.ErrUseLastResponse
		}
		return nil
	}
	who := &walker{Visitor: v, User: user, routes: w.routes, token: formToken(v)}
	if user.Session != "" {
		v.Client.Jar.SetCookies(Must(url.Parse(w.URL)), []*http.Cookie{{Name: "vestibule_session", Value: string(user.Session), Path: "/"}})
	}
	return who
}

func (w *walk) visitor() *walker { return w.as(demo.User{}) }

func (w *walk) staff(roles ...people.Role) *walker { return w.as(w.Staff(roles...)) }

// patient is a new one with an account.
func (w *walk) patient(twoFactors bool, changes ...func(*people.File)) (people.File, *walker) {
	file, user := w.Enrolled(demo.User{Actor: Must(w.Bystander(w.T.Context(), people.Clerk))}, twoFactors, changes...)
	return file, w.as(user)
}

// last is the greatest id among the rows of a FROM clause, which is the newest. It passes over the strangers.
func (w *walk) last(from string, values ...any) string {
	w.T.Helper()
	var ids []string
	Check(w.T, w.DB.Raw(`SELECT id FROM `+from+` ORDER BY id DESC`, values...).Scan(&ids).Error)
	ids = slices.DeleteFunc(ids, w.strangers.include)
	if len(ids) == 0 {
		w.T.Fatalf("there is no row in %s", from)
	}
	return ids[0]
}

// delivered is what pattern matches in the latest message, by email or phone, that it matches at all.
func (w *walk) delivered(pattern string) string {
	w.T.Helper()
	Check(w.T, w.Jobs.RunDue(w.T.Context()))
	for _, mail := range w.Mailbox.List() {
		if match := regexp.MustCompile(pattern).FindString(mail.Text); match != "" {
			return match
		}
	}
	w.T.Fatalf("no message has %s", pattern)
	return ""
}

// fields are pairs of name and value.
type fields = []string

const filePrefix = "file:"

func attached(content []byte) string { return filePrefix + string(content) }

func dated(name, date string) fields {
	parts := strings.Split(date, "-")
	return fields{name + "_year", parts[0], name + "_month", parts[1], name + "_day", parts[2]}
}

func (who *walker) id() string { return who.Actor.ID.String() }

// proof is what confirms a change to the walker's own account.
func (who *walker) proof() fields {
	if who.Seed == "" {
		return fields{"current_password", who.Password}
	}
	return fields{"current_password", who.Password, "code", who.Code(who.User)}
}

// send posts a form, and fails the test unless it is accepted.
func (who *walker) send(address string, answers ...fields) *webtest.Page {
	who.T.Helper()
	who.sent++
	form, pairs := url.Values{ui.TokenField: {who.token}, "serial": {strconv.Itoa(who.sent)}}, slices.Concat(answers...)
	for i := 0; i < len(pairs); i += 2 {
		form.Add(pairs[i], pairs[i+1])
	}
	return who.post(address, form)
}

// confirm sends the form at address as page has it, with any answers changed.
func (who *walker) confirm(page *webtest.Page, address string, answers ...string) *webtest.Page {
	who.T.Helper()
	form := page.Find(`form[method=post]`).Filter(`[action^="` + address + `"], :has([formaction^="` + address + `"])`).First()
	if form.Length() == 0 {
		who.T.Fatalf("%s has no form for %s: %s", page.Path(), address, page.Words())
	}
	values, typed := url.Values{}, url.Values{}
	for _, control := range form.Find("input:not([type=checkbox], [type=radio], [type=file]), input[checked], textarea, option[selected]").EachIter() {
		values.Add(control.Closest("[name]").AttrOr("name", ""), control.AttrOr("value", control.Text()))
	}
	for i := 0; i < len(answers); i += 2 {
		typed.Add(answers[i], answers[i+1])
	}
	maps.Copy(values, typed)
	return who.post(address, values)
}

// fill is confirm for the form on the page of the same address.
func (who *walker) fill(address string, answers ...string) *webtest.Page {
	who.T.Helper()
	return who.confirm(who.Get(address), address, answers...)
}

func (who *walker) post(address string, form url.Values) *webtest.Page {
	who.T.Helper()
	route, _ := webtest.Match(who.routes, http.MethodPost, Must(url.Parse(address)).Path)
	contentType, body := "application/x-www-form-urlencoded", []byte(form.Encode())
	if route.Uploads.Files > 0 {
		contentType, body = asMultipart(form)
	}
	page := who.Do(http.MethodPost, address, contentType, bytes.NewReader(body))
	if page.Response.StatusCode >= http.StatusBadRequest {
		who.T.Errorf("POST %s: %s at %s: %.300s", address, page.Response.Status, page.Path(), page.Words())
	}
	return page
}

func asMultipart(form url.Values) (contentType string, content []byte) {
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name, values := range form {
		for _, value := range values {
			if file, isFile := strings.CutPrefix(value, filePrefix); isFile {
				Must(io.WriteString(Must(parts.CreateFormFile(name, "upload")), file))
			} else {
				Must(0, parts.WriteField(name, value))
			}
		}
	}
	Must(0, parts.Close())
	return parts.FormDataContentType(), body.Bytes()
}

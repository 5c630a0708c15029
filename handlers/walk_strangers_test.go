package handlers_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/PuerkitoBio/goquery"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/session"
	"vestibule/views/ui"
)

// strangers have accounts, and no business with anything in an errand.
type strangers struct {
	// The casual patient has a password only.
	patient, casual demo.User
	// The colleague is of the errand's organization, and the outsider of another. Each takes every role in turn.
	colleague, outsider demo.User
	ids                 []uuid.UUID
	sent                int
}

// include reports whether a person's ID is a stranger's.
func (s *strangers) include(id string) bool {
	return s != nil && slices.ContainsFunc(s.ids, func(theirs uuid.UUID) bool { return theirs.String() == id })
}

func (w *walk) meetStrangers() *strangers {
	ctx := w.T.Context()
	person := func(family string) people.Person {
		return people.Person{Name: people.Name{Given: "Xan", Family: family}, Contact: people.Contact{Language: people.English}}
	}
	s := &strangers{
		colleague: Must(w.Hire(ctx, person("Nextdesk"), people.Clerk)),
		outsider:  Must(w.Neighbour().Hire(ctx, person("Farafield"), people.Clinician)),
	}
	_, s.patient = w.Enrolled(s.colleague, true, func(file *people.File) { file.Name = person("Bystrom").Name })
	_, s.casual = w.Enrolled(s.colleague, false, func(file *people.File) { file.Name = person("Passerby").Name })
	w.recast(s.colleague, people.Clinician)
	s.ids = []uuid.UUID{s.colleague.Actor.ID, s.outsider.Actor.ID, s.patient.Actor.ID, s.casual.Actor.ID}
	return s
}

// trespass sends a request that has a real ID, and a form that is fit to be accepted, as each stranger whom its route admits.
func (d doubter) trespass(request *http.Request, route web.Route) {
	want := expectations()[nameOf(route)]
	if !want.private() {
		return
	}
	if d.strangers == nil {
		d.strangers = d.meetStrangers()
	}
	if proved, asks := withPassword(request, d.strangers.casual.Password); asks {
		d.mustRefuse(proved, route, "a patient with their own password", d.strangers.casual)
		return
	}
	if want.admits(wordsForPatient...) {
		d.mustRefuse(request, route, "another patient", d.strangers.patient)
	}
	staff := map[string]demo.User{"another organization's ": d.strangers.outsider}
	if want.owner == ofPerson {
		staff["another "] = d.strangers.colleague
	}
	for who, user := range staff {
		for _, role := range people.Roles() {
			if want.admits(wordsFor(role)...) {
				d.recast(user, role)
				d.mustRefuse(request, route, who+string(role), user)
			}
		}
		d.recast(user, people.Clinician)
	}
}

// withPassword is the request with another's password, if its form asks for the sender's own.
func withPassword(request *http.Request, password string) (proved *http.Request, asks bool) {
	if request.GetBody == nil {
		return nil, false
	}
	form, _ := url.ParseQuery(string(Must(io.ReadAll(Must(request.GetBody())))))
	if !form.Has("current_password") {
		return nil, false
	}
	form.Set("current_password", password)
	form.Del("code")
	proved = Must(http.NewRequestWithContext(request.Context(), request.Method, request.URL.String(), strings.NewReader(form.Encode())))
	proved.Header = request.Header
	return proved, true
}

// recast changes a stranger's one role, out of sight of the triggers.
func (w *walk) recast(user demo.User, role people.Role) {
	w.Exec(fmt.Sprintf(`DO $$ BEGIN SET LOCAL session_replication_role = replica;
		UPDATE staff_roles SET role = '%s' WHERE person_id = '%s'; END $$`, role, user.Actor.ID))
}

var anyID = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

// mustRefuse fails the test unless the stranger changes nothing, and is turned away or told only what a made-up ID would get.
func (d doubter) mustRefuse(request *http.Request, route web.Route, who string, stranger demo.User) {
	d.Exec(`UPDATE sessions SET last_seen_at = ? WHERE person_id = ?`, d.Clock.Now(), stranger.Actor.ID)
	if current, err := d.Sessions.Resume(d.T.Context(), From, stranger.Session); err != nil || current.Step != session.Ready {
		d.T.Fatalf("the errand has signed out %s, who could then prove nothing: %v", who, err)
	}
	start := time.Now()
	status, told := d.askAs(stranger, request, request.URL.Path)
	if status == http.StatusConflict {
		d.T.Errorf("%s was out of date for %s, which proves nothing", nameOf(route), who)
	}
	for _, change := range d.ChangesSince(start) {
		if change.Tables != "" {
			d.T.Errorf("%s let %s change %s", nameOf(route), who, change.Tables)
		}
	}
	if status == http.StatusForbidden || status == http.StatusNotFound {
		return
	}
	madeUpStatus, madeUp := d.askAs(stranger, request, anyID.ReplaceAllString(request.URL.Path, uuid.NewString()))
	if status != madeUpStatus || told != madeUp || status >= http.StatusInternalServerError {
		d.T.Errorf("%s answered %s with status %d: %.300s", nameOf(route), who, status, told)
	}
}

var ownersToken = regexp.MustCompile(`[A-Z2-7]{26}~[0-9a-f]+~[\w-]*\.[\w-]+`)

// anyonesToken is a form token for the request's browser, made while nobody was signed in.
func (d doubter) anyonesToken(request *http.Request) []byte {
	look := Must(http.NewRequestWithContext(request.Context(), http.MethodGet, d.URL+"/signin", nil))
	look.AddCookie(Must(request.Cookie("vestibule_browser")))
	page := Must(goquery.NewDocumentFromReader(bytes.NewReader(readOut(Must(d.next.RoundTrip(look)))))) //nolint:bodyclose // readOut does.
	return []byte(page.Find("[name="+ui.TokenField+"]").AttrOr("value", ""))
}

// askAs sends a copy of the request from the same browser, with the stranger's session.
func (d doubter) askAs(stranger demo.User, request *http.Request, path string) (status int, told string) {
	copied := request.Clone(request.Context())
	if request.GetBody != nil {
		// With its owner's token the form would be out of date, and the operation's own check never tried.
		form := ownersToken.ReplaceAllFunc(Must(io.ReadAll(Must(request.GetBody()))), func([]byte) []byte { return d.anyonesToken(request) })
		copied.Body, copied.ContentLength = io.NopCloser(bytes.NewReader(form)), int64(len(form))
	}
	query := copied.URL.Query()
	query.Del(ui.ViewerParameter)
	copied.URL.RawQuery = query.Encode()
	d.strangers.sent++
	copied.URL.Path = path
	copied.URL.RawQuery += fmt.Sprint("&copy=", d.strangers.sent) // Otherwise it is taken for a double click.
	copied.Header.Del("Cookie")
	copied.AddCookie(&http.Cookie{Name: "vestibule_session", Value: string(stranger.Session)})
	for _, cookie := range request.Cookies() {
		if cookie.Name != "vestibule_session" {
			copied.AddCookie(cookie)
		}
	}
	response, err := d.next.RoundTrip(copied)
	Check(d.T, err)
	body := readOut(response)
	if main := Must(goquery.NewDocumentFromReader(bytes.NewReader(body))).Find("main"); main.Length() > 0 {
		main.Find("noscript").Remove() // It holds the page's address.
		body = []byte(main.Text())
	}
	place, _, _ := strings.Cut(response.Header.Get("Location"), "?")
	return response.StatusCode, anyID.ReplaceAllString(place+" "+string(body), "ID")
}

package handlers_test

import (
	"bytes"
	"cmp"
	"image"
	"image/png"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/views/ui"
)

// walk finds forms by following links, and answers them by the names of their fields.
type walk struct {
	*webtest.Server
	clinic  demo.Clinic
	routes  []web.Route
	walkers []*walker
	// tries, reads and changed are by the route's path.
	reads   map[string]int
	tries   map[string]int
	changed map[string]bool
	// last says how each route's latest try ended.
	last map[string]string
	// later holds the forms that could lock someone out, until everything else has been tried.
	later  []func()
	ending bool
	serial int
}

// walker is one of the demo's people, or a visitor with the zero account.
type walker struct {
	*webtest.Visitor
	account demo.Account
	actor   people.Actor
	// seen is the pages visited, and visits how many of them each route served.
	seen   map[string]bool
	visits map[string]int
}

const (
	triesPerRoute  = 4
	visitsPerRoute = 2
)

var drastic = regexp.MustCompile(`sign-?out|password|suspend|revoke|close|emergency|leave|remove|reset|factor|/end`)

func (w *walk) run() {
	for _, account := range append([]demo.Account{{}}, w.clinic.Accounts...) {
		actor := people.Actor{Posts: Must(people.LoadPosts(w.DB, account.PersonID)), IsPatient: strings.HasPrefix(account.Role, "patient")}
		who := &walker{w.Visitor(), account, actor, map[string]bool{}, map[string]int{}}
		w.walkers = append(w.walkers, who)
		switch {
		case account.UserID == "":
			w.visit(who, "/enrol")
		case !w.changed["/signin/code"]:
			w.explore(who, who.Get("/signin"))
		default:
			page := who.Get("/signin").Submit("user_id", account.UserID, "password", account.Password)
			if page.Path() == "/signin/code" && account.TOTPSecret != "" {
				page.Submit("code", w.Code(demo.User{Seed: account.TOTPSecret}))
			}
		}
		w.visit(who, "/")
	}
	for _, route := range w.routes {
		if route.Method == http.MethodPost && w.tries[route.Path] == 0 && !drastic.MatchString(route.Path) {
			w.sendEmpty(route)
		}
	}
	w.ending = true
	for _, send := range slices.Backward(w.later) {
		send()
	}
}

func (w *walk) visit(who *walker, address string) {
	link, err := url.Parse(address)
	if err != nil || !strings.HasPrefix(link.Path, "/") || link.Host != "" || link.Query().Has("lang") || who.seen[address] {
		return
	}
	route, found := webtest.Match(w.routes, http.MethodGet, link.Path)
	// Once someone's own pages have done their work, there is no need for everyone else to read theirs.
	if !found || who.visits[route.Path] >= visitsPerRoute || w.changed[route.Path] && w.reads[route.Path] >= visitsPerRoute {
		return
	}
	who.seen[address] = true
	who.visits[route.Path]++
	w.reads[route.Path]++
	w.explore(who, who.Get(address))
}

func (w *walk) explore(who *walker, page *webtest.Page) {
	for _, form := range page.Find("form[method=post]").EachIter() {
		action := Must(url.Parse(form.AttrOr("action", "")))
		route, found := webtest.Match(w.routes, http.MethodPost, action.Path)
		if who.account.UserID == "" && strings.HasPrefix(route.Path, "/signin") {
			continue
		}
		send := func() {
			if found && !w.changed[route.Path] && w.tries[route.Path] < triesPerRoute {
				w.explore(who, w.send(route, w.submitter(who, form, w.tries[route.Path])))
			}
		}
		if drastic.MatchString(route.Path) && !w.ending && who.account.UserID != "" {
			w.later = append(w.later, send)
		} else {
			send()
		}
	}
	for _, link := range page.Find("a[href]").EachIter() {
		w.visit(who, link.AttrOr("href", ""))
	}
}

// submitter fills in a form. Each variant makes other choices.
func (w *walk) submitter(who *walker, form *goquery.Selection, variant int) func() *webtest.Page {
	action, values := form.AttrOr("action", ""), url.Values{}
	var files []string
	pick := func(choices *goquery.Selection) *goquery.Selection {
		return choices.Eq(variant % max(choices.Length(), 1))
	}
	for _, field := range form.Find("[name]").EachIter() {
		name, value := field.AttrOr("name", ""), field.AttrOr("value", "")
		switch kind := field.AttrOr("type", goquery.NodeName(field)); kind {
		case "file":
			files = append(files, name)
		case "checkbox", "hidden":
			values.Add(name, value)
		case "radio", "submit":
			values.Set(name, pick(form.Find(`[name="`+name+`"]`)).AttrOr("value", ""))
		case "select":
			choices := field.Find(`option:not([value=""])`)
			values.Set(name, cmp.Or(field.Find("[selected]").AttrOr("value", ""), choices.Eq((variant+len(values))%max(choices.Length(), 1)).AttrOr("value", "")))
		default:
			values.Set(name, cmp.Or(value, w.answerFor(who, action, name, kind)))
		}
	}
	if form.AttrOr("enctype", "") == "" {
		return func() *webtest.Page { return who.Post(action, values) }
	}
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name, list := range values {
		for _, value := range list {
			Check(w.T, parts.WriteField(name, value))
		}
	}
	for i, name := range files {
		Check(w.T, png.Encode(Must(parts.CreateFormFile(name, "scan.png")), image.NewGray(image.Rect(0, 0, 64+i, 64))))
	}
	Check(w.T, parts.Close())
	return func() *webtest.Page {
		return who.Do(http.MethodPost, action, parts.FormDataContentType(), bytes.NewReader(body.Bytes()))
	}
}

// answerFor is what someone might type into an empty field.
func (w *walk) answerFor(who *walker, action, name, kind string) string {
	w.serial++
	invited := w.clinic.Invitations[0]
	born, soon := demo.Typed(invited.BirthDate), demo.Typed(w.Clock.Today().AddDays(20))
	if !strings.Contains(name, "birth") {
		born = soon
	}
	answers := map[string]string{
		"pin": invited.PIN, "q": invited.Name, "user_id": cmp.Or(who.account.UserID, "walker"), "postal_code": "K7V 3Z4",
		"password": "lantern-fjord-quartz-71", "current_password": who.account.Password, "mrn": strconv.Itoa(70000 + w.serial),
		"health_number": demo.HealthNumber(500 + w.serial), "domain": "walk.example", "time": "14:00",
	}
	switch {
	case name == "password" && !strings.Contains(action, "/password") && who.account.Password != "":
		return who.account.Password
	case name == "code" && who.account.TOTPSecret != "":
		return w.Code(demo.User{Seed: who.account.TOTPSecret})
	case name == "mrn" && !strings.HasSuffix(action, "/new"):
		return invited.MRN
	case answers[name] != "":
		return answers[name]
	case strings.HasSuffix(name, "_year"):
		return born.Year
	case strings.HasSuffix(name, "_month"):
		return born.Month
	case strings.HasSuffix(name, "_day"):
		return born.Day
	case kind == "email":
		return "walker@example.org"
	case kind == "tel":
		return "613-555-0177"
	}
	return "Walkerton"
}

// sendEmpty posts nothing but a form token to a route, as the first of the demo's people whom it admits.
func (w *walk) sendEmpty(route web.Route) {
	for _, who := range w.walkers {
		if !route.Access.Public && (who.account.UserID == "" || !route.Access.Allows(who.actor)) {
			continue
		}
		form := url.Values{ui.TokenField: {who.Get("/signin").Find("[name="+ui.TokenField+"]").AttrOr("value", "")}}
		address := parameter.ReplaceAllString(route.Path, uuid.NewString())
		w.send(route, func() *webtest.Page { return who.Post(address, form) })
		return
	}
}

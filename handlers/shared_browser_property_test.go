package handlers_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/videocheck"
	"vestibule/views/ui"
)

// sharer is one of two people at a browser, with a tab of their own and something to get done in it.
type sharer struct {
	household
	v    *webtest.Visitor
	tab  *webtest.Page
	file people.File

	// start and end are the errand's first page and its last. arrived checks what it left behind.
	start, end string
	arrived    func() bool

	claim enrolment.Claim
	user  demo.User
	code  string
}

var sharedErrands = []func(s *sharer, given string){
	func(s *sharer, given string) {
		s.file, s.claim = s.invite(given)
		s.start, s.end, s.user.UserID = "/enrol", "/enrol/done", "bird"+s.file.MRN
		s.arrived = func() bool { return s.owns(s.file, s.user.UserID) }
	},
	func(s *sharer, given string) {
		s.file = s.Patient(called(given))
		s.start, s.end, s.code = "/video/code", "/video/visit", s.videoCode(s.file)
		s.arrived = func() bool {
			claim := enrolment.Claim{PIN: s.tab.Find("#pin").Text(), MRN: s.file.MRN, Birth: s.file.BirthDate.Typed()}
			_, err := s.Enrolments.Redeem(s.T.Context(), From, claim)
			return err == nil
		}
	},
	func(s *sharer, given string) {
		s.file, s.start, s.end = s.Patient(called(given)), "/delegate", "/delegate/request"
		s.arrived = func() bool {
			form := s.v.Get(s.tab.Find(`a[href^="/delegate/form"]`).AttrOr("href", "")).Words()
			return strings.Contains(form, s.file.Email) && strings.Contains(form, "Ward of "+given)
		}
	},
	func(s *sharer, given string) {
		s.file, s.start, s.end = s.Patient(called(given)), "/video", "/video/asked"
		s.arrived = func() bool {
			requests := Must(s.Video.Queue(s.T.Context(), s.clerk, "")).Requests
			return slices.ContainsFunc(requests, func(entry videocheck.Entry) bool {
				asked := Must(s.Video.Review(s.T.Context(), s.clerk, entry.ID))
				return asked.MRN == s.file.MRN && asked.Name.Given == given && asked.Contact.Email == s.file.Email
			})
		}
	},
	func(s *sharer, given string) {
		s.file, s.user = s.account(given, true)
		s.start, s.end = "/signin", "/portal"
		s.arrived = func() bool { return strings.Contains(s.tab.Words(), given) }
	},
}

// step does what the tab's page asks for, as someone who reads it would.
func (s *sharer) step() *webtest.Page {
	born, name := dated("birth", s.file.BirthDate.String()), fields{"given_name", s.file.Given, "family_name", s.file.Family}
	if s.isOutOfDate() {
		return s.v.Get(s.start)
	}
	switch s.tab.Path() {
	case "/video/documents":
		return s.v.Get(s.tab.Find("main a.button").AttrOr("href", ""))
	case "/video/call":
		s.approve(s.file)
		return s.tab.Reload()
	case "/signin/code":
		return s.tab.Submit("code", s.Code(s.user))
	}
	return s.tab.Submit(map[string]fields{
		"/enrol":              append(born, "pin", s.claim.PIN, "mrn", s.file.MRN),
		"/enrol/account":      {"user_id", s.user.UserID, "password", passphrase},
		"/enrol/resume":       {"secret", s.claim.PIN},
		"/enrol/terms":        {"accept", "yes"},
		"/enrol/protect":      {"factor", "none"},
		"/video/code":         {"code", s.code},
		"/video":              slices.Concat(born, name, fields{"mrn", s.file.MRN}),
		"/video/contact":      {"email", s.file.Email},
		"/video/reason":       {"reason", "abroad"},
		"/delegate":           slices.Concat(born, name, fields{"email", s.file.Email}),
		"/delegate/patient":   append(born, "family_name", "Ward of "+s.file.Given),
		"/delegate/authority": {"authority", "attorney"},
		"/signin":             {"user_id", s.user.UserID, "password", s.user.Password},
	}[s.tab.Path()]...)
}

// fidget reloads, changes language or follows Back.
func (s *sharer) fidget(random *rand.Rand) *webtest.Page {
	links := []string{"a[hreflang]", "a.back", "none, so a reload"}
	return s.v.Get(s.tab.Find(links[random.IntN(len(links))]).AttrOr("href", s.tab.Address()))
}

func (s *sharer) isOutOfDate() bool { return s.tab.Response.StatusCode == http.StatusConflict }

func (s *sharer) isDone() bool { return s.tab.Path() == s.end && !s.isOutOfDate() }

// check holds a tab to its owner. Only a first page and a refusal may say who else is signed in.
func (s *sharer) check(other *sharer, routes []web.Route) {
	s.T.Helper()
	if s.isOutOfDate() {
		return
	}
	s.tab.OK()
	if path := s.tab.Path(); path == s.start || path == "/video/asked" {
		if path != "/delegate" { // It offers the details of whoever is signed in.
			s.tab.Hides(other.file.Email, `value="`+other.file.Given)
		}
		return
	}
	s.tab.Hides(other.file.Given, other.file.Email)
	if s.tab.Path() != "/enrol/resume" && !strings.Contains(s.tab.Body, s.file.Given) {
		s.T.Errorf("%s does not say whose it is", s.tab.Path())
	}
	here, _ := webtest.Match(routes, http.MethodGet, s.tab.Path())
	for _, way := range s.tab.Find("main a[href], main form").EachIter() {
		address := Must(url.Parse(way.AttrOr("href", way.AttrOr("action", ""))))
		leadsOn := slices.ContainsFunc(routes, func(route web.Route) bool {
			return route.Path == address.Path && route.Flow == here.Flow && route.Flow != "" && !route.Fresh
		})
		if leadsOn && !address.Query().Has(ui.FlowParameter) {
			s.T.Errorf("%s leads to %s without naming its flow", s.tab.Path(), address)
		}
	}
}

func TestTwoPeoplesStepsInOneBrowserNeverCross(t *testing.T) {
	h := newHousehold(t)
	routes := h.App.Routes()
	// Each kind of errand meets each kind, itself included.
	for i, first := range sharedErrands {
		for j, second := range sharedErrands[i:] {
			random, v := rand.New(rand.NewPCG(uint64(i), uint64(j))), h.Visitor()
			pair := []*sharer{{household: h, v: v}, {household: h, v: v}}
			first(pair[0], "Amelia")
			second(pair[1], "Bertrand")
			var story []string
			move := func(who int, action func() *webtest.Page) {
				pair[who].tab = action()
				story = append(story, fmt.Sprint(pair[who].file.Given, " ", pair[who].tab.Path()))
				pair[who].check(pair[1-who], routes)
				if t.Failed() || len(story) > 100 || pair[who].isDone() && !pair[who].arrived() {
					t.Fatalf("errands %d and %d went wrong: %s", i, i+j, strings.Join(story, ", "))
				}
			}
			for !pair[0].hasFinished() || !pair[1].hasFinished() {
				who := random.IntN(2)
				switch s := pair[who]; {
				case s.tab == nil:
					move(who, func() *webtest.Page { return v.Get(s.start) })
				case s.isDone():
				case len(story) < 30 && random.IntN(3) == 0:
					move(who, func() *webtest.Page { return s.fidget(random) })
				default:
					move(who, s.step)
				}
			}
		}
	}
}

func (s *sharer) hasFinished() bool { return s.tab != nil && s.isDone() }

// Package ui is the frame and the components that every page is made of.
//
// What all pages share, such as the language and a refused form's values, travels in the
// rendering context as a Page. So a component needs only what is particular to it.
package ui

import (
	"cmp"
	"context"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/views/locales"
)

// Site is how the clinic presents itself.
type Site struct {
	Name         string
	URL          string
	SupportPhone string
	SupportEmail string
	HasLogo      bool
	// FillPasswords lets patients' password managers fill and save (4.3.8a).
	FillPasswords bool
	Demo          bool
}

// Support is the support contact as one phrase, or "" if none is set.
func (s Site) Support() string {
	return strings.Trim(s.SupportPhone+" · "+s.SupportEmail, " ·")
}

// Place is somewhere that lists links.
type Place int

// The places. A route names the one it belongs in, and is listed there for those who may use it.
const (
	MainMenu     Place = iota + 1
	FrontPage          // Other things a visitor can do.
	AccountPage        // More about one's own account.
	AdminHome          // A staff member's tasks.
	PatientsFile       // What a clerk can do for one patient; ":id" in the path is the patient.
	PersonPage         // What staff can do about anyone found under /admin; ":id" in the path is the person.
)

// Link is a route as a Place lists it. Label and Hint are message IDs.
type Link struct {
	In          Place
	Label, Hint string
	Path        string
}

// Timeout is when the page's session or enrolment lapses, and the address that prevents it.
type Timeout struct {
	After time.Duration
	Stay  string
}

// Page is what every component may need to know about the request.
type Page struct {
	Site
	Language people.Language
	Now      time.Time
	// Here is the page's own path and query.
	Here *url.URL
	// FormToken proves that a form came from this page, and says for which flow and viewer it was made.
	FormToken string
	// Flow is the ID of the flow that the page is in, and Owner whose it is.
	Flow  string
	Owner Owner
	// ViewerMark stands for the Viewer in an address.
	ViewerMark string
	// Viewer is the name of whoever has a session, even one with steps still due.
	Viewer string
	// Staff pages are more compact than patients'.
	Staff   bool
	Links   []Link
	Timeout Timeout
	// Notice is the ID of a message about what was just done.
	Notice string
	// Submitted and Problems are set when a form is shown again after being refused.
	Submitted url.Values
	Problems  []fault.Problem
}

type pageKey struct{}

// WithPage returns the context to render in.
func WithPage(ctx context.Context, page *Page) context.Context {
	return context.WithValue(ctx, pageKey{}, page)
}

// PageOf is the page being rendered.
func PageOf(ctx context.Context) *Page { return ctx.Value(pageKey{}).(*Page) }

// InLanguage is for a part of a page that is meant for someone else, such as a sheet to print.
func InLanguage(ctx context.Context, lang people.Language) context.Context {
	page := *PageOf(ctx)
	page.Language = lang
	return WithPage(ctx, &page)
}

// Translated is part in a language of its own, whatever the page's.
func Translated(lang people.Language, part templ.Component) templ.Component {
	return templ.ComponentFunc(func(ctx context.Context, w io.Writer) error { return part.Render(InLanguage(ctx, lang), w) })
}

// T is a message in the page's language, filled from pairs of placeholder name and value.
func T(ctx context.Context, id string, pairs ...string) string {
	return locales.Text(PageOf(ctx).Language, id, pairs...)
}

// N is T for a message with a count.
func N(ctx context.Context, id string, count int, pairs ...string) string {
	return locales.Count(PageOf(ctx).Language, id, count, pairs...)
}

// Date is a date in words.
func Date(ctx context.Context, date calendar.Date) string {
	return locales.Date(PageOf(ctx).Language, date)
}

// Day is the date of t at the clinic.
func Day(ctx context.Context, t time.Time) string {
	return Date(ctx, calendar.DateOf(t.In(PageOf(ctx).Now.Location())))
}

// Moment is the date and time of t at the clinic.
func Moment(ctx context.Context, t time.Time) string {
	page := PageOf(ctx)
	return locales.Moment(page.Language, t.In(page.Now.Location()))
}

// Number is a count with its thousands set apart.
func Number(ctx context.Context, count int) string {
	return locales.Number(PageOf(ctx).Language, count)
}

// Length is a duration in hours or, if it is not whole ones, in minutes.
func Length(ctx context.Context, d time.Duration) string {
	if d%time.Hour == 0 {
		return N(ctx, "ui.hours", int(d.Hours()))
	}
	return N(ctx, "ui.minutes", int(d.Minutes()))
}

// Explain is the first refusal in err, as a sentence.
func Explain(ctx context.Context, err error) string {
	problems := fault.Problems(err)
	if len(problems) == 0 {
		return ""
	}
	first := problems[0]
	if PageOf(ctx).Language == people.French {
		first.Value = cmp.Or(first.FrenchValue, first.Value)
	}
	text := T(ctx, first.Message, "Value", first.Value)
	// A message may leave off its full stop, so that an import can list several on one line.
	if !strings.HasSuffix(text, ".") && !strings.HasSuffix(text, "?") {
		text += "."
	}
	return text
}

// Links lists what the viewer may open from a place.
func Links(ctx context.Context, place Place) (links []Link) {
	for _, link := range PageOf(ctx).Links {
		if link.In == place {
			links = append(links, link)
		}
	}
	return links
}

// LinksAbout is Links for a place whose pages are about one person.
func LinksAbout(ctx context.Context, place Place, person uuid.UUID) []Link {
	links := Links(ctx, place)
	for i := range links {
		links[i].Path = strings.Replace(links[i].Path, ":id", person.String(), 1)
	}
	return links
}

// LanguageTag is the value of a lang attribute.
func LanguageTag(lang people.Language) string { return string(lang) + "-CA" }

func (p *Page) otherLanguage() people.Language {
	if p.Language == people.French {
		return people.English
	}
	return people.French
}

func (p *Page) hereIn(lang people.Language) string {
	query := p.again()
	query.Set("lang", string(lang))
	return p.Here.EscapedPath() + "?" + query.Encode()
}

// currentMenuPath is the longest menu path that the page is at or under.
func (p *Page) currentMenuPath() (current string) {
	for _, link := range p.Links {
		if link.In == MainMenu && strings.HasPrefix(p.Here.Path+"/", link.Path+"/") && len(link.Path) > len(current) {
			current = link.Path
		}
	}
	return current
}

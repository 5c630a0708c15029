// Package mail puts notices into words, as plain text and as simple HTML that loads nothing.
//
// A notice's message has these texts in the locales:
//
//	<message>.subject
//	<message>.body         paragraphs, with a blank line between them
//	<message>.action       the label of its link; optional
//	<message>.appointment  the title of its calendar entry; optional
//
// Their placeholders are {{.Clinic}}, {{.Site}} (the portal's address) and the fields of
// notice.Values. The greeting, the code, the link and the support contact are added around the body.
package mail

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"vestibule/models/fold"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

// Trial is the message that shows an operator that mail gets through. It takes a Time.
const Trial = "mail.trial"

// Renderer knows how the clinic signs its mail and tells the time.
type Renderer struct {
	Site ui.Site
	Zone *time.Location
}

// email is a letter's parts, in the order they are read.
type email struct {
	language, subject, clinic string
	greeting                  string
	paragraphs                []string
	codeLabel, code           string
	action, link              string
	footer                    []string
}

// Render is a notice.Outbox's Render.
func (r Renderer) Render(letter notice.Letter) (notice.Content, error) {
	for _, id := range []string{letter.Message + ".subject", letter.Message + ".body", letter.Values.Phrase} {
		if id != "" && !locales.Has(id) {
			return notice.Content{}, fmt.Errorf("the locales have no %q", id)
		}
	}
	if link := letter.Values.Link; link != "" && !strings.HasPrefix(link, "/") {
		return notice.Content{}, fmt.Errorf("the link of %q is not a path", letter.Message)
	}

	words := r.wordsFor(letter)
	e := r.compose(letter, words)
	var html strings.Builder
	err := page(e).Render(context.Background(), &html)
	return notice.Content{
		Sender: cmp.Or(r.Site.Name, e.clinic), Subject: e.subject, Paragraphs: e.paragraphs,
		Text: e.text(), HTML: html.String(), Link: e.link,
		AppointmentTitle: words.either(letter.Message+".appointment", letter.Message+".subject"),
	}, err
}

func (r Renderer) compose(letter notice.Letter, words words) email {
	e := email{
		language: ui.LanguageTag(words.language), subject: words.say(letter.Message + ".subject"), clinic: r.clinic(letter),
		greeting:   words.say("mail.greeting"),
		paragraphs: strings.Split(strings.TrimSpace(words.say(letter.Message+".body")), "\n\n"),
		codeLabel:  words.say("mail.code"), code: letter.Values.Code,
		footer: []string{words.say("mail.help"), words.say("mail.automatic")},
	}
	if fold.Tidy(letter.To.Name) == "" {
		e.greeting = words.say("mail.greeting_nameless")
	}
	if letter.Values.Link != "" {
		e.action, e.link = words.either(letter.Message+".action", "mail.action"), r.address()+letter.Values.Link
	}
	if r.Site.Support() == "" {
		e.footer[0] = words.say("ui.help_clinic")
	}
	return e
}

func (r Renderer) clinic(letter notice.Letter) string {
	return cmp.Or(letter.Organization, r.Site.Name)
}

func (r Renderer) address() string { return strings.TrimSuffix(r.Site.URL, "/") }

func (e email) text() string {
	blocks := slices.Concat([]string{e.greeting}, e.paragraphs)
	if e.code != "" {
		blocks = append(blocks, e.codeLabel+"\n"+e.code)
	}
	if e.link != "" {
		blocks = append(blocks, e.action+"\n"+e.link)
	}
	return strings.Join(append(blocks, e.clinic, strings.Join(e.footer, "\n")), "\n\n") + "\n"
}

// words says messages in one letter's language, with its values.
type words struct {
	language people.Language
	count    int
	values   []string
}

func (r Renderer) wordsFor(letter notice.Letter) words {
	lang, v := cmp.Or(letter.To.Language, people.English), letter.Values
	var phrase, moment string
	if v.Phrase != "" {
		phrase = locales.Text(lang, v.Phrase)
	}
	if !v.Time.IsZero() {
		moment = locales.Text(lang, "mail.clinic_time", "Time", locales.Moment(lang, v.Time.In(r.Zone)))
	}
	// What someone typed is kept to one line, so that it cannot pass for a paragraph of ours.
	return words{lang, v.Count, []string{
		"Name", fold.Tidy(letter.To.Name), "Person", fold.Tidy(v.Person), "Text", fold.Tidy(v.Text),
		"Account", fold.Tidy(v.Account), "Reference", fold.Tidy(v.Reference),
		"Phrase", phrase, "Count", strconv.Itoa(v.Count), "Date", locales.Date(lang, v.Date), "Time", moment,
		"Clinic", r.clinic(letter), "Site", r.address(), "Support", r.Site.Support(),
	}}
}

// say uses a message's singular if it has one and the count calls for it.
func (w words) say(id string) string {
	if text := locales.Count(w.language, id, w.count, w.values...); !strings.HasPrefix(text, locales.Missing) {
		return text
	}
	return locales.Text(w.language, id, w.values...)
}

func (w words) either(id, otherwise string) string {
	if locales.Has(id) {
		return w.say(id)
	}
	return w.say(otherwise)
}

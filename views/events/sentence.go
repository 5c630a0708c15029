// Package events puts audit entries into words.
//
// The sentence for a kind is the message "event.<kind>", which may use {{.Actor}} and {{.Person}}.
package events

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"vestibule/models/audit"
	"vestibule/models/people"
	"vestibule/views/locales"
)

// Sentence says what happened. A kind with no message, such as one from another release, is named as it is stored.
func Sentence(lang people.Language, entry audit.Entry, names people.Mentions) string {
	id := "event." + entry.Kind
	switch {
	case locales.Has(id):
	case entry.PersonID.Valid:
		id = "events.other_about"
	default:
		id = "events.other"
	}
	person := cmp.Or(names[entry.PersonID.UUID], locales.Text(lang, "events.unknown_person"))
	text := locales.Text(lang, id, "Actor", Actor(lang, entry, names), "Person", person, "Kind", entry.Kind)
	if _, named := names[entry.ActorID.UUID]; named {
		return text // A name such as "van der Meer" stays as it was given.
	}
	return capitalized(text)
}

// Actor names who acted: a person, a visitor who was not signed in, or the system itself.
func Actor(lang people.Language, entry audit.Entry, names people.Mentions) string {
	switch {
	case entry.ActorID.Valid:
		return cmp.Or(names[entry.ActorID.UUID], locales.Text(lang, "events.unknown_person"))
	case entry.Address != "":
		return locales.Text(lang, "events.visitor")
	}
	return locales.Text(lang, "events.system")
}

// Label says what a kind means in general, with nobody named.
func Label(lang people.Language, kind string) string {
	if !locales.Has("event." + kind) {
		return kind
	}
	return capitalized(locales.Text(lang, "event."+kind, "Actor", "…", "Person", "…"))
}

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// Kinds lists, in order, those that have a sentence. A test keeps that to all of them.
var Kinds = sync.OnceValue(func() (kinds []string) {
	messages, _ := locales.Messages() // Were a file broken, no page would render at all.
	for id := range messages {
		if kind, ok := strings.CutPrefix(id, "event."); ok {
			kinds = append(kinds, kind)
		}
	}
	slices.Sort(kinds)
	return kinds
})

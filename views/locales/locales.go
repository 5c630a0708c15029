// Package locales holds every sentence of the product in English and Canadian French.
//
// The two sit side by side, one TOML file for each subject, so that neither is an afterthought:
//
//	["desk.found"]
//	en = "{{.Count}} patients found"
//	fr = "{{.Count}} patients trouvés"
//	one = { en = "1 patient found", fr = "1 patient trouvé" }
//
// French is written with ordinary spaces; the ones that must not break are fixed on loading.
// It is written with "de {{.Name}}", which is elided where the name needs it.
package locales

import (
	"embed"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/BurntSushi/toml"

	"vestibule/models/people"
)

//go:embed *.toml
var files embed.FS

// Tests look for these on every page.
const (
	// Missing opens the text shown for an ID that has no message.
	Missing = "⟦"
	// Unfilled stands for a placeholder that was given no value.
	Unfilled = "<no value>"
)

// Wording is one text in both languages.
type Wording struct{ En, Fr string }

// Message is a text and, if it holds a count, its singular.
type Message struct {
	Wording
	One Wording
}

// Messages reads every message, by ID.
func Messages() (map[string]Message, error) {
	all := map[string]Message{}
	names, _ := fs.Glob(files, "*.toml")
	for _, name := range names {
		var messages map[string]Message
		if _, err := toml.DecodeFS(files, name, &messages); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		for id, message := range messages {
			if _, repeated := all[id]; repeated {
				return nil, fmt.Errorf("%s: %s is defined twice", name, id)
			}
			all[id] = message
		}
	}
	return all, nil
}

var unbreakable = strings.NewReplacer(" :", "\u00a0:", "« ", "«\u00a0", " »", "\u00a0»", " %", "\u00a0%", "}} ko", "}}\u00a0ko", "}} Mo", "}}\u00a0Mo")

// catalogue panics on a broken file: they are embedded, so any test would have caught it.
var catalogue = sync.OnceValue(func() map[string]Message {
	messages, err := Messages()
	if err != nil {
		panic(err)
	}
	for id, m := range messages {
		m.Fr, m.One.Fr = unbreakable.Replace(m.Fr), unbreakable.Replace(m.One.Fr)
		messages[id] = m
	}
	return messages
})

// Text is the message id in lang. Its placeholders are filled from pairs of name and value.
func Text(lang people.Language, id string, pairs ...string) string {
	message, exists := catalogue()[id]
	if !exists {
		return Missing + id + "⟧"
	}
	return fill(lang, message.in(lang), pairs)
}

// Count is Text for a message with a singular and a {{.Count}}.
func Count(lang people.Language, id string, count int, pairs ...string) string {
	pairs = append([]string{"Count", strconv.Itoa(count)}, pairs...)
	singular := count == 1 || count == 0 && lang == people.French
	if one := catalogue()[id].One.in(lang); singular && one != "" {
		return fill(lang, one, pairs)
	}
	return Text(lang, id, pairs...)
}

// Has reports whether id is a message.
func Has(id string) bool {
	_, exists := catalogue()[id]
	return exists
}

func (w Wording) in(lang people.Language) string {
	if lang == people.French {
		return w.Fr
	}
	return w.En
}

// fill never looks inside a value, so a name that resembles a placeholder stays as it is.
func fill(lang people.Language, text string, pairs []string) string {
	before, rest, found := strings.Cut(text, "{{.")
	if !found {
		return text
	}
	name, after, _ := strings.Cut(rest, "}}")
	value := Unfilled
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i] == name {
			value = pairs[i+1]
		}
	}
	if strings.HasSuffix(value, ".") {
		after = strings.TrimPrefix(after, ".") // "2:05 p.m." may end a sentence.
	}
	if lang == people.French {
		before = elided(before, value)
	}
	return before + value + fill(lang, after, pairs)
}

// elided turns a closing "de" or "que" into "d’" or "qu’" if the next word starts with a vowel.
// An h or a y may be sounded in a name, and so is left alone.
func elided(text, next string) string {
	first, _ := utf8.DecodeRuneInString(next)
	if (strings.HasSuffix(text, " de ") || strings.HasSuffix(text, " que ")) && strings.ContainsRune("aàâeéèêiîoôu", unicode.ToLower(first)) {
		return strings.TrimSuffix(text, "e ") + "’"
	}
	return text
}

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
package locales

import (
	"embed"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"
	"github.com/nicksnyder/go-i18n/v2/i18n"
	"golang.org/x/text/language"

	"vestibule/models/people"
)

//go:embed *.toml
var files embed.FS

// Missing opens the text shown for an ID that has no message. Tests look for it on every page.
const Missing = "⟦"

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

var unbreakable = strings.NewReplacer(" :", "\u00a0:", "« ", "«\u00a0", " »", "\u00a0»", " %", "\u00a0%")

// localizers panics on a broken file: they are embedded, so any test would have caught it.
var localizers = sync.OnceValue(func() map[people.Language]*i18n.Localizer {
	messages, err := Messages()
	if err != nil {
		panic(err)
	}
	bundle := i18n.NewBundle(language.English)
	for id, m := range messages {
		other := unbreakable.Replace(m.Fr)
		bundle.MustAddMessages(language.English, &i18n.Message{ID: id, Other: m.En, One: m.One.En})
		bundle.MustAddMessages(language.French, &i18n.Message{ID: id, Other: other, Many: other, One: unbreakable.Replace(m.One.Fr)})
	}
	return map[people.Language]*i18n.Localizer{
		people.English: i18n.NewLocalizer(bundle, "en"),
		people.French:  i18n.NewLocalizer(bundle, "fr"),
	}
})

// Text is the message id in lang. Its placeholders are filled from pairs of name and value.
func Text(lang people.Language, id string, pairs ...string) string {
	return localize(lang, &i18n.LocalizeConfig{MessageID: id, TemplateData: placeholders(pairs)})
}

// Count is Text for a message with a singular and a {{.Count}}.
func Count(lang people.Language, id string, count int, pairs ...string) string {
	values := placeholders(append([]string{"Count", strconv.Itoa(count)}, pairs...))
	return localize(lang, &i18n.LocalizeConfig{MessageID: id, PluralCount: count, TemplateData: values})
}

// Has reports whether id is a message.
func Has(id string) bool { return !strings.HasPrefix(Text(people.English, id), Missing) }

func placeholders(pairs []string) map[string]string {
	if len(pairs) == 0 {
		return nil
	}
	values := make(map[string]string, len(pairs)/2)
	for i := 0; i+1 < len(pairs); i += 2 {
		values[pairs[i]] = pairs[i+1]
	}
	return values
}

func localize(lang people.Language, request *i18n.LocalizeConfig) string {
	if lang != people.French {
		lang = people.English
	}
	text, err := localizers()[lang].Localize(request)
	if err != nil {
		return Missing + request.MessageID + "⟧"
	}
	return text
}

package fold_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"vestibule/models/fold"
)

func TestKeyIgnoresCaseAccentsAndPunctuation(t *testing.T) {
	for text, want := range map[string]string{
		"Côté-Lévesque": "cotelevesque", "O’Rourke": "orourke", "O'ROURKE": "orourke", "van der Meer": "vandermeer",
		"Lecœur": "lecoeur", "Łukasz": "lukasz", "ᓯᕿᓂᖅ": "ᓯᕿᓂᖅ", "王 小明": "王小明", "％_'--": "",
	} {
		if got := fold.Key(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestFoldingAnyText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.String().Draw(t, "text") + string(rapid.SliceOfN(rapid.Byte(), 0, 3).Draw(t, "bytes"))
		tidy := fold.Tidy(text)
		if !utf8.ValidString(tidy) || strings.ContainsAny(tidy, "\x00\r\n") || fold.Tidy(tidy) != tidy {
			t.Fatalf("%q is not fit to store", tidy)
		}
		if fold.Key(norm.NFD.String(tidy)) != fold.Key(tidy) {
			t.Fatalf("%q folds differently when its accents are typed apart", tidy)
		}
	})
}

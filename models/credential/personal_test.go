package credential_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"vestibule/models/calendar"
	"vestibule/models/credential"
)

var robert = credential.Owner{
	UserID: "heron", BirthDate: calendar.MustParse("1941-03-14"), Service: "Lakeview Clinic",
	Names:         []string{"Robert Tremblay", "Zoé Lemieux"},
	RelativesBorn: []calendar.Date{calendar.MustParse("2016-08-01"), calendar.MustParse("1971-12-21")},
}

func wantVerdict(t *testing.T, want error, passwords ...string) {
	t.Helper()
	for _, password := range passwords {
		if got := credential.CheckPassword(password, robert); !errors.Is(got, want) {
			t.Errorf("%q: got %v, want %v", password, got, want)
		}
	}
}

func TestOneDictionaryWordIsNoPassword(t *testing.T) {
	wantVerdict(t, credential.ErrOneWord,
		"gastroenterologist", "anticonstitutionnellement", "otorhinolaryngologist", "electroencephalography",
		"Gastro-entérologues", "désintéressement", "reconnaîtraient", "INTERGOUVERNEMENTALES", "arrière-grand-mère",
		"Gastroenterologist1!", "2026#Épouvantail", "g4str03nter0l0g1st", "@nticonstitutionne11ement", "gastro enterologist",
		"épouvantail épouvantail", "tsigoloretneortsag", "Grenouille#7",
	)
	wantVerdict(t, nil, "gastroenterologist canoe", "une grenouille bleue", "Grenouille#7391$582", "kX7#vq2m", "1!1|1!1|!1x|1!!1|1|!1!11|!|1!||1")
}

func TestAPartOfANameIsFoundInAnyDisguise(t *testing.T) {
	wantVerdict(t, credential.ErrPersonal,
		"R0bert#Tr3mblay", "RTrembla#26", "mauve EMBLAY teapot", "mauve r.o.b.e.r.t teapot", "mauve 7r3m8 teapot", "mauve em81@y teapot",
		"mauve yalbmert teapot", "mauve z0e teapot", "mauve 1emi3 teapot", "mauve h€r0n teapot",
	)
	wantVerdict(t, nil, "mauve robe teapot", "mauve tremor teapot") // Four letters are no run.
}

func TestABirthDateIsFoundInFiguresAndInWords(t *testing.T) {
	for _, date := range []string{
		"March14", "M4rch 14th", "14 mars", "mar-14", "14th of March", "March the fourteenth", "quatorze mars", "March '41",
		"3/14", "14.3", "0314", "14-03-41", "1941", "nineteen forty-one", "mille neuf cent quarante et un",
		"1er août", "premier aout", "August first", "Aug 1st", "8/1", "1-8", "twenty sixteen", "deux mille seize",
		"vingt et un décembre", "Dec twenty-first", "dix-neuf cent soixante et onze",
	} {
		wantVerdict(t, credential.ErrPersonal, "mauve teapot "+date)
	}
	wantVerdict(t, credential.ErrPersonal, "March14-Kq#")
	wantVerdict(t, nil, "mauve teapot in March", "mauve teapot 14", "mauve teapot April 14", "mauve teapot 81", "mauve teapot 28/15")
}

func TestEverydayPassphrasesPass(t *testing.T) {
	words := strings.Fields(`garden kettle window purple biscuit morning river blanket pocket yellow candle supper harbour
		mitten orange pencil button ladder thunder meadow jardin bouilloire fenêtre violet matin rivière couverture
		poche jaune chandelle souper mitaine crayon bouton échelle tonnerre prairie nuage érable tarte`)
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		order := random.Perm(len(words))
		if phrase := words[order[0]] + " " + words[order[1]] + " " + words[order[2]]; len([]rune(phrase)) >= 15 {
			wantVerdict(t, nil, phrase)
		}
	}
}

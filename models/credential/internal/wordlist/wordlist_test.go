package wordlist_test

import (
	"testing"

	"vestibule/models/credential/internal/wordlist"
)

func TestWordsAreFoundWholeAndExactly(t *testing.T) {
	for word, want := range map[string]bool{
		"aardvark": true, "colour": true, "color": true, "mangerions": true, "chevaux": true, "zyzzyvas": true,
		"pneumonoultramicroscopicsilicovolcanoconiosis": true,
		"": false, "a": false, "aardvar": false, "aardvarkx": false, "qqqq": false, "éèêë": false,
	} {
		if got, err := wordlist.HasAny(word); got != want || err != nil {
			t.Errorf("%q: got %v, %v", word, got, err)
		}
	}
}

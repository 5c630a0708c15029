package phone_test

import (
	"fmt"
	"testing"

	"vestibule/models/phone"
)

func TestNumbersAreFoundInASupportContactHoweverItIsWritten(t *testing.T) {
	for text, want := range map[string]string{
		"613-555-0199":                               "[+16135550199]",
		"+1 (613) 555-0199, poste 22":                "[+16135550199]",
		"613.555.0199 x2 / 613‑555‑0100 after hours": "[+16135550199 +16135550100]",
		"613-555-HELP":                               "[+16135554357]",
		"Paris: +33 1 42 68 53 00":                   "[+33142685300]",
		"the front desk":                             "[]",
		"":                                           "[]",
	} {
		if got := fmt.Sprint(phone.NumbersIn(text)); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

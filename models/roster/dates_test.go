package roster

import (
	"testing"
)

func FuzzDate(f *testing.F) {
	for _, seed := range []string{"1951-03-27", "03/04/1951", "mardi 1er août 1951", "March 3rd, 1951 4:05 PM", "18714.5", "27031951", "27-Mar-51"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, written string) {
		dayFirst, errDay := parseDate(written, DayFirst, false)
		monthFirst, errMonth := parseDate(written, MonthFirst, false)
		if (errDay == nil) == dayFirst.IsZero() || (errMonth == nil) == monthFirst.IsZero() {
			t.Fatalf("got %v with %v, and %v with %v", dayFirst, errDay, monthFirst, errMonth)
		}
		if errDay != nil || errMonth != nil {
			return
		}
		var evidence orderEvidence
		evidence.note(1, written)
		if _, _, doubt := evidence.order(); (doubt != nil) != (dayFirst != monthFirst) {
			t.Errorf("it is %v or %v, and the doubt is %v", dayFirst, monthFirst, doubt)
		}
		if again, err := parseDate(dayFirst.String(), MonthFirst, false); again != dayFirst {
			t.Errorf("%v is read back as %v, with %v", dayFirst, again, err)
		}
	})
}

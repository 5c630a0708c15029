package sheet_test

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/roster/sheet"
)

func TestDelimitedReadsWhatEncodingCSVWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cell := rapid.StringOfN(rapid.SampledFrom([]rune("aé ,;\"\n")), 0, 6, -1)
		want := rapid.SliceOf(rapid.SliceOfN(cell, 2, 5)).Draw(t, "rows")
		var text strings.Builder
		out := csv.NewWriter(&text)
		out.Comma, out.UseCRLF = ';', rapid.Bool().Draw(t, "crlf")
		if err := out.WriteAll(want); err != nil {
			t.Fatal(err)
		}
		got := slices.Collect(sheet.Delimited(strings.NewReader(text.String()), ';'))
		if !slices.EqualFunc(got, want, func(row sheet.Row, cells []string) bool { return slices.Equal(row.Cells, cells) }) {
			t.Fatalf("got %v from %q", got, text.String())
		}
	})
}

func FuzzDelimited(f *testing.F) {
	f.Add("a,\"b\r\nc\"\r\"d,e\n\"f\" g,h")
	f.Fuzz(func(t *testing.T, text string) {
		last := 0
		for row := range sheet.Delimited(strings.NewReader(text), ',') {
			if row.Line <= last || (row.Err == nil) == (row.Cells == nil) {
				t.Fatalf("after line %d came %+v", last, row)
			}
			last = row.Line
		}
	})
}

package safecsv_test

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/safecsv"
)

func TestOnlyFormulasAreChanged(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+16135550142": "'+16135550142", "-2": "'-2", "@SUM(A1)": "'@SUM(A1)", "＝1": "'＝1",
		" =1": " '=1", "\t=1": "\t'=1", "\u200b=1": "\u200b'=1", "a;=1": "a;'=1", `a;"=1"`: `a;"'=1"`, "a\n-b": "a\n'-b",
		"Côté-Lévesque": "Côté-Lévesque", "a@b.example": "a@b.example", "2026-03-02": "2026-03-02", "a; b": "a; b", "": "",
	} {
		if got := safecsv.Cell(text); got != want {
			t.Errorf("Cell(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestNoCellStartsAFormulaWhicheverTheSeparator(t *testing.T) {
	formula := regexp.MustCompile(`(^|[;\t\n])[ "]*[=+@-]`)
	rapid.Check(t, func(t *rapid.T) {
		cells := rapid.SliceOfN(rapid.StringOf(rapid.RuneFrom([]rune("=+-@;,\" \t\né1"))), 2, 4).Draw(t, "cells")
		var file strings.Builder
		w := safecsv.NewWriter(&file)
		w.Row(cells...)
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		text, marked := strings.CutPrefix(file.String(), "\ufeff")
		read, err := csv.NewReader(strings.NewReader(text)).Read()
		if err != nil || !marked || len(read) != len(cells) {
			t.Fatalf("read %q from %q: %v", read, file.String(), err)
		}
		for i, cell := range read {
			if formula.MatchString(cell) || strings.ReplaceAll(cell, "'", "") != cells[i] {
				t.Fatalf("%q became %q", cells[i], cell)
			}
		}
	})
}

func TestFlushReportsAFailedWrite(t *testing.T) {
	reader, pipe := io.Pipe()
	_ = reader.Close()
	w := safecsv.NewWriter(pipe)
	w.Row("a")
	if err := w.Flush(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

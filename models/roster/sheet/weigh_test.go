package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"vestibule/models/fault"
)

func zipped(t *testing.T, method uint16, part string) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	entry, err := archive.CreateHeader(&zip.FileHeader{Name: "xl/part.xml", Method: method})
	if err == nil {
		_, err = io.WriteString(entry, part)
	}
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestAWorkbookIsRefusedJustPastEachLimit(t *testing.T) {
	for _, limit := range []struct {
		name, start, element string
		most                 int
	}{
		{"runs in one cell", "<worksheet><sheetData><row><c><is>", "<r/>", maxRowElements - 2},
		{"cells in one row", "<worksheet><sheetData><row>", "<c/>", maxRowElements},
		{"shared strings", "<sst>", "<si/>", maxStringElements - 1},
		{"styles", "<styleSheet><cellXfs>", "<xf/>", maxOtherElements - 2},
		{"nesting", "", "<a>", maxDepth},
	} {
		part := limit.start + strings.Repeat(limit.element, limit.most)
		if err := weigh(zipped(t, zip.Store, part)); err != nil {
			t.Errorf("%s, at the limit: %v", limit.name, err)
		}
		_, err := OpenWorkbook(bytes.NewReader(zipped(t, zip.Store, part+limit.element)))
		if !errors.Is(err, fault.Refusal("problem.import_workbook_intricate")) {
			t.Errorf("%s, past the limit: %v", limit.name, err)
		}
	}
}

func TestEachRowHasItsOwnAllowanceWithinTheWorkbooks(t *testing.T) {
	row, cell := []string{"worksheet", "sheetData", "row"}, []string{"worksheet", "sheetData", "row", "c"}
	var seen elements
	for i := range maxSheetElements {
		path := cell
		if i%20 == 0 {
			path = row
		}
		if err := seen.count(path); err != nil {
			t.Fatalf("element %d: %v", i, err)
		}
	}
	if seen.count(row) == nil {
		t.Error("a row past the limit was taken")
	}
}

func TestASmallFileThatUnpacksToALargeOneIsRefusedUnread(t *testing.T) {
	if err := weigh(zipped(t, zip.Deflate, strings.Repeat(" ", freelyPacked))); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	_, err := OpenWorkbook(bytes.NewReader(zipped(t, zip.Deflate, strings.Repeat(" ", freelyPacked+1))))
	if !errors.Is(err, fault.Refusal("problem.import_workbook_packed")) {
		t.Errorf("past the limit: %v", err)
	}
}

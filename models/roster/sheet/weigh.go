package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"strconv"

	"golang.org/x/net/html/charset"

	"vestibule/models/fault"
)

// The library holds every part unpacked, and builds a value for each XML element of a part or, in a
// worksheet, of a row. These limits keep a small file from growing into more than the server has.
const (
	maxUnzipped = 96 << 20
	// Real workbooks pack to a tenth or a twentieth. Small ones may pack as they like.
	maxPacking, freelyPacked = 100, 8 << 20

	maxRowElements    = 50_000
	maxSheetElements  = 6_000_000
	maxStringElements = 1_000_000
	maxOtherElements  = 200_000
	maxDepth          = 64
)

var errNotWorkbook = fault.Refusal("problem.import_not_workbook").With(strconv.Itoa(maxUnzipped >> 20))

func tooIntricate(limit int) error {
	return fault.Refusal("problem.import_workbook_intricate").With(strconv.Itoa(limit))
}

// weigh refuses a workbook that is past a limit, holding little of it at a time.
func weigh(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errNotWorkbook
	}
	// Reading a part fails past the size that it declares, so the sizes can be believed.
	var unzipped uint64
	for _, part := range archive.File {
		unzipped += min(part.UncompressedSize64, maxUnzipped+1)
	}
	switch {
	case unzipped > maxUnzipped:
		return errNotWorkbook
	case unzipped > freelyPacked && unzipped > maxPacking*uint64(len(data)):
		return fault.Refusal("problem.import_workbook_packed").With(strconv.Itoa(maxPacking))
	}
	var seen elements
	for _, part := range archive.File {
		if err := seen.add(part); err != nil {
			return err
		}
	}
	return nil
}

// elements counts the XML elements of a workbook, by where they are.
type elements struct{ inSheets, inRow, inStrings, elsewhere int }

// add stops without complaint at what is not XML, such as a picture. The library would stop there too.
func (e *elements) add(part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return errNotWorkbook
	}
	defer content.Close()
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = charset.NewReaderLabel
	var open []string
	for token, _ := decoder.RawToken(); token != nil; token, _ = decoder.RawToken() {
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, token.Name.Local)
			if err := e.count(open); err != nil {
				return err
			}
		case xml.EndElement:
			open = open[:max(0, len(open)-1)]
		}
	}
	return nil
}

// count takes the path to one element.
func (e *elements) count(path []string) error {
	switch inCells := len(path) >= 3 && path[0] == "worksheet" && path[1] == "sheetData"; {
	case inCells && len(path) == 3 && path[2] == "row":
		e.inSheets++
		e.inRow = 0
	case inCells:
		e.inSheets++
		e.inRow++
	case path[0] == "sst":
		e.inStrings++
	case path[0] == "calcChain": // It has an element for each formula, and is never decoded.
	default:
		e.elsewhere++
	}
	switch {
	case len(path) > maxDepth:
		return tooIntricate(maxDepth)
	case e.inRow > maxRowElements:
		return tooIntricate(maxRowElements)
	case e.inSheets > maxSheetElements:
		return tooIntricate(maxSheetElements)
	case e.inStrings > maxStringElements:
		return tooIntricate(maxStringElements)
	case e.elsewhere > maxOtherElements:
		return tooIntricate(maxOtherElements)
	}
	return nil
}

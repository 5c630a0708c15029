package roster_test

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"vestibule/models/calendar"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
	"vestibule/models/roster/sheet"
	"vestibule/views/feed"
)

func text(name string, lines ...string) roster.File {
	return roster.InMemory(name, []byte(strings.Join(lines, "\n")))
}

func dryRun(t testing.TB, options roster.Options, files ...roster.File) (rows []roster.Row, summary roster.Summary) {
	t.Helper()
	options.OnPatient = func(file people.File) { rows = append(rows, roster.RowOf(file)) }
	clock := calendar.Clock{Zone: time.UTC, Source: func() time.Time { return time.Date(2026, 12, 1, 9, 0, 0, 0, time.UTC) }}
	summary, err := roster.DryRun(t.Context(), clock, files, options)
	if err != nil {
		t.Fatal(err)
	}
	return rows, summary
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// rejects checks that the rejections are exactly those wanted, each given by some of its words.
func rejects(t testing.TB, summary roster.Summary, want ...string) {
	t.Helper()
	got := slices.DeleteFunc(slices.Clone(summary.Problems), func(problem roster.Problem) bool { return problem.Remark })
	if !slices.EqualFunc(got, want, func(problem roster.Problem, words string) bool { return strings.Contains(feed.Line(problem), words) }) {
		t.Errorf("rejected %+v\nwant     %q", got, want)
	}
}

// cellsOf reads a clean roster with the standard library, as the truth to compare with.
func cellsOf(path string) (cells [][]string, rows []roster.Row) {
	cells = modeltest.Must(csv.NewReader(bytes.NewReader(modeltest.Must(os.ReadFile(path)))).ReadAll())
	rows = make([]roster.Row, len(cells)-1)
	for i, line := range cells[1:] {
		byHeading := map[string]string{}
		for j, heading := range cells[0] {
			byHeading[heading] = line[j]
		}
		if err := json.Unmarshal(modeltest.Must(json.Marshal(byHeading)), &rows[i]); err != nil {
			panic(err)
		}
	}
	return cells, rows
}

func TestSampleRostersGiveTheSamePatients(t *testing.T) {
	_, want := cellsOf(rostertest.Sample(t, "rosters/clinic.csv"))
	for _, name := range []string{"clinic.csv", "clinique-excel.csv"} {
		got, summary := dryRun(t, roster.Options{}, roster.Paths(rostertest.Sample(t, "rosters/"+name))...)
		same(t, got, want)
		same(t, summary.Problems, nil)
	}
}

func TestAnyWayOfSavingARosterGivesTheSamePatients(t *testing.T) {
	cells, want := cellsOf(rostertest.Fixture("roster.csv"))
	headings := [][]string{
		cells[0],
		strings.Split("N° de dossier,Prénom,Nom,Date de naissance,No d’assurance-santé,Code de version,Adresse,Ville,Code postal,"+
			"Tél.,Courriel,Langue,Médecin de famille,Contact d'urgence,Plus proche parent,Date du décès", ","),
		strings.Split("Chart #,FirstName,SURNAME,DOB (any form),OHIP Number,VC,Street Address,Town,Postcode,"+
			"Phone Number,E-mail,Preferred Language,Family Physician,Emergency Contact,Next-of-kin,Date of Death", ","),
	}
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	dates := []string{
		time.DateOnly, "02/01/2006", "1/2/2006", "2.1.2006", "20060102", "2006/1/2", "2-Jan-2006", "January 2, 2006",
		"Monday, 2 January 2006", "02Jan2006", "02012006", "01022006", time.RFC3339, "1/2/2006 3:04 PM",
	}
	rapid.Check(t, func(r *rapid.T) {
		var saved bytes.Buffer
		out := csv.NewWriter(&saved)
		out.Comma, out.UseCRLF = rapid.SampledFrom([]rune(",;\t|")).Draw(r, "separator"), rapid.Bool().Draw(r, "crlf")
		order := rapid.Permutation([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}).Draw(r, "columns")
		spelling := rapid.SampledFrom(dates).Draw(r, "dates")
		if rapid.Bool().Draw(r, "title") {
			_ = out.Write([]string{"Patients, by name; all"})
		}
		for i, line := range slices.Concat([][]string{rapid.SampledFrom(headings).Draw(r, "headings")}, cells[1:]) {
			var row []string
			for _, place := range order {
				cell := line[place]
				if day, err := time.Parse(time.DateOnly, cell); err == nil {
					cell = day.Format(spelling)
				}
				row = append(row, cell)
			}
			if rapid.Bool().Draw(r, fmt.Sprint("blank before ", i)) {
				_ = out.Write(make([]string, len(row)))
			}
			_ = out.Write(row)
		}
		out.Flush()
		content := modeltest.Must(rapid.SampledFrom(encodings).Draw(r, "encoding").NewEncoder().Bytes(saved.Bytes()))
		if got, summary := dryRun(t, roster.Options{}, roster.InMemory("saved", content)); !slices.Equal(got, want) || summary.Problems != nil {
			r.Fatalf("got %v\nwith %v\nfrom %s", got, summary.Problems, saved.String())
		}
	})
}

func TestDateSpellings(t *testing.T) {
	for written, want := range map[string]string{
		"1er août 1951": "1951-08-01", "le 3 févr. 1951": "1951-02-03", "mardi 27 mars 1951": "1951-03-27", "March 3rd 1951": "1951-03-03",
		"Mar 27 1951": "1951-03-27", "18714": "1951-03-27", "1984-12-31T23:30:00-05:00": "1984-12-31", "05/05/1951": "1951-05-05",
	} {
		rows, summary := dryRun(t, roster.Options{}, text("r", "mrn;name;dob", "1;Ng;"+written))
		if len(rows) != 1 || rows[0].BirthDate != want {
			t.Errorf("%s: got %v %v, want %s", written, rows, summary.Problems, want)
		}
	}
}

func TestDateOrderIsNeverGuessed(t *testing.T) {
	doubtful := text("r.csv", "mrn,name,dob", "1,Ng,1950-01-20", "2,Li,03/04/1951")
	rows, summary := dryRun(t, roster.Options{}, doubtful)
	same(t, rows, nil)
	rejects(t, summary, `r.csv: line 3: "03/04/1951" is ambiguous`)
	for order, want := range map[roster.DateOrder]string{roster.DayFirst: "1951-04-03", roster.MonthFirst: "1951-03-04"} {
		rows, _ = dryRun(t, roster.Options{DateOrder: order}, doubtful)
		same(t, rows[1].BirthDate, want)
	}
	rows, _ = dryRun(t, roster.Options{}, text("r.csv", "mrn,name,dob,died", "1,Li,03/04/1951,", "2,Ng,01/02/1940,12/25/2020"))
	same(t, rows[0].BirthDate, "1951-03-04")

	mixed := text("r.csv", "mrn,name,dob", "1,Ng,25/12/1950", "2,Li,12/25/1951")
	rows, summary = dryRun(t, roster.Options{}, mixed)
	same(t, rows, nil)
	rejects(t, summary, "(12/25/1951, 25/12/1950)")
	_, summary = dryRun(t, roster.Options{DateOrder: roster.DayFirst}, mixed)
	rejects(t, summary, "line 3: birth_date")
}

func TestBadRowsAreReportedAndGoodOnesKept(t *testing.T) {
	rows, summary := dryRun(t, roster.Options{}, text("r.csv",
		"mrn,given_name,family_name,birth_date,health_number,health_province,email",
		"a1,Al,Null,1950-01-01,9876-543-217 ab,,n/a",
		"2,Bo,Li,1950-01-01,1234567890,,",
		"3,Cy,Li,1950-01-01,9.87654E+09,,",
		"A1,Di,Li,1950-01-01,,,",
		",Ed,Li,1950-01-01,,,",
		"6,Fa,Li,1950-02-30,,,",
		"7,Gi,Li,27-Mar-51,,,",
		"8,Hu,Li,2050-01-01,,,",
		`9,"Io,Li,1950-01-01,,,`,
		`10,"Jo","Li",1950-01-01,1234567890,BC,`,
		"11,Ka,Li,1950-01-01,,,not an address",
		"12,Lu,Li,Jr,1950-01-01,,,lu@example.org",
		"13,,,1950-01-01,,,",
		`="0014",Mo,Lié,1950-01-01,LIMO 5001 0112,,`,
		"15,Ren\xe9,Li,1950-01-01,,,",
		"16,#REF!,Li,1950-01-01,,,",
		"17,Qi,Li,1950-01-01,ask her son,,",
		"18,Ru,Li,1950-01-01,987654321,ON,",
		"19,Su,Li,1950-01-01,987654321 AB,,",
		"20,Ty,Li,1950-01-01,987654321,,",
		"21,RenÃ©e,Li,1950-01-01,,,",
		"22,Ren?e,Li,1950-01-01,,,",
		"23,JOÃO,Lâm,1950-01-01,,,",
		"24,\x1b[32mAl,Li,1950-01-01,,,",
	))
	rejects(t, summary, "line 3: health_number: its check digit", "line 4: health_number: a spreadsheet", "line 5: the MRN is repeated: line 2",
		"line 6: the MRN (medical record number) is missing", "line 7: birth_date", "line 8: birth_date: \"27-Mar-51\" has no four-digit year",
		"line 9: the birth date is in the future", "line 10: a quotation mark", "line 12: email", "line 13: the row has 8 cells",
		"line 14: the name is missing", "line 16: given_name: some characters", "line 17: given_name: it holds a spreadsheet's error",
		"line 18: health_number: not shaped", "line 19: health_number: an Ontario health number has 10 digits", "line 20: health_number: an Ontario",
		"line 22: given_name: some characters", "line 23: given_name: some characters", "line 25: given_name: some characters")
	same(t, rows, []roster.Row{
		{MRN: "a1", GivenName: "Al", FamilyName: "Null", BirthDate: "1950-01-01", HealthNumber: "9876543217", VersionCode: "AB", Language: "en"},
		{MRN: "10", GivenName: "Jo", FamilyName: "Li", BirthDate: "1950-01-01", HealthNumber: "1234567890", Language: "en"},
		{MRN: "0014", GivenName: "Mo", FamilyName: "Lié", BirthDate: "1950-01-01", HealthNumber: "LIMO50010112", Language: "en"},
		{MRN: "20", GivenName: "Ty", FamilyName: "Li", BirthDate: "1950-01-01", HealthNumber: "987654321", Language: "en"},
		{MRN: "23", GivenName: "JOÃO", FamilyName: "Lâm", BirthDate: "1950-01-01", Language: "en"},
	})
}

func TestADeathThatHasNotComeIsRejected(t *testing.T) {
	rows, summary := dryRun(t, roster.Options{}, text("r", "mrn,name,dob,died", "1,Li,1950-01-01,2026-12-02", "2,Li,1950-01-01,2026-12-03", "3,Li,1950-01-01,9999-12-31"))
	rejects(t, summary, "line 3: the date of death is in the future", "line 4: the date of death is in the future")
	same(t, len(rows), 1)
}

func TestPaddedAndShortRowsAreRead(t *testing.T) {
	rows, summary := dryRun(t, roster.Options{}, text("r", "mrn,name,dob,city,", "1,Li\x00\x00,1950-01-01,Hull", "2,Ng,1950-01-01"))
	same(t, []any{len(rows), rows[0].FamilyName, len(summary.Problems)}, []any{2, "Li", 1})
	same(t, strings.HasPrefix(feed.Line(summary.Problems[0]), "r: line 3: note: rows with fewer cells than the headings: 1;"), true)
}

func TestSomeoneElsesColumnIsNotThePatients(t *testing.T) {
	rows, summary := dryRun(t, roster.Options{}, text("r", "mrn,name,dob,Email (next of kin),Phone (home)", "1,Li,1950-01-01,son@example.org,613-555-0100"))
	same(t, rows, []roster.Row{{MRN: "1", FamilyName: "Li", BirthDate: "1950-01-01", Phone: "613-555-0100", Language: "en"}})
	same(t, feed.Line(summary.Problems[0]), `r: line 1: note: columns not read: ["Email (next of kin)"]`)
}

func TestFilesThatCannotBeReadSayWhy(t *testing.T) {
	for content, cause := range map[string]string{
		" \n":                         "empty",
		"\uFEFFMSH|^~\\&|A|B":         "only ADT messages",
		"<Patient/>":                  "XML is not read",
		"\x89PNG\r\n\x1a\n\x00\x00ab": "not a text file",
		"PK\x03\x04":                  "not an .xlsx workbook",
		"Dear patient,":               "none of the first 50 lines",
		"ID,name,dob\n1,Li,19500101":  "no column holds the MRN",
		"mrn,dob,name,DOB":            `two columns are headed "DOB"`,
		"mrn,name\n" + strings.Repeat("x", 2<<20): "longer than 1 MiB",
	} {
		_, summary := dryRun(t, roster.Options{}, text("f", content))
		rejects(t, summary, cause)
	}
	_, summary := dryRun(t, roster.Options{}, roster.Paths("no-such.csv")...)
	rejects(t, summary, "no-such.csv: no such file")
}

func TestOtherCodePagesAreAskedAbout(t *testing.T) {
	_, want := cellsOf(rostertest.Fixture("roster.csv"))
	for name, page := range map[string]encoding.Encoding{"macintosh": charmap.Macintosh, "cp850": charmap.CodePage850} {
		file := roster.InMemory("r", modeltest.Must(page.NewEncoder().Bytes(modeltest.Must(os.ReadFile(rostertest.Fixture("roster.csv"))))))
		_, summary := dryRun(t, roster.Options{}, file)
		rejects(t, summary, "--encoding")
		got, _ := dryRun(t, roster.Options{Encoding: name}, file)
		same(t, got, want)
	}
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		book := excelize.NewFile()
		modeltest.Must(book.NewSheet("Patients"))
		zeros := "0000000"
		for _, err := range []error{
			book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}),
			book.SetSheetRow("Patients", "A3", &[]string{"MRN", "Name", "Born", "Health card", "Notes"}),
			book.SetSheetRow("Patients", "A4", &[]any{4417, "Côté, Hélène", time.Date(1924, 3, 4, 0, 0, 0, 0, time.UTC), 9876543217}),
			book.SetSheetRow("Patients", "A6", &[]any{"5", "Li", "never"}),
			book.SetCellStyle("Patients", "A4", "A4", modeltest.Must(book.NewStyle(&excelize.Style{CustomNumFmt: &zeros}))),
			book.SetCellStyle("Patients", "D4", "D4", modeltest.Must(book.NewStyle(&excelize.Style{NumFmt: 11}))),
		} {
			same(t, err, nil)
		}
		rows, summary := dryRun(t, roster.Options{}, roster.InMemory("book", modeltest.Must(book.WriteToBuffer()).Bytes()))
		same(t, rows, []roster.Row{{MRN: "0004417", GivenName: "Hélène", FamilyName: "Côté", BirthDate: "1924-03-04", HealthNumber: "9876543217", Language: "en"}})
		same(t, feed.Line(summary.Problems[0]), `book: line 3: note: columns not read: ["Notes"]`)
		rejects(t, summary, "line 6: birth_date")
	}
}

func TestAWorkbookPastItsLimitsIsRefused(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	// The size that it declares is enough, so nothing has to be unpacked.
	modeltest.Must(archive.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", Method: zip.Deflate, UncompressedSize64: 257 << 20}))
	modeltest.Check(t, archive.Close())
	_, summary := dryRun(t, roster.Options{}, roster.InMemory("packed", packed.Bytes()),
		roster.InMemory("large", append([]byte("PK\x03\x04"), make([]byte, sheet.MaxWorkbook)...)))
	rejects(t, summary, "at most 96 MiB unpacked", "larger than 32 MiB")
}

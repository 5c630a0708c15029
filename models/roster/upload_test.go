package roster_test

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/xuri/excelize/v2"

	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/upload"
	"vestibule/views/feed"
)

// preview uploads a roster and accepts its columns as they were understood.
func (d desk) preview(content []byte) uuid.UUID {
	ctx := d.T.Context()
	id := Must(d.Uploads.Start(ctx, d.clerk, d.Organization.ID, content, ""))
	columns := Must(d.Uploads.Progress(ctx, d.clerk, id)).Plan.Survey.Columns
	Check(d.T, d.Uploads.Map(ctx, d.clerk, id, func(place int) roster.Column { return columns[place].Holds }, ""))
	return id
}

func TestAnInterruptedUploadCarriesOnAndCountsEachRowOnce(t *testing.T) {
	d := newDesk(t)
	id := d.preview(Must(io.ReadAll(Must(madeUp(1100).Open()))))
	progress := func() upload.Progress { return Must(d.Uploads.Progress(t.Context(), d.clerk, id)) }
	same(t, []any{progress().Counts, d.Count("patients")}, []any{upload.Counts{upload.Added: 1100}, 0})
	Want(t, d.Uploads.Confirm(t.Context(), d.clerk, id, 7), upload.ErrMovedOn)
	Check(t, d.Uploads.Confirm(t.Context(), d.clerk, id, progress().Pass))

	d.Exec(`ALTER TABLE patients ADD CONSTRAINT outage CHECK (mrn <> 'M0000700')`)
	if err := d.Uploads.Work(t.Context(), upload.Pass{Upload: id}); err == nil {
		t.Fatal("the import was not interrupted")
	}
	same(t, []any{progress().Stage, progress().Counts.Done(), d.Count("patients")}, []any{upload.Importing, 500, 500})
	d.Exec(`ALTER TABLE patients DROP CONSTRAINT outage`)
	_, errs := Together(2, func(int) error { return d.Uploads.Work(context.Background(), upload.Pass{Upload: id}) })
	same(t, len(errs), 0)
	same(t, []any{progress().Stage, progress().Counts}, []any{upload.Imported, upload.Counts{upload.Added: 1100}})
	same(t, []int{len(d.Events("upload.imported")), d.Count("uploads WHERE sealed_file IS NULL")}, []int{1, 1})
	same(t, d.Events("person.added")[1100].ActorID.UUID, d.clerk.ID)
	last := Must(d.Uploads.Report(t.Context(), d.clerk, id, upload.Added, 99))
	same(t, []int{last.Page, last.Rows[upload.PageSize-1].Line}, []int{22, 1101})
}

func TestARightGuessAtAPhoneCheckAnswerLooksLikeAWrongOne(t *testing.T) {
	d, ctx := newDesk(t), t.Context()
	file := d.enrolled("sandpiper")
	// seen is all that a clerk is shown of a row, before importing it and after.
	seen := func(headings, cells string) (shown []any) {
		id := d.preview([]byte("mrn," + headings + "\n" + file.MRN + "," + cells))
		preview := Must(d.Uploads.Report(ctx, d.clerk, id, "", 1))
		Check(t, d.Uploads.Confirm(ctx, d.clerk, id, preview.Pass))
		Check(t, d.Uploads.Work(ctx, upload.Pass{Upload: id}))
		report := Must(d.Uploads.Report(ctx, d.clerk, id, "", 1))
		return []any{preview.Counts, preview.Rows, report.Counts, report.Rows}
	}
	held := func(guess string) []any {
		shown := seen("dob,next_of_kin", "1953-01-02,"+guess)
		change := Must(d.Reconcile.Queue(ctx, d.clerk)).Open[0]
		opened := Must(d.Reconcile.Open(ctx, d.clerk, change.ID))
		opened.SealedUpdate = nil
		return append(shown, opened)
	}
	same(t, held(file.NextOfKin), held("Nobody"))

	right := seen("next_of_kin", file.NextOfKin)
	same(t, right[0], any(upload.Counts{upload.Replaced: 1}))
	same(t, seen("next_of_kin", "Nobody"), right)
	same(t, Must(d.People.LoadFile(d.DB, file.ID)).NextOfKin, "Nobody")
	same(t, seen("phone", file.Phone)[0], any(upload.Counts{upload.Unchanged: 1}))
}

func TestAnUploadIsSealedItsClerksAloneAndSoonDeleted(t *testing.T) {
	d := newDesk(t)
	id := d.preview([]byte("mrn,name,dob\n1,Zabrowski,1950-01-01\n2,Zabrowski,never"))
	same(t, strings.Contains(d.Dump(), "Zabrowski"), false)
	colleague := Must(d.Bystander(t.Context(), people.Clerk))
	_, errReport := d.Uploads.Report(t.Context(), colleague, id, "", 1)
	_, _, errRejects := d.Uploads.Rejects(t.Context(), colleague, id)
	for _, err := range []error{
		errReport, errRejects, d.Uploads.Confirm(t.Context(), colleague, id, 1),
		d.Uploads.Discard(t.Context(), colleague, id), d.Uploads.Map(t.Context(), colleague, id, nil, ""),
	} {
		Want(t, err, fault.ErrNotFound)
	}
	_, err := d.Uploads.Start(t.Context(), colleague, d.Neighbour().Organization.ID, []byte("mrn,name\n1,Li"), "")
	Want(t, err, fault.Refusal("problem.upload_organization"))
	for _, left := range []int{2, 0} {
		d.Time.Advance(4 * 24 * time.Hour)
		Check(t, d.Uploads.Sweep(t.Context()))
		same(t, d.Count("upload_rows"), left)
	}
}

func TestAnUploadPastItsLimitsIsRefused(t *testing.T) {
	d := newDesk(t)
	start := func(content string) (uuid.UUID, error) {
		return d.Uploads.Start(t.Context(), d.clerk, d.Organization.ID, []byte(content), "")
	}
	for content, want := range map[string]string{
		strings.Repeat("x", upload.MaxSize+1):     "problem.upload_large",
		"mrn,name" + strings.Repeat(",x", 199):    "problem.import_too_wide",
		"mrn,name\n":                              "problem.import_no_rows",
		"Dear patient":                            "problem.import_no_headings",
		`{"resourceType":"Patient"}`:              "problem.import_not_roster",
		"mrn,name\n1,\x8e\x8f\n2,Ren\x8e\n3,\x99": "problem.upload_encoding",
	} {
		_, err := start(content)
		Want(t, err, fault.Refusal(want))
	}
	id := Must(start("mrn,name" + strings.Repeat("\n1,x", upload.MaxRows+1)))
	Want(t, d.Uploads.Map(t.Context(), d.clerk, id, func(place int) roster.Column { return roster.Columns()[place] }, roster.DayFirst),
		fault.Refusal("problem.upload_long"))
}

func TestTheRejectsOfAWorkbookCanBeMendedAndImported(t *testing.T) {
	d, book := newDesk(t), excelize.NewFile()
	Check(t, book.SetSheetRow("Sheet1", "A1", &[]string{"MRN", "Name", "Born", "Health card", "Address", "Email"}))
	Check(t, book.SetSheetRow("Sheet1", "A2", &[]any{`="007"`, "Li", time.Date(1924, 3, 4, 0, 0, 0, 0, time.UTC), 9876543217, "-", "wrong"}))
	Check(t, book.SetCellStyle("Sheet1", "D2", "D2", Must(book.NewStyle(&excelize.Style{NumFmt: 11}))))
	headings, rejected, err := d.Uploads.Rejects(t.Context(), d.clerk, d.preview(Must(book.WriteToBuffer()).Bytes()))
	Check(t, err)
	var file strings.Builder
	Check(t, feed.Rejects(&file, people.English, headings, rejected))
	rows, _ := dryRun(t, roster.Options{}, text("mended", strings.Replace(file.String(), "wrong", "", 1)))
	same(t, rows, []roster.Row{{MRN: "007", FamilyName: "Li", BirthDate: "1924-03-04", HealthNumber: "9876543217", Language: "en"}})
}

func TestASurveyFindsHeadingsThatItDoesNotKnow(t *testing.T) {
	survey := Must(roster.SurveyOf(text("r", "Export;March", "", "Ref;Who;When;Extra", "7;Li, An;1950-01-01;", "8;Li, An;1951-01-01;x"), ""))
	same(t, survey, roster.Survey{Line: 3, Columns: []roster.Surveyed{
		{Heading: "Ref", Examples: []string{"7", "8"}}, {Heading: "Who", Examples: []string{"Li, An"}},
		{Heading: "When", Examples: []string{"1950-01-01", "1951-01-01"}}, {Heading: "Extra", Examples: []string{"x"}},
	}})
}

package oversight_test

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"regexp"
	"strings"
	"testing"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/views/events"
)

func TestPhoneNumbersAndTokensAreInTheHistoryTheTrailAndTheHandOver(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	file, user := c.Enrolled(demo.User{Actor: c.clerk}, true)
	const before, after = "+16135550171", "+13435550171" // The same last four digits.
	for _, number := range []phone.Number{before, after} {
		Check(t, c.Credentials.SetPhone(c.DB, user.Actor.From, file.ID, phone.Line{Number: number, Channel: phone.Text}))
	}
	seed := credential.NewSeed()
	Check(t, c.Credentials.SetAuthenticator(c.DB, user.Actor.From, file.ID, seed, seed.Code(c.Clock.Now())))
	Must(c.Credentials.RenewRecoveryCodes(c.DB, user.Actor.From, file.ID))
	Equal(t, "a number is stored in the clear", strings.Contains(c.Dump(), "5550171"), false)
	holds := func(what, text string, parts ...string) {
		t.Helper()
		for _, part := range parts {
			if !strings.Contains(text, part) {
				t.Errorf("%s lacks %s:\n%s", what, part, text)
			}
		}
	}

	var history strings.Builder
	Check(t, c.Lifecycle.ExportHistory(ctx, c.officer, file.ID, &history))
	holds("the history", history.String(), "authentication_phone,'"+before+",'"+after)
	current := map[string]string{}
	for _, token := range []string{"authenticator", "recovery_codes"} {
		rows := regexp.MustCompile(","+token+",([^,]*),([^,]+),").FindAllStringSubmatch(history.String(), -1)
		if len(rows) != 2 || rows[0][1] != "" || rows[1][1] != rows[0][2] || rows[1][2] == rows[1][1] {
			t.Fatalf("the history does not follow one %s to the next: %q", token, rows)
		}
		current[token] = rows[1][2]
	}

	latest := Must(c.Oversight.Search(ctx, c.officer, oversight.Query{Kind: "account.phone_changed"}, oversight.Mark{})).Entries[0]
	Equal(t, "the trail's page", events.Details(people.English, c.Clock.Zone, latest)[0], events.Detail{Label: "Phone number for codes", Value: before + " → " + after})
	for _, format := range events.Formats() {
		var out strings.Builder
		export := format.Start(&out, people.English, c.Clock.Zone)
		Check(t, c.Oversight.Stream(ctx, oversight.Filter{Kind: string(audit.Change)}, export.Write))
		Check(t, export.End())
		holds("the export as "+format.Name, out.String(), before, after, current["authenticator"])
	}

	var handed bytes.Buffer
	Check(t, Must(c.Accreditation.HandOver(ctx, From, &handed)).Err())
	files := Must(zip.NewReader(bytes.NewReader(handed.Bytes()), int64(handed.Len())))
	holds("the tokens", string(Must(fs.ReadFile(files, "tokens.jsonl"))), after, current["authenticator"], current["recovery_codes"])
	holds("the changes", string(Must(fs.ReadFile(files, "phone_changes.jsonl"))), `"old":"`+before+`","new":"`+after+`"`)

	// A new account in a revoked one's place closes the history of its tokens.
	c.Exec(`UPDATE accounts SET revoked_at = ? WHERE person_id = ?`, c.Clock.Now(), file.ID)
	Must(c.Enrol(ctx, c.clerk, file.Patient, "second-account", false))
	history.Reset()
	Check(t, c.Lifecycle.ExportHistory(ctx, c.officer, file.ID, &history))
	holds("the history", history.String(), after+",,", current["authenticator"]+",,", current["recovery_codes"]+",,")
}

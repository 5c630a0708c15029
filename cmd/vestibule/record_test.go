package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"vestibule/models/chart"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func TestARecordAndWhatItKeepsBackOutlastARotationAndARestore(t *testing.T) {
	t.Parallel()
	ctx, old := t.Context(), newRestrictedSite(t)
	then := &rostertest.Clinic{Clinic: old.clinic(0)}
	then.Organization = Must(then.People.AddOrganization(then.DB, From, "Lakeview Clinic", "lakeview.example"))
	then.Load(roster.InMemory("list", []byte("mrn,name,dob\n7,Roy,1950-01-01")))
	file := then.File("7")
	patient, officer := then.Actor(file.MRN), Must(then.Bystander(ctx, people.PrivacyOfficer))
	note := func(id, title, label string) string {
		return fmt.Sprintf(`{"resourceType":"DocumentReference","id":%q,"status":"current","description":%q,"securityLabel":[{"text":%q}],`+
			`"subject":{"identifier":{"type":{"text":"MRN"},"value":%q}},"content":[{"attachment":{"contentType":"text/plain","data":"RGVhcg=="}}]}`,
			id, title, label, file.MRN)
	}
	then.Load(roster.InMemory("notes", []byte(strings.Join([]string{
		note("1", "Draft", "N"), note("1", "Letter", "N"), note("2", "Labelled", "OURS"), note("3", "Withheld", "N"),
	}, "\n"))))
	Check(t, then.Chart.SetLocalLabel(ctx, officer, chart.LocalLabel{OrganizationID: then.Organization.ID, Code: "OURS", Audience: chart.Nobody}))
	matches, _, err := then.Chart.Find(ctx, officer, file.ID, chart.Sought{Part: chart.Documents, Identifier: "3"})
	Check(t, err)
	Check(t, then.Chart.Withhold(ctx, officer, file.ID, chart.Documents, matches[0].ID, "Risk of harm"))

	old.run("keys", "rotate")
	backup, restored := filepath.Join(t.TempDir(), "backup"), newRestrictedSite(t)
	old.run("backup", backup)
	restored.takeKeys(old)
	restored.run("restore", backup)

	now := restored.clinic(0)
	topics := Must(now.Chart.List(ctx, patient, file.ID, chart.Documents, 1)).Topics
	Equal(t, "the documents", fmt.Sprint(len(topics), " ", topics[0].Lead().Title), "1 Letter")
	Equal(t, "the file", string(Must(now.Chart.Attachment(ctx, patient, file.ID, chart.Documents, topics[0].Lead().ID, 0)).Data), "Dear")
	Equal(t, "versions", now.Count("chart_versions"), 4)
}

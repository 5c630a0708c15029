package chart_test

import (
	"strings"
	"testing"
	"time"

	"vestibule/models/chart"
	"vestibule/models/fault"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

// resultsToRelease were all reported at the test clock's start.
func resultsToRelease(mrn string) roster.File {
	var lines []string
	for _, r := range [][4]string{
		{"DiagnosticReport", "Biopsy", "SP", `"result":[{"reference":"Observation/Margins"}],"presentedForm":[{"data":"aGk=","contentType":"text/plain"}],`},
		{"Observation", "Margins", "", ""},
		{"DiagnosticReport", "Screen", "LAB", `"result":[{"reference":"Observation/HIV"},{"reference":"Observation/Sugar"}],`},
		{"Observation", "HIV", "laboratory", ""},
		{"Observation", "Sugar", "laboratory", ""},
		{"Observation", "Scan", "imaging", ""},
		{"DocumentReference", "Slides", "LP7839-6", `"description":"Slides","date":"2026-03-02T10:00:00-05:00",`},
		{"DocumentReference", "Letter", "", `"description":"Letter",`},
	} {
		lines = append(lines, `{"resourceType":"`+r[0]+`","id":"`+r[1]+`","category":[{"coding":[{"code":"`+r[2]+`"}]}],`+r[3]+
			`"code":{"text":"`+r[1]+`","coding":[{"code":"0"},{"code":"c-`+r[1]+`"}]},"effectiveDateTime":"2026-02-01","issued":"2026-03-02T10:00:00-05:00",`+
			`"subject":{"identifier":{"type":{"text":"MRN"},"value":"`+mrn+`"}}}`)
	}
	return roster.InMemory("results", []byte(strings.Join(lines, "\n")))
}

func TestRulesDelayOrWithholdResultsEverywhere(t *testing.T) {
	clinic, ctx := rostertest.New(t), t.Context()
	file, officer := clinic.Patient(), modeltest.Must(clinic.Bystander(ctx, people.PrivacyOfficer))
	clinic.Load(resultsToRelease(file.MRN))
	patient, biopsy := clinic.Actor(file.MRN), clinic.Section(file.MRN, chart.Results).Topics[0].Lead()
	shown := func() string {
		titles := append(clinic.Titles(file.MRN, chart.Results), clinic.Titles(file.MRN, chart.Documents)...)
		download := string(modeltest.Must(clinic.Chart.Download(ctx, patient, file.ID)))
		modeltest.Equal(t, "resources in the download", strings.Count(download, `"fullUrl"`), 1+len(titles))
		return strings.Join(titles, " ")
	}
	const everything = "Biopsy HIV Margins Scan Screen Sugar Slides Letter"
	set := func(rule chart.Rule) error {
		rule.OrganizationID = clinic.Organization.ID
		return clinic.Chart.SetRule(ctx, officer, rule)
	}
	for rule, want := range map[chart.Rule]string{
		{Kind: chart.Pathology}:              "HIV Scan Screen Sugar Letter",
		{Kind: chart.Laboratory}:             "Scan Letter",
		{Kind: chart.Imaging}:                "Biopsy HIV Margins Screen Sugar Slides Letter",
		{Kind: chart.Genetics}:               everything,
		{Kind: chart.Uncategorized}:          "HIV Scan Screen Sugar Slides Letter",
		{Kind: chart.AnyResult}:              "Letter",
		{Kind: chart.OneTest, Code: "c-hiv"}: "Biopsy Margins Scan Sugar Slides Letter",
	} {
		rule.Withheld = true
		modeltest.Check(t, set(rule))
		modeltest.Equal(t, string(rule.Kind), shown(), want)
		modeltest.Check(t, clinic.Chart.RemoveRule(ctx, officer, modeltest.Must(clinic.Chart.Rules(ctx, officer))[0].ID))
	}

	modeltest.Check(t, set(chart.Rule{Kind: chart.Pathology, Withheld: true}))
	modeltest.Check(t, set(chart.Rule{Kind: chart.Pathology, Days: 3}))
	clinic.Time.Advance(72*time.Hour - time.Second)
	_, err := clinic.Chart.Detail(ctx, patient, file.ID, chart.Results, biopsy.ID)
	modeltest.Want(t, err, fault.ErrNotFound)
	_, err = clinic.Chart.Attachment(ctx, patient, file.ID, chart.Results, biopsy.ID, 0)
	modeltest.Want(t, err, fault.ErrNotFound)
	clinic.Time.Advance(time.Second)
	modeltest.Equal(t, "after the delay", shown(), everything)
	modeltest.Equal(t, "the report", string(modeltest.Must(clinic.Chart.Attachment(ctx, patient, file.ID, chart.Results, biopsy.ID, 0)).Data), "hi")

	neighbour := clinic.Neighbour()
	stranger := modeltest.Must(neighbour.Bystander(ctx, people.PrivacyOfficer))
	modeltest.Check(t, clinic.Chart.SetRule(ctx, stranger, chart.Rule{OrganizationID: neighbour.Organization.ID, Kind: chart.AnyResult, Withheld: true}))
	modeltest.Equal(t, "under another organization's rule", shown(), everything)
	modeltest.Want(t, clinic.Chart.RemoveRule(ctx, stranger, modeltest.Must(clinic.Chart.Rules(ctx, officer))[0].ID), fault.ErrNotFound)
	modeltest.Want(t, clinic.Chart.SetRule(ctx, patient, chart.Rule{}), fault.ErrForbidden)
	modeltest.Want(t, set(chart.Rule{Kind: chart.Imaging, Days: chart.MaxDelay + 1}), fault.Refusal("problem.release_days"))
	modeltest.Want(t, set(chart.Rule{Kind: chart.OneTest, Days: 1}), fault.Refusal("problem.release_code"))
}

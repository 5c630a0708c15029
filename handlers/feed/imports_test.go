package feed_test

import (
	"net/http"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/views/locales"
)

func upload(v *webtest.Visitor, lines ...string) *webtest.Page {
	return v.Get("/desk/imports").Upload(map[string][]byte{"file": []byte(strings.Join(lines, "\n"))})
}

func TestAClerkCorrectsTheMappingPreviewsImportsAndMendsTheRejects(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	moved, same := s.Patient(), s.Patient()
	v := s.SignedIn(clerk)
	upload(v).Refused("not empty")
	upload(v, "\x89PNG\x00\x00").Refused("not a text file")

	page := upload(v, "Ref;Nom;DDN;Adresse;Tél.;Notes",
		"9001;Li, An;03/04/1951;1 Main St;+1 613 555 0101;",
		moved.MRN+";Fréchette, Odile;1952-08-09;2 New St;613-555-0177;",
		same.MRN+";Fréchette, Odile;1952-08-09;61 Quarry Rd W;613-555-0142;",
		"9002;<b>Roy</b>, Al;jamais;;+1 613 555 0102;=1+1",
		"9003;Tran, Vi;1960-02-03",
	).Says("Check the columns", "Li, An")
	page = page.Submit().Refused("Choose the column that holds the medical record number")
	page = page.Submit("column_1", "mrn", "column_6", "mrn").Refused("Column 6")
	page = page.Submit("column_6", "").Refused(`"03/04/1951" is ambiguous`)
	page = page.Submit("date_order", "mdy").Says("Nothing has changed yet", "<b>Roy</b>", `Date of birth: "jamais" is not a date`)
	page.Says("Line 6 has fewer cells than the headings", "No visible change")
	page.Follow("New").Says("An Li", "March 4, 1951")
	page.Follow("Changed").Says("Phone: 613-555-0142 → 613-555-0177", "not shown").Hides("Quarry")
	Equal(t, "patients before confirming", s.Count("patients"), 2)

	here := page.Path()
	page.Press("Import 4 rows").Says("Rows done: 0 of 5")
	Check(t, s.Jobs.RunDue(t.Context()))
	Equal(t, "the meter", v.Get(here+"/progress").Find("[data-running=false] progress").AttrOr("value", ""), "5")
	Equal(t, "the new address", Must(s.People.LoadFile(s.DB, moved.ID)).Address, "2 New St")
	v.Get(here + "/columns").At(here).Says("The import is finished")

	Equal(t, "short rows in the trail", s.Count(`audit_events WHERE kind = 'upload.imported' AND details->>'short_rows' = '1'`), 1)

	rejects := v.Get(here+"?lang=fr").Says("La ligne 6 a moins de cellules", "Date de naissance : « jamais » n’est pas une date").Follow("Télécharger").Body
	if !strings.Contains(rejects, "Ligne,Problème,Ref,Nom") || !strings.Contains(rejects, ",'=1+1") || strings.Contains(rejects, "9001") {
		t.Errorf("the rejects are %q", rejects)
	}
	upload(v, strings.Replace(rejects, ",jamais,", ",1960-01-01,", 1)).Submit("column_3", "mrn").Press("Importer 1 ligne")
	Check(t, s.Jobs.RunDue(t.Context()))
	Equal(t, "the mended patient's phone", Must(people.WithExactMRN(s.DB, s.Organization.ID, "9002")).Phone, "+1 613 555 0102")
	v.Get(here).Press("Supprimer ce rapport").At("/desk/imports")
	v.Get(here).Status(http.StatusNotFound)
}

func TestEveryColumnHasAName(t *testing.T) {
	for _, column := range roster.Columns() {
		Equal(t, string(column), locales.Has("column."+string(column)), true)
	}
}

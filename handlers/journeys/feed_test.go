package journeys_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/chart"
	"vestibule/models/fhir/remote"
	"vestibule/models/livechart"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func listOnDisk(t *testing.T, lines ...string) string {
	return onDisk(t, "list.csv", []byte(strings.Join(lines, "\n")))
}

func TestClerkImportsAListAndConfirmsANewBirthDate(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk, invited, moved := s.Staff(people.Clerk, people.PrivacyOfficer), s.Patient(), s.Patient()
	modeltest.Must(s.Invite(t.Context(), clerk.Actor, invited.Patient))
	b := browsertest.Open(s, browsertest.Options{}).SignIn(clerk)
	b.Go("/desk/imports").Submit("file", listOnDisk(t, "Chart #,First name,Surname,DOB,Best number",
		"9001,Amira,Haddad,14/06/1972,613-555-0181", "9002,Olive,Tran,09/01/88,613-555-0183",
		invited.MRN+",Odile,Fréchette,09/08/1953,613-555-0142", moved.MRN+",Odile,Fréchette,09/08/1952,613-555-0184"))
	b.Submit("column_5", "phone").Says("has no four-digit year").Click("Import 3 rows").Says("Rows done: 0 of 4")
	modeltest.Check(t, s.Jobs.RunDue(t.Context()))
	b.Until(`document.querySelector("h1")?.textContent === "The import is finished"`).Go(b.Path() + "?show=changed").Says("613-555-0184")
	b.Click("Decide on the held rows").Click("Odile Fréchette").Says("August 9, 1952 → August 9, 1953")
	b.Submit("decision", "accepted", "note", "Saw her passport").Says("The change has been made", "Nothing is waiting")

	b.Go("/admin/results").Submit("kind", "pathology", "days", "14").Says("Shown after 14 days")
	b.Click("Remove").Says("every result is shown at once")
}

func TestClerkImportsAndMergesInFrenchOnAPhoneWithoutJavaScript(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	survivor, _ := s.Enrolled(clerk, false)
	retired, _ := s.Enrolled(clerk, false)
	merge := roster.InMemory("adt", []byte(rostertest.ADT("A40", 1, rostertest.PID(survivor), "MRG|"+retired.MRN)))
	modeltest.Must(s.Importer.Import(t.Context(), modeltest.From, s.Organization.ID, []roster.File{merge}, roster.Options{}))
	b := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(clerk)
	b.Go("/desk/imports?lang=fr").Submit("file", listOnDisk(t, "Dossier;Prénom;Nom;DDN;Carte Santé", "9001;Luc;Sauvé;02/11/1946;", "9002;Ana;Roy;03/04/1951;1234567890"))
	b.Submit("date_order", "dmy").Says("chiffre de contrôle est faux").Click("Importer 1 ligne")
	modeltest.Check(t, s.Jobs.RunDue(t.Context()))
	b.Click("Actualiser").Says("L’importation est terminée")
	b.Go("/admin/changes").Click("Odile Fréchette").Says("Les numéros de carte Santé sont différents")
	b.Submit("decision", "accepted", "keep", retired.ID.String(), "note", "Archives").Says("Le changement a été effectué")
}

func TestAPatientIsToldThatResultsComeLaterAndThatTheHospitalIsDown(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	officer := s.Staff(people.Clerk, people.PrivacyOfficer)
	_, patient := s.Enrolled(officer, false)
	modeltest.Check(t, s.Chart.SetRule(t.Context(), officer.Actor, chart.Rule{OrganizationID: s.Organization.ID, Kind: chart.Pathology, Days: 14}))
	b := browsertest.Open(s, browsertest.Options{Phone: true}).SignIn(patient)
	b.Go("/portal/results?lang=en").Says("shows some kinds of results later")

	hospital := httptest.NewServer(http.NotFoundHandler())
	defer hospital.Close()
	s.Chart.Source = &livechart.Source{People: s.People, Log: s.Log, Server: livechart.Server{
		Client:       modeltest.Must(remote.New(hospital.URL, remote.Bearer("secret"), nil, s.Clock)),
		Organization: s.Organization.ID, Types: livechart.Types(), Timeout: time.Minute,
	}}
	b.Go("/portal?lang=fr").Says("ne répond pas", "composez le 911")
}

package journeys_test

import (
	"strings"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

// openDemoRecord signs in a patient over 65, whose demo record is about diabetes.
func openDemoRecord(t *testing.T, lang people.Language, device browsertest.Options) *browsertest.Browser {
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = lang })
	modeltest.Check(t, demo.ImportRecords(t.Context(), server.Importer, server.Organization.ID, []people.File{file}))
	return browsertest.Open(server, device).SignIn(user).At("/portal")
}

// fetched is the start of what the page's button leads to.
func fetched(b *browsertest.Browser) string {
	return browsertest.Eval[string](b, `fetch(document.querySelector("main a.button").href).then(r => r.text()).then(t => t.slice(0, 40))`)
}

func TestPatientReadsEveryPartOfTheirRecord(t *testing.T) {
	t.Parallel()
	b := openDemoRecord(t, people.English, browsertest.Options{})
	for _, part := range [][3]string{
		{"All test results", "Average blood sugar", "Usual range: 4.0 to 6.0%"},
		{"All medications", "Metformin", "Take 2 tablets twice a day"},
		{"All allergies", "Penicillin", "Can be serious"},
		{"All health conditions", "Bronchitis", "Resolved"},
		{"All vaccines", "Flu vaccine", "Given"},
		{"All visits", "Call about a cough", "Phone or video"},
		{"All notes and letters", "Visit note", "Blood test in 3 months"},
	} {
		b.Click(part[0]).Click(part[1]).Says(part[2]).Click("My record")
	}
	if start := fetched(b.Click("Eye exam report")); !strings.HasPrefix(start, "%PDF-") {
		t.Errorf("the letter starts %q", start)
	}
	if start := fetched(b.Click("My record").Click("Download the whole record")); !strings.Contains(start, `"Bundle"`) {
		t.Errorf("the download starts %q", start)
	}
}

func TestPatientReadsTheirRecordInFrenchOnAPhoneWithoutJavaScript(t *testing.T) {
	t.Parallel()
	b := openDemoRecord(t, people.French, browsertest.Options{Phone: true, French: true, NoJavaScript: true})
	b.Says("Metformine 500 mg", "1,94 mmol/L").Click("Glycémie moyenne").Says("6,8 %", "Élevé", "Les 7 résultats de ce graphique vont de 8,4 %")
	b.Click("Retour").Says("131/79 mmHg").Click("Tension artérielle").Says("Chiffre du bas", "Dans la norme")
	b.Click("Mon dossier").Click("Note de consultation").Says("Prise de sang dans 3 mois")
	b.Click("Mon dossier").Click("Télécharger tout le dossier").Says("format FHIR")
}

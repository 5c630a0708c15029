package journeys_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

// caller is a patient in the imported files, as they would describe themselves.
type caller struct {
	search, name, mrn, born                          string
	address, healthNumber, doctor, contact, relative string
}

type importedPatients struct {
	french, english, withRecord caller
}

// importPatients uses the sample files kept beside the checkout, and the project's own when they are absent.
func importPatients(t *testing.T, s *webtest.Server) importedPatients {
	paths := []string{rostertest.Fixture("roster.csv"), rostertest.Fixture("fhir")}
	patients := importedPatients{
		french:     caller{search: "belanger roy", name: "Geneviève Bélanger-Roy", mrn: "51208", born: "1948-08-23"},
		english:    caller{"odwyer", "Ciarán O'Dwyer", "0051209", "1979-12-31", "48 Queen Street East k9a1l1", "9100-000-026 R", "Dr Desai", "maeve odwyer", "Maeve O’Dwyer"},
		withRecord: caller{search: "okafor", name: "Okafor", mrn: "0062301", born: "1957-09-18"},
	}
	samples := filepath.Join("..", "..", "..", "shared", "data")
	if _, err := os.Stat(samples); err == nil {
		paths = []string{filepath.Join(samples, "rosters", "clinic.csv"), filepath.Join(samples, "synthea")}
		patients = importedPatients{
			french:     caller{search: "cote levesque", name: "Hélène Côté-Lévesque", mrn: "4417", born: "1951-03-27"},
			english:    caller{"orourke", "Seán O'Rourke", "0004418", "1984-12-31", "220 King Street West k7l2x4", "9000-000-027 K", "Dr Raman", "nora orourke", "Nora O’Rourke"},
			withRecord: caller{search: "emmerich", name: "Emmerich580", mrn: "cbc86e51-9eca-3855-76ec-c058f72c5761", born: "1995-12-30"},
		}
	}
	defer s.Time.Set(s.Clock.Now())
	s.Time.Set(time.Date(2026, time.December, 1, 10, 0, 0, 0, s.Clock.Zone)) // After everything that the files tell of.
	summary, err := s.Importer.Import(t.Context(), modeltest.From, s.Organization.ID, roster.Paths(paths...), roster.Options{})
	if err != nil || summary.Rejected > 0 {
		t.Fatalf("importing: %v %v", err, summary.Problems)
	}
	return patients
}

func showDocuments(clerk *browsertest.Browser) (pin string) {
	clerk.Fill(date("document1_expiry", "2029-06-30")...)
	clerk.Submit("document1", "health_card", "document1_photo", "yes", "document2", "old_age_security_card")
	return clerk.Text("#pin")
}

func redeem(patient *browsertest.Browser, who caller, pin string) {
	patient.Fill(date("birth", who.born)...).Submit("pin", strings.ToLower(pin[:3]+" "+pin[3:]), "mrn", who.mrn)
}

func TestPatientsGoFromTheDeskToTheirRecord(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	patients := importPatients(t, s)
	clerkUser := s.Staff(people.Clerk)

	// In person, in French, on a phone, with an authenticator app.
	clerk := browsertest.Open(s, browsertest.Options{}).Go("/?lang=fr").SignIn(clerkUser).At("/desk")
	clerk.Submit("q", patients.french.search).Says("1 patient trouvé").Click(patients.french.name).Click("Vérifier en personne")
	clerk.Submit("document1", "union_card", "document2", "drivers_licence").Says("Entrez la date d’expiration")
	pin := showDocuments(clerk)
	clerk.Says("Votre NIP", "Pour "+patients.french.name, s.URL+"/enrol", "1er avril 2026", "613-555-0199")

	patient := browsertest.Open(s, browsertest.Options{Phone: true, French: true}).Go("/").Click("Créer mon compte")
	redeem(patient, patients.french, "AAAAAA")
	patient.Says("Ces renseignements ne correspondent pas")
	modeltest.Equal(t, "focus", browsertest.Eval[string](patient, `document.activeElement.className`), "summary")
	patient.Submit("pin", pin).Says("Bonjour, "+patients.french.name, "Étape 2 sur 5")
	patient.Submit("user_id", "mamie.k", "password", "Motdepasse1!").Says("trop facile à deviner")
	patient.Fill("password", "théière mauve du jeudi").Press("Afficher")
	modeltest.Equal(t, "password shown", browsertest.Eval[string](patient, `password.type`), "text")
	patient.Submit().At("/enrol/terms").Submit("accept", "yes").At("/enrol/protect").Submit().At("/enrol/app")
	seed := setUpApp(patient)
	patient.Says("Votre compte est prêt", "mamie.k", "codes de secours")
	patient.Click("Ouvrir mon dossier de santé").At("/portal").Says(patients.french.name)
	patient.Click("Mon compte").Says("Activée").Click("Qui a ouvert mon dossier").Says("Quinn Zhivkov", "Ouverture de votre dossier de santé")
	patient.Click("Se déconnecter").Submit("user_id", "Mamie.K", "password", "théière mauve du jeudi")
	s.Tick()
	patient.At("/signin/code").Submit("code", seed.Code(s.Clock.Now())).At("/portal")

	// By phone, with no JavaScript on either side, and no second factor.
	clerk = browsertest.Open(s, browsertest.Options{NoJavaScript: true}).SignIn(clerkUser)
	who := patients.english
	clerk.Submit("q", who.search).Click(who.name).Click("Check by phone").Fill(date("birth", who.born)...)
	clerk.Submit("reason", "too_far", "address", who.address, "health_number", who.healthNumber,
		"family_doctor", "Dr Nobody", "emergency_contact", who.contact, "next_of_kin", who.relative).Says("The check failed")
	pin = clerk.Submit("family_doctor", who.doctor).Says("Your PIN").Text("#pin")

	patient = browsertest.Open(s, browsertest.Options{Phone: true, NoJavaScript: true}).Go("/enrol")
	enrolWithoutApp := func(who caller, pin, userID string) {
		redeem(patient, who, pin)
		modeltest.Equal(t, "the button that needs a script is hidden", browsertest.Eval[bool](patient, `document.querySelector("[data-reveal]").hidden`), true)
		patient.Submit("user_id", userID, "password", "violet kettle jumps high").Submit("accept", "yes")
		patient.Submit("factor", "none").Says("whole health record").Submit().Says("Your account is ready")
		patient.Click("Open my health record").At("/portal").Says(who.name)
	}
	enrolWithoutApp(who, pin, "kingfisher")
	patient.Click("Sign out")

	// A patient from FHIR has a record to read, but too few facts for the phone.
	who = patients.withRecord
	clerk.Click("Next patient").Submit("q", who.search).Click(who.name).Click("Check in person")
	pin = showDocuments(clerk)
	patient.Go("/enrol")
	enrolWithoutApp(who, pin, "sandpiper")
	for _, part := range []string{"All medications", "All visits"} {
		patient.Go("/portal").Click(part)
		if browsertest.Eval[int](patient, `document.querySelectorAll("main li").length`) == 0 {
			t.Errorf("%s lists nothing: %s", part, patient.Text("main"))
		}
	}
}

func TestAFirstOfficerSetsUpAndAddsAPatient(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	s.Exec(`DELETE FROM organizations`)
	officers := modeltest.Must(s.Enrolments.Found(t.Context(), modeltest.From, "Lakeview Clinic", "lakeview.example", []people.Role{people.Clerk}))

	b := browsertest.Open(s, browsertest.Options{}).Go("/").Click("Use a set-up code").Submit("code", officers[0].Code)
	b.Submit("given_name", "Zoë", "family_name", "d’Entremont").Says("zoe.dentremont@lakeview.example")
	b.Submit("password", "violet kettle jumps high").Submit("accept", "yes").At("/enrol/app")
	seed := setUpApp(b)
	b.Click("Continue").At("/desk")

	b.Click("Add a patient").Submit().Says("Enter the medical record number")
	b.Fill(date("birth", "1990-01-31")...).Submit("mrn", "B-17", "family_name", "ᓯᕿᓂᖅ").Says("The patient is added", "ᓯᕿᓂᖅ", "cannot be checked by phone")
	b.Click("Correct contact details").Submit("language", "fr", "email", "s@example.org").Says("s@example.org", "French")
	b.Click("Rely on an earlier check").Submit("reference", "Admission 2291, 2025-11-04").Says("Give the patient their PIN", "Votre NIP")
	b.Navigate(chromedp.Reload()).Says("A PIN is shown only once", "Admission 2291")
	b.Click("Issue a new PIN").Submit().Says("Votre NIP").Navigate(chromedp.Reload())
	b.Click("Cancel the PIN").Submit().Says("PIN cancelled")

	b.Click("My account").Click("Change my password").Click("Back").Click("Get new recovery codes")
	s.Tick()
	b.Submit("current_password", "violet kettle jumps high", "code", seed.Code(s.Clock.Now())).Says("Keep these recovery codes")
	b.Submit().At("/account").Go("/portal").Says("not open to your account").Go("/nowhere").Says("cannot find that page")
}

func TestAWarningComesTwoMinutesBeforeTheTimeout(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false)
	b := browsertest.Open(s, browsertest.Options{Phone: true}).SignIn(user).Click("My account")
	pass := func(minutes float64) {
		s.Time.Advance(time.Duration(minutes * float64(time.Minute)))
		browsertest.Eval[bool](b, `((now, ahead) => Date.now = () => now() + ahead)(Date.now, %s * 60000), true`, fmt.Sprint(minutes))
	}

	pass(13)
	b.Until(`document.querySelector("dialog").open`).Inspect()
	b.Press("I need more time").Until(`!document.querySelector("dialog").open`)
	pass(14)
	b.Go("/account").At("/account")

	pass(15.1)
	b.Until(`location.pathname === "/signin" && document.readyState === "complete"`).Says("Your session timed out")
}

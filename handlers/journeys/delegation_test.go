package journeys_test

import (
	"strings"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/calendar"
	"vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

func calledAndBorn(given, family, born string) func(*people.File) {
	return func(f *people.File) {
		f.Name, f.BirthDate = people.Name{Given: given, Family: family}, calendar.MustParse(born)
	}
}

func giveRecords(s *webtest.Server, patients ...people.File) {
	modeltest.Check(s.T, demo.ImportRecords(s.T.Context(), s.Importer, s.Organization.ID, patients))
}

// showPhotoID fills in the delegate's ID, and attaches a copy in each of the fields.
func showPhotoID(clerk *browsertest.Browser, copies ...string) *browsertest.Browser {
	clerk.Fill("in_person", "yes", "document1", "drivers_licence", "document1_photo", "yes").Fill(date("document1_expiry", "2029-06-30")...)
	for _, field := range copies {
		clerk.Fill(field, onDisk(clerk.T, "scan.pdf", demo.Specimen()))
	}
	return clerk
}

func TestAParentOfTwinsAsksIsVerifiedAndSwitchesBetweenThem(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	lea, theo := s.Patient(calledAndBorn("Léa", "Côté", "2017-05-05")), s.Patient(calledAndBorn("Théo", "Côté", "2017-05-05"))
	giveRecords(s, lea, theo)

	parent := browsertest.Open(s, browsertest.Options{Phone: true, French: true}).Go("/delegate")
	parent.Fill(date("birth", "1984-12-31")...).Submit("given_name", "Maude", "family_name", "Côté", "email", "maude@example.org")
	parent.Fill(date("birth", "2017-05-05")...).Submit("given_name", "Léa", "family_name", "Côté")
	parent.Submit("authority", "parent").Says("Demande reçue", "certificat de naissance détaillé")
	reference := parent.Text("#reference")
	parent.Click("Ouvrir le formulaire").Says(reference, "Maude Côté", "Léa Côté", "Je suis le parent")

	clerk := browsertest.Open(s, browsertest.Options{}).SignIn(s.Staff(people.Clerk)).Go("/delegations").Says(reference)
	clerk.Submit("q", reference).Says(lea.MRN, theo.MRN).Click("Léa Côté").Submit().Says("16th birthday, May 5, 2033")
	showPhotoID(clerk, "photo_id", "signed_form").Submit("proof", "long_form_birth_certificate", "support", onDisk(t, "certificate.pdf", []byte("a note")))
	clerk.Says("not a PDF, JPEG or PNG", "Your file was received").Submit("support", onDisk(t, "certificate.txt", demo.Specimen()))
	leasPIN := clerk.Says("Ouvrez le dossier de santé de Léa").Text("#pin")

	// The other twin is a walk-in.
	clerk.Go("/delegations/patients/" + theo.ID.String()).Click("Add a decision-maker").Click("Same person as before").Submit().Press("No account yet")
	theosPIN := showPhotoID(clerk, "photo_id", "signed_form", "support").Submit("proof", "long_form_birth_certificate").Text("#pin")

	parent.Go("/delegate/status").Fill(date("birth", "1984-12-31")...).Submit("reference", reference).Says("Demande traitée")
	redeem(parent.Go("/enrol"), caller{mrn: lea.MRN, born: "1984-12-31"}, leasPIN)
	parent.Submit("user_id", "mc1984", "password", "théière mauve du jeudi").Submit("accept", "yes").At("/enrol/app")
	setUpApp(parent)
	parent.Submit().At("/acting")
	parent.Click("Ajouter une personne").Submit("pin", theosPIN, "mrn", theo.MRN).Says("Léa Côté", "Théo Côté")
	parent.Click("Ouvrir le dossier Léa").Says("Dossier de Léa Côté", "Asthma")
	parent.Press("Changer").Inspect()
	parent.Click("Théo Côté").Click("Letter for school").Says("Dossier de Théo Côté")
}

func TestAnAttorneyWhoIsNotAPatientIsPausedByAnObjectionAndRevoked(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	staff := s.Staff(people.Clerk)
	file, user := s.Enrolled(staff, false)
	giveRecords(s, file)

	clerk := browsertest.Open(s, browsertest.Options{French: true, NoJavaScript: true}).Go("/?lang=fr").SignIn(staff)
	clerk.Go("/desk/patients/" + file.ID.String()).Click("Délégués et partage").Click("Ajouter un mandataire")
	clerk.Fill(date("birth", "1979-04-02")...).Submit("given_name", "Luc", "family_name", "Tremblay", "authority", "attorney")
	pin := showPhotoID(clerk, "photo_id", "signed_form", "support").Submit().Text("#pin")

	attorney := browsertest.Open(s, browsertest.Options{Phone: true}).SignIn(enrolledWith(s, pin, file.MRN, "1979-04-02")).At("/acting")
	attorney.Click("Open the record").Says("Record of Odile Fréchette", "Metformin")
	record := attorney.Path()

	patient := browsertest.Open(s, browsertest.Options{Phone: true}).SignIn(user).Click("Sharing").Click("Who opened my record")
	patient.Says("Luc Tremblay Attorney for personal care").Click("Sharing").Click("Object to this access").Submit("note", "I can manage again.").Says("Paused")
	attorney.Go(record).Says("paused, has ended")

	clerk.Go("/delegations").Click("Luc Tremblay, pour Odile Fréchette").Says("I can manage again.", "Procuration", "SHA-256")
	clerk.Click("Lever l’opposition").Submit("note", "Retirée par téléphone.")
	attorney.Go(record).Says("Metformin")
	clerk.Click("Consigner une opposition").Submit("source", "court_order", "note", "Ordonnance du 1er mars.").Says("Suspendu")
	clerk.Click("Révoquer l’accès").Submit("note", "Procuration annulée.").Says("Révoqué par le personnel")
	attorney.Go("/acting").Says("no access to anyone else’s record", "Ended on March 2, 2026")
}

// enrolledWith is a new delegate who has been through the pages that the parent's journey shows.
func enrolledWith(s *webtest.Server, pin, mrn, born string) demo.User {
	token, err := s.Enrolments.Redeem(s.T.Context(), modeltest.From, enrolment.Claim{PIN: pin, MRN: mrn, Birth: calendar.MustParse(born).Typed()})
	modeltest.Check(s.T, err)
	return modeltest.Must(s.Finish(s.T.Context(), token, "helper", true))
}

func TestAnEstateTrusteeWithAnAccountOpensTheRecordOfSomeoneWhoDied(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	staff := s.Staff(people.Clerk)
	deceased := s.Patient(func(f *people.File) { f.DeceasedOn = calendar.MustParse("2026-01-15") })
	giveRecords(s, deceased)
	_, user := s.Enrolled(staff, true, calledAndBorn("Mireille", "Jobin", "1975-10-10"))

	trustee := browsertest.Open(s, browsertest.Options{}).SignIn(user).Go("/delegate").Submit()
	trustee.Fill(date("birth", "1952-08-09")...).Submit("family_name", "Frechette", "mrn", deceased.MRN)
	reference := trustee.Submit("authority", "estate_trustee").Says("will with the death certificate").Text("#reference")

	clerk := browsertest.Open(s, browsertest.Options{}).SignIn(staff).Go("/delegations").Submit("q", reference).Click("Odile Fréchette")
	clerk.Submit("authority", "attorney").Says("Only the estate trustee").Submit("authority", "estate_trustee").Says("Has an account")
	showPhotoID(clerk, "photo_id", "signed_form", "support").Submit("proof", "will").Says("A will needs the death certificate")
	pin := clerk.Submit("further", onDisk(t, "death.pdf", demo.Specimen())).Says("Sign in to your own account").Text("#pin")

	trustee.Go("/acting/pin").Submit("pin", pin, "mrn", deceased.MRN).Click("Open the record")
	trustee.Says("For those who act for a patient").Submit("accept", "yes").Says("Record of Odile Fréchette", "Estate trustee")
	if start := fetched(trustee.Click("Download the whole record")); !strings.Contains(start, `"Bundle"`) {
		t.Errorf("the download starts %q", start)
	}
	trustee.Press("Switch").Click("Your own record").At("/portal").Says("Your own record", "Mireille Jobin")
}

func TestAPatientSharesPartOfTheirRecordAndWithdraws(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	file, user := s.Enrolled(s.Staff(people.Clerk), false, func(f *people.File) { f.Language = people.French })
	giveRecords(s, file)
	physician := s.Staff(people.Clinician)

	patient := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(user).Click("Partage")
	patient.Click("Partager mon dossier").Submit("way", "account").Submit("user_id", physician.UserID, "family_name", "zhivkov")
	patient.Says("Quinn Zhivkov", "Lakeview Clinic").Fill(date("until", "2026-06-30")...).Submit("parts", "medications")
	patient.Says("Jusqu’au 30 juin 2026")

	doctor := browsertest.Open(s, browsertest.Options{}).SignIn(physician).Click("Other people’s records").Click("Open the record")
	record := doctor.At("/signin/terms").Submit("accept", "yes").Says("only some parts", "Metformine").Path()
	doctor.Go(record + "/results").Says("cannot find that page")
	patient.Click("Modifier").Submit("parts", "results")
	doctor.Go(record + "/results").Says("Glycémie moyenne")
	patient.Click("Cesser le partage").Says("L’accès a pris fin")
	doctor.Go(record + "/results").Says("paused, has ended")

	patient.Click("Partager mon dossier").Submit("way", "guest").Fill(date("birth", "1980-02-02")...).Submit("given_name", "Luc", "family_name", "Fréchette")
	patient.Submit("parts", "visits").Says("Donnez ce numéro à Luc Fréchette")
	request := modeltest.Must(s.Delegations.Follow(t.Context(), patient.Text("#reference"), calendar.MustParse("1980-02-02").Typed()))
	modeltest.Equal(t, "authority", request.Authority, delegation.Chosen)
}

package journeys_test

import (
	"strings"
	"testing"
	"time"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
)

func TestAnOfficerSuspendsInvestigatesReinstatesAndRevokes(t *testing.T) {
	t.Parallel()
	server := webtest.Start(t)
	clinician := modeltest.Must(server.EntitledClinician(t.Context(), people.AL2))
	atWork := server.SignedIn(clinician)
	report := onDisk(t, "report.pdf", demo.Specimen())

	b := browsertest.Open(server, browsertest.Options{}).SignIn(server.Staff(people.PrivacyOfficer))
	b.Click("Suspensions and revocations").Submit("q", "orourke").Click("Noémie O’Rourke-Tremblay")
	b.Click("Suspend right now").Says("Now write down why")
	atWork.Get("/account").At("/signin").Says("suspended")

	b.Submit("note", "Her laptop was stolen.\nPolice were told.", "document", report).Says("Police were told", "Supporting document", "SHA-256")
	b.Click("Lift the suspension").Submit("note", "The laptop was wiped.").Says("Confirm that the facts have been checked")
	b.Submit("confirm", "yes").Says("This suspension is lifted", "The laptop was wiped")

	b.Click("Back").Click("Suspend the account")
	b.Submit("ground", "leave", "return_year", "2026", "return_month", "9", "return_day", "8", "note", "Parental leave").Says("back on September 8, 2026")
	b.Click("Revoke the account").Submit("ground", "resignation", "note", "Letter of 2 March", "confirm", "yes").Says("The account is revoked")
	b.Click("Full history").Says("Quinn Zhivkov revoked the account", "Suspended → Revoked", "Resignation")
}

func TestAClerkPostsALetterAndLaterReinstatesItsReaderInFrenchOnAPhone(t *testing.T) {
	t.Parallel()
	server := webtest.Start(t)
	file, patient := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Email = "" })
	server.Time.Advance(policy.Days(365))
	modeltest.Check(t, server.Jobs.RunDue(t.Context()))

	clerk := server.Staff(people.Clerk)
	b := browsertest.Open(server, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(clerk)
	b.Go("/desk?lang=fr").Click("1 lettre attend").Says("Aucune adresse courriel").Click("Préparer 1 lettre")
	b.Says("Hello Odile Fréchette", patient.UserID, "within 30 days").Click("Marquer comme envoyées").Says("Aucune lettre n’est en attente")

	server.Time.Advance(policy.Days(30) + time.Minute)
	b.SignIn(clerk).Go("/desk/patients/" + file.ID.String()).Says("ne peut pas se connecter").Click("Suspendre, rétablir ou fermer")
	b.Says("Inutilisé trop longtemps").Click("Rétablir en personne")
	b.Submit("document1", "health_card", "document1_expiry_year", "2031", "document1_expiry_month", "1", "document1_expiry_day", "1",
		"document1_photo", "yes", "document2", "birth_certificate").Says("Le compte fonctionne de nouveau")
}

func TestAPatientClosesTheirOwnAccount(t *testing.T) {
	t.Parallel()
	server := webtest.Start(t)
	_, patient := server.Enrolled(standInClerk(server), false)
	b := browsertest.Open(server, browsertest.Options{Phone: true}).SignIn(patient).Go("/account").Click("Close my account")
	b.Submit("current_password", "not the password").At("/account/close").Submit("current_password", patient.Password).Says("Your account is closed")
	server.Visitor().Get("/signin").Submit("user_id", patient.UserID, "password", patient.Password).Status(422)
}

func TestASponsorReviewsAccessInBulk(t *testing.T) {
	t.Parallel()
	server, ctx := webtest.Start(t), t.Context()
	modeltest.Must(server.EntitledClinician(ctx, people.AL2, modeltest.Must(server.Offer(ctx, entitlement.Service{Code: "labs", Name: "Lab results"}))))
	sponsor, responsible := server.Staff(people.Sponsor), server.SignedIn(server.Staff(people.ResponsiblePerson))
	responsible.Get("/admin/reviews").Press("Start a review now").Says("Account: Sponsor")
	list := responsible.Get("/admin/account-list").Follow("Download as CSV").OK()
	modeltest.Equal(t, "the list names the service's sponsor", strings.Contains(list.Body, "labs (Ilse Marchetti)"), true)

	b := browsertest.Open(server, browsertest.Options{}).SignIn(sponsor).Click("Annual review").Click("Review of March 2, 2026").Says("Lab results", "Never")
	b.Click("Choose “Keep” for all")
	service := browsertest.Eval[string](b, `document.querySelector("tbody tr:last-child input").name`)
	b.Submit(service, "removed").Says("Say why you are removing access")
	b.Submit("reason", "No longer orders tests").Says("Nothing is waiting for you")
	b.Click("See the progress so far").Says("Kept", "Removed No longer orders tests", "Waiting Quinn Zhivkov", "Nobody else can answer").Click("Back")
}

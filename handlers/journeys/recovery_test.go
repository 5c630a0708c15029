package journeys_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

func lockWithWrongPasswords(s *webtest.Server, user demo.User) {
	for range s.Policy.PasswordAttempts {
		_, err := s.Sessions.SignIn(s.T.Context(), modeltest.Arrival, user.UserID, "a guess")
		modeltest.Want(s.T, err, credential.ErrRefused)
	}
}

func TestAPatientRecoversAUserIDAPasswordALockoutAndALostPhone(t *testing.T) {
	s := clinicWithPhones(t)
	file, user := s.Enrolled(standInClerk(s), true)
	b := browsertest.Open(s, browsertest.Options{Phone: true})

	b.Go("/account").Click("Forgot your password").Click("I forgot my user ID").Submit("email", file.Email).Says("Check your email")
	modeltest.Equal(t, "the mail", lastSentTo(s, file.Email).Paragraphs[0], "Your user ID is "+user.UserID)

	b.Click("Back").Click("I forgot my password").Submit("user_id", user.UserID).Says("Check your email")
	link := lastSentTo(s, file.Email).Link
	s.Visitor().Get(link).OK() // A mail scanner.
	b.Go(link).Says(user.UserID).Submit().At("/signin/code").Says("One more check")
	b.Submit("code", s.Code(user)).At("/recover/new-password")
	for typed, advice := range map[string]string{"Fréchette 4 ever": "part of your name", chosenPassword: "a good password"} {
		b.Fill("password", typed).Until(`document.querySelector(".advice").textContent.includes("` + advice + `")`)
	}
	b.Submit("password", chosenPassword).At("/account").Says("Your password is changed")
	b.Click("Sign out").Go(link).Says("This link no longer works")

	const whileLocked = "mauve teapot on wheels"
	lockWithWrongPasswords(s, user)
	b.Go("/recover").Click("My account is locked").Submit("user_id", user.UserID)
	b.Go(lastSentTo(s, file.Email).Link).Submit().Submit("code", s.Code(user)).Says("Nobody can open it for another")
	b.Submit("password", whileLocked).At("/signin").Says("Your account is still locked")
	s.Time.Advance(s.Policy.Lockout)

	b.Go("/recover").Click("I lost my phone").Click("Sign in").Submit("user_id", user.UserID, "password", whileLocked)
	b.Click("I do not have my phone").Submit("code", user.RecoveryCodes[0]).At("/account").Says("7 recovery codes left")
	b.Click("Move to a new phone").Submit("current_password", whileLocked)
	setUpApp(b)
	b.At("/account").Says("Your second step is set up")
	modeltest.Equal(t, "the mail", lastSentTo(s, file.Email).Paragraphs[0], "An authenticator app was set up or removed.")
}

func TestAPatientWithOnlyAPasswordConfirmsANewAddressAndResetsInFrench(t *testing.T) {
	s := clinicWithPhones(t)
	clerk, moved := standInClerk(s), people.Contact{Email: "odile@example.org", Language: people.French}
	file, user := s.Enrolled(clerk, false)
	modeltest.Check(t, s.People.CorrectContact(t.Context(), clerk.Actor, file.ID, people.Correction{Contact: moved}))
	b := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(user)
	b.Go("/account").Says("aucune réinitialisation").Click("Confirmer cette adresse").Submit("current_password", user.Password)
	b.Go(lastSentTo(s, moved.Email).Link).Submit().At("/account")

	b.Click("Se déconnecter").Click("Mot de passe oublié").Click("J’ai oublié mon mot de passe").Submit("user_id", user.UserID)
	b.Go(lastSentTo(s, moved.Email).Link).Submit().At("/signin/details")
	b.Fill(date("birth", "1952-08-09")...).Submit("mrn", "1").Says("Ces réponses ne correspondent pas")
	b.Submit("mrn", file.MRN).Submit("password", chosenPassword).At("/portal")
}

func TestWithNothingLeftAPatientAndAClinicianAreCheckedAgain(t *testing.T) {
	s := clinicWithPhones(t)
	officer, clinician := s.Staff(people.Clerk, people.Registrar), s.Staff(people.Clinician)
	file, patient := s.Enrolled(officer, true)
	b := browsertest.Open(s, browsertest.Options{}).SignIn(officer)
	b.Go("/desk/patients/" + file.ID.String()).Click("Restore an account").Submit().Says("the account they already have").Click("Check in person")
	pin := showDocuments(b)
	b.Go("/admin").Click("Restore an account").Submit("user_id", clinician.UserID).Fill(date("document1_expiry", "2029-06-30")...)
	code := b.Submit("document1", "canadian_passport", "document1_photo", "yes", "document2", "birth_certificate").Text("#set-up-code")
	b.Click("Sign out").SignIn(s.Staff(people.PrivacyOfficer)).Click("1 colleague needs the second half of a code to get back into their account")
	code += b.Click("They asked for it: show the second half").Text("#set-up-code")

	b.Click("Sign out").Go("/enrol").Fill(date("birth", "1952-08-09")...).Submit("pin", pin, "mrn", file.MRN).Says(patient.UserID)
	b.Submit("password", chosenPassword).Submit("accept", "yes").Submit("factor", "app")
	setUpApp(b)
	b.Says(patient.UserID).Go("/portal").Says(file.Full())

	b.Click("Sign out").Go("/setup").Submit("code", code).Says(clinician.UserID)
}

func TestAHelpDeskCallEndsInAResetThatASecondPersonApproves(t *testing.T) {
	const number = "+16135550177"
	s := clinicWithPhones(t)
	file, user := s.Enrolled(standInClerk(s), true)
	modeltest.Check(t, s.Credentials.SetQuiz(s.DB, user.Actor.From, file.ID, modeltest.Must(s.Credentials.PrepareQuiz(t.Context(), credential.Quiz{
		Questions: [...]string{"first_pet", "summer_place", "dream_job"}, Answers: credential.Answers{"Biscuit", "Gaspé", "Pilote"},
	}))))
	lockWithWrongPasswords(s, user)

	b := browsertest.Open(s, browsertest.Options{}).SignIn(s.Staff(people.HelpDesk)).Click("Calls and lockouts").Says("Locked out")
	b.Click("Find the caller").Fill("q", "frechette").Navigate(chromedp.Click(chromedp.CSS("[role=search] button")))
	b.Click(file.Full()).Click("Help a caller")
	b.Click("Ask the six questions").Fill(date("birth", "1952-08-09")...)
	b.Submit("address", file.Address+" "+file.PostalCode, "health_number", file.HealthNumber,
		"family_doctor", "Dr Nobody", "emergency_contact", file.EmergencyContact, "next_of_kin", file.NextOfKin).Says("The check failed")
	b.Click("Back").Click("Ask their questions").Submit("answer_1", "biscuit", "answer_2", "gaspe", "answer_3", "pilote")
	b.Says("The caller passed", user.UserID, "Nobody can open it for another").Click("Send a link")
	modeltest.Equal(t, "the mail", lastSentTo(s, file.Email).Subject, "Reset your password")
	b.Click("Change the number").Submit("number", number, "consent", "yes").Says("ending in 0177")
	b.Click("Ask for approval").Says("Nothing is sent until").Click("End the call").Says("Someone else must approve", "Caller failed")
	b.Submit("note", "She called; it was her.").Says("It is marked as reviewed")

	b.Go("/?lang=fr").SignIn(s.Staff(people.PrivacyOfficer)).Go("/admin/help").Says("0177").Click("Approuver")
	code := codeSentTo(s, number)
	modeltest.Equal(t, "the approver sees the code", strings.Contains(b.Text("body"), code), false)

	b.Click("Se déconnecter").Go("/recover?lang=en").Click("I have a reset code").Submit("user_id", user.UserID, "code", code)
	b.Click("Text me a code").Submit("code", codeSentTo(s, number)).Submit("password", chosenPassword).At("/signin").Says("Your password is changed")
}

package journeys_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models"
	"vestibule/models/modeltest"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/phone"
)

const chosenPassword = "violet kettle jumps high"

// clinicWithPhones puts texts and calls in the mailbox, as the demo does.
func clinicWithPhones(t *testing.T) *webtest.Server {
	t.Parallel()
	return webtest.Serve(modeltest.New(t, func(base *models.Base) { base.PhoneProvider = phone.ByMail{Mailbox: base.Mail} }))
}

// lastSentTo delivers what is due, and returns the latest message to an address or a number.
func lastSentTo(s *webtest.Server, address string) notice.Mail {
	s.T.Helper()
	modeltest.Check(s.T, s.Jobs.RunDue(s.T.Context()))
	for _, mail := range s.Mailbox.List() {
		if mail.To.Email == address {
			return mail
		}
	}
	s.T.Fatalf("nothing was sent to %s", address)
	return notice.Mail{}
}

// codeSentTo reads a code from a text, or hears it digit by digit in a call.
func codeSentTo(s *webtest.Server, number string) string {
	return regexp.MustCompile(`\d{6,}`).FindString(strings.ReplaceAll(lastSentTo(s, number).Text, ", ", ""))
}

// enrolUpToTheSecondStep takes a new patient as far as choosing one.
func enrolUpToTheSecondStep(b *browsertest.Browser, userID string) {
	file := b.Patient()
	claim := modeltest.Must(b.Invite(b.T.Context(), modeltest.Must(b.Bystander(b.T.Context(), people.Clerk)), file.Patient))
	b.Go("/enrol").Fill(date("birth", "1952-08-09")...).Submit("pin", claim.PIN, "mrn", claim.MRN)
	b.Submit("user_id", userID, "password", chosenPassword).Submit("accept", "yes").At("/enrol/protect")
}

// plugIn gives the browser one of Chromium's virtual authenticators.
func plugIn(b *browsertest.Browser, options webauthn.VirtualAuthenticatorOptions) (unplug func()) {
	options.AutomaticPresenceSimulation = true
	modeltest.Must(chromedp.Call(b.Tab, webauthn.Enable, webauthn.EnableParams{}))
	added := modeltest.Must(chromedp.Call(b.Tab, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: &options}))
	return func() {
		modeltest.Must(chromedp.Call(b.Tab, webauthn.RemoveVirtualAuthenticator, webauthn.RemoveVirtualAuthenticatorParams(added)))
	}
}

func TestAPatientUsesASyncedPasskeyAndThenASecurityKey(t *testing.T) {
	s := clinicWithPhones(t)
	b := browsertest.Open(s, browsertest.Options{Phone: true})
	b.Go("/signin").Click("For passkeys, go to") // WebAuthn takes no IP address.
	s.URL = browsertest.Eval[string](b, `location.origin`)
	unplug := plugIn(b, webauthn.VirtualAuthenticatorOptions{
		Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportInternal,
		HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, DefaultBackupEligibility: true, DefaultBackupState: true,
	})
	enrolUpToTheSecondStep(b, "heron")
	b.Submit("factor", "passkey").Fill("name", "My tablet").Click("Create the passkey").Says("Your account is ready")

	b.Go("/account").Click("Sign out").Click("Use a passkey instead").At("/portal")
	b.Go("/account").Says("My tablet", "Passkey, last used").Click("Rename").Submit("name", "Odile’s <tablet>").Says("Odile’s <tablet>")
	b.Click("Remove").Submit("current_password", chosenPassword).Says("left without the second step")

	s.Time.Advance(10 * time.Minute)
	b.Go("/account").Click("Add another way").Click("Confirm it is me").Click("Use my passkey")
	b.Submit("factor", "passkey", "current_password", chosenPassword).Press("Create the passkey")
	b.Until(`document.querySelector("[data-part=failure]").textContent.includes("already has a passkey")`).Inspect()
	unplug()
	plugIn(b, webauthn.VirtualAuthenticatorOptions{Protocol: webauthn.AuthenticatorProtocolU2f, Transport: webauthn.AuthenticatorTransportUsb})
	b.Fill("name", "Key ring").Click("Create the passkey").At("/account")
	b.Click("Remove").Says("Odile’s <tablet>").Submit("current_password", chosenPassword).Says("It is removed", "Key ring")

	// A key that cannot verify its user is a second step, and never the whole sign-in.
	b.Click("Sign out").Press("Use a passkey instead")
	b.Until(`document.querySelector("[data-part=failure]").textContent.includes("No passkey was used")`)
	b.Submit("user_id", "heron", "password", chosenPassword).At("/signin/code").Click("Use my passkey").At("/portal")
}

func TestAPatientWithNoSmartphoneSignsInByTextAndByCall(t *testing.T) {
	const number = "+16135550142"
	s := clinicWithPhones(t)
	b := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true})
	enrolUpToTheSecondStep(b, "mamie")
	b.Submit("factor", "phone").Submit("number", "1-900-555-0142").Says("numéro payant", "Cochez la case")
	b.Submit("number", "613 555 0142", "consent", "yes").Says("se terminant par 0142")
	b.Submit("code", codeSentTo(s, number)).Says("Votre compte est prêt").Click("Choisir des questions de sécurité")
	b.Submit("question_1", "first_pet", "answer_1", "Biscuit", "question_2", "summer_place", "answer_2", "Gaspé",
		"question_3", "dream_job", "answer_3", "Vétérinaire", "current_password", chosenPassword).Says("questions de sécurité sont enregistrées")

	signIn := func() *browsertest.Browser {
		return b.Click("Se déconnecter").Submit("user_id", "mamie", "password", chosenPassword)
	}
	signIn().Says("Nous avons envoyé un code par texto")
	texted := codeSentTo(s, number)
	b.Click("M’appeler avec un code").Says("Nous appelons").Submit("code", texted).Says("Ce code est incorrect")
	b.Submit("code", codeSentTo(s, number), "remember", "yes").At("/portal")
	signIn().At("/portal")

	for range 3 {
		s.Visitor().Get("/signin").Submit("user_id", "mamie", "password", "a guess")
	}
	signIn().Says("plusieurs essais erronés").Click("questions de sécurité")
	b.Submit("answer_1", "BISCUIT", "answer_2", "gaspe", "answer_3", "veterinaire").At("/portal")
	b.Go("/account").Says("Sans deuxième étape jusqu’au").Click("L’oublier").At("/signin/code")
}

func TestAnAdministratorBlocksAnAddressAndListsANumber(t *testing.T) {
	s := clinicWithPhones(t)
	s.Visitor().Get("/signin").Submit("user_id", "nobody", "password", "a guess")
	b := browsertest.Open(s, browsertest.Options{}).SignIn(s.Staff(people.SystemAdministrator)).Click("Sign-in risk rules")
	b.Submit("network", "127.0.0.1").Says("That would block you too")
	b.Submit("network", "203.0.113.77/24", "note", "Guessing passwords").Says("203.0.113.0/24", "Guessing passwords")
	b.Click("Block this device").Says("No sign-in was refused").Click("Unblock").Click("Unblock").Says("Nothing is blocked")

	b.Go("/admin").Click("Do-not-call list").Submit("numbers", "613-555-0100\nnonsense").Says("Line 2")
	b.Submit("numbers", "613-555-0100\n613-555-0101").Says("2 numbers listed", "Ending in 0101")
	b.Fill("numbers", "6135550101").Click("Take off the list").Says("1 number listed")
}

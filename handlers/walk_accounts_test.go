package handlers_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"

	"vestibule/handlers/webtest"
	"vestibule/models/credential"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

const (
	firstPassword = "lantern-fjord-quartz-71"
	laterPassword = "copper-heron-meadow-38"
	textedCode    = `\b\d{6,10}\b`
)

var (
	odilesBirth = dated("birth", "1952-08-09")
	twoIDs      = slices.Concat(dated("document1_expiry", "2029-06-30"), dated("document2_expiry", "2031-01-15"),
		fields{"document1", "drivers_licence", "document1_photo", "yes", "document2", "canadian_passport", "document2_photo", "yes"})
	quizAnswers = fields{"answer_1", "Biscuit the third", "answer_2", "Sainte-Anne-des-Monts", "answer_3", "Lighthouse keeper"}
	quiz        = append(fields{"question_1", "first_pet", "question_2", "summer_place", "question_3", "dream_job"}, quizAnswers...)
)

func line(number string) fields { return fields{"number", number, "channel", "text", "consent", "yes"} }

func sixAnswers(file people.File) fields {
	return slices.Concat(odilesBirth, fields{
		"reason", "abroad", "address", file.Address + " " + file.PostalCode, "health_number", file.HealthNumber,
		"family_doctor", file.FamilyDoctor, "emergency_contact", file.EmergencyContact, "next_of_kin", file.NextOfKin,
	})
}

// newPasskey is what a browser answers on a page that offers to make one.
func newPasskey(page *webtest.Page) fields {
	button, text := page.Find("[data-passkey]"), base64.RawURLEncoding.EncodeToString
	var options struct{ Challenge string }
	Must(0, json.Unmarshal([]byte(button.AttrOr("data-passkey", "")), &options))
	origin, id := button.AttrOr("data-origin", ""), []byte(rand.Text())
	point := Must(Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)).PublicKey.Bytes())
	site, flags := sha256.Sum256([]byte(Must(url.Parse(origin)).Hostname())), protocol.FlagUserPresent|protocol.FlagUserVerified|protocol.FlagAttestedCredentialData
	data := slices.Concat(site[:], []byte{byte(flags)}, make([]byte, 21), []byte{byte(len(id))}, id,
		Must(webauthncbor.Marshal(map[int]any{1: 2, 3: -7, -1: 1, -2: point[1:33], -3: point[33:]})))
	return fields{
		"name", "Laptop", "passkey_ticket", button.Find("[name=passkey_ticket]").AttrOr("value", ""),
		"passkey", fmt.Sprintf(`{"id":%q,"rawId":%[1]q,"type":"public-key","response":{"clientDataJSON":%q,"attestationObject":%q}}`, text(id),
			text(fmt.Appendf(nil, `{"type":"webauthn.create","challenge":%q,"origin":%q}`, options.Challenge, origin)),
			text(Must(webauthncbor.Marshal(map[string]any{"fmt": "none", "attStmt": struct{}{}, "authData": data})))),
	}
}

func (w *walk) enrolling() {
	w.Exec(`DELETE FROM organizations`)
	founders := Must(w.Enrolments.Found(w.T.Context(), From, "Lakeview Clinic", "lakeview.example", []people.Role{people.Clerk}))
	w.Organization = Must(w.People.Organizations(w.T.Context()))[0]
	clerk := w.visitor()
	clerk.send("/setup", fields{"code", founders[0].Code})
	clerk.send("/enrol/name", fields{"given_name", "Owen", "family_name", "Kowalski"})
	clerk.send("/enrol/account/advice", fields{"password", firstPassword})
	clerk.send("/enrol/account", fields{"password", firstPassword})
	clerk.send("/enrol/terms", fields{"accept", "yes"})
	clerk.send("/enrol/app", fields{"code", seedOn(clerk.Get("/enrol/app")).Code(w.Clock.Now())})
	clerk.send("/enrol/done")

	clerk.send("/desk", fields{"q", "frechette"})
	clerk.send("/desk/patients/new", odilesBirth, fields{"family_name", "Gagnon", "mrn", "77001", "language", "en"})
	added := "/desk/patients/" + w.last("patients")
	clerk.send(added+"/contact", fields{"email", "gagnon@example.org", "language", "fr"})
	clerk.send(added+"/earlier", fields{"reference", "Admission 4471"})
	clerk.send(added + "/pin/reissue")
	clerk.send(added + "/pin/cancel")
	clerk.send(added+"/death", dated("died", "2026-01-15"), fields{"note", "Her son called", "confirm", "yes"})
	clerk.send(added+"/death/withdraw", fields{"note", "She came to the desk"})

	enrol := func(userID, route, factor string) *walker {
		file, patient := w.Patient(), w.visitor()
		pin := clerk.send("/desk/patients/"+file.ID.String()+route, twoIDs, sixAnswers(file)).Find("#pin").Text()
		patient.send("/enrol", odilesBirth, fields{"pin", pin, "mrn", file.MRN})
		patient.send("/enrol/account", fields{"user_id", userID, "password", firstPassword})
		terms := patient.Get("/enrol/terms")
		patient.Get("/enrol")
		terms.Reload().Submit("secret", pin)
		patient.send("/enrol/terms", fields{"accept", "yes"})
		patient.send("/enrol/protect", fields{"factor", factor})
		return patient
	}
	enrol("sandpiper", "/phone", "none").send("/enrol/password-only")
	withKey, withPhone := enrol("kingfisher", "/in-person", "passkey"), enrol("whimbrel", "/in-person", "phone")
	withKey.send("/enrol/passkey", newPasskey(withKey.Get("/enrol/passkey")))
	withPhone.send("/enrol/phone", line("613-555-0161"))
	withPhone.send("/enrol/phone/code", fields{"code", w.delivered(textedCode)})
}

func (who *walker) signIn() {
	who.T.Helper()
	who.send("/signin", fields{"user_id", who.UserID, "password", who.Password})
}

// another is a second browser of the same person, not signed in.
func (w *walk) another(who *walker) *walker {
	other := w.visitor()
	other.User = who.User
	return other
}

func (w *walk) signingIn() {
	_, first := w.patient(true)
	first.send("/account/questions", first.proof(), quiz)
	spare := first.send("/account/recovery-codes", first.proof()).Find("#recovery-codes li").First().Text()
	first.send("/account/recovery-codes/new")

	home := w.another(first)
	home.signIn()
	home.send("/signin/code", fields{"code", w.Code(home.User), "remember", "yes"})
	home.send("/account/sessions/end")
	home.send("/signout")
	w.Exec(`UPDATE accounts SET challenged = true, terms_version = 0`)
	home.signIn()
	home.send("/signin/questions", quizAnswers)
	home.send("/signin/terms", fields{"accept", "yes"})
	home.send("/signin/again", fields{"password", home.Password})

	away := w.another(home)
	away.signIn()
	away.send("/signin/recovery-code", fields{"code", spare})
	home.send("/account/sessions/" + w.last("sessions") + "/end")
	away.signIn()
	away.send("/signin/code", fields{"code", w.Code(away.User)})
	home.send("/account/sessions/" + w.last("sessions") + "/block")
	home.send("/account/devices/" + w.last("blocks") + "/unblock")
	home.send("/account/devices/" + w.last("remembered_devices") + "/forget")

	_, plain := w.patient(false)
	plain.send("/account/password/advice", fields{"password", laterPassword})
	plain.send("/account/password", plain.proof(), fields{"password", laterPassword})
	plain.Password = laterPassword
	plain.send("/account/close", plain.proof())
}

func (w *walk) addPhone(who *walker, number string) {
	who.send("/account/second-factor/on", who.proof(), fields{"factor", string(credential.PhoneCode)})
	who.send("/account/second-factor/phone", line(number))
	who.send("/account/second-factor/phone/code", fields{"code", w.delivered(textedCode)})
}

func (w *walk) changingFactors() {
	_, keen := w.patient(false)
	seed := seedOn(keen.send("/account/second-factor/on", keen.proof(), fields{"factor", string(credential.Authenticator)}))
	keen.send("/account/second-factor/scan", fields{"code", seed.Code(w.Clock.Now())})
	keen.Seed = seed
	offer := keen.send("/account/second-factor/on", keen.proof(), fields{"factor", string(credential.Passkey)})
	keen.send("/account/second-factor/passkey", newPasskey(offer))
	passkey := "/account/passkeys/" + w.last("passkeys")
	keen.send(passkey, fields{"name", "Tablet"})
	keen.send(passkey+"/remove", keen.proof())
	w.addPhone(keen, "613-555-0162")
	keen.send("/account/second-factor/app/remove", keen.proof())

	_, weary := w.patient(true)
	w.addPhone(weary, "613-555-0163")
	weary.send("/account/second-factor/phone/remove", weary.proof())
	weary.send("/account/second-factor/off", weary.proof())
}

// lockOut leaves someone halfway through an hour's lock, when it may first be lifted.
func (w *walk) lockOut(who *walker) {
	w.Credentials.Policy.Lockout = time.Hour
	w.Exec(`INSERT INTO guesses VALUES (?, 'password', 5, 5, ?) ON CONFLICT (person_id, factor)
		DO UPDATE SET tried = 5, failed = 5, locked_until = excluded.locked_until`, who.Actor.ID, w.Clock.Now().Add(30*time.Minute))
}

func (w *walk) recovering() {
	file, owner := w.patient(false)
	w.Exec(`UPDATE accounts SET confirmed_email = ''`)
	owner.send("/account/email", owner.proof())
	owner.send(w.delivered(`/account/email/\S+`))
	forgetful := w.visitor()
	forgetful.send("/recover/user-id", fields{"email", file.Email})
	prove := func() {
		forgetful.send("/recover/password", fields{"user_id", owner.UserID})
		forgetful.send(w.delivered(`/recover/link/\S+`))
		forgetful.send("/signin/details", odilesBirth, fields{"mrn", file.MRN})
	}
	w.lockOut(owner)
	prove()
	forgetful.send("/recover/unlock")
	w.Time.Advance(time.Hour) // An account is sent only so many links in an hour.
	prove()
	forgetful.send("/recover/new-password", fields{"password", laterPassword})

	verifier, clinician := w.staff(people.Clerk, people.Registrar), w.Staff(people.Clinician)
	verifier.send("/desk/patients/" + owner.id() + "/restore")
	verifier.send("/admin/restore", fields{"user_id", clinician.UserID})
	for _, answer := range []string{"/refuse", "/give"} {
		verifier.send("/admin/restore/"+clinician.Actor.ID.String(), twoIDs)
		w.Exec(`UPDATE invitations SET issued_by = ? WHERE restores`, owner.Actor.ID) // To spare signing in a second officer.
		verifier.send("/admin/second-halves/" + w.last("invitations") + answer)
	}
}

func (w *walk) helping() {
	file, caller := w.patient(true)
	caller.send("/account/questions", caller.proof(), quiz)
	w.Exec(`UPDATE accounts SET confirmed_email = ?`, file.Email)
	agent, second, call := w.staff(people.HelpDesk), w.staff(people.HelpDesk), "/admin/help/callers/"+caller.id()
	Want(w.T, w.HelpDesk.ByQuestions(w.T.Context(), agent.Actor, file.ID, credential.Answers{"Rex", "Muskoka", "Pilot"}), credential.ErrWrongAnswers)
	second.send("/admin/help/alerts/"+w.last("alerts")+"/review", fields{"note", "She misremembered."})
	agent.send(call+"/questions", quizAnswers)
	agent.send(call + "/end")
	agent.send(call+"/six-questions", sixAnswers(file))
	w.lockOut(caller)
	agent.send(call + "/unlock")
	agent.send(call + "/reset-by-email")
	agent.send(call+"/phone", line("613-555-0164"))
	for _, answer := range []string{"/decline", "/approve"} {
		agent.send(call + "/reset-by-phone")
		second.send("/admin/help/resets/" + w.last("held_resets") + answer)
	}
	w.visitor().send("/recover/code", fields{"user_id", caller.UserID, "code", w.delivered(textedCode)})
}

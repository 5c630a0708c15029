package handlers_test

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/webtest"
	"vestibule/models/audit"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

const outOfDate = "page is out of date"

// household is a clinic whose patients share browsers.
type household struct {
	*webtest.Server
	clerk people.Actor
}

func newHousehold(t *testing.T) household {
	t.Parallel()
	s := webtest.Start(t)
	return household{s, Must(s.Bystander(t.Context(), people.Clerk))}
}

func called(given string) func(*people.File) {
	return func(f *people.File) { f.Given, f.Email = given, strings.ToLower(given)+"@example.org" }
}

func (h household) invite(given string) (people.File, enrolment.Claim) {
	file := h.Patient(called(given))
	return file, Must(h.Invite(h.T.Context(), h.clerk, file.Patient))
}

func (h household) account(given string, twoFactors bool) (people.File, demo.User) {
	return h.Enrolled(demo.User{Actor: h.clerk}, twoFactors, called(given))
}

func (h household) owns(file people.File, userID string) bool {
	return h.Count("accounts WHERE person_id = ? AND user_id = ?", file.ID, userID) == 1
}

func (h household) videoCode(file people.File) string {
	return Must(h.Video.Invite(h.T.Context(), h.clerk, videocheck.Invitation{
		PatientID: file.ID, Why: proofing.Circumstance{Reason: proofing.TooFar}, When: videocheck.When{Now: true}, Delivery: videocheck.ByPhone,
	})).Code
}

// approve has the clerk take a waiting patient's call, and confirm who they are.
func (h household) approve(file people.File) {
	ctx := h.T.Context()
	visit := Must(h.Video.Options(ctx, h.clerk, file.ID, uuid.Nil)).Present.ID
	call := Must(h.Video.Claim(ctx, h.clerk, visit))
	Check(h.T, h.Video.Carried(ctx, call))
	Check(h.T, h.Video.Approve(ctx, h.clerk, call.ID, demo.GoodDocuments(h.Clock.Today())))
}

func (h household) resetLink(user demo.User, form *webtest.Page) string {
	h.Exec(`UPDATE accounts SET confirmed_email = ? WHERE person_id = ?`, user.Actor.Email, user.Actor.ID)
	form.Submit("user_id", user.UserID).At("/recover/sent")
	Check(h.T, h.Jobs.RunDue(h.T.Context()))
	for _, mail := range h.Mailbox.List() {
		if link := regexp.MustCompile(`/recover/link/\S+`).FindString(mail.Text); link != "" {
			return link
		}
	}
	h.T.Fatal("no link was mailed")
	return ""
}

func (h household) proveReset(v *webtest.Visitor, link string, user demo.User) *webtest.Page {
	file := Must(people.LoadPatient(h.DB, user.Actor.ID))
	return v.Get(link).Submit().Submit(append(dated("birth", file.BirthDate.String()), "mrn", file.MRN)...).At("/recover/new-password")
}

func finishEnrolling(terms *webtest.Page) *webtest.Page {
	return terms.At("/enrol/terms").Submit("accept", "yes").Submit("factor", "none").Submit().At("/enrol/done")
}

func toWaitingRoom(consent *webtest.Page) *webtest.Page {
	return consent.Press("I agree").Follow("I have my ID").Press("waiting room").At("/video/call")
}

func signInAt(v *webtest.Visitor, user demo.User) *webtest.Page {
	return v.Get("/signin").Submit("user_id", user.UserID, "password", user.Password)
}

func TestTwoEnrolmentsInTwoTabsEachOpenTheirOwnRecord(t *testing.T) {
	h := newHousehold(t)
	amelia, hers := h.invite("Amelia")
	bertrand, his := h.invite("Bertrand")
	v := h.Visitor()
	herTab, hisTab := redeem(v, hers).Says("You are Amelia"), redeem(v, his).Says("You are Bertrand")
	v.Get("/enrol/account").At("/enrol").Says(outOfDate).Hides("Amelia", "Bertrand")

	// A script may post the page's fields to the address as it was released.
	_, form := herTab.Fill("", "user_id", "sandpiper", "password", passphrase)
	receipt := finishEnrolling(v.Post("/enrol/account", form))
	Equal(t, "her user ID opens her record", h.owns(amelia, "sandpiper"), true)
	Equal(t, "his PIN is unspent", h.Count("invitations WHERE person_id = ? AND state = 'open'", bertrand.ID), 1)

	terms := hisTab.Submit("user_id", "kingfisher", "password", passphrase).Says("You are Bertrand").Hides("Amelia")
	hisReceipt := finishEnrolling(terms)
	Equal(t, "his user ID opens his record", h.owns(bertrand, "kingfisher"), true)
	for _, stale := range []*webtest.Page{herTab.Reload(), receipt.Reload(), receipt.Submit(), receipt.Press("Done")} {
		stale.Says(outOfDate).Hides("kingfisher")
	}
	hisReceipt.Press("Done").At("/signin")
	hisReceipt.Reload().At("/signin").Hides("Bertrand")
}

func TestCarryingOnAnAbandonedEnrolmentNeedsItsPINOrPassword(t *testing.T) {
	h := newHousehold(t)
	abandon := func(userID string) (*webtest.Visitor, *webtest.Page, enrolment.Claim) {
		_, claim := h.invite("Amelia")
		v := h.Visitor()
		return v, redeem(v, claim).Submit("user_id", userID, "password", passphrase).At("/enrol/terms"), claim
	}

	v, terms, claim := abandon("sandpiper")
	v.Get("/enrol").Hides("Carry on", "Amelia", "flow=")
	v.Get("/enrol/terms").At("/enrol").Hides("Amelia", "flow=")
	terms.Follow("Back").At("/enrol/resume")
	terms.Submit("accept", "yes").At("/enrol/resume")
	proof := terms.Reload().At("/enrol/resume").Says(outOfDate).Hides("Amelia", "sandpiper")
	proof.Submit("secret", "AAAAAA").Refused("does not match")
	proof = proof.Submit("secret", passphrase).At("/enrol/terms").Says("You are Amelia")
	v.Get("/")
	finishEnrolling(proof.Reload().Submit("secret", strings.ToLower(claim.PIN)))

	v, _, _ = abandon("whimbrel")
	v.Get("/enrol/terms").At("/enrol/terms") // A script, at its next step.
	v.Header.Set("Sec-Fetch-Site", "none")
	v.Get("/enrol/terms").At("/enrol").Hides("Amelia") // A person, at the address bar.

	v, terms, claim = abandon("kingfisher")
	h.Time.Advance(10 * time.Minute)
	v.Get(terms.Find("dialog").AttrOr("data-stay", "")).Status(http.StatusNoContent)
	proof = terms.Reload().At("/enrol/resume")
	for range 4 {
		proof.Submit("secret", "a guess").Refused("does not match")
	}
	proof.Submit("secret", "a guess").At("/enrol")
	proof.Submit("secret", passphrase).At("/enrol").Says(outOfDate)
	redeem(v, claim).At("/enrol/account")
}

func TestASetUpAndARestorationInTwoTabsEachKeepTheirOwn(t *testing.T) {
	h := newHousehold(t)
	file, user := h.account("Amelia", false)
	Check(t, h.Enrolments.OpenRestoration(t.Context(), h.clerk, file.ID))
	slip := Must(h.Enrolments.VerifyInPerson(t.Context(), h.clerk, file.ID, demo.GoodDocuments(h.Clock.Today())))
	officer := Must(h.Bystander(t.Context(), people.PrivacyOfficer))
	code := Must(h.Enrolments.IssueSetUpCode(h.DB, From, audit.About{OrganizationID: h.Organization.ID, PersonID: officer.ID})).Code

	v := h.Visitor()
	herTab := redeem(v, enrolment.Claim{PIN: slip.Code, MRN: file.MRN, Birth: file.BirthDate.Typed()})
	hisTab := v.Get("/setup").Submit("code", code).Submit("password", "violet kettle jumps high").Says("You are " + officer.Full())
	finishEnrolling(herTab.Submit("password", passphrase)).Says(user.UserID)
	signInAt(h.Visitor(), demo.User{UserID: user.UserID, Password: passphrase}).At("/portal").Says("Amelia")

	v.Get("/setup").Hides("Carry on", officer.Family)
	hisTab.Reload().Says("set-up code").Submit("secret", code).At("/enrol/terms").Says("You are " + officer.Full()).Hides("Amelia")
}

func TestAnotherPagesFormCannotPassForOneThatWasLeftOpen(t *testing.T) {
	h := newHousehold(t)
	_, claim := h.invite("Amelia")
	v := h.Visitor()
	account := redeem(v, claim)
	v.Get("/enrol")
	_, form := account.Reload().At("/enrol/resume").Fill("")
	form.Set("user_id", "intruder")
	form.Set("password", passphrase)
	v.Post(account.Address(), form).At("/enrol/resume")
	h.Visitor().Get(account.Address()).At("/enrol").Hides("Amelia")
}

func TestTwoVideoChecksInTwoTabsEachKeepTheirOwn(t *testing.T) {
	h := newHousehold(t)
	amelia, bertrand := h.Patient(called("Amelia")), h.Patient(called("Bertrand"))
	v, herCode := h.Visitor(), h.videoCode(amelia)
	herTab := v.Get("/video/code").Submit("code", herCode).Says("You are Amelia F.").Hides(amelia.Family)
	hisTab := v.Get("/video/code").Submit("code", h.videoCode(bertrand))
	herTab, hisTab = toWaitingRoom(herTab), toWaitingRoom(hisTab)
	Equal(t, "patients waiting", h.Count("video_visits WHERE waiting_since IS NOT NULL"), 2)
	v.Get("/video/call").Says(outOfDate)
	Equal(t, "her code leads back to her place", v.Get("/video/code").Submit("code", herCode).Address(), herTab.Address())

	h.approve(bertrand)
	herTab.Reload().At("/video/call").Says("You are Amelia").Hides(bertrand.MRN)
	hisTab.Reload().At("/video/visit").Says("You are Bertrand", bertrand.MRN)
	h.approve(amelia)
	herTab.Reload().At("/video/visit").Says(amelia.MRN).Hides(bertrand.MRN)
}

func TestTheNextPersonSeesNothingOfAVideoPIN(t *testing.T) {
	h := newHousehold(t)
	file, v := h.Patient(called("Amelia")), h.Visitor()
	code := h.videoCode(file)
	room := toWaitingRoom(v.Get("/video/code").Submit("code", code))
	h.approve(file)
	approved := v.Get("/video/visit").Says(file.MRN)
	hers := []string{approved.Find("#pin").Text(), file.MRN, "Amelia"}
	approved.Reload().Says(hers...)

	for _, path := range []string{"/video/visit", "/video/call", "/video/consent", "/video", "/video/code", approved.Address(), room.Address()} {
		v.Get(path).Hides(hers...)
	}
	v.Get(videocheck.LinkPath + code).Submit().Status(http.StatusGone).Hides(hers...)
	v.Get("/video/code").Submit("code", code).Says(hers...).Press("Done").At("/").Says("Done.")
	approved.Reload().Says(outOfDate).Hides(hers...)
	v.Get("/video/code").Submit("code", code).Refused("not right")
}

func TestTheNextPersonSeesNothingOfARequest(t *testing.T) {
	h := newHousehold(t)
	v, hers := h.Visitor(), []string{"Amelia", "amelia@example.org", "Wardsley"}
	amelia := slices.Concat(dated("birth", "1984-12-31"), fields{"given_name", "Amelia", "family_name", "Roy"})
	ask := func() *webtest.Page {
		return v.Get("/delegate").Submit(append(amelia, "email", "amelia@example.org")...).Says("You are Amelia Roy").
			Submit(append(dated("birth", "1952-08-09"), "family_name", "Wardsley")...).Submit("authority", "attorney").At("/delegate/request")
	}

	receipt := ask()
	form := receipt.Follow("Open the form").Says(hers...)
	Equal(t, "kept for her second child", receipt.Follow("another person").Find("#email").AttrOr("value", ""), "amelia@example.org")
	for _, path := range []string{"/delegate/request", "/delegate/form", "/delegate/cancel", "/delegate", "/delegate/patient", receipt.Address(), form.Address()} {
		v.Get(path).Hides(hers...)
	}
	receipt = ask()
	receipt.Press("Done").At("/")
	receipt.Reload().Says(outOfDate).Hides(hers...)

	contact := v.Get("/video").Submit(amelia...).Says("You are Amelia Roy")
	for _, path := range []string{"/video", "/video/contact", contact.Address(), contact.Find(".back").AttrOr("href", "")} {
		v.Get(path).Hides(hers...)
	}
	contact.Submit("email", "amelia@example.org").Submit("reason", "abroad").At("/video/asked").Hides(hers...).Follow("Done").At("/")
}

func TestASecondStepIsNeverTakenForSomeoneElse(t *testing.T) {
	h := newHousehold(t)
	_, amelia := h.account("Amelia", true)
	_, bertrand := h.account("Bertrand", true)
	v := h.Visitor()
	herTab := signInAt(v, amelia).At("/signin/code").Says("You are Amelia")
	v.Get("/").At("/").Hides("Amelia")
	v.Get("/signin").Hides("Amelia")
	hisTab := signInAt(v, bertrand)

	herTab.Submit("code", h.Code(amelia)).Status(http.StatusConflict).Says(outOfDate)
	Equal(t, "misses counted against him", len(h.Events("authentication.failed")), 0)
	hisTab.Submit("code", h.Code(bertrand)).At("/portal")
	herTab.Reload().Status(http.StatusConflict)
	herTab.Follow("I do not have my phone").Status(http.StatusConflict)
	herPortal := herTab.Reload().Follow("Sign in").Submit("user_id", amelia.UserID, "password", amelia.Password).
		Submit("code", h.Code(amelia)).At("/portal").Says("Amelia")

	signInAt(v, bertrand).Submit("code", h.Code(bertrand))
	herPortal.Follow("Français").Status(http.StatusConflict).Says("n’est plus à jour")
}

func TestTwoResetsInOneBrowserDoNotMeet(t *testing.T) {
	h := newHousehold(t)
	_, amelia := h.account("Amelia", false)
	_, bertrand := h.account("Bertrand", false)
	v := h.Visitor()
	herLink := h.resetLink(amelia, v.Get("/recover?next="+url.QueryEscape("/account/history")).Follow("password"))
	hisLink := h.resetLink(bertrand, v.Get("/recover").Follow("password"))

	hisTab := h.proveReset(v, hisLink, bertrand).Says("You are Bertrand")
	Equal(t, "he is on the way to her page", strings.Contains(hisTab.Address(), "history"), false)
	v.Get(hisLink).At("/recover/new-password")
	herTab := h.proveReset(v, herLink, amelia)
	hisTab.Submit("password", "his violet kettle jumps").Status(http.StatusConflict)
	hisTab.Reload().Status(http.StatusConflict)
	herTab.Submit("password", passphrase).At("/account/history")
}

func TestTheNextPersonCannotFinishAnAbandonedReset(t *testing.T) {
	h := newHousehold(t)
	for given, start := range map[string]string{"Amelia": "/", "Bertrand": "/signin", "Colette": "/enrol", "Dmitri": "/recover/link/ANOTHER"} {
		_, owner := h.account(given, false)
		v := h.Visitor()
		tab := h.proveReset(v, h.resetLink(owner, v.Get("/recover/password")), owner)
		v.Get(start).Says("reset was left unfinished").Hides(given, owner.UserID)
		v.Get("/portal").At("/signin")
		tab.Reload().At("/signin")
		tab.Submit("password", "his violet kettle jumps").At("/signin").Says("not saved")
		signInAt(v, owner).At("/portal")
	}
}

func TestAClerksTwoTabsEachKeepTheirOwnPatient(t *testing.T) {
	h := newHousehold(t)
	amelia, bertrand := h.Patient(called("Amelia")), h.Patient(called("Bertrand"))
	v := h.SignedIn(h.Staff(people.Clerk, people.PrivacyOfficer))
	herTab, hisTab := v.Get("/desk").Submit("q", "amelia"), v.Get("/desk").Submit("q", "bertrand")
	herTab.Reload().Says("Amelia").Hides("Bertrand").Follow("Amelia").Follow("Back").Says("Amelia").Hides("Bertrand")
	hisTab.Reload().Says("Bertrand").Hides("Amelia")
	v.Get("/desk/results").Says("Bertrand")

	trail := v.Get("/admin/audit").Submit("patient", amelia.MRN)
	v.Get("/admin/audit").Submit("patient", bertrand.MRN)
	Equal(t, "the first tab's search", trail.Reload().Find("#patient").AttrOr("value", ""), amelia.MRN)

	intake := func(file people.File, applicant string) *webtest.Page {
		return v.Get("/desk/patients/" + file.ID.String() + "/delegates/new").
			Submit(append(dated("birth", "1979-04-02"), "family_name", applicant, "authority", "attorney")...).Says(applicant)
	}
	papers := intake(amelia, "Herson")
	intake(bertrand, "Hisniece")
	papers.Reload().Says("Herson").Follow("Back").Hides("Hisniece")

	// Both PINs are issued before either sheet is fetched.
	v.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	sheets := map[string]string{}
	for _, file := range []people.File{amelia, bertrand} {
		issued := v.Get("/desk/patients/"+file.ID.String()+"/earlier").Submit("reference", "Admission 2291")
		sheets[file.Given] = issued.Response.Header.Get("Location")
	}
	for _, file := range []people.File{amelia, bertrand} {
		pin := v.Get(sheets[file.Given]).OK().Says(file.Given).Find("#pin").Text()
		redeem(h.Visitor(), enrolment.Claim{PIN: pin, MRN: file.MRN, Birth: file.BirthDate.Typed()}).Says("Hello, " + file.Given)
		v.Get(sheets[file.Given]).Status(http.StatusSeeOther)
	}
}

func TestAHelpDeskCallInAnOlderTabActsForNeitherCaller(t *testing.T) {
	h := newHousehold(t)
	v := h.SignedIn(h.Staff(people.HelpDesk))
	answer := func(given string) *webtest.Page {
		file, _ := h.account(given, false)
		h.Exec(`UPDATE accounts SET confirmed_email = ? WHERE person_id = ?`, file.Email, file.ID)
		address := "/admin/help/callers/" + file.ID.String() + "/six-questions"
		_, form := v.Get(address).Fill("")
		for pair := range slices.Chunk(sixAnswers(file), 2) {
			form.Set(pair[0], pair[1])
		}
		return v.Post(address, form).OK()
	}
	herTab, hisTab := answer("Amelia"), answer("Bertrand")
	reset := func(tab *webtest.Page) *webtest.Page {
		form := tab.Find(`form[action$="/reset-by-email"]`)
		return v.Post(form.AttrOr("action", ""), url.Values{"_token": {form.Find("input").AttrOr("value", "")}})
	}
	reset(herTab).Status(http.StatusUnprocessableEntity).Hides("Bertrand")
	reset(hisTab).OK().Hides("Amelia")
}

func TestOnlyTheLatestRecoveryCodesAreShown(t *testing.T) {
	h := newHousehold(t)
	_, user := h.account("Amelia", true)
	v := h.SignedIn(user)
	renew := func() *webtest.Page {
		return v.Get("/account/recovery-codes").Submit("current_password", user.Password, "code", h.Code(user)).At("/account/recovery-codes/new")
	}
	first := renew()
	renew()
	first.Reload().At("/account")
}

func TestTheNextPersonSeesNoRecoveryCodes(t *testing.T) {
	h := newHousehold(t)
	_, user := h.account("Amelia", true)
	v := h.SignedIn(user)
	codes := v.Get("/account/recovery-codes").Submit("current_password", user.Password, "code", h.Code(user))
	codes.Reload().At("/account/recovery-codes/new")
	v.Get("/signin")
	codes.Reload().At("/account")

	_, claim := h.invite("Bertrand")
	receipt := finishEnrolling(redeem(v, claim).Submit("user_id", "kingfisher", "password", passphrase))
	receipt.Reload().At("/enrol/done")
	v.Get("/enrol")
	receipt.Reload().At("/portal")
}

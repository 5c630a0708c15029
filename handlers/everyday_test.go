package handlers_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/webtest"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

const passphrase = "mauve teapot on wheels"

func redeem(v *webtest.Visitor, claim enrolment.Claim) *webtest.Page {
	return v.Get("/enrol").Submit("pin", claim.PIN, "mrn", claim.MRN,
		"birth_year", claim.Birth.Year, "birth_month", claim.Birth.Month, "birth_day", claim.Birth.Day)
}

func invited(s *webtest.Server, changes ...func(*people.File)) enrolment.Claim {
	return Must(s.Invite(s.T.Context(), s.Staff(people.Clerk).Actor, s.Patient(changes...).Patient))
}

func seedOn(page *webtest.Page) credential.Seed {
	return credential.Seed(strings.ReplaceAll(page.Find("#seed").Text(), " ", ""))
}

// twice sends a form as a double click does: both copies leave with the same cookies, and the browser heeds only the second reply.
func twice(v *webtest.Visitor, page *webtest.Page, pairs ...string) *webtest.Page {
	action, form := page.Fill("", pairs...)
	first, site := v.Visitor(), Must(url.Parse(v.URL))
	first.Client.Jar.SetCookies(site, v.Client.Jar.Cookies(site))
	first.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	replies := make([]*webtest.Page, 2)
	Together(2, func(i int) error {
		replies[i] = []*webtest.Visitor{first, v}[i].Post(action, form)
		return nil
	})
	replies[0].Status(http.StatusSeeOther)
	return replies[1]
}

func TestAFormSentTwiceHasOneEffect(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk, patient, desk := s.Staff(people.Clerk), s.Patient(), s.Visitor()
	page := twice(desk, desk.Get("/signin"), "user_id", clerk.UserID, "password", clerk.Password).At("/signin/code")
	twice(desk, page, "code", s.Code(clerk)).At("/desk")
	Equal(t, "failed authentications", len(s.Events("authentication.failed")), 0)

	pin := twice(desk, desk.Get("/desk/patients/"+patient.ID.String()+"/earlier"), "reference", "Admission 2291").Find("#pin").Text()
	Equal(t, "PINs", s.Count("invitations WHERE patient_id = ?", patient.ID), 1)

	v := s.Visitor()
	page = twice(v, v.Get("/enrol"), "pin", pin, "mrn", patient.MRN, "birth_year", "1952", "birth_month", "8", "birth_day", "9")
	page = twice(v, twice(v, page, "user_id", "sandpiper", "password", passphrase), "accept", "yes").Submit().At("/enrol/app")
	receipt := twice(v, page, "code", seedOn(page).Code(s.Clock.Now())).At("/enrol/done")
	Equal(t, "recovery codes shown", receipt.Find("#recovery-codes li").Length(), 8)

	// Back, and the same button again.
	page.Submit("code", seedOn(page).Code(s.Clock.Now())).At("/enrol/done")
	v.Get("/enrol/terms").At("/enrol/done").Submit().At("/portal")
	Equal(t, "enrolments", len(s.Events("enrolment.completed")), 2) // The clerk's and the patient's.
}

func TestEnrolmentCannotBeSkippedAndBackKeepsWhatWasChosen(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	v := s.Visitor()
	later := []string{"/enrol/terms", "/enrol/protect", "/enrol/app", "/enrol/password-only"}
	for _, path := range append(later, "/enrol/account") {
		v.Get(path).At("/enrol")
	}
	page := redeem(v, invited(s)).At("/enrol/account")
	_, form := page.Fill("")
	for _, path := range append(later, "/enrol/name") {
		v.Get(path).At("/enrol/account")
		v.Post(path, form).At("/enrol/account")
	}

	page = page.Submit("user_id", "sandpiper", "password", "Odile loves teapots").Refused("part of your name").Hides("Odile loves teapots")
	terms := page.Submit("password", passphrase).At("/enrol/terms")
	_, form = terms.Submit().Refused("Tick the box").Fill("")
	v.Post("/enrol/password-only", form).At("/enrol/terms")

	terms = terms.Follow("Back").Follow("Back").Follow("Carry on").Follow("Back").Submit().At("/enrol/terms")
	app := terms.Submit("accept", "yes").Submit().At("/enrol/app")
	link := Must(url.Parse(app.Find(`a[href^="otpauth://totp/"]`).AttrOr("href", "")))
	Equal(t, "the app's label", link.Path, "/Lakeview Clinic:sandpiper")
	Equal(t, "the app's secret", credential.Seed(link.Query().Get("secret")), seedOn(app))

	app.Follow("I cannot use an app").Submit().At("/enrol/done")
	s.Visitor().Get("/signin").Submit("user_id", "sandpiper", "password", passphrase).At("/portal")
}

func TestALapsedEnrolmentSaysHowToStartAgain(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	page := redeem(s.Visitor(), invited(s))
	s.Time.Advance(enrolment.Patience)
	page.Submit("user_id", "sandpiper", "password", passphrase).At("/enrol").Says("start again")
}

func TestEveryRefusalToSignInReadsTheSame(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false)
	try := func(userID, password string) string {
		return s.Visitor().Get("/signin").Submit("user_id", userID, "password", password).Refused("613-555-0199").Hides(password).Words()
	}
	unknown := try("nobody", passphrase)
	for range 5 {
		Equal(t, "wrong password", try(user.UserID, passphrase), unknown)
	}
	Equal(t, "locked", try(user.UserID, user.Password), unknown)
	s.Time.Advance(time.Hour)
	s.Exec(`UPDATE accounts SET suspended_at = created_at`)
	Equal(t, "suspended", try(user.UserID, user.Password), unknown)
}

func TestAnAccountSuspendedWhileSignedInIsToldOnItsNextRequest(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	v := s.SignedIn(s.Staff(people.Clerk))
	s.Exec(`UPDATE accounts SET suspended_at = created_at`)
	v.Get("/desk").At("/signin").Says("suspended or closed")
	v.Get("/desk").At("/signin")
}

func TestNothingIsReachableWithAnExpiredPassword(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false)
	s.Time.Advance(365 * 24 * time.Hour)
	v := s.SignedIn(user)
	for _, path := range []string{"/", "/portal", "/account", "/account/second-factor/on"} {
		v.Get(path).At("/account/password").Says("has expired")
	}
	v.Get("/account/history").Submit("current_password", user.Password, "password", passphrase).At("/account/history")
}

func TestTheAccountPageLooksAfterFactorsAndSessions(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	_, user := s.Enrolled(s.Staff(people.Clerk), false)
	v, other := s.SignedIn(user), s.SignedIn(user)
	v.Get("/account").Press("Sign out all other devices").Says("All other devices are signed out")
	other.Get("/portal").At("/signin")

	scan := v.Get("/account").Follow("Turn on").Submit("current_password", "not it").Refused("not your current password").
		Submit("current_password", user.Password).At("/account/second-factor/scan")
	user.Seed = seedOn(scan)
	codes := scan.Submit("code", "12345").Refused("not right").Submit("code", s.Code(user))
	recovery := codes.Find("#recovery-codes li").First().Text()
	codes.Submit().At("/account").Says("8 recovery codes left")
	v.Get("/account/recovery-codes/new").At("/account")

	other.Get("/signin").Submit("user_id", user.UserID, "password", user.Password).
		Follow("I do not have my phone").Submit("code", recovery).At("/portal")
	v.Get("/account").Says("7 recovery codes left").Follow("Turn off").Says("whole health record").
		Submit("current_password", user.Password, "code", s.Code(user)).At("/account").Says("Two-step sign-in is off").
		Press("Sign out").At("/signin")
	v.Get("/account").At("/signin")
}

func TestAClerkIsNeverShownTheAnswersAndNamesStayText(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	patient := s.Patient(func(f *people.File) { f.Given, f.Family = `<img src=x> "{{.Name}}"`, "O'Rourke & 王" })
	v, file := s.SignedIn(s.Staff(people.Clerk)), "/desk/patients/"+patient.ID.String()
	results := v.Get("/desk").Submit("q", "rourke")
	Equal(t, "the search's address", results.Path(), "/desk/results")
	Equal(t, "the name is in the address", strings.Contains(results.Response.Request.URL.RequestURI(), "rourke"), false)
	sheet := v.Get(file+"/earlier").Submit("reference", "Admission 2291").Says("For " + patient.Full())
	for _, page := range []*webtest.Page{results, sheet, v.Get(file), v.Get(file + "/phone"), v.Get(file + "/contact")} {
		page.OK().Hides("Quarry", patient.HealthNumber, "Vasquez", "Jobin", "K7V")
		Equal(t, page.Path()+" names the patient", strings.Contains(page.Text(), patient.Full()), true)
		Equal(t, page.Path()+" has markup from a name", page.Find(`img[src=x]`).Length(), 0)
	}
	Equal(t, "the sheet has the MRN", strings.Contains(sheet.Find(".sheet").Text(), patient.MRN), false)
	v.Get(file + "/pin").At(file).Hides(sheet.Find("#pin").Text())
}

func TestAPatientSeesWhoOpenedTheirRecordAndOnlyTheirs(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	patient, user := s.Enrolled(clerk, false)
	_, stranger := s.Enrolled(clerk, false)
	Must(s.People.OpenAtDesk(t.Context(), clerk.Actor, patient.ID))
	v := s.SignedIn(user)
	v.Get("/portal")
	v.Get("/account/history").Says("You Opened your health record 2 times", "Quinn Zhivkov Enrolment clerk", "March 2, 2026 at 10:00 a.m.")
	s.SignedIn(stranger).Get("/account/history").Hides("Zhivkov")
}

func TestWithTheTrailUnwritableNothingEnrolsChangesOrSignsIn(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk, waiting := s.Staff(people.Clerk), s.Patient()
	_, user := s.Enrolled(clerk, false)
	desk, portal, claim := s.SignedIn(clerk), s.SignedIn(user), invited(s)
	file := "/desk/patients/" + waiting.ID.String()
	lastStep := redeem(s.Visitor(), claim).Submit("user_id", "sandpiper", "password", passphrase).Submit("accept", "yes").Submit("factor", "none")
	codeStep := s.Visitor().Get("/signin").Submit("user_id", clerk.UserID, "password", clerk.Password)
	contact, check, password := desk.Get(file+"/contact"), desk.Get(file+"/earlier"), portal.Get("/account/password")
	attempts := map[string]func() *webtest.Page{
		"sign in": func() *webtest.Page {
			return s.Visitor().Get("/signin").Submit("user_id", user.UserID, "password", user.Password)
		},
		"second factor": func() *webtest.Page { return codeStep.Submit("code", s.Code(clerk)) },
		"redeem":        func() *webtest.Page { return redeem(s.Visitor(), claim) },
		"enrol":         func() *webtest.Page { return lastStep.Submit() },
		"verify":        func() *webtest.Page { return check.Submit("reference", "Admission 2291") },
		"correct":       func() *webtest.Page { return contact.Submit("phone", "613-555-0177") },
		"change password": func() *webtest.Page {
			return password.Submit("current_password", user.Password, "password", passphrase)
		},
		"read the record": func() *webtest.Page { return portal.Get("/portal") },
		"ready":           func() *webtest.Page { return s.Visitor().Get("/readyz") },
	}
	state := func() (rows string) {
		Check(t, s.DB.Raw(`SELECT concat(
			(SELECT array_agg(t ORDER BY id) FROM people t), (SELECT array_agg(t ORDER BY person_id) FROM accounts t),
			(SELECT array_agg(t ORDER BY id) FROM invitations t), (SELECT array_agg(t) FROM identity_checks t),
			(SELECT array_agg(token_hash ORDER BY id) FROM sessions))`).Scan(&rows).Error)
		return rows
	}

	before, mend := state(), s.BreakTrail()
	for name, attempt := range attempts {
		Equal(t, name, attempt().Response.StatusCode, http.StatusServiceUnavailable)
	}
	for range 5 {
		attempts["sign in"]()
	}
	s.Visitor().Get("/healthz").OK()
	Equal(t, "nothing changed", state() == before, true)

	mend()
	for _, name := range []string{"sign in", "second factor", "redeem", "enrol", "verify", "correct", "change password", "read the record", "ready"} {
		Equal(t, name+", once mended", attempts[name]().Response.StatusCode, http.StatusOK)
	}
}

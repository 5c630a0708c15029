package journeys_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

// setUpQuietly takes a set-up code to an account without a browser, whose pages other journeys inspect.
func setUpQuietly(s *webtest.Server, code string, name ...string) *webtest.Visitor {
	v := s.Visitor()
	page := v.Get("/setup").Submit("code", code)
	if name != nil {
		page = page.Submit("given_name", name[0], "family_name", name[1])
	}
	page = page.Submit("password", "violet kettle jumps high").Submit("accept", "yes").At("/enrol/app")
	page.Submit("code", credential.Seed(strings.Join(strings.Fields(page.Find("#seed").Text()), "")).Code(s.Clock.Now())).OK()
	return v
}

// sitDown gives the browser someone's session, as if they had signed in on it, and opens their home.
func sitDown(b *browsertest.Browser, who *webtest.Visitor) *browsertest.Browser {
	for _, cookie := range who.Client.Jar.Cookies(modeltest.Must(url.Parse(b.URL))) {
		modeltest.Must(chromedp.Call(b.Tab, network.SetCookie, network.SetCookieParams{Name: cookie.Name, Value: cookie.Value, URL: b.URL}))
	}
	return b.Go("/admin")
}

func showStaffDocuments(b *browsertest.Browser) *browsertest.Browser {
	b.Fill(date("document1_expiry", "2029-06-30")...).Fill(date("document2_expiry", "2031-01-15")...)
	return b.Fill("document1", "drivers_licence", "document1_photo", "yes", "document2", "canadian_passport", "document2_photo", "yes")
}

func showAL3Papers(b *browsertest.Browser) *browsertest.Browser {
	for _, field := range []string{"copy1", "copy2", "application"} {
		b.Fill(field, onDisk(b.T, field+".pdf", demo.SpecimenOf(field)))
	}
	showStaffDocuments(b).Fill(date("corroborated", "2026-02-27")...)
	return b.Fill("corroborator_kind", "employer", "corroborator", "Human resources", "corroborated_how", "Letter of employment")
}

func TestFromInitToAnEntitledClinicianAtAL2AndAnotherAtAL3(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	s.Exec(`DELETE FROM organizations`)
	first := modeltest.Must(s.Enrolments.Found(t.Context(), modeltest.From, "Lakeview Clinic", "lakeview.example",
		[]people.Role{people.ResponsiblePerson, people.RegistrationAuthority, people.PrivacyOfficer, people.SystemAdministrator}))
	responsible := setUpQuietly(s, first[0].Code, "Lucille", "Arsenault")
	authority := setUpQuietly(s, first[1].Code, "Devon", "Campbell")
	privacy := setUpQuietly(s, first[2].Code, "Ingrid", "Thibodeau")
	administrator := setUpQuietly(s, first[3].Code, "Kwame", "Boateng")
	b := browsertest.Open(s, browsertest.Options{})

	// The catalogue: one service at AL2, and one at AL3 for physicians that needs the first.
	sitDown(b, administrator).Click("Catalogue of services").Click("Add a service")
	b.Submit("name", "Lab results", "french_name", "Résultats de laboratoire", "code", "labs", "permits", "Read your patients’ results.")
	b.Click("Add a service").Press("Lab results").Press("Limit to certain professions")
	b.Submit("name", "Narcotics", "code", "narcotics", "level", "3", "colleges", "physician").Says("AL3 · Physician · Needs Lab results")

	// The authority registers a clerk, whom the responsible person nominates as registrar.
	sitDown(b, authority).Click("Register someone")
	showStaffDocuments(b).Fill(date("birth", "1988-04-19")...).Submit("given_name", "Owen", "family_name", "Kowalski", "roles", "clerk")
	registrar := setUpQuietly(s, b.Says("shown only once").Text("#set-up-code"))
	registrar.Get("/desk").At("/desk")
	sitDown(b, responsible).Says("Name a sponsor").Click("Nominate a registrar").Click("Choose a person").Click("Owen Kowalski").Click("Nominate as registrar")
	b.Submit("attested", "time", "attested", "stable_post", "attested", "level", "attested", "policies").Says("The request is sent")
	b.Go("/admin/people").Click("Ingrid Thibodeau").Click("Change roles").Submit("roles", "sponsor").Says("The roles are saved")
	sitDown(b, authority).Click("1 request about a registrar").Click("Nomination – Owen Kowalski").Submit("answer", "granted").Says("In service")

	// The registrar registers a nurse at AL2, and can go no higher.
	sitDown(b, registrar).Click("Register someone").Click("AL3").Says("above their own assurance level").Click("AL2")
	showStaffDocuments(b).Fill(date("birth", "1991-06-03")...).Fill("college1", "nurse", "licence1", "0412887", "roles", "clinician")
	b.Submit("given_name", "Hélène", "family_name", "Côté-Lévesque", "language", "fr").Says("Configurez votre compte")
	nurse := setUpQuietly(s, b.Text("#set-up-code"))

	// The authority can register at AL3 once another officer has filed the operator's check.
	authority.Get("/admin/register?level=3").Says("once the papers of your own AL3 check are on file")
	sitDown(b, privacy).Click("File the AL3 papers")
	showAL3Papers(b).Fill(date("birth", "1974-10-12")...).Submit("operator", "Rowan Achebe", "signed", "yes").Says("The papers are on file", "Signed application")
	sitDown(b, authority).Go("/admin/register?level=3")
	showAL3Papers(b).Fill(date("birth", "1969-11-30")...).Fill("college1", "physician", "licence1", "61204", "roles", "clinician")
	b.Submit("given_name", "Seán", "family_name", "O’Rourke").Says("Confirm that the application was signed by hand")
	physician := setUpQuietly(s, b.Submit("signed", "yes").Text("#set-up-code"))

	// The nurse asks, in French on a phone. The sponsor answers her, and gives the physician both services.
	phone := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true})
	sitDown(phone, nurse).Go("/admin/access?lang=fr").Click("Demander un accès").Press("Narcotics").Submit().
		Says("Ce service exige le niveau d’assurance AL3", "avoir accès au service « Résultats de laboratoire »")
	phone.Press("Résultats de laboratoire").Submit().Says("En attente d’un parrain")
	sitDown(b, privacy).Click("1 request for access").Click("Hélène Côté-Lévesque").Says("Nurse 0412887").Submit("answer", "approved")
	b.Click("Choose a person").Submit("q", "orourke").Click("Seán O’Rourke").Says("sean.orourke@lakeview.example", "Human resources")
	b.Click("Give access").Press("Lab results").Submit().Click("Give access").Press("Narcotics").Submit()
	phone.Go("/admin").Click("Confirmer ce que permet 1 service").Press("Résultats de laboratoire").Submit().Says("Actif", "Parrainé par Ingrid Thibodeau")
	sitDown(b, physician).Click("Acknowledge what 2 services").Press("Lab results").Press("Narcotics").Submit().Says("Your acknowledgement is recorded")

	catalogue := modeltest.Must(entitlement.LoadCatalogue(s.DB))
	for userID, want := range map[string][]bool{"helene.cotelevesque@lakeview.example": {true, false}, "sean.orourke@lakeview.example": {true, true}} {
		var account credential.Account
		modeltest.Check(t, s.DB.Where("user_id = ?", userID).Take(&account).Error)
		for i, service := range catalogue {
			modeltest.Equal(t, userID+" may use "+service.Code, modeltest.Must(s.Entitlements.Decide(s.DB, account.PersonID, service.ID)).Allowed(), want[i])
		}
	}
}

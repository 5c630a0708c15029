package promises_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"flag"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"golang.org/x/oauth2"

	"vestibule/handlers/webtest"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

var binary = flag.String("binary", "", "have this vestibule write the released data")

const (
	password = "lantern-fjord-quartz-71"
	callback = "https://client.example/return"
)

// recorder uses a running release through its pages and commands only, and notes the secrets that it is given.
type recorder struct {
	*webtest.Server
	program
	data  string
	cast  released.Cast
	clerk *webtest.Visitor
}

func TestRecordTheReleasedData(t *testing.T) {
	if *binary == "" {
		t.Skip("run once for each release, with -binary")
	}
	r := &recorder{program: program{t, *binary}, data: filepath.Join(t.TempDir(), "data")}
	r.Server, r.cast = r.demo("--data", r.data)
	r.clerk = r.signIn("clerk")
	today := calendar.Clock{Zone: time.Local, Source: time.Now}.Today()

	r.enrolWithPhone(released.Subject{MRN: "0070001", Given: "Hélène", Family: "Ouellet", BirthDate: calendar.MustParse("1958-04-17")})
	r.enrolWithPasskey(r.cast.Invitations[0])
	r.cast.Invitations = r.cast.Invitations[1:]
	r.enrolTeenAndParent(released.Subject{MRN: "0070002", Given: "Tamsin", Family: "Okoro", BirthDate: today.AddYears(-14).AddDays(-60)})
	admin := r.signIn("system_administrator")
	r.cast.Service = r.connect(admin, "oidc", r.signIn("clinician"), "openid profile email")
	r.cast.App = r.connect(admin, "app", r.signIn("patient"), "openid profile offline_access")

	t.Log(r.run("audit", "verify", "--data", r.data))
	_ = os.Remove(released.Path("clinic.backup"))
	t.Log(r.run("backup", "--data", r.data, released.Path("clinic.backup")))
	for _, key := range []string{"master.key", "audit.key", "audit.pub"} {
		Check(t, os.WriteFile(released.Path(key), Must(os.ReadFile(filepath.Join(r.data, key))), 0o600))
	}
	Check(t, os.WriteFile(released.Path("cast.json"), Must(json.MarshalIndent(r.cast, "", "  ")), 0o600))
}

func (r *recorder) signIn(role string) *webtest.Visitor {
	v, account := r.Visitor(), r.cast.Playing(role)
	page := v.Get("/signin").Submit("user_id", account.UserID, "password", account.Password)
	if account.TOTPSecret != "" {
		page = page.Submit("code", account.TOTPSecret.Code(time.Now()))
	}
	page.OK()
	return v
}

func dated(name string, date calendar.Date) []string {
	typed := date.Typed()
	return []string{name + "_year", typed.Year, name + "_month", typed.Month, name + "_day", typed.Day}
}

func documents() []string {
	expiry := calendar.MustParse("2045-06-30")
	return slices.Concat(dated("document1_expiry", expiry), dated("document2_expiry", expiry),
		[]string{"document1", "canadian_passport", "document1_photo", "yes", "document2", "drivers_licence", "document2_photo", "yes"})
}

// invite imports a subject's record, and verifies them at the desk.
func (r *recorder) invite(subject released.Subject) demo.Invitation {
	file := filepath.Join(r.t.TempDir(), "record.json")
	Check(r.t, os.WriteFile(file, subject.Record(), 0o600))
	r.run("import", "--data", r.data, file)
	r.cast.Awkward = append(r.cast.Awkward, subject)

	found := r.clerk.Get("/desk").Submit("q", subject.MRN)
	if !strings.HasPrefix(found.Path(), "/desk/patients/") {
		found = found.Follow(subject.Family)
	}
	pin := r.clerk.Get(found.Path() + "/in-person").Submit(documents()...).OK().Find("#pin").Text()
	return demo.Invitation{PatientID: uuid.MustParse(path.Base(found.Path())), PIN: pin, MRN: subject.MRN, BirthDate: subject.BirthDate}
}

// enrol goes as far as the page after the terms.
func enrol(v *webtest.Visitor, invitation demo.Invitation, userID string) *webtest.Page {
	v.T.Helper()
	claim := append(dated("birth", invitation.BirthDate), "pin", invitation.PIN, "mrn", invitation.MRN)
	return v.Get("/enrol").Submit(claim...).At("/enrol/account").Submit("user_id", userID, "password", password).Submit("accept", "yes").OK()
}

func (r *recorder) introduce(role string, seed credential.Seed) {
	r.cast.Accounts = append(r.cast.Accounts, demo.Account{Role: role, UserID: userID(role), Password: password, TOTPSecret: seed})
}

func userID(role string) string { return "released." + strings.ReplaceAll(role, "_", ".") }

var textedCode = regexp.MustCompile(`\b\d{6}\b`)

func (r *recorder) enrolWithPhone(subject released.Subject) {
	invitation := r.invite(subject)
	page := enrol(r.Visitor(), invitation, userID(released.PhoneUser)).Submit("factor", "phone").
		Submit("number", "613-555-0161", "channel", "text", "consent", "yes").At("/enrol/phone/code")
	page.Submit("code", textedCode.FindString(r.Visitor().Get("/demo/mail").Words())).At("/enrol/done")
	r.introduce(released.PhoneUser, "")
}

func (r *recorder) enrolWithPasskey(invitation demo.Invitation) {
	r.cast.Passkey = released.Passkey{ID: []byte(rand.Text()), Key: Must(Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)).Bytes())}
	v := r.Visitor()
	page := enrol(v, invitation, userID(released.PasskeyUser)).Submit("factor", "passkey").At("/enrol/passkey")
	ceremony{page, r.cast.Passkey}.create(v).At("/enrol/done")
	r.introduce(released.PasskeyUser, "")
}

func (r *recorder) enrolTeenAndParent(teen released.Subject) {
	invitation := r.invite(teen)
	enrol(r.Visitor(), invitation, userID(released.Teen)).Submit("factor", "none").Submit().At("/enrol/done")
	r.introduce(released.Teen, "")

	invitation.BirthDate = calendar.MustParse("1981-09-23")
	papers := r.clerk.Get("/desk/patients/" + invitation.PatientID.String() + "/delegates/new").Submit(append(dated("birth", invitation.BirthDate),
		"given_name", "Ngozi", "family_name", teen.Family, "email", "ngozi@example.org", "language", "en", "authority", "parent")...).OK()
	copies := map[string][]byte{"photo_id": demo.Specimen(), "signed_form": demo.Specimen(), "support": demo.Specimen()}
	proof := papers.Find("[name=proof]").AttrOr("value", "")
	invitation.PIN = papers.Upload(copies, append(dated("document1_expiry", calendar.MustParse("2045-06-30")),
		"in_person", "yes", "document1", "drivers_licence", "document1_photo", "yes", "proof", proof)...).OK().Find("#pin").Text()

	page := enrol(r.Visitor(), invitation, userID(released.Parent))
	if page.Path() == "/enrol/protect" {
		page = page.Submit("factor", "app")
	}
	seed := credential.Seed(strings.ReplaceAll(page.Find("#seed").Text(), " ", ""))
	r.cast.RecoveryCode = page.Submit("code", seed.Code(time.Now())).At("/enrol/done").Find("#recovery-codes li").First().Text()
	r.introduce(released.Parent, seed)
}

// connect registers an OpenID client of a kind, and has it sign a user in.
func (r *recorder) connect(admin *webtest.Visitor, kind string, user *webtest.Visitor, scope string) (client released.Client) {
	client.ID = "released-" + kind
	form := admin.Get("/admin/connections/new/" + kind)
	answers := []string{"name", "Released " + kind, "identifier", client.ID, "redirect_uris", callback}
	if kind == "oidc" {
		answers = append(answers, "service", form.Find(`[name=service] option:contains("Lab results")`).AttrOr("value", ""))
	}
	page := form.Submit(answers...).OK()
	client.Secret = page.Find("#secret").Text()

	user.Client.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
		if strings.HasPrefix(next.URL.String(), callback) {
			return http.ErrUseLastResponse
		}
		return nil
	}
	config, verifier := configOf(r.Server, client), oauth2.GenerateVerifier()
	config.Scopes = strings.Fields(scope)
	page = user.Get(config.AuthCodeURL("state", oauth2.S256ChallengeOption(verifier)))
	if kind == "app" {
		page = page.Submit()
	}
	code := Must(url.Parse(page.Response.Header.Get("Location"))).Query().Get("code")
	if code == "" {
		r.t.Fatalf("no code came back from %s: %s", page.Path(), page.Words())
	}
	tokens := Must(config.Exchange(r.t.Context(), code, oauth2.VerifierOption(verifier)))
	client.AccessToken, client.RefreshToken = tokens.AccessToken, tokens.RefreshToken
	return client
}

func configOf(s *webtest.Server, client released.Client) oauth2.Config {
	return oauth2.Config{
		ClientID: client.ID, ClientSecret: client.Secret, RedirectURL: callback,
		Endpoint: oauth2.Endpoint{AuthURL: s.URL + "/oidc/authorize", TokenURL: s.URL + "/oidc/token"},
	}
}

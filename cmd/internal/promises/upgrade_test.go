package promises_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/oauth2"
	"gorm.io/gorm"

	"vestibule/handlers/webtest"
	"vestibule/models/chart"
	"vestibule/models/credential"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/people"
)

// upgraded is today's application, serving the data that the release wrote.
type upgraded struct {
	*webtest.Server
	data *released.Data
}

func TestTheReleasedDataOpensWhole(t *testing.T) {
	var before map[string]int64
	data := released.Open(t, func(db *gorm.DB) { before = rowCounts(t, db) })
	after := rowCounts(t, data.DB)
	for _, table := range strings.Fields("people patients accounts staff_roles delegations evidence entitlements connections audit_events") {
		Equal(t, fmt.Sprintf("the %d rows of %s are still there", before[table], table), before[table] > 0 && after[table] >= before[table], true)
	}
	u := upgraded{webtest.Serve(data.Clinic), data}
	u.Federation.URL = u.URL
	u.verifyTrail()

	// Before any job has run: an upgrade may leave work for one, but nobody waits for it.
	u.useTokens()
	u.signInAsStaff()
	u.redeemPIN()
	readers := u.signInWithEachFactor()
	u.readRecords(readers)
	Check(t, u.Jobs.RunDue(t.Context()))
	u.readRecords(readers)
	u.verifyTrail()
}

func rowCounts(t *testing.T, db *gorm.DB) map[string]int64 {
	counts := map[string]int64{}
	for _, table := range Must(db.Migrator().GetTables()) {
		var count int64
		Check(t, db.Table(table).Count(&count).Error)
		counts[table] = count
	}
	return counts
}

func (u upgraded) verifyTrail() {
	Check(u.T, u.Ledger.Seal(u.T.Context()))
	Check(u.T, Must(u.Ledger.Verify(u.T.Context(), u.Ledger.Public())).Err())
}

func (u upgraded) useTokens() {
	for role, client := range map[string]released.Client{"clinician": u.data.Cast.Service, "patient": u.data.Cast.App} {
		var claims struct{ Sub string }
		Check(u.T, json.Unmarshal([]byte(u.userInfo(client.AccessToken).OK().Body), &claims))
		Equal(u.T, "the anchor of the "+role, claims.Sub, u.data.User(role).Actor.ID.String())
		config := configOf(u.Server, client)
		renewed, err := config.TokenSource(u.T.Context(), &oauth2.Token{RefreshToken: client.RefreshToken}).Token()
		Check(u.T, err)
		u.userInfo(renewed.AccessToken).OK()
	}
}

func (u upgraded) userInfo(token string) *webtest.Page {
	service := u.Visitor()
	service.Header.Set("Authorization", "Bearer "+token)
	return service.Get("/oidc/userinfo")
}

// begin gives a role's password in a new browser.
func (u upgraded) begin(role string) (*webtest.Visitor, *webtest.Page) {
	v, account := u.Visitor(), u.data.Cast.Playing(role)
	return v, v.Get("/signin").Submit("user_id", account.UserID, "password", account.Password)
}

// pastTerms accepts them if they have changed since the release.
func pastTerms(page *webtest.Page) *webtest.Page {
	if page.Path() != "/signin/terms" {
		return page
	}
	var ticks []string
	for _, box := range page.Find("main [type=checkbox]").EachIter() {
		ticks = append(ticks, box.AttrOr("name", ""), box.AttrOr("value", ""))
	}
	return page.Submit(ticks...)
}

func (u upgraded) signInAsStaff() {
	for _, role := range people.Roles() {
		if u.data.Cast.Playing(string(role)).UserID == "" {
			continue // The role is newer than the release.
		}
		v, page := u.begin(string(role))
		pastTerms(page.At("/signin/code").Submit("code", u.Code(u.data.User(string(role))))).OK()
		v.Get("/admin").At("/admin")
		if role == people.PrivacyOfficer {
			var id, digest string
			Check(u.T, u.DB.Raw(`SELECT id, sha256 FROM evidence WHERE purpose = 'delegation' LIMIT 1`).Row().Scan(&id, &digest))
			Equal(u.T, "a stored copy", fmt.Sprintf("%x", sha256.Sum256([]byte(v.Get("/evidence/"+id).OK().Body))), digest)
		}
	}
}

func (u upgraded) redeemPIN() {
	enrol(u.Visitor(), u.data.Cast.Invitations[0], "latecomer").Submit("factor", "none").Submit().At("/enrol/done")
}

func (u upgraded) signInWithEachFactor() map[string]*webtest.Visitor {
	ctx, signedIn := u.T.Context(), map[string]*webtest.Visitor{}
	second := map[string]func(*webtest.Visitor, *webtest.Page) *webtest.Page{
		released.Teen: func(_ *webtest.Visitor, page *webtest.Page) *webtest.Page { return page },
		"patient_two_factor": func(_ *webtest.Visitor, page *webtest.Page) *webtest.Page {
			return page.Submit("code", u.Code(u.data.User("patient_two_factor")))
		},
		released.PasskeyUser: func(v *webtest.Visitor, page *webtest.Page) *webtest.Page {
			return ceremony{page, u.data.Cast.Passkey}.prove(v)
		},
		released.PhoneUser: func(v *webtest.Visitor, page *webtest.Page) *webtest.Page {
			action, form := page.Fill("")
			form.Set("send", "text")
			page = v.Post(action, form)
			return page.Submit("code", textedCode.FindString(u.Mailbox.List()[0].Text))
		},
		released.Parent: func(v *webtest.Visitor, _ *webtest.Page) *webtest.Page {
			return v.Get("/signin/recovery-code").Submit("code", u.data.Cast.RecoveryCode)
		},
	}
	for role, answer := range second {
		v, page := u.begin(role)
		pastTerms(answer(v, page)).OK()
		v.Get("/account").At("/account")
		signedIn[role] = v
	}
	agent, caller := u.data.User("help_desk").Actor, u.data.User("patient_two_factor").Actor
	Check(u.T, u.HelpDesk.ByQuestions(ctx, agent, caller.ID, credential.Answers{"Biscuit", "Gaspé", "Astronaute"}))
	return signedIn
}

func (u upgraded) readRecords(readers map[string]*webtest.Visitor) {
	var delegation string
	Check(u.T, u.DB.Raw(`SELECT id FROM delegations WHERE delegate_id = ?`, u.data.User(released.Parent).Actor.ID).Scan(&delegation).Error)
	for role, home := range map[string]string{released.PhoneUser: "/portal", released.Teen: "/portal", released.Parent: "/acting/" + delegation} {
		v := readers[role]
		v.Get(home + "/allergies").Says("Latex")
		v.Get(home + "/conditions").Says("Hypothyroidism").Hides("lymphoma")
		v.Get(home+"/medications").Says("Levothyroxine 50 mcg tablet", "Take 1 tablet each morning")
		v.Get(home + "/immunizations").Says("Tetanus booster")
		v.Get(home+"/results").Says("Thyrotropin", "6.25").Hides("Potassium")
		v.Get(home + "/visits").Says("Thyroid follow-up")
		letter := v.Get(home + "/documents").Hides("Case conference").Follow("Thyroid clinic letter")
		Equal(u.T, role+"'s attachment", v.Get(letter.Path()+"/files/0").OK().Body, "Repeat the blood test in six weeks.")
		Equal(u.T, role+"'s download has the drug", strings.Contains(v.Get(home+"/download/fhir").OK().Body, "Take 1 tablet each morning"), true)
	}
	for _, part := range chart.Parts() {
		readers["patient_two_factor"].Get("/portal/" + string(part)).At("/portal/" + string(part))
	}
}

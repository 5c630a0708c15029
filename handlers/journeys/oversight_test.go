package journeys_test

import (
	"archive/zip"
	"crypto/ed25519"
	"io/fs"
	"strings"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models"
	"vestibule/models/demo"
	"vestibule/models/ledger"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

// overseen is the demo's clinic with a sealed trail, and the user who plays a role there.
func overseen(t *testing.T, role people.Role) (*webtest.Server, demo.User) {
	c := modeltest.New(t, func(base *models.Base) { base.AuditKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)) })
	c.Exec(`SET LOCAL session_replication_role = replica; DELETE FROM organizations`)
	clinic := modeltest.Must(demo.Open(t.Context(), c.Services))
	c.Organization = clinic.Organization
	modeltest.Check(t, c.Ledger.Seal(t.Context()))
	for _, account := range clinic.Accounts {
		if account.Role == string(role) {
			return webtest.Serve(c), demo.User{UserID: account.UserID, Password: account.Password, Seed: account.TOTPSecret}
		}
	}
	t.Fatalf("the demo has no %s", role)
	return nil, demo.User{}
}

func TestAPrivacyOfficerFollowsAnAlarmThroughTheTrailAndPreparesThePack(t *testing.T) {
	t.Parallel()
	s, officer := overseen(t, people.PrivacyOfficer)
	b := browsertest.Open(s, browsertest.Options{}).SignIn(officer).Go("/admin?lang=en")
	b.Go("/admin/alarms").Click("relative").Says("Gaston").Click("See the events").Says("verified")
	b.Submit("person", "", "patient", "nobody at all").Says("Nobody here has that name")
	b.Submit("patient", "gaston", "kind", "enrolment.refused").Press("Gaston").Says("enrolment.refused").Inspect()
	b.Go("/admin/alarms").Click("relative").Submit("outcome", "no_concern", "note", "Same name, no relation.").Says("No concern")
	b.Go("/admin/figures").Says("In person")

	// The only failures are true of any test: its database role is a superuser.
	b.Go("/admin/accreditation").Says("The help desk is not staffed overnight")
	modeltest.Equal(t, "failures", browsertest.Eval[string](b, `[...document.querySelectorAll(".pack .note a")].map((a) => a.textContent).join()`), "3.9a,9.4a")
	b.Click("Record an exemption").Fill(date("deadline", "2026-12-31")...)
	b.Submit("rule", "9.4a", "reason", "The database is being moved.", "approval", "Letter 15", "conditions", "Daily verification").Says("Letter 15")
	b.Says("No cases yet", "Enforced by design", "Checked on", "Departures from the standard", s.URL+"/saml/metadata")
	b.Click("Record the reply").Fill(date("replied", "2026-03-02")...).Submit("reply", "A nominee awaits approval.").Says("Answered")
	b.Click("AL3 files").Says("Rowan Achebe", "Human resources")

	tabs := s.SignedIn(officer)
	narrow := tabs.Get("/admin/audit?lang=en").Submit("kind", "enrolment.refused")
	tabs.Get("/admin/audit")
	exported := narrow.Press("JSON lines").Body
	modeltest.Equal(t, "exported from the first tab", strings.Count(exported, "\n"), len(s.Events("enrolment.refused")))

	download := tabs.Get("/admin/accreditation?lang=en").Press("Download the signed pack").OK().Body
	bundle := modeltest.Must(zip.NewReader(strings.NewReader(download), int64(len(download))))
	modeltest.Check(t, ledger.VerifyBundle(bundle, s.Ledger.Public()))
	for name, phrase := range map[string]string{"pack-en.html": "Letter 15", "pack-fr.html": "Ruptures dans la chaîne", "accounts.csv": ",patient,", "user_ids.csv": "physician 990417"} {
		modeltest.Equal(t, name+" has "+phrase, strings.Contains(string(modeltest.Must(fs.ReadFile(bundle, name))), phrase), true)
	}

	phone := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(officer)
	phone.Go("/admin/audit/custody?lang=fr").Submit("reason", "Plainte no 14").Says("Plainte no 14", "Aucune altération")
	s.Exec(`SET LOCAL session_replication_role = replica; UPDATE audit_events SET address = '10.0.0.1' WHERE id = 7`)
	phone.Click("Vérifier maintenant").Says("modifié")
	phone.Go("/admin/alarms").Says("d’urgence").Go("/admin/audit").Go("/admin/figures").Go("/admin/accreditation").Says("Ruptures")
}

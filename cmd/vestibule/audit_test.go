package main

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"vestibule/models"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
)

// The installation is laid out as in production: one role owns the schema, and the service has another.
func TestTheTrailIsVerifiedExportedAndHandedOver(t *testing.T) {
	t.Parallel()
	data, elsewhere, ownerURL, role := t.TempDir(), t.TempDir(), dbtest.URL(t), "service_"+strings.ToLower(rand.Text())
	owner := Must(database.Open(t.Context(), ownerURL))
	defer func() { Check(t, database.Close(owner)) }()
	file := func(name string) string { return filepath.Join(elsewhere, name) }
	command := func(args ...string) []string {
		return append(args, "--data", data, "--database-url", Must(database.As(ownerURL, role)))
	}
	prints := func(phrase string, args ...string) string {
		t.Helper()
		out, err := execute(t, args...)
		if err != nil || !strings.Contains(out, phrase) {
			t.Fatalf("%v: got %v, want %q in:\n%s", args, err, phrase, out)
		}
		return out
	}

	migrate := []string{"migrate", "--owner-database-url", ownerURL, "--service-role", role}
	wantError(t, "no database role", migrate...)
	Check(t, database.EnsureRole(t.Context(), owner, role))
	prints("cannot change them", migrate...)
	wantError(t, "no installation", command("audit", "verify")...)
	prints("privacy", command("init", "--clinic-name", "Clinique du Lac")...)

	server := launch(t, command("serve", "--listen", "127.0.0.1:0")...)
	visit(t, server.await(t, `serving (http://\S+)`)).Get("/signin").Submit("user_id", "nobody", "password", "not a password").Status(422)
	Equal(t, "exit code", server.stop(os.Interrupt), 0)
	Equal(t, "warned of its role", strings.Contains(server.output.String(), "could change the audit trail"), false)
	prints("waiting to be sealed: 0", command("audit", "verify")...)

	prints("audit.exported", command("audit", "export", "--format=jsonl", "--kind=access")...) // Its own event, which no server has sealed.
	prints("organisme", command("audit", "export", "--format=csv", "--kind=organization.added", "--language=fr")...)
	prints(`"code":"110114"`, command("audit", "export", "--format=fhir", "--kind=authentication")...)
	wantError(t, "whole chain", command("audit", "export", "--kind=access")...)
	wantError(t, "not a kind", command("audit", "export", "--format=csv", "--kind=acess")...)
	wantError(t, "before --from", command("audit", "export", "--format=csv", "--from=2026-03-02", "--to=2026-03-01")...)
	wantError(t, "needs the database's owner", command("audit", "archive")...)
	prints("archived: 0", command("audit", "archive", "--owner-database-url", ownerURL)...)

	Check(t, os.WriteFile(file("key.pub"), []byte(prints("PUBLIC KEY", command("audit", "key")...)), 0o600))
	offline := func(name string) []string {
		return []string{"audit", "verify", "--data", file("nothing"), "--public-key", file("key.pub"), file(name)}
	}
	prints("", command("audit", "export", "-o", file("trail.jsonl"))...)
	prints("intact", offline("trail.jsonl")...)
	Check(t, os.WriteFile(file("edited.jsonl"), bytes.Replace(Must(os.ReadFile(file("trail.jsonl"))), []byte("du Lac"), []byte("du Loc"), 1), 0o600))
	wantError(t, "event 1, at position 1, was altered", offline("edited.jsonl")...)
	wantError(t, "not a sealed export", offline("key.pub")...)

	prints("not encrypted", command("audit", "handover", "-o", file("all.zip"))...)
	prints("intact", offline("all.zip")...)
	bundle := Must(zip.OpenReader(file("all.zip")))
	defer bundle.Close()
	for name, phrase := range map[string]string{"roles.jsonl": `"privacy_officer"`, "audit.jsonl": `"audit.handed_over"`} {
		Equal(t, name+" has "+phrase, bytes.Contains(Must(fs.ReadFile(bundle, name)), []byte(phrase)), true)
	}

	Check(t, owner.Exec(`SET LOCAL session_replication_role = replica; DELETE FROM audit_events WHERE id = 2`).Error)
	wantError(t, "event 2, at position 2, was removed", command("audit", "verify")...)
	wantError(t, "written as it stands", command("audit", "export", "-o", file("broken.jsonl"))...)
	wantError(t, "was removed", offline("broken.jsonl")...)
	var alarms int
	Check(t, owner.Raw(`SELECT count(*) FROM alarms WHERE kind = 'broken_chain'`).Scan(&alarms).Error)
	Equal(t, "alarms", alarms, 1)
}

func TestABadAuditSettingStopsStartUp(t *testing.T) {
	t.Parallel()
	for cause, flags := range map[string]auditFlags{
		"rule 9.2a":                     {AuditOnlineDays: 59, AuditKeepMonths: 24},
		"--siem-url must be syslog+tls": {AuditOnlineDays: 60, AuditKeepMonths: 24, SIEMURL: "syslog://127.0.0.1"},
		"need --siem-url":               {AuditOnlineDays: 60, AuditKeepMonths: 24, SIEMCAFile: "ca.pem"},
		"holds no certificate in PEM":   {AuditOnlineDays: 60, AuditKeepMonths: 24, SIEMURL: "syslog+tls://127.0.0.1", SIEMCAFile: "audit_test.go"},
	} {
		if err := flags.configure(&models.Base{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error about %q", err, cause)
		}
	}
}

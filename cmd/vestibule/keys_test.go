package main

import (
	"os"
	"path/filepath"
	"testing"

	"vestibule/models/database/dbtest"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
)

func TestAfterARotationOnlyTheNewMasterKeyOpensTheData(t *testing.T) {
	t.Parallel()
	s := newRestrictedSite(t)
	running := s.clinic(0)
	sealed, old := running.Keys.Seal("label", []byte("before")), Must(keyring.ReadMaster(s.masterKeyPath()))
	earlier := filepath.Join(t.TempDir(), "backup")
	s.run("backup", earlier)
	Check(t, os.Chmod(s.masterKeyPath(), 0o440))
	wantError(t, "--owner-database-url", "keys", "rotate", "--data", s.Data, "--database-url", s.DatabaseURL)

	said := s.run("keys", "rotate")
	retired := Must(filepath.Glob(s.masterKeyPath() + ".*"))
	Equal(t, "keys beside the new one", len(retired), 1)
	says(t, said, retired[0])
	Equal(t, "the retired key", Must(keyring.ReadMaster(retired[0])), old)
	Equal(t, "the new key's mode", Must(os.Stat(s.masterKeyPath())).Mode().Perm(), 0o440)
	Equal(t, "rotations in the trail", len(running.Events("keys.master_rotated")), 1)

	restarted := s.clinic(0)
	Equal(t, "sealed before", string(Must(restarted.Keys.Open("label", sealed))), "before")
	Equal(t, "sealed since, by a server that kept running", string(Must(restarted.Keys.Open("label", running.Keys.Seal("label", []byte("since"))))), "since")
	says(t, s.run("audit", "verify"), "intact")
	s.refuses("copy the new one here", "audit", "verify", "--master-key-file", retired[0])
	s.refuses("retired", "restore", "--dry-run", earlier)
	s.run("restore", "--dry-run", earlier, "--master-key-file", retired[0])

	wantError(t, "--owner-database-url", "keys", "rotate-audit", "--data", s.Data, "--database-url", s.DatabaseURL)
	said = s.run("keys", "rotate-audit")
	signer := keyring.Retired(s.auditKeyPath())[0]
	says(t, said, signer, "Restart")
	says(t, s.run("audit", "verify"), "intact", "waiting to be sealed: 0")
	s.refuses("copy the new one here", "audit", "verify", "--audit-key-file", signer)
	s.refuses("retired", "restore", "--dry-run", earlier, "--master-key-file", retired[0])
	s.run("restore", "--dry-run", earlier, "--master-key-file", retired[0], "--audit-key-file", signer)
}

func TestAnInterruptedRotationIsFinishedByRunningItAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t, dbtest.URL(t))
	c := s.clinic(0)
	for _, key := range []struct{ command, path, event string }{
		{"rotate", s.masterKeyPath(), "keys.master_rotated"}, {"rotate-audit", s.auditKeyPath(), "keys.audit_rotated"},
	} {
		read := func() string { return string(Must(os.ReadFile(key.path))) }
		old, mend := read(), c.BreakTrail()
		s.refuses("append-only", "keys", key.command)
		mend()
		Equal(t, "the key after a rotation that did not commit", read(), old)
		s.run("audit", "verify")

		// As if the power failed between the commit and the rename.
		s.run("keys", key.command)
		rotated := read()
		Check(t, os.Rename(key.path, keyring.Staged(key.path)))
		Check(t, os.WriteFile(key.path, []byte(old), 0o600))
		s.refuses(`"vestibule keys `+key.command+`" again`, "audit", "verify")
		s.run("keys", key.command)
		Equal(t, "the key", read(), rotated)
		Equal(t, "rotations in the trail", len(c.Events(key.event)), 1)
	}
	says(t, s.run("audit", "verify"), "intact")
}

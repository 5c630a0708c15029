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
}

func TestAnInterruptedRotationIsFinishedByRunningItAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t, dbtest.URL(t))
	c, path := s.clinic(0), s.masterKeyPath()
	old := Must(os.ReadFile(path))

	mend := c.BreakTrail()
	s.refuses("append-only", "keys", "rotate")
	mend()
	Equal(t, "the key after a rotation that did not commit", string(Must(os.ReadFile(path))), string(old))
	s.clinic(0)

	// As if the power failed between the commit and the rename.
	s.run("keys", "rotate")
	rotated := Must(keyring.ReadMaster(path))
	Check(t, os.Rename(path, path+".next"))
	Check(t, os.WriteFile(path, old, 0o600))
	s.refuses(`"vestibule keys rotate" again`, "audit", "verify")
	s.run("keys", "rotate")
	Equal(t, "the key", Must(keyring.ReadMaster(path)), rotated)
	Equal(t, "rotations in the trail", len(s.clinic(0).Events("keys.master_rotated")), 1)
}

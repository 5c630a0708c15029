package main

import (
	"path/filepath"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/people"
	"vestibule/models/session"
)

// staffed is clinic with the makers of staff and patients, and a clock that has stopped at the present.
func (s site) staffed() *Clinic {
	running := s.clinic(0)
	return Over(s.t, running.DB, Must(keyring.ReadMaster(s.masterKeyPath())), time.Now(), func(base *models.Base) {
		base.AuditKey, base.Checkpoints = running.AuditKey, running.Checkpoints
	})
}

func TestARestoreVoidsWhatMayHaveBeenSpentAndSaysWhatIsLeftToDo(t *testing.T) {
	t.Parallel()
	ctx, old, file := t.Context(), newSite(t, dbtest.URL(t)), filepath.Join(t.TempDir(), "backup")
	then := old.staffed()
	then.Organization = Must(then.People.AddOrganization(then.DB, From, "Lakeview Clinic", "lakeview.example"))
	clerk := then.Staff(people.Clerk)
	pin := Must(then.Invite(ctx, clerk.Actor, then.Patient().Patient)).PIN
	Check(t, database.Transact(ctx, then.DB, func(tx *gorm.DB) error {
		return then.Recovery.MailLink(tx, credential.Account{}, clerk.Actor.Person, credential.HelpDeskReset)
	}))
	Must(then.Sessions.Peek(ctx, From, clerk.Session))
	Equal(t, "reset links before", then.Count("resets"), 1)
	Check(t, then.Ledger.Seal(ctx))
	old.run("backup", file)
	Check(t, then.Trail.Record(then.DB, From, audit.About{}, masterRotated{}))
	Check(t, then.Ledger.Seal(ctx))
	old.refuses("not restored", "restored", "cancel-codes")

	s := newRestrictedSite(t)
	s.takeKeys(old)
	says(t, s.run("restore", file), "that are open: 1.", cancelCodes, rotateAudit, "repeat imports, from 20")
	now := s.staffed()
	now.Organization = then.Organization
	_, err := now.Sessions.Peek(ctx, From, clerk.Session)
	Want(t, err, session.ErrEnded)
	Equal(t, "reset links", now.Count("resets"), 0)

	says(t, s.run("restored", "loss", old.checkpointDir()), "after the backup: 2,")
	says(t, s.run("restored", "loss", s.checkpointDir()), "nothing")
	s.refuses("no checkpoints", "restored", "loss", t.TempDir())
	Equal(t, "alarms", now.Count("alarms"), 0)

	s.examine("warn +restore +PINs.*: 1;.*\nwarn +restore +the master key.*\nwarn +restore +the audit key")
	later := Must(now.Invite(ctx, clerk.Actor, now.Patient(func(f *people.File) { f.MRN, f.HealthNumber = "0009900", "" }).Patient)).PIN
	says(t, s.run("restored", "cancel-codes"), "cancelled: 1.")
	Equal(t, "the PIN from the backup works", Must(now.Enrolments.IsOpen(ctx, pin)), false)
	Equal(t, "one issued since works", Must(now.Enrolments.IsOpen(ctx, later)), true)
	s.run("keys", "rotate")
	s.run("keys", "rotate-audit")
	s.examine("ok +audit .*\nwarn +backup")
}

func TestARestoreVoidsTheTokensOfServicesAndApps(t *testing.T) {
	t.Parallel()
	data := released.Open(t)
	working := func() (count int) {
		for _, token := range []string{data.Cast.Service.AccessToken, data.Cast.App.AccessToken, data.Cast.App.RefreshToken} {
			if _, err := data.Federation.Inspect(t.Context(), token); err == nil {
				count++
			}
		}
		return count
	}
	Equal(t, "tokens that work before", working(), 3)
	data.Exec(`CREATE TABLE unfinished_restore ()`)
	Check(t, database.Transact(t.Context(), data.DB, func(tx *gorm.DB) error {
		return finishRestore(tx, data.Services, backup.Manifest{TakenAt: time.Now()})
	}))
	Equal(t, "tokens that work after", working(), 0)
}

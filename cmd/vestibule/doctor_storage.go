package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"io/fs"
	"os"
	"runtime"
	"time"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/health"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
)

const (
	oldestPostgreSQL = 15
	// mostSkew is well inside the 30 seconds that an authenticator code lasts.
	mostSkew     = 10 * time.Second
	longestWait  = 15 * time.Minute
	oldestBackup = 48 * time.Hour
)

// checkDatabase returns nil if there is no installation to look into.
func (c *doctorCommand) checkDatabase(ctx context.Context, console console, t topic) *store {
	if c.Storage.DatabaseURL != "" {
		checkHosts(ctx, c.Storage.DatabaseURL, t)
	}
	opened, err := c.Storage.existing(ctx, console)
	if t.failsOn(err) {
		return nil
	}
	server, err := health.ReadServer(ctx, opened.DB)
	if t.failsOn(err) {
		return opened
	}
	if server.Major < oldestPostgreSQL || server.Encoding != "UTF8" {
		t.fail("this is PostgreSQL %s in %s; Vestibule needs %d or later, in UTF8", server.Version, server.Encoding, oldestPostgreSQL)
	} else {
		t.ok("PostgreSQL %s", server.Version)
	}
	if !server.Durable {
		t.warn("fsync or synchronous_commit is off, so a crash can lose changes and their audit events")
	}
	if server.InTheClear {
		t.warn("the connection crosses the network unencrypted: add sslmode=verify-full to the URL")
	}
	if skew := opened.Clock.Now().Sub(server.Now).Abs(); skew > mostSkew {
		t.warn("its clock and this server's differ by %s, and authenticator codes need the right time", skew.Round(time.Second))
	}
	return opened
}

// checkHosts shows a standby that could not take over, before the day that it has to.
func checkHosts(ctx context.Context, url string, t topic) {
	hosts, _ := database.Survey(ctx, url) // Opening the database reports a bad URL, or a lone host that is down.
	if len(hosts) < 2 {
		return
	}
	writable := 0
	for _, host := range hosts {
		switch {
		case host.Err != nil:
			t.warn("%s cannot be reached: %v", host.Address, host.Err)
		case host.ReadOnly:
			t.ok("%s is a standby", host.Address)
		default:
			writable++
			t.ok("%s takes writes", host.Address)
		}
	}
	if writable > 1 {
		t.warn("%d hosts take writes; unless they lead to one primary, servers may write to different databases", writable)
	}
}

// checkKeys reports whether the data can be read.
func (c *doctorCommand) checkKeys(ctx context.Context, opened *store, t topic) bool {
	path := c.Storage.masterKeyPath()
	var err error
	if opened.Keys, err = c.Storage.keys(ctx, opened.ablest()); t.failsOn(err) {
		return false
	}
	t.ok("%s opens this database", path)
	checkKeyFile(path, rotateMaster, t)

	path = c.Storage.auditKeyPath()
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		t.warn("there is no audit signing key at %s, so this server leaves sealing to the others", path)
	} else if key, err := c.Storage.auditKey(ctx, opened.ablest()); !t.failsOn(err) {
		t.ok("%s signs this audit trail (SHA-256 %s)", path, ledger.KeyID(key.Public().(ed25519.PublicKey)))
		checkKeyFile(path, rotateAudit, t)
	}
	return true
}

// checkKeyFile looks at how a key is kept. rotate is the command that replaces it.
func checkKeyFile(path, rotate string, t topic) {
	if keyring.Rotating(path) {
		t.warn("a rotation was interrupted: run %q again", rotate)
	}
	if retired := keyring.Retired(path); len(retired) > 0 {
		t.warn("a retired key is still on this server: move %s to safe keeping", retired[0])
	}
	if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o007 != 0 && runtime.GOOS != "windows" {
		t.fail("%s is open to every user of this machine: chmod 600 it", path)
	}
}

// checkWork looks at what needs the current schema: the audit trail, the queues and the backups.
func (c *doctorCommand) checkWork(ctx context.Context, opened *store, report *findings) {
	t := report.on("database")
	if err := database.CheckSchema(ctx, opened.DB); err != nil {
		t.fail(`%v; "vestibule migrate" updates an older schema, as does serve if it has the owner's role`, err)
		return
	}
	report.on("settings").failsOn((*serveCommand)(c).configure(&opened.Base))
	vitals, err := health.ReadVitals(ctx, opened.DB, opened.Clock.Now())
	if t.failsOn(err) {
		return
	}
	for _, queue := range vitals.Queues {
		if queue.Oldest > longestWait {
			t.warn("%s: %d waiting, the oldest for %s; see whether a server is running, and its log", queue.Name, queue.Waiting, queue.Oldest.Round(time.Minute))
		}
		if queue.Name == "given_up" && queue.Waiting > 0 {
			t.warn("jobs given up in the last day, because servers kept dying during them: %d; the log names their kind", queue.Waiting)
		}
	}
	// Some servers turn a sender down only once they have the whole mail, which a probe never sends.
	if vitals.Mail.IsOurs() {
		report.on("mail").fail("mail is waiting, because %s", vitals.Mail.Cause)
	}
	c.checkTrail(ctx, opened, vitals.Verified, report.on("audit"))
	checkRestored(ctx, opened, report.on("restore"))
	if age := opened.Clock.Now().Sub(vitals.BackedUpAt); age > oldestBackup {
		report.on("backup").warn(`"vestibule backup" has not run in the last two days`)
	} else {
		report.on("backup").ok("the last was %s ago", age.Round(time.Second))
	}
}

func (c *doctorCommand) checkTrail(ctx context.Context, opened *store, last ledger.Verification, t topic) {
	if err := (audit.Trail{Clock: opened.Clock, Keys: opened.Keys}).Probe(ctx, opened.DB); err != nil {
		t.fail("the trail cannot be written, so nobody can sign in: %v", err)
	} else {
		t.ok("the trail can be written")
	}
	if exposed, err := database.Exposed(opened.DB.WithContext(ctx)); !t.failsOn(err) && exposed > 0 {
		t.warn(`the role of --database-url could change the trail: restrict one with "vestibule migrate"`)
	}
	if err := last.Report.Err(); err != nil {
		t.fail("at the last verification, %v", err)
	}
	if err := checkWritable(c.Storage.checkpointDir()); err != nil {
		t.fail("checkpoints cannot be kept: %v", err)
	}
}

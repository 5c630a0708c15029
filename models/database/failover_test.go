package database_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/database/dbtest"
)

// host stands on loopback for one database server, and can die.
type host struct {
	address string
	calls   atomic.Int32
	die     context.CancelFunc
}

func newHost(t *testing.T, config *pgx.ConnConfig) *host {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	alive, die := context.WithCancel(t.Context())
	h := &host{address: listener.Addr().String(), die: die}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			h.calls.Add(1)
			far, err := new(net.Dialer).DialContext(alive, "unix", filepath.Join(config.Host, fmt.Sprint(".s.PGSQL.", config.Port)))
			if err != nil {
				_ = near.Close()
				continue
			}
			context.AfterFunc(alive, func() { _, _ = near.Close(), far.Close() })
			go func() { _, _ = io.Copy(far, near) }()
			go func() { _, _ = io.Copy(near, far) }()
		}
	}()
	return h
}

// hostsOf puts three hosts in front of one database, and lists them in one URL.
func hostsOf(t *testing.T) (url string, hosts [3]*host) {
	config, err := pgx.ParseConfig(dbtest.Blank(t))
	if err != nil {
		t.Fatal(err)
	}
	var addresses []string
	for i := range hosts {
		hosts[i] = newHost(t, config)
		addresses = append(addresses, hosts[i].address)
	}
	return fmt.Sprintf("postgres://%s@%s/%s?sslmode=prefer&connect_timeout=60", config.User, strings.Join(addresses, ","), config.Database), hosts
}

func open(t *testing.T, url string) *gorm.DB {
	t.Helper()
	db, err := database.Open(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = database.Close(db) })
	return db
}

func exec(t *testing.T, db *gorm.DB, statement string) {
	t.Helper()
	if err := db.Exec(statement).Error; err != nil {
		t.Fatal(err)
	}
}

func TestADeadHostIsPassedOverAndNotTriedAgainWhileAnotherWorks(t *testing.T) {
	url, hosts := hostsOf(t)
	hosts[0].die()
	db := open(t, url)
	tries := hosts[0].calls.Load()
	for range 3 {
		held := db.Begin()
		exec(t, held, `SELECT`)
		t.Cleanup(func() { held.Rollback() })
	}
	if again := hosts[0].calls.Load() - tries; tries == 0 || again > 0 || hosts[2].calls.Load() > 0 {
		t.Errorf("the dead host was tried %d times, then %d more; the spare, %d", tries, again, hosts[2].calls.Load())
	}

	hosts[1].die()
	exec(t, db, `CREATE TABLE after_failover ()`)
	found, err := database.Survey(t.Context(), url)
	if err != nil || len(found) != 3 || found[0].Err == nil || found[1].Err == nil || found[2] != (database.Host{Address: hosts[2].address}) {
		t.Errorf("the survey found %v, %v", found, err)
	}
	hosts[2].die()
	if _, err := database.Open(t.Context(), url); err == nil || !strings.Contains(err.Error(), hosts[0].address) || !strings.Contains(err.Error(), hosts[2].address) {
		t.Errorf("with every host dead: %v", err)
	}
}

func TestAHostThatIsReadOnlyIsNotUsed(t *testing.T) {
	url, _ := hostsOf(t)
	db := open(t, url)
	exec(t, db, `SET default_transaction_read_only = on`)
	exec(t, db, `CREATE TABLE on_a_new_connection ()`)

	url += "&default_transaction_read_only=on"
	if _, err := database.Open(t.Context(), url); err == nil || !strings.Contains(err.Error(), "read only") {
		t.Errorf("with only standbys: %v", err)
	}
	if found, _ := database.Survey(t.Context(), url); len(found) != 3 || !found[0].ReadOnly || found[0].Err != nil {
		t.Errorf("the survey found %v", found)
	}
}

func TestAnotherRoleKeepsEveryHost(t *testing.T) {
	for _, url := range []string{
		"postgres://owner@a.example,b.example/db?target_session_attrs=read-write&sslmode=disable",
		"postgres://owner@a.example:5433,b.example:5434/db?sslmode=disable",
		"postgres:///db?host=a.example,b.example&user=owner&sslmode=disable",
	} {
		as, err := database.As(url, "service")
		if err != nil {
			t.Fatalf("%s: %v", url, err)
		}
		config, err := pgx.ParseConfig(as)
		if err != nil || config.User != "service" || config.Host != "a.example" || len(config.Fallbacks) != 1 || config.Fallbacks[0].Host != "b.example" {
			t.Errorf("%s became %s (%v)", url, as, err)
		}
	}
}

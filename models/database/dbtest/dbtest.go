// Package dbtest gives each test its own migrated PostgreSQL database.
//
// The first test to ask starts one throwaway server for the whole test binary and migrates a
// template; every database is a copy of that. The server and its files go when the binary ends,
// even by a panic, a timeout or a kill, so a package needs no TestMain.
package dbtest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/database/cluster"
)

// URL is the address of a new database with the whole schema and no rows, dropped when the test ends.
func URL(t testing.TB) string {
	t.Helper()
	return create(t, "vestibule")
}

// Blank is like URL, but no migration has run.
func Blank(t testing.TB) string {
	t.Helper()
	return create(t, "template0")
}

// Open connects to a new database like URL's, until the test ends.
func Open(t testing.TB) *gorm.DB {
	t.Helper()
	db, err := database.Open(context.Background(), URL(t))
	if err != nil {
		t.Fatalf("open the test database: %v", err)
	}
	t.Cleanup(func() {
		if err := database.Close(db); err != nil {
			t.Errorf("close the test database: %v", err)
		}
	})
	return db
}

var server = sync.OnceValues(func() (*cluster.Cluster, error) {
	ctx := context.Background()
	scratch, err := cluster.Scratch(ctx)
	if err != nil {
		return nil, err
	}
	template, err := database.Open(ctx, scratch.URL())
	if err != nil {
		return nil, err
	}
	return scratch, errors.Join(database.Migrate(ctx, template), database.Close(template))
})

func create(t testing.TB, template string) string {
	t.Helper()
	scratch, err := server()
	if err != nil {
		t.Fatalf("start the test database server: %v", err)
	}
	address, err := url.Parse(scratch.URL())
	if err != nil {
		t.Fatal(err)
	}
	address.Path = "/postgres"
	admin := address.String()

	name := "test_" + strings.ToLower(rand.Text())
	if err := execute(admin, "CREATE DATABASE "+name+" TEMPLATE "+template); err != nil {
		t.Fatalf("create the test database: %v", err)
	}
	t.Cleanup(func() {
		if err := execute(admin, "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			t.Errorf("drop the test database: %v", err)
		}
	})
	address.Path = "/" + name
	return address.String()
}

func execute(address, statement string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, address)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}

package database_test

import (
	"testing"

	"golang.org/x/sync/errgroup"

	"vestibule/models/database"
	"vestibule/models/database/dbtest"
)

func TestSeveralServersMigrateAtOnce(t *testing.T) {
	url := dbtest.Blank(t)
	var servers errgroup.Group
	for range 3 {
		db, err := database.Open(t.Context(), url)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = database.Close(db) }()
		servers.Go(func() error {
			if err := database.Migrate(t.Context(), db); err != nil {
				return err
			}
			return db.Exec(`SELECT FROM audit_events, river_job`).Error
		})
	}
	if err := servers.Wait(); err != nil {
		t.Fatal(err)
	}
}

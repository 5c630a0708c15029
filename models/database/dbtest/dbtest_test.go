package dbtest_test

import (
	"testing"

	"vestibule/models/database/dbtest"
)

func TestEachTestHasItsOwnMigratedDatabase(t *testing.T) {
	for range 8 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			db := dbtest.Open(t)
			if !db.Migrator().HasTable("goose_db_version") {
				t.Error("the database is not migrated")
			}
			if err := db.Exec("CREATE TABLE mine (id int)").Error; err != nil {
				t.Errorf("another test's table is here: %v", err)
			}
		})
	}
}

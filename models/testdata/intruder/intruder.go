// Package intruder writes other packages' tables in every way that the owners' test must find.
package intruder

import (
	"context"
	_ "embed"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

type record struct{}

func (record) TableName() string { return "sessions" }

type (
	invitation struct{}
	notice     struct{}
	account    struct{}
)

func reads(tx *gorm.DB) { tx.Exec(`SELECT FROM accounts FOR UPDATE OF accounts`).Find(&record{}) }

func plain(tx *gorm.DB) { tx.Exec(`DELETE FROM sessions`) }

func lowerCase(tx *gorm.DB) { tx.Exec("insert into public.sessions values (1)") }

func pieces(tx *gorm.DB, condition string) {
	const table = "notices"
	tx.Exec("DELETE FROM " + table + " WHERE " + condition)
}

func nested(tx *gorm.DB) { tx.Exec("WITH gone AS " + fmt.Sprint("(DELETE FROM sessions)")) }

func inWith(tx *gorm.DB) {
	tx.Raw(`WITH raised AS (UPDATE people p SET level = 3) DELETE
		FROM patients RETURNING *`)
}

func upsert(tx *gorm.DB) {
	tx.Exec(`INSERT INTO accounts (person_id) VALUES (?) ON CONFLICT (person_id) DO UPDATE SET revoked_at = NULL`)
}

func severalColumns(tx *gorm.DB) {
	tx.Exec(`UPDATE accounts AS a SET (suspended_at, suspended_until) = (SELECT min(x), max(x) FROM y WHERE z = 1),
		terms_version = greatest(1, 2) WHERE user_id = ''`)
}

func computedColumn(tx *gorm.DB, column string) { tx.Exec("UPDATE accounts SET " + column + " = NULL") }

func computedTable(tx *gorm.DB, table string) { tx.Exec("DELETE FROM " + table) }

func formatted(tx *gorm.DB, table string) { tx.Exec(fmt.Sprintf("TRUNCATE %s", table)) }

func namedModel(tx *gorm.DB) { tx.Save(&record{}) }

func conventionalModel(tx *gorm.DB) { tx.Where("true").Delete(&invitation{}) }

func slice(tx *gorm.DB, rows []notice) { tx.Create(rows) }

func tableInVariable(tx *gorm.DB) {
	query := tx.Table("accounts")
	query = query.Where("true")
	query.Update("revoked_at", nil)
}

func guesses(tx *gorm.DB) *gorm.DB { return tx.Table("guesses") }

func tableFromHelper(tx *gorm.DB) { guesses(tx).Delete(&record{}) }

func selectedColumns(tx *gorm.DB) { tx.Model(&account{}).Select("last_sign_in_at").Updates(nil) }

func wholeAccount(tx *gorm.DB) { tx.Updates(account{}) }

func generic(tx *gorm.DB) { _ = gorm.G[record](tx) }

func copied(ctx context.Context, tx pgx.Tx) {
	_, _ = tx.CopyFrom(ctx, pgx.Identifier{"people"}, nil, nil)
}

func appended(tx *gorm.DB) {
	statement := "UPDATE accounts"
	statement += " SET revoked_at = NULL"
	tx.Exec(statement)
}

func built(tx *gorm.DB) {
	var statement strings.Builder
	statement.WriteString("DELETE FROM ")
	statement.WriteString("sessions")
	tx.Exec(statement.String())
}

func commented(tx *gorm.DB) { tx.Exec("UPDATE accounts -- why\n SET /* this */ revoked_at = NULL") }

func severalTables(tx *gorm.DB) { tx.Exec("TRUNCATE notices, sessions") }

func methodValue(tx *gorm.DB) func(any) *gorm.DB { return tx.Create }

func scoped(tx *gorm.DB) { tx.Scopes(guesses).Delete(&record{}) }

func modelUpsert(tx *gorm.DB) { tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(&account{}) }

//go:embed embedded.sql
var statement string

func embedded(tx *gorm.DB) { tx.Exec(statement) }

package database

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"
)

// privileges lists each table and view with each privilege, and whether the service may have it.
// It may not have one whose every use a refuse_change trigger turns away, so a new history table
// is covered by its trigger alone. The numbers are the bits of pg_trigger.tgtype.
const privileges = `
	SELECT c.oid, CAST(CAST(c.oid AS regclass) AS text) AS name, c.relowner AS owner, p.privilege,
		p.privilege = 'SELECT' OR p.privilege <> 'TRUNCATE' AND c.relname <> 'goose_db_version'
		AND (c.relname <> 'data_keys' OR p.privilege = 'INSERT') AND NOT EXISTS (
			SELECT FROM pg_trigger t WHERE t.tgrelid = c.oid AND t.tgfoid = to_regproc('refuse_change')
			AND t.tgtype & p.bit <> 0 AND CAST(t.tgattr AS text) = '' AND (t.tgtype & 1 = 0 OR t.tgqual IS NULL)) AS allowed
	FROM pg_class c, (VALUES ('SELECT', 0), ('INSERT', 4), ('DELETE', 8), ('UPDATE', 16), ('TRUNCATE', 32)) p (privilege, bit)
	WHERE c.relkind IN ('r', 'p', 'v') AND c.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('audit_events'))`

// Restrict gives role what the service needs and takes away the rest: it can add to the audit trail
// and to history, and never change them (9.4a). owner is a connection as the role that owns the schema.
func Restrict(ctx context.Context, owner *gorm.DB, role string) error {
	return Transact(ctx, owner, func(tx *gorm.DB) error {
		var grants []struct{ Name, Privileges string }
		var schema string
		var powerful []bool
		err := errors.Join(
			Lock(tx, "privileges"),
			tx.Raw(`SELECT pg_has_role(oid, current_user, 'MEMBER') FROM pg_roles WHERE rolname = ?`, role).Scan(&powerful).Error,
			tx.Raw(`SELECT quote_ident(current_schema())`).Scan(&schema).Error,
			tx.Raw(`SELECT name, string_agg(privilege, ', ') AS privileges FROM (`+privileges+`) p WHERE allowed GROUP BY name`).Scan(&grants).Error,
		)
		switch {
		case err != nil:
			return err
		case len(powerful) == 0:
			return fmt.Errorf("there is no database role named %q; create it with CREATE ROLE … LOGIN", role)
		case powerful[0]:
			return fmt.Errorf("the database role %q is a superuser or has the owner's rights, so it cannot be restricted", role)
		}
		to := pgx.Identifier{role}.Sanitize()
		statements := []string{
			"REVOKE ALL ON ALL TABLES IN SCHEMA " + schema + " FROM " + to,
			"GRANT USAGE ON SCHEMA " + schema + " TO " + to,
			"GRANT USAGE ON ALL SEQUENCES IN SCHEMA " + schema + " TO " + to,
		}
		for _, grant := range grants {
			statements = append(statements, "GRANT "+grant.Privileges+" ON "+grant.Name+" TO "+to)
		}
		return tx.Exec(strings.Join(statements, ";")).Error
	})
}

// Exposed counts the tables that db's role could change in a way that Restrict does not allow.
func Exposed(db *gorm.DB) (tables int, err error) {
	err = db.Raw(`SELECT count(DISTINCT name) FROM (` + privileges + `) p
		WHERE NOT allowed AND privilege <> 'TRUNCATE' AND (has_table_privilege(oid, privilege) OR pg_has_role(owner, 'MEMBER'))
		OR privilege = 'TRUNCATE' AND name LIKE 'audit%' AND has_table_privilege(oid, privilege)`).Scan(&tables).Error
	return tables, err
}

// Owns reports whether db's role may migrate and archive. Any role may try in a database with no schema yet.
func Owns(ctx context.Context, db *gorm.DB) (owns bool, err error) {
	err = db.WithContext(ctx).Raw(`SELECT coalesce(
		(SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass('goose_db_version')), true)`).Scan(&owns).Error
	return owns, err
}

// Role is the name of the role that db connects as.
func Role(ctx context.Context, db *gorm.DB) (role string, err error) {
	err = db.WithContext(ctx).Raw(`SELECT current_user`).Scan(&role).Error
	return role, err
}

// EnsureRole creates a role that can log in, unless it exists. It is for the private cluster,
// which only its own socket reaches.
func EnsureRole(ctx context.Context, owner *gorm.DB, role string) error {
	return Transact(ctx, owner, func(tx *gorm.DB) error {
		var exists bool
		err := errors.Join(Lock(tx, "privileges"), tx.Raw(`SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = ?)`, role).Scan(&exists).Error)
		if err != nil || exists {
			return err
		}
		return tx.Exec("CREATE ROLE " + pgx.Identifier{role}.Sanitize() + " LOGIN").Error
	})
}

// As is a database URL with another role as its user.
func As(address, role string) (string, error) {
	parsed, err := url.Parse(address)
	if err != nil {
		return "", errors.New("the database URL cannot be read")
	}
	query := parsed.Query()
	query.Set("user", role)
	parsed.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return parsed.String(), nil
}

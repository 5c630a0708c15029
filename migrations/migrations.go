// Package migrations embeds the database schema. A released migration is never edited.
package migrations

import "embed"

// Files holds the migrations, which are applied in the order of their numbers.
//
//go:embed *.sql
var Files embed.FS

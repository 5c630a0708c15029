// Package static embeds the style sheets and scripts. There is no build step.
package static

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"sync"
)

// Files holds the assets.
//
//go:embed *.css *.js *.svg
var Files embed.FS

// Version changes whenever any asset does, so browsers may keep each version for good.
var Version = sync.OnceValue(func() string {
	digest := sha256.New()
	names, _ := fs.Glob(Files, "*")
	for _, name := range names {
		content, _ := Files.ReadFile(name)
		digest.Write(content)
	}
	return hex.EncodeToString(digest.Sum(nil)[:6])
})

// URL is where the named asset is served.
func URL(name string) string { return "/static/" + name + "?v=" + Version() }

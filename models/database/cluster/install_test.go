//go:build unix

package cluster

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	embedded "github.com/fergusstrange/embedded-postgres/v2"
)

// pretend makes dir/bin hold programs that claim to be that version of PostgreSQL.
func pretend(t *testing.T, dir, version string) string {
	t.Helper()
	bin := filepath.Join(dir, "bin")
	check(t, os.MkdirAll(bin, 0o700))
	for _, program := range []string{"postgres", "initdb"} {
		check(t, os.WriteFile(filepath.Join(bin, program), []byte("#!/bin/sh\necho 'postgres (PostgreSQL) "+version+"'\n"), 0o700))
	}
	return bin
}

func TestFindsTheVersionThatMadeTheData(t *testing.T) {
	mirror := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "not the pinned archive")
	}))
	defer mirror.Close()
	old, newest, middle := pretend(t, t.TempDir(), "14.9"), pretend(t, t.TempDir(), "17beta1"), pretend(t, t.TempDir(), "15.4 (Homebrew)")
	f := finder{
		directories: []string{t.TempDir(), old, newest, middle},
		download:    embedded.DownloadProvider{BaseURL: mirror.URL, CacheDir: t.TempDir()},
	}

	for major, bin := range map[int]string{0: newest, 17: newest, 15: middle} {
		if got, err := f.find(t.Context(), major); err != nil || got.bin != bin {
			t.Errorf("find(%d) = %s, %v; want %s", major, got.bin, err, bin)
		}
	}
	_, err := f.find(t.Context(), 16)
	wantOneLine(t, err, "install PostgreSQL 16, which made this data")
	_, err = f.find(t.Context(), 99)
	wantOneLine(t, err, "no download")

	f.directories = []string{old}
	_, err = f.find(t.Context(), 0)
	wantOneLine(t, err, "give --database-url")
	wantOneLine(t, err, "SHA-256 mismatch")
}

func TestUsesADownloadWhenNoneIsInstalled(t *testing.T) {
	cache, err := os.MkdirTemp("/tmp", "cache")
	check(t, err)
	defer func() { _ = os.RemoveAll(cache) }()
	user, err := runAs(filepath.Join(cache, "none"))
	check(t, err)

	f := finder{user: user, download: embedded.ProviderFunc(func(_ context.Context, r embedded.BinaryRequest) (*embedded.Installation, error) {
		dir := filepath.Join(cache, "entry", string(r.Version))
		pretend(t, dir, string(r.Version))
		return &embedded.Installation{Dir: dir, Release: func() error { return nil }}, nil
	})}
	got, err := f.find(t.Context(), 16)
	check(t, err)
	if major, err := f.majorIn(t.Context(), got.bin); err != nil || major != 16 {
		t.Errorf("downloaded version %d, %v; want 16", major, err)
	}
}

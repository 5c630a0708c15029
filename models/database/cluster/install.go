//go:build unix

package cluster

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"

	embedded "github.com/fergusstrange/embedded-postgres/v2"
)

const oldestMajor = 15

// installation is a set of PostgreSQL's programs.
type installation struct {
	bin     string
	release func() error
}

// finder knows where PostgreSQL may be had.
type finder struct {
	directories []string
	download    embedded.BinaryProvider
	user        *syscall.Credential
}

// findInstallation finds that major version of PostgreSQL, or any recent one if major is 0.
func findInstallation(ctx context.Context, major int, user *syscall.Credential) (installation, error) {
	download := embedded.DownloadProvider{Client: &http.Client{Timeout: 10 * time.Minute}}
	if user != nil {
		download.CacheDir = rootCache
	}
	return finder{directories: usualDirectories(), download: download, user: user}.find(ctx, major)
}

// rootCache holds root's download, since its home is closed to the user that PostgreSQL runs as.
const rootCache = "/var/cache/vestibule-postgresql"

// usualDirectories lists PATH, then the places of Debian, Red Hat and Homebrew, newest first.
func usualDirectories() []string {
	directories := filepath.SplitList(os.Getenv("PATH"))
	for _, pattern := range []string{
		"/usr/lib/postgresql/*/bin",
		"/usr/pgsql-*/bin",
		"/opt/homebrew/opt/postgresql*/bin",
		"/usr/local/opt/postgresql*/bin",
		"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	} {
		matches, _ := filepath.Glob(pattern) // The patterns are well formed.
		slices.Reverse(matches)
		directories = append(directories, matches...)
	}
	return directories
}

func (f finder) find(ctx context.Context, major int) (installation, error) {
	for _, bin := range f.directories {
		found, err := f.majorIn(ctx, bin)
		if err == nil && found >= oldestMajor && (major == 0 || found == major) {
			return installation{bin: bin, release: func() error { return nil }}, nil
		}
	}
	if ctx.Err() != nil {
		return installation{}, context.Cause(ctx)
	}
	downloaded, err := f.fetch(ctx, major)
	switch {
	case err == nil:
		return downloaded, nil
	case major == 0:
		return installation{}, fmt.Errorf("install PostgreSQL %d or later, or give --database-url: none is installed, and %w", oldestMajor, err)
	default:
		return installation{}, fmt.Errorf("install PostgreSQL %d, which made this data: it is not installed, and %w", major, err)
	}
}

// majorIn runs the server in bin as the user who will need it, which also proves that they can.
func (f finder) majorIn(ctx context.Context, bin string) (major int, err error) {
	if !filepath.IsAbs(bin) {
		return 0, exec.ErrDot
	}
	if _, err := os.Stat(filepath.Join(bin, "initdb")); err != nil {
		return 0, err
	}
	version, err := confine(exec.CommandContext(ctx, filepath.Join(bin, "postgres"), "--version"), f.user).Output() //nolint:gosec // From PATH or a fixed place.
	if err != nil {
		return 0, err
	}
	_, err = fmt.Sscanf(string(version), "postgres (PostgreSQL) %d", &major)
	return major, err
}

// fetch downloads a release whose SHA-256 is pinned in the library, or finds it in the cache.
func (f finder) fetch(ctx context.Context, major int) (installation, error) {
	version, offered := map[int]embedded.PostgresVersion{
		0: embedded.V18, 18: embedded.V18, 17: embedded.V17, 16: embedded.V16, 15: embedded.V15,
	}[major]
	if !offered {
		return installation{}, errors.New("there is no download of it")
	}
	got, err := f.download.Acquire(ctx, embedded.BinaryRequest{Version: version, GOOS: runtime.GOOS, GOARCH: runtime.GOARCH})
	if err != nil {
		return installation{}, fmt.Errorf("the download failed: %w", err)
	}
	downloaded := installation{bin: filepath.Join(got.Dir, "bin"), release: got.Release}
	if f.user != nil {
		err = openToAll(filepath.Dir(filepath.Dir(got.Dir))) // The cache is CACHE/entry/installation.
	}
	if err == nil {
		_, err = f.majorIn(ctx, downloaded.bin)
	}
	if err != nil {
		_ = got.Release()
		return installation{}, fmt.Errorf("the download does not run here: %w", err)
	}
	return downloaded, nil
}

// openToAll lets every user read and run what is in the cache, as chmod -R a+rX does.
func openToAll(cache string) error {
	return filepath.WalkDir(cache, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type()&fs.ModeSymlink != 0 {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		owner := info.Mode().Perm() & 0o500
		return os.Chmod(path, info.Mode().Perm()|owner>>3|owner>>6) //nolint:gosec // Only root writes here.
	})
}

package main

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"vestibule/models/database/dbtest"
	"vestibule/models/health"
	. "vestibule/models/modeltest"
)

// A directory that has a file of this name counts as a disk of 1,000 MB with that many free, in launched programs too.
const freeMegabytes = "free-megabytes"

func init() {
	readDisk = func(dir string) (health.Disk, error) {
		if text, err := os.ReadFile(filepath.Join(dir, freeMegabytes)); err == nil {
			return health.Disk{Size: 1000 * megabyte, Free: Must(strconv.ParseUint(string(text), 10, 64)) * megabyte}, nil
		}
		return health.ReadDisk(dir)
	}
}

func leaveFree(t *testing.T, dir string, megabytes int) {
	Check(t, os.MkdirAll(dir, 0o700))
	Check(t, os.WriteFile(filepath.Join(dir, freeMegabytes), []byte(strconv.Itoa(megabytes)), 0o600))
}

func TestADiskThatFillsIsWarnedOfAndThenNamed(t *testing.T) {
	t.Parallel()
	actual := Must(health.ReadDisk(filepath.Join(t.TempDir(), "not", "made")))
	Equal(t, "a real disk has room, and less than its size", 0 < actual.Free && actual.Free <= actual.Size, true)

	s := newSite(t, dbtest.URL(t))
	s.clinic(0)
	leaveFree(t, s.Data, 100)
	leaveFree(t, s.checkpointDir(), 99)
	s.examine("ok +disk .* 100 MB free\nwarn +disk +disk nearly full: .*checkpoints has 99 MB")
	leaveFree(t, s.checkpointDir(), 3)
	s.examine("FAIL +disk +disk full: .*checkpoints has 3 MB")

	leaveFree(t, s.Data, 99)
	server := launch(t, s.command("serve", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0")...)
	server.await(t, "disk nearly full: make room for "+s.Data)
	server.await(t, "disk full: make room for "+s.checkpointDir())
	response, err := http.Get(server.await(t, `url=(\S+/metrics)`))
	Check(t, err)
	defer response.Body.Close()
	says(t, string(Must(io.ReadAll(response.Body))), `vestibule_disk_free_bytes{directory="checkpoints"} 3.145728e+06`, `{directory="data"} 1.03809024e+08`)

	// A file in the place of its directory keeps the private database from starting, as a full disk would.
	private := storageFlags{Data: t.TempDir()}
	Check(t, os.WriteFile(filepath.Join(private.Data, "postgres"), nil, 0o600))
	leaveFree(t, private.Data, 63)
	wantError(t, "disk full", "serve", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0", "--data", private.Data)
	wantError(t, "disk full", "import", "disk_test.go", "--data", private.Data)
	leaveFree(t, private.Data, 64)
	other := errors.New("another cause")
	Equal(t, "with room", private.volumes().explain(other), other)
}

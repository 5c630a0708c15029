package handlers_test

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"vestibule/handlers"
	"vestibule/handlers/spool"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
)

// spooled is what this process's downloads have on disk. The files have no name, so only Linux can show them.
func spooled() (content string) {
	open, _ := filepath.Glob("/proc/self/fd/*")
	for _, path := range open {
		if target, _ := os.Readlink(path); strings.Contains(target, "vestibule-download") {
			data, _ := os.ReadFile(path)
			content += string(data)
		}
	}
	return content
}

func TestALargeDownloadWaitsEncryptedOnDiskAndArrivesWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	const line, lines = "Odile Fréchette,1952-08-09\n", 80_000
	downloads, onDisk := spool.New(), make(chan string, 2)
	route := func(path string, outcome error) web.Route {
		return web.Get(path, web.Anyone(), func(r *web.Request) error {
			return downloads.Download(r, "list.csv", "text/csv", func(w io.Writer) error {
				for range 100 {
					Must(io.WriteString(w, strings.Repeat(line, lines/100)))
				}
				onDisk <- spooled()
				return outcome
			})
		})
	}
	v := webtest.Start(t, func(app *handlers.App) {
		app.Extra = []web.Route{route("/failing", fault.ErrBusy), route("/whole", nil)}
	}).Visitor()

	failed := v.Get("/failing").Status(http.StatusServiceUnavailable).Hides("Odile")
	Equal(t, "a failure is an attachment", failed.Response.Header.Get("Content-Disposition"), "")
	Equal(t, "it arrived whole", v.Get("/whole").Body == strings.Repeat(line, lines), true)
	if disk := <-onDisk; runtime.GOOS == "linux" {
		Equal(t, "at most 1 MiB stayed in memory", len(disk) >= len(line)*lines-1<<20, true)
		Equal(t, "the disk has a name", strings.Contains(disk, "Odile"), false)
	}
}

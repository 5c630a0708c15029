//go:build unix

package cluster

import (
	"sync/atomic"
	"testing"
	"time"
)

func TestAServerThatIsDownIsNotWaitedFor(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	h, err := makeHome(dir)
	check(t, err)
	// This is what an owner leaves while it cannot start PostgreSQL again.
	owner, err := tryLock(h.ownerLock())
	check(t, err)
	defer owner.Close()
	_, err = owner.WriteString(sharedMark)
	check(t, err)

	_, err = Attach(t.Context(), dir)
	wantOneLine(t, err, "has not answered for 10s")
	down := &Cluster{home: h, socket: h.data(), givenUp: new(atomic.Bool)}
	wantOneLine(t, down.AwaitSilence(t.Context(), time.Millisecond), h.log())
}

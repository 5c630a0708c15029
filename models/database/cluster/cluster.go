//go:build unix

package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// ErrInUse means that another process runs the cluster in that directory.
var ErrInUse = errors.New("another vestibule is using this data directory")

// Cluster is a running PostgreSQL server.
type Cluster struct {
	home    home
	socket  string // the directory through which clients reach the socket
	exited  <-chan struct{}
	undo    []func() error
	stopped sync.Once
	// givenUp is set once the server has been found silent. Every life of the server shares it.
	givenUp *atomic.Bool
}

// Start runs the cluster in dir, creating both if need be, and lets Attach share it.
// The context bounds the start only: the server runs until Stop, and is started again if it dies.
func Start(ctx context.Context, dir string) (*Cluster, error) {
	return open(dir, func(c *Cluster) error { return c.own(ctx, options{shared: true}) })
}

// Attach gives a short command the cluster of the server running in dir, which Stop then leaves
// running. With no server there it starts the cluster itself, after any other short command ends.
// It fails if the running server's cluster is silent for Patience.
func Attach(ctx context.Context, dir string) (*Cluster, error) {
	return open(dir, func(c *Cluster) error {
		silentSince := time.Now()
		return poll(ctx, func() (bool, error) {
			if err := c.own(ctx, options{}); !errors.Is(err, ErrInUse) {
				return true, err
			}
			mark, err := os.ReadFile(c.home.ownerLock())
			switch {
			case err != nil || string(mark) != sharedMark:
				silentSince = time.Now()
				return false, err
			case time.Since(silentSince) >= Patience:
				return false, c.silence(Patience)
			}
			return c.answers(ctx), nil
		})
	})
}

// URL is the address of the database "vestibule".
func (c *Cluster) URL() string { return c.url(databaseName) }

// Stop shuts the server down cleanly and frees the directory. Later calls do nothing.
func (c *Cluster) Stop() (err error) {
	c.stopped.Do(func() {
		for _, undo := range slices.Backward(c.undo) {
			err = errors.Join(err, undo())
		}
	})
	return err
}

func (c *Cluster) onStop(undo func() error) { c.undo = append(c.undo, undo) }

// options are what differs between Start, Attach and Scratch.
type options struct {
	shared     bool // the owner stays long enough for others to attach
	disposable bool // speed matters and durability does not
}

// sharedMark is in the owner's lock file while Attach may use its server.
const sharedMark = "shared\n"

// open prepares dir and calls connect, undoing everything if that fails.
func open(dir string, connect func(*Cluster) error) (*Cluster, error) {
	home, err := makeHome(dir)
	if err != nil {
		return nil, fmt.Errorf("data directory: %w", err)
	}
	c := &Cluster{home: home, givenUp: new(atomic.Bool)}
	if err = c.findSocket(); err == nil {
		err = connect(c)
	}
	if err != nil {
		_ = c.Stop() // The first failure is the one worth reporting.
		return nil, err
	}
	return c, nil
}

// own takes charge of the directory and brings its server up.
func (c *Cluster) own(ctx context.Context, with options) error {
	owner, err := tryLock(c.home.ownerLock())
	if errors.Is(err, errLocked) {
		return fmt.Errorf("%w: %s", ErrInUse, filepath.Dir(string(c.home)))
	}
	if err != nil {
		return err
	}
	c.onStop(func() error { return unlock(owner) })
	if err := owner.Truncate(0); err != nil {
		return err
	}
	if !with.shared {
		return c.run(ctx, with)
	}
	if err := c.keepRunning(ctx, with); err != nil {
		return err
	}
	_, err = owner.WriteString(sharedMark)
	return err
}

// home is the cluster's part of the data directory, as an absolute path.
type home string

func makeHome(dir string) (home, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	path, err := filepath.Abs(filepath.Join(dir, "postgres"))
	if err != nil {
		return "", err
	}
	return home(path), os.MkdirAll(path, 0o711) //nolint:gosec // PostgreSQL may run as another user, who must pass through.
}

func (h home) ownerLock() string   { return filepath.Join(string(h), "owner.lock") }
func (h home) runningLock() string { return filepath.Join(string(h), "running.lock") }
func (h home) log() string         { return filepath.Join(string(h), "server.log") }
func (h home) data() string        { return filepath.Join(string(h), "data") }
func (h home) draft() string       { return filepath.Join(string(h), "data.new") }
func (h home) pidFile() string     { return filepath.Join(h.data(), "postmaster.pid") }

// poll repeats check until it is done or fails, or the context ends.
func poll(ctx context.Context, check func() (done bool, err error)) error {
	for {
		if done, err := check(); done || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

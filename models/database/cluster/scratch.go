//go:build unix

package cluster

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
)

// Scratch starts a fast, throwaway cluster for tests. It is stopped and deleted by Stop, or else
// as soon as this process ends, however that happens.
func Scratch(ctx context.Context) (*Cluster, error) {
	dir, err := os.MkdirTemp("", "vestibule-scratch-")
	if err != nil {
		return nil, err
	}
	return open(dir, func(c *Cluster) error {
		if err := c.startJanitor(); err != nil {
			return errors.Join(err, os.RemoveAll(dir))
		}
		return c.own(ctx, options{disposable: true})
	})
}

// janitorScript waits for its input to close, stops the server whose pid file is $1, and deletes
// the other arguments. It tries more than once, since a dying server may still be writing.
const janitorScript = `
read -r _
pidfile=$1; shift
read -r pid < "$pidfile" && kill -QUIT "$pid"
for _ in 1 2 3 4 5 6 7 8 9 10; do
	[ -e "$pidfile" ] || break
	sleep 0.2
done
for _ in 1 2 3 4 5 6 7 8 9 10; do
	rm -rf "$@" && exit
	sleep 1
done
exit 1`

func (c *Cluster) startJanitor() error {
	args := []string{"-c", janitorScript, "janitor", c.home.pidFile(), filepath.Dir(string(c.home))}
	if c.socket != c.home.data() {
		args = append(args, filepath.Dir(c.socket))
	}
	janitor := confine(exec.Command("/bin/sh", args...), nil) //nolint:gosec,noctx // It must outlive this process.
	input, err := janitor.StdinPipe()
	if err != nil {
		return err
	}
	if err := janitor.Start(); err != nil {
		return err
	}
	c.onStop(func() error { return errors.Join(input.Close(), janitor.Wait()) })
	return nil
}

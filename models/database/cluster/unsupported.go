//go:build !unix

package cluster

import (
	"context"
	"errors"
	"time"
)

var errUnsupported = errors.New("the built-in database needs Linux or macOS: give --database-url")

// Cluster cannot be started on this system.
type Cluster struct{}

// Start fails on this system.
func Start(context.Context, string) (*Cluster, error) { return nil, errUnsupported }

// Attach fails on this system.
func Attach(context.Context, string) (*Cluster, error) { return nil, errUnsupported }

// Scratch fails on this system.
func Scratch(context.Context) (*Cluster, error) { return nil, errUnsupported }

// URL is empty on this system.
func (*Cluster) URL() string { return "" }

// AwaitSilence has nothing to listen to on this system.
func (*Cluster) AwaitSilence(context.Context, time.Duration) error { return nil }

// Stop has nothing to stop on this system.
func (*Cluster) Stop() error { return nil }

//go:build unix && !linux

package cluster

import "syscall"

// stopWithParent can do nothing here: the next start stops a server that outlived its owner.
func stopWithParent(*syscall.SysProcAttr) {}

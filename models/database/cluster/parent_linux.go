package cluster

import "syscall"

// stopWithParent has the kernel shut PostgreSQL down if this process is killed.
func stopWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = fastShutdown }

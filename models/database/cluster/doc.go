// Package cluster runs a private PostgreSQL server inside the program's data directory, for
// installations that have no database of their own. It listens on a Unix socket only.
//
//	DIR/postgres/
//	  owner.lock    held by the Vestibule process in charge
//	  running.lock  held by every PostgreSQL process, so it is free only when all are gone
//	  server.log
//	  data/         PostgreSQL's files and its socket; made as data.new, renamed when whole
//
// The kernel releases both locks however their holders die, so nothing rests on a process ID
// that may have been reused.
package cluster

import "time"

// Patience is how long a short command bears with a server that is down or frozen.
const Patience = 10 * time.Second

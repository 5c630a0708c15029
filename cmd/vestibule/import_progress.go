package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"vestibule/models/roster"
)

// meter shows an import's progress: as one line that is rewritten on a terminal, and elsewhere as
// a line every five seconds. A short import shows none.
type meter struct {
	out      io.Writer
	now      func() time.Time
	terminal bool
	last     time.Time
	drawn    bool
}

func newMeter(out io.Writer, now func() time.Time) *meter {
	m := &meter{out: out, now: now, last: now()}
	if file, ok := out.(*os.File); ok {
		info, err := file.Stat()
		m.terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return m
}

func (m *meter) show(p roster.Progress) {
	interval := 5 * time.Second
	if m.terminal {
		interval = 250 * time.Millisecond
	}
	if m.now().Sub(m.last) < interval {
		return
	}
	m.clear()
	m.last, m.drawn = m.now(), m.terminal
	fmt.Fprintf(m.out, "%.20s, line %d: %d accepted, %d rejected", filepath.Base(p.File), p.Line, p.Patients.Total()+p.Items.Total()+p.Messages, p.Rejected)
	if !m.terminal {
		fmt.Fprintln(m.out)
	}
}

// clear makes way for other output.
func (m *meter) clear() {
	if m.drawn {
		fmt.Fprint(m.out, "\r\x1b[K")
		m.drawn = false
	}
}

package siem

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"vestibule/models/audit"
	"vestibule/models/ledger"
)

func jsonLine(payload *bytes.Buffer, line ledger.Line) error {
	return ledger.NewEncoder(payload).Encode(line)
}

// The facility and severities of RFC 5424, section 6.2.1.
const (
	logAudit      = 13
	warning       = 4
	notice        = 5
	informational = 6
)

// syslogFrame writes RFC 5424 messages whose text is the JSON line, each after its length (RFC 5425, section 4.3).
func syslogFrame(host string) func(*bytes.Buffer, ledger.Line) error {
	return func(payload *bytes.Buffer, line ledger.Line) error {
		var at time.Time
		id, severity := "checkpoint", informational
		if line.Event != nil {
			at, id, severity = line.Event.At, line.Event.Kind, severityOf(*line.Event)
		} else {
			at = line.Checkpoint.At
		}
		var message bytes.Buffer
		fmt.Fprintf(&message, "<%d>1 %s %s vestibule - %s - \ufeff",
			logAudit*8+severity, at.UTC().Format("2006-01-02T15:04:05.000000Z"), host, headerField(id, 32))
		if err := jsonLine(&message, line); err != nil {
			return err
		}
		message.Truncate(message.Len() - len("\n"))
		fmt.Fprintf(payload, "%d %s", message.Len(), &message)
		return nil
	}
}

func severityOf(event audit.Entry) int {
	switch {
	case event.Kind == "alarm.raised" || event.Kind == "audit.found_broken":
		return warning
	case event.Class == audit.Change:
		return notice
	}
	return informational
}

func hostname() string {
	name, _ := os.Hostname() // Syslog has "-" for a name that is not known.
	return headerField(name, 255)
}

// headerField keeps to the printable ASCII, and the length, that a header allows.
func headerField(text string, limit int) string {
	text = strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return '_'
		}
		return r
	}, text)
	return cmp.Or(text[:min(len(text), limit)], "-")
}

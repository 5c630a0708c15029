// Package siem forwards the audit trail to a security monitoring system (9.4a).
//
// The forwarder follows the sealed chain with a cursor, and moves it only after a delivery. So every
// event arrives at least once and in order, and an outage holds up nothing but the forwarder.
package siem

import (
	"bytes"
	"context"
	"time"

	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/ledger"
)

// Patience is how long forwarding may fail before it counts as stalled.
const Patience = 5 * time.Minute

// Forwarder sends the chain to one destination.
type Forwarder struct {
	Ledger *ledger.Ledger
	To     *Destination
}

// cursor is named for the destination, so that a new one is sent the trail from its start.
func (f *Forwarder) cursor() string { return "siem " + f.To.String() }

// Forward delivers all that is sealed and not yet delivered. With several servers, one at a time does.
func (f *Forwarder) Forward(ctx context.Context) error {
	return f.Ledger.Follow(ctx, f.cursor(), func(tx *gorm.DB, cursor *ledger.Cursor) error {
		lines, err := f.Ledger.Next(tx, cursor.Position)
		if err != nil || len(lines) == 0 {
			return err
		}
		var payload bytes.Buffer
		for _, line := range lines {
			if line.Event == nil && line.Checkpoint == nil {
				continue
			}
			if err := f.To.format(&payload, line); err != nil {
				return err
			}
		}
		if err := f.To.deliver(ctx, payload.Bytes()); err != nil {
			if cursor.FailingSince == nil {
				cursor.FailingSince = new(f.Ledger.Clock.Now())
			}
			return database.CommitThen(err)
		}
		cursor.Position, cursor.FailingSince = lines[len(lines)-1].Checkpoint.Last, nil
		return nil
	})
}

// Status is how forwarding stands.
type Status struct {
	// Waiting counts sealed events that have not been delivered.
	Waiting int64
	// StalledSince is nil unless deliveries have been failing for Patience or longer.
	StalledSince *time.Time
}

// Status reads how forwarding stands.
func (f *Forwarder) Status(tx *gorm.DB) (Status, error) {
	cursor, err := ledger.LoadCursor(tx, f.cursor())
	if err != nil {
		return Status{}, err
	}
	head, err := ledger.Head(tx)
	status := Status{Waiting: max(head.Last-cursor.Position, 0)}
	if cursor.FailingSince != nil && f.Ledger.Clock.Now().Sub(*cursor.FailingSince) >= Patience {
		status.StalledSince = cursor.FailingSince
	}
	return status, err
}

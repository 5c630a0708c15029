package oversight

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/ledger"
	"vestibule/models/notice"
	"vestibule/models/siem"
)

// sealingPatience is how long an event may wait to be sealed before that counts as a stall.
const sealingPatience = 5 * time.Minute

// mailPatience is longer than the greylisting that many servers put a first mail through.
const mailPatience = time.Hour

// Health is how the trail and its chores stand.
type Health struct {
	Head         ledger.Checkpoint
	Verification ledger.Verification
	// Verifying is true while a verification that someone asked for has not ended.
	Verifying bool
	// KeyID is empty on a server that lacks the signing key.
	KeyID string
	// UnsealedSince is nil unless sealing has stalled.
	UnsealedSince *time.Time
	// Forwarding is nil where there is no SIEM.
	Forwarding *siem.Status
	// Restricted is true when the service's database role cannot change the trail or history.
	Restricted bool
	Retention  ledger.Retention
	// Archives counts those not disposed of, and Archived the events in them.
	Archives, Archived int
}

// Health reads how things stand, for a caller that has checked its actor's right.
func (s *Service) Health(tx *gorm.DB) (h Health, err error) {
	h.Retention = s.Retention
	if err := s.Ledger.CheckKey(tx); err == nil {
		h.KeyID = ledger.KeyID(s.Ledger.Public())
	} else if !errors.Is(err, ledger.ErrNoKey) {
		return Health{}, err
	}
	var exposed int
	errs := make([]error, 6)
	h.Head, errs[0] = ledger.Head(tx)
	h.Verification, errs[1] = ledger.LastVerification(tx)
	h.UnsealedSince, h.Forwarding, errs[2] = s.stalls(tx)
	exposed, errs[3] = database.Exposed(tx)
	errs[4] = tx.Raw(`SELECT count(*), coalesce(sum(events), 0) FROM audit_archives WHERE disposed_at IS NULL`).Row().Scan(&h.Archives, &h.Archived)
	h.Verifying, errs[5] = askedSince(tx, h.Verification)
	h.Restricted = exposed == 0
	return h, errors.Join(errs...)
}

func (s *Service) stalls(tx *gorm.DB) (unsealedSince *time.Time, forwarding *siem.Status, err error) {
	if unsealedSince, err = ledger.Backlog(tx); err != nil {
		return nil, nil, err
	}
	if unsealedSince != nil && s.Clock.Now().Sub(*unsealedSince) < sealingPatience {
		unsealedSince = nil
	}
	if s.Forwarder == nil {
		return unsealedSince, nil, nil
	}
	status, err := s.Forwarder.Status(tx)
	return unsealedSince, &status, err
}

// watchMail need not wait when the mail server has said that the fault is ours.
func (s *Service) watchMail(tx *gorm.DB) error {
	trouble, err := notice.ReadTrouble(tx)
	if err != nil || trouble.Cause == "" || !trouble.IsOurs() && s.Clock.Now().Sub(trouble.Since) < mailPatience {
		return err
	}
	return s.raise(tx, s.Clock.Today().String(), Alarm{Kind: StalledMail})
}

// WatchStalls raises one alarm for each spell in which sealing or forwarding has stalled, and one a day while mail has.
func (s *Service) WatchStalls(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		unsealedSince, forwarding, err := s.stalls(tx)
		if err == nil && unsealedSince != nil {
			err = s.raise(tx, fmt.Sprint(unsealedSince.UnixMicro()), Alarm{Kind: StalledSealing})
		}
		if err == nil && forwarding != nil && forwarding.StalledSince != nil {
			err = s.raise(tx, fmt.Sprint(forwarding.StalledSince.UnixMicro()), Alarm{Kind: StalledForwarder})
		}
		if err != nil {
			return err
		}
		return s.watchMail(tx)
	})
}

package ledger

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// ErrDamaged means an archive does not hold what was put in it.
var ErrDamaged = errors.New("an audit archive is damaged")

// An archive closes at the first checkpoint past either limit, which bounds the memory
// that reading it takes, and how long its oldest event outstays its time.
const (
	archiveEvents = 5000
	archiveSpan   = 31 * 24 * time.Hour
)

// archives selects everything about them but their content.
func archives(tx *gorm.DB) *gorm.DB {
	return tx.Model(&Archive{}).Select("first, last, events, earliest, latest, digest, disposed_at, signature")
}

// ArchivesBetween lists those that still hold events of a period, the latest first.
func ArchivesBetween(tx *gorm.DB, from, until time.Time) (found []Archive, err error) {
	err = archives(tx).Where("disposed_at IS NULL AND latest >= ? AND earliest <= ?", from, until).Order("latest DESC").Find(&found).Error
	return found, err
}

func (a Archive) label() string { return fmt.Sprintf("audit archive %d to %d", a.First, a.Last) }

// Open reads the events in an archive. One that was disposed of has none.
func (l *Ledger) Open(tx *gorm.DB, archive Archive) (entries []audit.Entry, err error) {
	if archive.DisposedAt != nil {
		return nil, nil
	}
	var sealed []byte
	if err := tx.Raw(`SELECT sealed FROM audit_archives WHERE first = ?`, archive.First).Row().Scan(&sealed); err != nil {
		return nil, err
	}
	packed, err := l.Keys.Open(archive.label(), sealed)
	if sum := sha256.Sum256(packed); err != nil || !bytes.Equal(sum[:], archive.Digest) {
		return nil, ErrDamaged
	}
	text, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, ErrDamaged
	}
	for lines := json.NewDecoder(text); lines.More(); {
		var entry audit.Entry
		if lines.Decode(&entry) != nil {
			return nil, ErrDamaged
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

type archived struct {
	First  int64 `json:"first"`
	Last   int64 `json:"last"`
	Events int   `json:"events"`
}

func (archived) Kind() (audit.Class, string) { return audit.Change, "audit.archived" }

// Archive moves authentication and system events that have been online long enough out of the live
// table, and returns how many. owner is a connection as the role that owns the schema.
// Each archive is written, read back, verified and cleared from the table in one transaction.
// It stops with ErrBroken at a part of the chain that does not verify, and leaves that part alone.
func (l *Ledger) Archive(ctx context.Context, owner *gorm.DB, from audit.Origin, keep Retention) (moved int, err error) {
	due := dueEvents{cutoff: keep.onlineSince(l.Clock.Now())}
	if err := l.asArchivist(ctx, owner, func(tx *gorm.DB) error { return l.confirmRetired(tx, &due) }); err != nil {
		return 0, err
	}
	for {
		var archive Archive
		err := l.asArchivist(ctx, owner, func(tx *gorm.DB) error {
			start, err := archivedThrough(tx)
			if err != nil {
				return err
			}
			var entries []audit.Entry
			if archive, entries, err = l.gather(tx, start, due); err != nil || len(entries) == 0 {
				return err
			}
			if err := l.store(tx, archive, entries); err != nil {
				return err
			}
			if err := l.clear(tx, start, archive); err != nil {
				return err
			}
			return l.Trail.Record(tx, from, audit.About{}, archived{archive.First, archive.Last, archive.Events})
		})
		if err != nil || archive.Events == 0 {
			return moved, err
		}
		moved += archive.Events
	}
}

func (l *Ledger) asArchivist(ctx context.Context, owner *gorm.DB, work func(tx *gorm.DB) error) error {
	return asOwner(ctx, owner, func(tx *gorm.DB) error {
		if err := l.CheckKey(tx); err != nil {
			return err
		}
		return work(tx)
	})
}

// asOwner runs work that may change the archives, with nobody else doing so.
func asOwner(ctx context.Context, owner *gorm.DB, work func(tx *gorm.DB) error) error {
	return database.Transact(ctx, owner, func(tx *gorm.DB) error {
		if err := errors.Join(LockArchives(tx), tx.Exec(`SET LOCAL vestibule.archiving = 'on'`).Error); err != nil {
			return err
		}
		return work(tx)
	})
}

// LockArchives waits for any archiving or disposal under way, and keeps off the next until tx ends.
func LockArchives(tx *gorm.DB) error { return database.Lock(tx, "audit archives") }

// archivedThrough is the checkpoint at which the last archive ends.
func archivedThrough(tx *gorm.DB) (Checkpoint, error) {
	return Head(tx.Where("last <= (SELECT max(last) FROM audit_archives)"))
}

// checkerFrom checks the chain from a checkpoint on.
func (l *Ledger) checkerFrom(tx *gorm.DB, start Checkpoint) (*checker, error) {
	c := newChecker(l.Public(), start)
	present, err := loadSigner(tx)
	c.check(Line{Succession: present.Succession})
	return c, err
}

// dueEvents is what one run may archive.
type dueEvents struct {
	cutoff time.Time
	// confirmed has the hashes of the checkpoints that are due, were signed by a retired key, and are genuine.
	confirmed map[string]bool
}

// confirmRetired follows the chain to the hash that the present key signed as it took over. A retired key's
// signature alone will not do: its thief could have backdated events, to get them disposed of under ours.
func (l *Ledger) confirmRetired(tx *gorm.DB, due *dueEvents) error {
	start, err := archivedThrough(tx)
	if err != nil {
		return err
	}
	c, err := l.checkerFrom(tx, start)
	if err != nil || start.Last >= c.succession.last() {
		return err
	}
	due.confirmed = map[string]bool{}
	young := false
	err = l.Walk(tx, start.Last, func(line Line) error {
		c.check(line)
		if young = young || line.Event != nil && line.Event.At.After(due.cutoff); !young && line.Checkpoint != nil {
			due.confirmed[string(line.Checkpoint.Hash)] = true
		}
		if c.trusted.Last >= c.succession.last() || young && len(due.confirmed) == 0 {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return c.Err()
	}
	c.finish()
	return cmp.Or(err, c.Err())
}

// gather collects the expiring events under as many whole checkpoints as are old enough and fit in one archive.
func (l *Ledger) gather(tx *gorm.DB, start Checkpoint, due dueEvents) (archive Archive, entries []audit.Entry, err error) {
	archive.First = start.Last + 1
	c, err := l.checkerFrom(tx, start)
	if err != nil {
		return Archive{}, nil, err
	}
	err = l.Walk(tx, start.Last, func(line Line) error {
		c.check(line)
		switch event := line.Event; {
		case len(c.Breaks) > 0 || event != nil && event.At.After(due.cutoff):
			return errEnough
		case line.Checkpoint != nil && line.Checkpoint.Last <= c.succession.last() && !due.confirmed[string(line.Checkpoint.Hash)]:
			return errEnough
		case event != nil && event.Class.Expires():
			entries = append(entries, *event)
		case line.Checkpoint != nil && len(entries) > 0:
			archive.Last, archive.Events = line.Checkpoint.Last, len(entries)
			if len(entries) >= archiveEvents || entries[len(entries)-1].At.Sub(entries[0].At) >= archiveSpan {
				return errEnough
			}
		}
		return nil
	})
	switch {
	case err != nil && !errors.Is(err, errEnough):
		return Archive{}, nil, err
	case archive.Events == 0:
		return Archive{}, nil, c.Err()
	}
	return archive, entries[:archive.Events], nil
}

func (l *Ledger) store(tx *gorm.DB, archive Archive, entries []audit.Entry) error {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	lines := NewEncoder(packer)
	archive.Earliest, archive.Latest = entries[0].At, entries[0].At
	for _, entry := range entries {
		if entry.At.Before(archive.Earliest) {
			archive.Earliest = entry.At
		}
		if entry.At.After(archive.Latest) {
			archive.Latest = entry.At
		}
		if err := lines.Encode(entry); err != nil {
			return err
		}
	}
	if err := packer.Close(); err != nil {
		return err
	}
	sum := sha256.Sum256(packed.Bytes())
	archive.Digest = sum[:]
	archive.Signature = ed25519.Sign(l.Key, archive.statement())
	return tx.Table("audit_archives").Create(&struct {
		Archive
		Sealed []byte
	}{archive, l.Keys.Seal(archive.label(), packed.Bytes())}).Error
}

// clear verifies the chain from the stored archive, which Walk now prefers to the live rows, and then deletes those.
func (l *Ledger) clear(tx *gorm.DB, start Checkpoint, archive Archive) error {
	c, err := l.checkerFrom(tx, start)
	if err != nil {
		return err
	}
	err = l.Walk(tx, start.Last, func(line Line) error {
		if c.check(line); c.trusted.Last >= archive.Last {
			return errEnough
		}
		return nil
	})
	if !errors.Is(err, errEnough) || c.Err() != nil || c.Archives != 1 {
		return errors.Join(fmt.Errorf("%w: it did not read back as it was written", ErrDamaged), c.Err())
	}
	archived := tx.Raw(`SELECT event_id FROM audit_links WHERE position BETWEEN ? AND ? AND class IN ?`, archive.First, archive.Last, expiring())
	return audit.RemoveArchived(tx, archived)
}

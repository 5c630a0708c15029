package ledger

import (
	"fmt"
	"time"

	"gorm.io/gorm"
)

// Loss is the stretch of a trail that was sealed after a backup, and that a restore has therefore undone.
type Loss struct {
	// Events is 0 if nothing was.
	Events int64
	// Until is when the last of them was sealed.
	Until time.Time
}

// LossIn compares a restored database with the journal from before. It checks no signature, since
// the key may have been rotated after the backup, and so it proves nothing and raises no alarm.
func (j *Journal) LossIn(db *gorm.DB) (loss Loss, err error) {
	var read, first, last int64
	var group []Checkpoint
	compare := func() error {
		missing, err := missingFrom(db, group)
		for _, checkpoint := range missing {
			if first == 0 || checkpoint.First < first {
				first = checkpoint.First
			}
			if checkpoint.Last > last {
				last = checkpoint.Last
				loss.Until = checkpoint.At
			}
			loss.Events = last - first + 1
		}
		group = group[:0]
		return err
	}
	err = j.each(func(checkpoint Checkpoint) error {
		read++
		group = append(group, checkpoint)
		if len(group) < batchSize {
			return nil
		}
		return compare()
	})
	if err != nil {
		return Loss{}, err
	}
	if read == 0 {
		return Loss{}, fmt.Errorf("there are no checkpoints in %s", j.Dir)
	}
	err = compare()
	return loss, err
}

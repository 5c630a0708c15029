package ledger

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
)

// Journal keeps checkpoints outside the database, in one file of JSON lines for each month.
// It is how a cut-off tail is noticed. Servers may share a directory, so its lines are in no
// strict order and may repeat. A nil Journal keeps nothing.
type Journal struct {
	Dir string

	mu    sync.Mutex
	noted Checkpoint
}

func (j *Journal) note(checkpoint Checkpoint) error {
	if j == nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if bytes.Equal(checkpoint.Hash, j.noted.Hash) {
		return nil
	}
	if err := j.append(checkpoint); err != nil {
		return fmt.Errorf("writing a checkpoint outside the database: %w", err)
	}
	j.noted = checkpoint
	return nil
}

func (j *Journal) append(checkpoint Checkpoint) error {
	checkpoint.At = checkpoint.At.UTC()
	line, err := json.Marshal(checkpoint)
	if err := errors.Join(err, os.MkdirAll(j.Dir, 0o700)); err != nil {
		return err
	}
	path := filepath.Join(j.Dir, checkpoint.At.Format("2006-01")+".jsonl")
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600) //nolint:gosec // The operator names the directory.
	if err != nil {
		return err
	}
	// The line break comes first, so that a line torn by a crash does not spoil the next.
	_, err = file.Write(append([]byte{'\n'}, line...))
	return errors.Join(err, file.Sync(), file.Close())
}

// witness compares the database with the journal. It returns how many checkpoints the journal has,
// and the earliest of them that the database has lost. Each was committed before it was written
// here, so db must not be a snapshot.
func (j *Journal) witness(db *gorm.DB, believed keys) (count int64, lost *Checkpoint, err error) {
	var group []Checkpoint
	compare := func() error {
		missing, err := missingFrom(db, group)
		for _, checkpoint := range missing {
			if (lost == nil || checkpoint.First < lost.First) && believed.signed(checkpoint) {
				lost = &checkpoint
			}
		}
		count, group = count+int64(len(group)), group[:0]
		return err
	}
	err = j.each(func(checkpoint Checkpoint) error {
		if group = append(group, checkpoint); len(group) < batchSize {
			return nil
		}
		return compare()
	})
	if err == nil {
		err = compare()
	}
	return count, lost, err
}

func missingFrom(db *gorm.DB, group []Checkpoint) ([]Checkpoint, error) {
	positions := make([]int64, len(group))
	for i, checkpoint := range group {
		positions[i] = checkpoint.Last
	}
	var stored []Checkpoint
	if err := db.Where("last IN ?", positions).Find(&stored).Error; err != nil {
		return nil, err
	}
	hashes := make(map[int64][]byte, len(stored))
	for _, checkpoint := range stored {
		hashes[checkpoint.Last] = checkpoint.Hash
	}
	return slices.DeleteFunc(slices.Clone(group), func(c Checkpoint) bool { return bytes.Equal(hashes[c.Last], c.Hash) }), nil
}

func (j *Journal) each(visit func(Checkpoint) error) error {
	if j == nil {
		return nil
	}
	files, err := os.ReadDir(j.Dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for _, file := range files {
		if err == nil && strings.HasSuffix(file.Name(), ".jsonl") {
			err = eachInFile(filepath.Join(j.Dir, file.Name()), visit)
		}
	}
	return err
}

func eachInFile(path string, visit func(Checkpoint) error) error {
	file, err := os.Open(path) //nolint:gosec // The operator names the directory.
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	for lines.Scan() {
		var checkpoint Checkpoint
		if json.Unmarshal(lines.Bytes(), &checkpoint) != nil {
			continue
		}
		if err := visit(checkpoint); err != nil {
			return err
		}
	}
	return lines.Err()
}

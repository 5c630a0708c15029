package main

import (
	"context"
	"fmt"
	"math"

	"github.com/prometheus/client_golang/prometheus"

	"vestibule/handlers"
	"vestibule/models/health"
)

const megabyte = 1 << 20

// readDisk is a variable because a test cannot fill a disk.
var readDisk = health.ReadDisk

// volume is a directory that must have room.
type volume struct {
	name, dir string
	// least is the free space below which its disk counts as full.
	least uint64
}

type volumes []volume

func (s storageFlags) volumes() volumes {
	data := volume{"data", s.Data, 4 * megabyte}
	if s.DatabaseURL == "" {
		data.least = 64 * megabyte // PostgreSQL takes 16 MB at a time, and stops dead without them.
	}
	return volumes{data, {"checkpoints", s.checkpointDir(), 4 * megabyte}}
}

func (v volume) isFull(disk health.Disk) bool { return disk.Free < v.least }

// isLow is true with a tenth left, except that this is too late for a small disk and too soon for a vast one.
func (v volume) isLow(disk health.Disk) bool {
	return disk.Free < min(max(disk.Size/10, 16*v.least), 10_240*megabyte)
}

// trouble gives no figure, so that the log repeats it only when it gets worse.
func (v volume) trouble() error {
	switch disk, err := readDisk(v.dir); {
	case err != nil:
		return err
	case v.isFull(disk):
		return fmt.Errorf("disk full: make room for %s", v.dir)
	case v.isLow(disk):
		return fmt.Errorf("disk nearly full: make room for %s", v.dir)
	}
	return nil
}

// explain adds a full disk to an error, since a database that dies of one says only that the connection ended.
func (all volumes) explain(failure error) error {
	if failure == nil {
		return nil
	}
	for _, v := range all {
		if disk, err := readDisk(v.dir); err == nil && v.isFull(disk) {
			return fmt.Errorf("%w; disk full: %s has %d MB free", failure, v.dir, disk.Free/megabyte)
		}
	}
	return failure
}

// watch is a companion.
func (all volumes) watch(ctx context.Context, app *handlers.App) (stop func() error, err error) {
	for _, v := range all {
		go watch(ctx, app.Log, v.trouble)
	}
	return nil, nil
}

func (v volume) gauge() prometheus.GaugeFunc {
	about := prometheus.GaugeOpts{
		Name: "vestibule_disk_free_bytes", Help: "Room left on the disk of a directory.", ConstLabels: prometheus.Labels{"directory": v.name},
	}
	return prometheus.NewGaugeFunc(about, func() float64 {
		disk, err := readDisk(v.dir)
		if err != nil {
			return math.NaN()
		}
		return float64(disk.Free)
	})
}

func (v volume) check(t topic) {
	switch disk, err := readDisk(v.dir); {
	case err != nil:
		t.warn("%v", err)
	case v.isFull(disk):
		t.fail("disk full: %s has %d MB free", v.dir, disk.Free/megabyte)
	case v.isLow(disk):
		t.warn("disk nearly full: %s has %d MB free", v.dir, disk.Free/megabyte)
	default:
		t.ok("%s has %d MB free", v.dir, disk.Free/megabyte)
	}
}

// Package edition compares the forms in which a source sends an item: whether two are the same item,
// whether they say the same, and which is the later.
package edition

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"slices"
	"strconv"
	"strings"
	"time"

	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
)

// Edition is one form of an item.
type Edition struct {
	// Resource has its files detached.
	Resource *tree.Node
	// UpdatedAt is when the source last changed it, if the source says.
	UpdatedAt *time.Time
	Withdrawn bool
	// Title is what the item is called, which is all that tells apart drugs that are only referred to.
	Title string
}

// Sum is the same for editions that say the same, whenever they were exported.
func (e Edition) Sum() []byte {
	resource := e.Resource.Clone()
	resource.First("meta").Remove("lastUpdated", "versionId")
	if meta := resource.First("meta"); meta != nil && string(meta.JSON()) == "{}" {
		resource.Remove("meta")
	}
	sum := sha256.Sum256(resource.Canonical())
	return sum[:]
}

// The stages that an item goes through, in order.
const (
	pending = iota
	preliminary
	final
	closed
	withdrawn
)

func (e Edition) stage() int {
	if e.Withdrawn {
		return withdrawn
	}
	status := strings.ToLower(e.Resource.Text("status"))
	if status == "current" || status == "" {
		status = strings.ToLower(e.Resource.Text("docStatus"))
	}
	switch status {
	case "registered", "draft", "intended", "planned":
		return pending
	case "partial", "preliminary", "arrived", "triaged", "in-progress", "onleave":
		return preliminary
	case "amended", "corrected", "appended", "superseded", "cancelled", "stopped", "completed", "finished", "not-done":
		return closed
	}
	return final
}

// Supersedes reports whether e, which has just come, is later than the one that leads: by the source's
// time, then by status. Arrival counts only when the source gives nothing else to go by.
func (e Edition) Supersedes(leading Edition) bool {
	timed := e.UpdatedAt != nil && leading.UpdatedAt != nil
	order := cmp.Or(e.compareTimes(leading), cmp.Compare(e.stage(), leading.stage()), compareVersionIDs(e.Resource, leading.Resource))
	if order != 0 {
		return order > 0
	}
	if !timed {
		return e.UpdatedAt != nil || !e.onlyDropsLabels(leading)
	}
	// The source says that both are of one moment. The more guarded leads, then the fuller, and in the end
	// always the same one.
	return cmp.Or(
		cmp.Compare(len(gate.LabelsOf(e.Resource)), len(gate.LabelsOf(leading.Resource))),
		cmp.Compare(len(Files(e.Resource)), len(Files(leading.Resource))),
		bytes.Compare(e.Sum(), leading.Sum()),
	) >= 0
}

// onlyDropsLabels reports whether e is what an old export of a since labelled item would be.
func (e Edition) onlyDropsLabels(leading Edition) bool {
	labels, had := gate.LabelsOf(e.Resource), gate.LabelsOf(leading.Resource)
	isNew := func(label gate.Label) bool { return !slices.Contains(had, label) }
	return len(labels) < len(had) && !slices.ContainsFunc(labels, isNew) && bytes.Equal(e.unlabelled(), leading.unlabelled())
}

func (e Edition) unlabelled() []byte {
	resource := e.Resource.Clone()
	resource.Remove("meta", "securityLabel")
	return resource.Canonical()
}

// Precedes reports whether the source's time and the status both put e before another edition.
func (e Edition) Precedes(other Edition) bool {
	return e.compareTimes(other) < 0 && e.stage() < other.stage()
}

func (e Edition) compareTimes(other Edition) int {
	switch {
	case e.UpdatedAt != nil && other.UpdatedAt != nil:
		return e.UpdatedAt.Compare(*other.UpdatedAt)
	case e.Withdrawn || other.Withdrawn:
		return 0
	}
	return compareIssued(e.Resource, other.Resource)
}

func compareIssued(a, b *tree.Node) int {
	first, firstErr := time.Parse(time.RFC3339, a.Text("issued"))
	second, secondErr := time.Parse(time.RFC3339, b.Text("issued"))
	if firstErr != nil || secondErr != nil {
		return 0
	}
	return first.Compare(second)
}

func compareVersionIDs(a, b *tree.Node) int {
	first, firstErr := strconv.Atoi(a.Text("meta", "versionId"))
	second, secondErr := strconv.Atoi(b.Text("meta", "versionId"))
	if firstErr != nil || secondErr != nil {
		return 0
	}
	return cmp.Compare(first, second)
}

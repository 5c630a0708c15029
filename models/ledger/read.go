package ledger

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"math"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// errEnough ends a walk early, and is no failure.
var errEnough = errors.New("read enough")

// Snapshot runs read on the database as it stands at one moment, whatever is sealed or archived meanwhile.
func (l *Ledger) Snapshot(ctx context.Context, read func(tx *gorm.DB) error) error {
	return l.DB.WithContext(ctx).Transaction(read, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
}

// longTrail is the most events that a page verifies, or counts the data behind, while its reader waits.
const longTrail = 50_000

// IsLong reports whether such work belongs in the background. Every patient and account
// has its event, so the trail's length bounds the rest of the data too.
func IsLong(tx *gorm.DB) (long bool, err error) {
	err = tx.Raw(`SELECT coalesce(max(id), 0) > ? FROM audit_events`, longTrail).Scan(&long).Error
	return long, err
}

// Walk visits the chain from the link after a position to its end, archived events included.
// It holds one page and one archive in memory. Nothing that it visits has been verified.
func (l *Ledger) Walk(tx *gorm.DB, after int64, visit func(Line) error) error {
	var held map[int64]*audit.Entry
	var archive Archive
	// One statement finds the end, so that a batch sealed meanwhile is not seen by halves.
	var end int64
	err := tx.Raw(`SELECT greatest(0, (SELECT max(position) FROM audit_links),
		(SELECT max(last) FROM audit_checkpoints), (SELECT max(last) FROM audit_archives))`).Scan(&end).Error
	if err != nil {
		return err
	}
	for after < end {
		page, err := readPage(tx, after, end)
		if err != nil {
			return err
		}
		for _, line := range page.inOrder() {
			switch {
			case line.Archive != nil && line.Archive.First == archive.First:
				continue // It began on an earlier page.
			case line.Archive != nil:
				if held, err = l.index(tx, line.Archive); err != nil {
					return err
				}
				archive = *line.Archive
			case line.Link != nil && archive.covers(*line.Link):
				line.Event = held[line.Link.EventID]
			}
			if err := visit(line); err != nil {
				return err
			}
		}
		after = page.through
	}
	return nil
}

// Next is up to a batch of what follows a position, for a reader that keeps a cursor.
// It always ends with a checkpoint, whose Last is the next cursor.
func (l *Ledger) Next(tx *gorm.DB, after int64) (lines []Line, err error) {
	whole := 0
	err = l.Walk(tx, after, func(line Line) error {
		if lines = append(lines, line); line.Checkpoint != nil {
			if whole = len(lines); whole >= batchSize {
				return errEnough
			}
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return lines[:whole], err
}

// index opens an archive, or marks it as damaged.
func (l *Ledger) index(tx *gorm.DB, archive *Archive) (map[int64]*audit.Entry, error) {
	entries, err := l.Open(tx, *archive)
	if archive.Damaged = errors.Is(err, ErrDamaged); archive.Damaged {
		err = nil
	}
	held := make(map[int64]*audit.Entry, len(entries))
	for i := range entries {
		held[entries[i].ID] = &entries[i]
	}
	return held, err
}

// page is everything stored about a run of positions.
type page struct {
	through     int64
	links       []Line
	checkpoints []Checkpoint
	archives    []Archive
}

const pageSize = 2 * batchSize

func readPage(tx *gorm.DB, after, end int64) (p page, err error) {
	if p.links, err = readLinks(tx, after, end); err != nil {
		return page{}, err
	}
	if p.through = end; len(p.links) == pageSize {
		p.through = p.links[pageSize-1].Link.Position
	}
	return p, errors.Join(
		tx.Where("last > ? AND last <= ?", after, p.through).Order("last").Find(&p.checkpoints).Error,
		archives(tx).Where("last > ? AND first <= ?", after, p.through).Order("first").Find(&p.archives).Error,
	)
}

func (p page) inOrder() []Line {
	lines := make([]Line, 0, len(p.links)+len(p.checkpoints)+len(p.archives))
	dueBy := func(position int64) {
		for ; len(p.checkpoints) > 0 && p.checkpoints[0].Last < position; p.checkpoints = p.checkpoints[1:] {
			p.checkpoints[0].At = p.checkpoints[0].At.UTC()
			lines = append(lines, Line{Checkpoint: &p.checkpoints[0]})
		}
		for ; len(p.archives) > 0 && p.archives[0].First <= position; p.archives = p.archives[1:] {
			lines = append(lines, Line{Archive: &p.archives[0]})
		}
	}
	for _, line := range p.links {
		dueBy(line.Link.Position)
		lines = append(lines, line)
	}
	dueBy(math.MaxInt64)
	return lines
}

// readLinks scans by hand because verification spends most of its time here.
func readLinks(tx *gorm.DB, after, end int64) (lines []Line, err error) {
	rows, err := tx.Raw(`
		SELECT k.position, k.event_id, k.class, k.digest,
			e.at, e.class, e.kind, e.actor_id, e.organization_id, e.person_id, e.address, e.agent, e.details
		FROM (SELECT * FROM audit_links WHERE position > ? AND position <= ? ORDER BY position LIMIT ?) k
		LEFT JOIN LATERAL (SELECT * FROM audit_events WHERE id = k.event_id LIMIT 1) e ON true
		ORDER BY k.position`, after, end, pageSize).Rows()
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var (
			link                        Link
			at                          sql.NullTime
			class, kind, address, agent sql.NullString
			actor, organization, person uuid.NullUUID
			details                     []byte
		)
		err := rows.Scan(&link.Position, &link.EventID, &link.Class, &link.Digest,
			&at, &class, &kind, &actor, &organization, &person, &address, &agent, &details)
		if err != nil {
			return nil, err
		}
		line := Line{Link: &link}
		if at.Valid {
			line.Event = &audit.Entry{
				ID: link.EventID, At: at.Time.UTC(), Class: audit.Class(class.String), Kind: kind.String,
				ActorID: actor, OrganizationID: organization, PersonID: person,
				Address: address.String, Agent: agent.String, Details: json.RawMessage(details),
			}
		}
		lines = append(lines, line)
	}
	return lines, rows.Err()
}

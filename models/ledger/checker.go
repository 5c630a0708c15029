package ledger

import (
	"bytes"
	"crypto/ed25519"
	"slices"
)

// checker judges lines one at a time, with the public key and nothing else. After a break it
// takes up again at the next checkpoint, so that one break does not hide a later one.
type checker struct {
	Report
	keys
	// trusted is the last checkpoint; chain is the hash of the links so far.
	trusted Checkpoint
	chain   []byte
	// explained is true once a link since that checkpoint has been named as a break.
	explained bool
	archive   Archive
	// misfits are the links named as altered, in case their events turn up elsewhere.
	misfits []Link
}

func newChecker(public ed25519.PublicKey, from Checkpoint) *checker {
	return &checker{Report: Report{Last: from.Last}, keys: keys{public: public}, trusted: from, chain: from.Hash}
}

func (c *checker) check(line Line) {
	if line.Succession != nil {
		c.checkSuccession(*line.Succession)
	}
	if line.Archive != nil {
		c.checkArchive(*line.Archive)
	}
	if line.Link != nil {
		c.checkLink(line)
	} else if line.Event != nil {
		c.add(Break{Flaw: Inserted, Position: c.Last + 1, EventID: line.Event.ID})
	}
	if line.Checkpoint != nil {
		c.checkCheckpoint(*line.Checkpoint)
	}
}

func (c *checker) checkSuccession(succession Succession) {
	if succession.signedBy(c.public) {
		c.succession = succession
	} else {
		c.add(Break{Flaw: BadCheckpoint, Position: 1, Through: succession.last()})
	}
}

func (c *checker) checkArchive(archive Archive) {
	c.Archives++
	genuine := archive.signedBy(c.public)
	if genuine {
		c.archive = archive
	}
	if !genuine || archive.Damaged {
		c.add(Break{Flaw: BadArchive, Position: archive.First, Through: archive.Last})
	}
}

func (c *checker) checkLink(line Line) {
	link, event := *line.Link, line.Event
	if link.Position <= c.Last {
		if !c.rename(link.Position, Removed, link.EventID) {
			c.name(Inserted, link)
		}
		c.explained = true
		return
	}
	c.reach(link.Position - 1)
	c.Last, c.chain = link.Position, link.extend(c.chain)
	switch {
	case event == nil && c.archive.DisposedAt != nil && c.archive.covers(link):
		c.Disposed++
	case event == nil:
		c.name(Removed, link)
	default:
		c.Events++
		fingerprint := event.Fingerprint()
		if event.ID == link.EventID && event.Class == link.Class && bytes.Equal(link.Digest, digest(link.Position, event.ID, fingerprint)) {
			return
		}
		// Either this link was made for another misfit's position, or this event for another misfit's link.
		moved := slices.IndexFunc(c.misfits, func(other Link) bool {
			return bytes.Equal(link.Digest, digest(other.Position, link.EventID, fingerprint)) ||
				bytes.Equal(other.Digest, digest(other.Position, other.EventID, fingerprint))
		})
		if moved >= 0 {
			c.rename(c.misfits[moved].Position, Altered, c.misfits[moved].EventID)
			c.name(Reordered, link)
		} else {
			c.name(Altered, link)
		}
		if len(c.misfits) < maxBreaks {
			c.misfits = append(c.misfits, link)
		}
	}
}

func (c *checker) name(flaw Flaw, link Link) {
	c.explained = true
	c.add(Break{Flaw: flaw, Position: link.Position, EventID: link.EventID})
}

// rename turns a break at position into a reordering, now that its event has turned up.
func (c *checker) rename(position int64, was Flaw, event int64) bool {
	i := slices.IndexFunc(c.Breaks, func(b Break) bool {
		return b.Flaw == was && b.Position <= position && position <= max(b.Position, b.Through)
	})
	if i >= 0 && c.Breaks[i].Position == position {
		c.Breaks[i].Flaw, c.Breaks[i].Through, c.Breaks[i].EventID = Reordered, 0, event
	}
	return i >= 0
}

// reach names the links that should have come by position, and have not.
func (c *checker) reach(position int64) {
	if position > c.Last {
		c.add(Break{Flaw: Removed, Position: c.Last + 1, Through: position})
		c.Last, c.explained = position, true
	}
}

func (c *checker) checkCheckpoint(checkpoint Checkpoint) {
	c.Checkpoints++
	span := Break{Flaw: BadCheckpoint, Position: c.trusted.Last + 1, Through: checkpoint.Last}
	genuine := c.signed(checkpoint)
	if genuine {
		c.reach(checkpoint.Last)
	}
	switch {
	case !genuine:
		c.add(span)
		checkpoint.Last, checkpoint.Hash = c.Last, c.chain
	case c.succession.contradicts(checkpoint):
		c.add(Break{Flaw: Rewritten, Position: 1, Through: checkpoint.Last})
	case c.explained:
	case checkpoint.First != c.trusted.Last+1 || !bytes.Equal(checkpoint.Previous, c.trusted.Hash):
		c.add(span)
	case !bytes.Equal(checkpoint.Hash, c.chain):
		span.Flaw = Rewritten
		c.add(span)
	}
	c.trusted, c.chain, c.explained = checkpoint, checkpoint.Hash, false
}

// finish names links that no checkpoint covers, since Seal commits the two together, and a chain that ends before its last rotation.
func (c *checker) finish() {
	if c.Last < c.succession.last() {
		c.add(Break{Flaw: CutOff, Position: c.Last + 1})
	}
	if c.Last > c.trusted.Last {
		c.add(Break{Flaw: BadCheckpoint, Position: c.trusted.Last + 1, Through: c.Last})
	}
}

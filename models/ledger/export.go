package ledger

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// maxLine is far more than any event needs, and bounds what a hostile file can make us hold.
const maxLine = 16 << 20

// Export writes the whole chain as JSON lines, which VerifyExport checks with only the public key.
// A broken trail is exported as it stands, and the export says that it was broken.
func (l *Ledger) Export(ctx context.Context, w io.Writer) (Report, error) {
	if err := l.Seal(ctx); err != nil {
		return Report{}, err
	}
	buffered := bufio.NewWriter(w)
	lines := NewEncoder(buffered)
	c, err := l.verify(ctx, l.Public(), func(line Line) error { return lines.Encode(line) })
	if err != nil {
		return Report{}, err
	}
	end := End{Last: c.trusted.Last, Hash: c.trusted.Hash, At: l.Clock.Now().UTC(), Intact: len(c.Breaks) == 0}
	end.Signature = ed25519.Sign(l.Key, end.statement())
	return c.Report, errors.Join(lines.Encode(Line{End: &end}), buffered.Flush())
}

// VerifyExport checks what Export wrote.
func VerifyExport(r io.Reader, public ed25519.PublicKey) (Report, error) {
	c, lines := newChecker(public, origin()), bufio.NewScanner(r)
	lines.Buffer(nil, maxLine)
	var end *End
	var torn int64 // Where a line that is not JSON stood. The last line of a file cut short is one.
	for number := 1; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		line, err := parseLine(lines.Bytes())
		switch {
		case err != nil && number == 1:
			return Report{}, fmt.Errorf("this is not a sealed export of the audit trail: line 1: %w", err)
		case err != nil && !json.Valid(lines.Bytes()):
			torn = cmp.Or(torn, c.Last+1)
		case err != nil:
			c.add(Break{Flaw: Altered, Position: c.Last + 1})
		case line.End != nil:
			end = line.End
		default:
			c.check(line)
		}
	}
	if err := lines.Err(); err != nil {
		return Report{}, fmt.Errorf("reading the export: %w", err)
	}
	switch {
	case end == nil || end.Last > c.Last || !ed25519.Verify(public, end.statement(), end.Signature):
		c.add(Break{Flaw: CutOff, Position: c.Last + 1})
	case torn > 0:
		c.add(Break{Flaw: Altered, Position: torn})
	case c.Last > c.trusted.Last:
		c.finish()
	case len(c.Breaks) == 0 && (!end.Intact || !bytes.Equal(end.Hash, c.trusted.Hash)):
		c.add(Break{Flaw: BadSource, Position: c.Last})
	}
	return c.Report, nil
}

// parseLine accepts only the spelling that Export writes. Otherwise a line could carry words, such as
// a repeated field, that another program would show and no digest covers.
func parseLine(text []byte) (line Line, err error) {
	if err := json.Unmarshal(text, &line); err != nil {
		return Line{}, err
	}
	var again bytes.Buffer
	if err := NewEncoder(&again).Encode(line); err != nil {
		return Line{}, err
	}
	if !bytes.Equal(bytes.TrimSpace(again.Bytes()), bytes.TrimSpace(text)) || line.End != nil && line != (Line{End: line.End}) {
		return Line{}, errors.New("unexpected fields")
	}
	return line, nil
}

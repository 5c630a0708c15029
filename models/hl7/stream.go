package hl7

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"vestibule/models/charset"
)

// Entry is one message of a file, not yet parsed, or the reason that it could not be read.
type Entry struct {
	// Line is where the message starts, from 1.
	Line int
	Data []byte
	Err  error
}

// Split yields the messages of a file, passing over batch headers and MLLP frames.
func Split(file io.Reader) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		lines := bufio.NewScanner(file)
		lines.Buffer(nil, MaxMessage)
		lines.Split(charset.ScanLines)
		var entry Entry
		number := 1
		for ; lines.Scan(); number++ {
			line := bytes.TrimLeft(lines.Bytes(), padding)
			if len(line) == 0 || isNamed(line, "FHS") || isNamed(line, "BHS") || isNamed(line, "BTS") || isNamed(line, "FTS") {
				continue
			}
			if isNamed(line, "MSH") || entry.Line == 0 {
				if entry.Line > 0 && !yield(entry) {
					return
				}
				entry = Entry{Line: number}
			}
			if entry.Err != nil || len(entry.Data)+len(line) >= MaxMessage {
				entry.Data, entry.Err = nil, ErrTooLarge
			} else {
				entry.Data = append(append(entry.Data, line...), '\r')
			}
		}
		if err := lines.Err(); err != nil {
			if errors.Is(err, bufio.ErrTooLong) {
				err = ErrTooLarge
			}
			yield(Entry{Line: max(entry.Line, 1), Err: fmt.Errorf("%w; the rest of the file was not read", err)})
		} else if entry.Line > 0 {
			yield(entry)
		}
	}
}

// The bytes around a message on an MLLP connection. A carriage return follows the last.
const (
	frameStart = 0x0b
	frameEnd   = 0x1c
)

// AwaitFrame reads up to the start of the next message. Line breaks between frames are allowed.
func AwaitFrame(in *bufio.Reader) error {
	for {
		switch b, err := in.ReadByte(); {
		case err != nil || b == frameStart:
			return err
		case b != '\r' && b != '\n' && b != 0:
			return errors.New("the data is not in an MLLP frame")
		}
	}
}

// ReadFrame reads the message that AwaitFrame found. With ErrTooLarge it returns the start of it.
func ReadFrame(in *bufio.Reader) (data []byte, err error) {
	for {
		part, err := in.ReadSlice(frameEnd)
		data = append(data, bytes.TrimSuffix(part, []byte{frameEnd})...)
		switch {
		case len(data) > MaxMessage:
			return data, ErrTooLarge
		case !errors.Is(err, bufio.ErrBufferFull):
			return data, err
		}
	}
}

// Frame wraps a message for an MLLP connection.
func Frame(message []byte) []byte {
	return append(append([]byte{frameStart}, message...), frameEnd, '\r')
}

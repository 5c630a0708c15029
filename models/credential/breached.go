package credential

import (
	"bufio"
	"bytes"
	"crypto/sha1" //nolint:gosec // The published lists of breached passwords are of SHA-1 hashes.
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"vestibule/models/fault"
)

// ErrBreached refuses a password that is in the operator's list (4.3.2a).
var ErrBreached = fault.Field("password", "problem.password_breached")

const (
	hashLength = 2 * sha1.Size
	// longestHashLine is a hash, a colon, a count and a line ending, with room to spare.
	longestHashLine = 64
	// largestPlainList is some 25 million passwords, which take 8 bytes of memory each.
	largestPlainList = 256 << 20
	orderSamples     = 256
)

var hashLine = regexp.MustCompile(`^[0-9A-Fa-f]{40}(:\d+)?\r?(\n|$)`)

// Breached is the operator's list of passwords that must not be used. A nil one is empty.
type Breached struct {
	// A file of sorted SHA-1 hashes is searched where it lies, whatever its size.
	file *os.File
	size int64
	// A file of passwords is read once, and kept as the sorted first 8 bytes of each one's hash.
	prefixes []uint64
}

// OpenBreached reads a file of SHA-1 hashes in order, each perhaps followed by a colon and a count,
// or else a file of passwords in any order. Either has one on each line.
func OpenBreached(path string) (_ *Breached, err error) {
	file, err := os.Open(path) //nolint:gosec // The path is the operator's setting.
	if err != nil {
		return nil, err
	}
	list := &Breached{file: file}
	defer func() {
		if err != nil || list.file == nil {
			err = errors.Join(err, file.Close())
		}
	}()
	if list.size, err = file.Seek(0, io.SeekEnd); err != nil {
		return nil, err
	}
	switch _, notHashes := list.hashAfter(0); {
	case list.size == 0:
		return nil, errors.New("the file is empty")
	case notHashes == nil:
		return list, list.checkOrder()
	case list.size > largestPlainList:
		return nil, errors.New("a list of passwords may be 256 MB at most; give a longer one as sorted SHA-1 hashes")
	}
	list.file = nil
	return list, list.load(io.NewSectionReader(file, 0, list.size))
}

func (b *Breached) load(passwords io.Reader) error {
	lines := bufio.NewScanner(passwords)
	for lines.Scan() {
		sum := sha1.Sum([]byte(norm.NFKC.String(strings.TrimPrefix(lines.Text(), "\ufeff")))) //nolint:gosec // See the import.
		b.prefixes = append(b.prefixes, binary.BigEndian.Uint64(sum[:]))
	}
	slices.Sort(b.prefixes)
	return lines.Err()
}

// checkOrder samples the file. Searching one that is out of order would quietly find nothing.
func (b *Breached) checkOrder() error {
	previous := ""
	for i := range int64(orderSamples) {
		hash, err := b.hashAfter(b.size * i / orderSamples)
		if err != nil || hash == "" {
			return err
		}
		if hash < previous {
			return errors.New("the hashes are not in order")
		}
		previous = hash
	}
	return nil
}

// hashAfter is the hash on the first line that starts at or after offset, or "" past the last.
func (b *Breached) hashAfter(offset int64) (string, error) {
	window := make([]byte, 2*longestHashLine)
	n, err := b.file.ReadAt(window, max(offset-1, 0))
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	line := window[:n]
	if offset > 0 {
		_, line, _ = bytes.Cut(line, []byte("\n"))
	}
	if offset > 0 && len(bytes.TrimSpace(line)) == 0 && n < len(window) {
		return "", nil
	}
	if !hashLine.Match(line) {
		return "", fmt.Errorf("the line near byte %d is not a SHA-1 hash", offset)
	}
	return strings.ToUpper(string(line[:hashLength])), nil
}

// Has reports whether password is in the list.
func (b *Breached) Has(password string) (bool, error) {
	if b == nil {
		return false, nil
	}
	sum := sha1.Sum([]byte(norm.NFKC.String(password))) //nolint:gosec // See the import.
	if b.file == nil {
		_, found := slices.BinarySearch(b.prefixes, binary.BigEndian.Uint64(sum[:]))
		return found, nil
	}
	want := fmt.Sprintf("%X", sum)
	for low, high := int64(0), b.size; low < high; {
		middle := low + (high-low)/2
		switch hash, err := b.hashAfter(middle); {
		case err != nil || hash == want:
			return err == nil, err
		case hash != "" && hash < want:
			low = middle + 1
		default:
			high = middle
		}
	}
	return false, nil
}

package roster

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"vestibule/models/charset"
	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/hl7"
	"vestibule/models/roster/sheet"
)

// File is something to import. It is opened more than once.
type File struct {
	Name string
	Open func() (io.ReadCloser, error)
	// passedOver marks a file in a directory that does not look like data.
	passedOver bool
}

// InMemory is a file that is not on disk.
func InMemory(name string, content []byte) File {
	return File{Name: name, Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(content)), nil }}
}

// Paths lists files, and the files in directories. A path that cannot be read is reported by the import.
func Paths(paths ...string) (files []File) {
	for _, root := range paths {
		if info, err := os.Stat(root); err != nil || !info.IsDir() {
			files = append(files, onDisk(root))
			continue
		}
		// The separator makes the walk follow a root that is a symbolic link.
		start := filepath.Clean(root) + string(filepath.Separator)
		_ = filepath.WalkDir(start, func(path string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				files = append(files, File{Name: path, Open: func() (io.ReadCloser, error) { return nil, err }})
			case path != start && strings.HasPrefix(entry.Name(), ".") && entry.IsDir():
				return fs.SkipDir
			case !entry.IsDir() && !strings.HasPrefix(entry.Name(), "."):
				file := onDisk(path)
				file.passedOver = !slices.Contains([]string{".csv", ".tsv", ".xlsx", ".json", ".ndjson", ".jsonl", ".hl7"},
					strings.ToLower(filepath.Ext(path)))
				files = append(files, file)
			}
			return nil
		})
	}
	return files
}

func onDisk(path string) File {
	return File{Name: path, Open: func() (io.ReadCloser, error) {
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
			return nil, errors.New("a pipe or device cannot be read twice; save it as a file first")
		}
		return os.Open(path) //nolint:gosec // The operator names the file.
	}}
}

type format int

const (
	delimitedFormat format = iota
	workbookFormat
	fhirFormat
	hl7Format
)

// input is a file whose format and encoding are known.
type input struct {
	File
	format   format
	encoding encoding.Encoding
}

func (f File) at(line int) Position { return Position{f.Name, line} }

func (f File) read(use func(io.Reader) error) error {
	content, err := f.Open()
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err // The report names the path already.
	} else if err != nil {
		return err
	}
	defer content.Close()
	return use(content)
}

func (in input) readText(use func(io.Reader) error) error {
	return in.read(func(r io.Reader) error { return use(in.encoding.NewDecoder().Reader(r)) })
}

// These find FHIR or HL7 under a comment or a log's heading, so that the stray line is what gets reported.
var (
	laterResource = regexp.MustCompile(`\n\s*\{(?s:.*)"resourceType"\s*:`)
	laterMessage  = regexp.MustCompile(`[\r\n]MSH\|\^~`)
)

// identify tells a file's format from its content.
func identify(file File, legacy encoding.Encoding) (input, error) {
	in := input{File: file}
	var head []byte
	peek := func(r io.Reader) (err error) {
		head, err = io.ReadAll(io.LimitReader(r, 4096))
		return err
	}
	starts := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) })
	}
	switch err := file.read(peek); {
	case err != nil:
		return in, err
	case starts("PK\x03\x04"):
		in.format = workbookFormat
		return in, nil
	case starts("\xD0\xCF\x11\xE0"):
		return in, fault.Refusal("problem.import_old_workbook")
	case starts("\x1F\x8B"):
		return in, fault.Refusal("problem.import_compressed")
	case hl7.Starts(head):
		in.format, in.encoding = hl7Format, encoding.Nop // Each message declares its own.
		return in, nil
	}
	err := file.read(func(r io.Reader) (err error) {
		in.encoding, err = charset.Detect(r, legacy)
		return err
	})
	if err == nil {
		err = in.readText(peek)
	}
	switch head = bytes.TrimSpace(head); {
	case err != nil:
		return in, err
	case len(head) == 0:
		return in, fault.Refusal("problem.import_empty")
	case hl7.Starts(head), laterMessage.Match(head):
		in.format = hl7Format
	case starts("<"):
		return in, fault.Refusal("problem.import_xml")
	case starts("{"), starts("[") && bytes.HasPrefix(bytes.TrimSpace(head[1:]), []byte("{")), laterResource.Match(head):
		in.format = fhirFormat
	}
	return in, nil
}

func (in input) workbook() (book *sheet.Workbook, err error) {
	err = in.read(func(r io.Reader) error {
		book, err = sheet.OpenWorkbook(r)
		return err
	})
	return book, err
}

func (in input) rows(separator byte) iter.Seq[sheet.Row] {
	return func(yield func(sheet.Row) bool) {
		err := in.readText(func(r io.Reader) error {
			sheet.Delimited(r, separator)(yield)
			return nil
		})
		if err != nil {
			yield(sheet.Row{Line: headingsWithin + 1, Err: err})
		}
	}
}

func (in input) resources(yield func(fhir.Entry) bool) {
	err := in.readText(func(r io.Reader) error {
		fhir.Read(r)(yield)
		return nil
	})
	if err != nil {
		yield(fhir.Entry{Err: err})
	}
}

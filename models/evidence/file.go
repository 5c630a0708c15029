package evidence

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"slices"
	"strconv"

	"vestibule/models/fault"
)

// MaxSize is the most bytes that a document may have.
const MaxSize = 20 << 20

// The ways in which a file can be unfit. Read puts them on the caller's field.
var (
	ErrEmpty    = fault.Refusal("problem.file_empty")
	ErrTooLarge = fault.Refusal("problem.file_too_large").With(strconv.Itoa(MaxSize >> 20))
	ErrHEIC     = fault.Refusal("problem.file_heic")
	ErrType     = fault.Refusal("problem.file_type")
	ErrDamaged  = fault.Refusal("problem.file_damaged")
)

// MediaType is the format of a document.
type MediaType string

// The formats accepted.
const (
	PDF  MediaType = "application/pdf"
	JPEG MediaType = "image/jpeg"
	PNG  MediaType = "image/png"
)

// Extension ends the name of a download. An upload's own name is never kept.
func (m MediaType) Extension() string {
	return map[MediaType]string{PDF: ".pdf", JPEG: ".jpg", PNG: ".png"}[m]
}

// File is content that Read has found fit to keep.
type File struct {
	mediaType MediaType
	content   []byte
}

// Read takes in what was uploaded in a form's field, telling its type from its content alone.
// It stops reading just past MaxSize.
func Read(field string, upload io.Reader) (File, error) {
	content, err := io.ReadAll(io.LimitReader(upload, MaxSize+1))
	if err != nil {
		return File{}, err
	}
	mediaType, err := recognize(content)
	if problem, ok := errors.AsType[fault.Problem](err); ok {
		return File{}, problem.On(field)
	}
	return File{mediaType, content}, err
}

// recognize checks a file's start and looks for its end, which catches a broken-off copy.
// It decodes no pixels, so a small file cannot claim a huge picture and exhaust memory.
func recognize(content []byte) (MediaType, error) {
	var (
		mediaType MediaType
		whole     bool
	)
	switch {
	case len(content) == 0:
		return "", ErrEmpty
	case len(content) > MaxSize:
		return "", ErrTooLarge
	case bytes.HasPrefix(bytes.TrimLeft(content, "\ufeff\r\n\t "), []byte("%PDF-")):
		mediaType, whole = PDF, bytes.Contains(content, []byte("%%EOF"))
	case bytes.HasPrefix(content, []byte("\xff\xd8\xff")):
		mediaType, whole = JPEG, hasHeader(content, jpeg.DecodeConfig) && bytes.Contains(afterMetadata(content), []byte("\xff\xd9"))
	case bytes.HasPrefix(content, []byte("\x89PNG\r\n\x1a\n")):
		mediaType, whole = PNG, hasHeader(content, png.DecodeConfig) && bytes.Contains(content, []byte("IEND\xae\x42\x60\x82"))
	case isHEIC(content):
		return "", ErrHEIC
	default:
		return "", ErrType
	}
	if !whole {
		return "", ErrDamaged
	}
	return mediaType, nil
}

// hasHeader also accepts a sound JPEG of a kind that browsers show and Go does not decode.
func hasHeader(content []byte, decode func(io.Reader) (image.Config, error)) bool {
	_, err := decode(bytes.NewReader(content))
	return err == nil || errors.As(err, new(jpeg.UnsupportedError))
}

// afterMetadata skips a JPEG's leading APPn segments, where a thumbnail has an end mark of its own.
func afterMetadata(content []byte) []byte {
	rest := content[2:]
	for len(rest) >= 4 && rest[0] == 0xff && rest[1]&0xf0 == 0xe0 {
		rest = rest[min(len(rest), 2+int(rest[2])<<8+int(rest[3])):]
	}
	return rest
}

// isHEIC knows the format in which an iPhone saves photos unless told otherwise.
func isHEIC(content []byte) bool {
	return len(content) >= 12 && string(content[4:8]) == "ftyp" &&
		slices.Contains([]string{"heic", "heix", "heim", "heis", "hevc", "hevx", "mif1", "msf1"}, string(content[8:12]))
}

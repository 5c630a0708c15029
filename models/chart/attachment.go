package chart

import (
	"encoding/base64"
	"errors"
	"mime"
	"net/http"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// Format is a kind of file, named by its usual extension.
type Format string

// The formats that are told apart. Anything that a browser might run is Other.
const (
	Text  Format = "txt"
	PDF   Format = "pdf"
	JPEG  Format = "jpg"
	PNG   Format = "png"
	RTF   Format = "rtf"
	Other Format = "bin"
)

// MediaType is what to tell a browser that the file is.
func (f Format) MediaType() string {
	switch f {
	case Text:
		return "text/plain; charset=utf-8"
	case PDF:
		return "application/pdf"
	case JPEG:
		return "image/jpeg"
	case PNG:
		return "image/png"
	case RTF:
		return "application/rtf"
	default:
		return "application/octet-stream"
	}
}

// Content is an attachment's bytes. Text is in UTF-8.
type Content struct {
	Format Format
	Data   []byte
}

func filesOf(r *fhir.Clinical) (files []File, err error) {
	for _, attachment := range r.Attachments() {
		content, err := contentOf(attachment)
		if err != nil {
			return nil, err
		}
		files = append(files, File{fold.Tidy(attachment.Title), len(content.Data), content.Format})
	}
	return files, nil
}

// contentOf decodes an attachment. Its format is told from its bytes, whatever it claims to be.
func contentOf(attachment fhir.Attachment) (Content, error) {
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(attachment.Data), ""), "="))
	if err != nil {
		return Content{}, errors.New("its attachment is not valid base64")
	}
	sniffed := http.DetectContentType(data)
	for _, format := range []Format{PDF, JPEG, PNG} {
		if sniffed == format.MediaType() {
			return Content{format, data}, nil
		}
	}
	claimed, parameters, _ := mime.ParseMediaType(attachment.ContentType)
	switch {
	case strings.HasPrefix(string(data), `{\rtf`):
		return Content{RTF, data}, nil
	case claimed == "text/html" || claimed == "application/xhtml+xml":
		return Content{Text, textOfHTML(inUTF8(data, parameters["charset"]))}, nil
	case strings.HasPrefix(claimed, "text/") || claimed == "" && strings.HasPrefix(sniffed, "text/plain"):
		return Content{Text, inUTF8(data, parameters["charset"])}, nil
	}
	return Content{Other, data}, nil
}

func inUTF8(data []byte, charset string) []byte {
	if charset == "" && !utf8.Valid(data) {
		charset = "windows-1252"
	}
	if encoding, err := htmlindex.Get(charset); err == nil {
		if decoded, err := encoding.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	return []byte(strings.TrimPrefix(strings.ToValidUTF8(string(data), "\uFFFD"), "\uFEFF"))
}

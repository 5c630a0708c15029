package document

import (
	"bytes"
	"cmp"
	"mime"
	"net/http"
	"regexp"
	"strings"
)

// Format is a kind of file, named by its usual extension.
type Format string

// The formats that this package treats apart. Anything that a browser might run is Other.
const (
	Text  Format = "txt"
	RTF   Format = "rtf"
	XML   Format = "xml"
	Other Format = "bin"
)

const (
	zipSignature    = "PK\x03\x04"
	officeSignature = "\xD0\xCF\x11\xE0"
	openXML         = "application/vnd.openxmlformats-officedocument."
)

// signature tells a format by its first bytes and, where several formats start alike, by some later ones.
type signature struct {
	format    Format
	mediaType string
	offset    int
	starts    string
	holds     string
}

var signatures = []signature{
	{format: "dcm", mediaType: "application/dicom", offset: 128, starts: "DICM"},
	{format: "pdf", mediaType: "application/pdf", starts: "%PDF-"},
	{format: "jpg", mediaType: "image/jpeg", starts: "\xFF\xD8\xFF"},
	{format: "png", mediaType: "image/png", starts: "\x89PNG"},
	{format: "gif", mediaType: "image/gif", starts: "GIF87a"},
	{format: "gif", mediaType: "image/gif", starts: "GIF89a"},
	{format: "tif", mediaType: "image/tiff", starts: "II*\x00"},
	{format: "tif", mediaType: "image/tiff", starts: "MM\x00*"},
	{format: "bmp", mediaType: "image/bmp", starts: "BM", holds: "\x00\x00\x00\x00"},
	{format: "webp", mediaType: "image/webp", starts: "RIFF", holds: "WEBPVP"},
	{format: "wav", mediaType: "audio/wav", starts: "RIFF", holds: "WAVEfmt"},
	{format: "avi", mediaType: "video/x-msvideo", starts: "RIFF", holds: "AVI LIST"},
	{format: "heic", mediaType: "image/heic", offset: 4, starts: "ftyphei"},
	{format: "m4a", mediaType: "audio/mp4", offset: 4, starts: "ftypM4A"},
	{format: "mov", mediaType: "video/quicktime", offset: 4, starts: "ftypqt"},
	{format: "mp4", mediaType: "video/mp4", offset: 4, starts: "ftyp"},
	{format: "mp3", mediaType: "audio/mpeg", starts: "ID3", holds: "\x00"},
	{format: "mp3", mediaType: "audio/mpeg", starts: "\xFF\xFB"},
	{format: "ogg", mediaType: "audio/ogg", starts: "OggS\x00"},
	{format: "webm", mediaType: "video/webm", starts: "\x1A\x45\xDF\xA3"},
	{format: "docx", mediaType: openXML + "wordprocessingml.document", starts: zipSignature, holds: "word/document"},
	{format: "xlsx", mediaType: openXML + "spreadsheetml.sheet", starts: zipSignature, holds: "xl/workbook"},
	{format: "pptx", mediaType: openXML + "presentationml.presentation", starts: zipSignature, holds: "ppt/presentation"},
	{format: "odt", mediaType: "application/vnd.oasis.opendocument.text", starts: zipSignature, holds: "opendocument.text"},
	{format: "zip", mediaType: "application/zip", starts: zipSignature},
	{format: "doc", mediaType: "application/msword", starts: officeSignature, holds: "W\x00o\x00r\x00d\x00D\x00o\x00c"},
	{format: "xls", mediaType: "application/vnd.ms-excel", starts: officeSignature, holds: "W\x00o\x00r\x00k\x00b\x00o\x00o\x00k"},
	{format: "gz", mediaType: "application/gzip", starts: "\x1F\x8B"},
}

func (s signature) matches(data []byte) bool {
	return len(data) > s.offset && bytes.HasPrefix(data[s.offset:], []byte(s.starts)) && bytes.Contains(data, []byte(s.holds))
}

// MediaType is what to tell a browser that the file is.
func (f Format) MediaType() string {
	switch f {
	case Text:
		return "text/plain; charset=utf-8"
	case RTF, XML, "json":
		return "application/" + string(f)
	default:
	}
	for _, known := range signatures {
		if known.format == f {
			return known.mediaType
		}
	}
	return "application/octet-stream"
}

// File is an attachment, as it is downloaded and as it is read.
type File struct {
	Format Format
	// Data is what to download: the file itself, the one that a CDA document wraps, or the words of HTML. Text is in UTF-8.
	Data []byte
	// Document is nil unless the file reads on a page.
	Document *Document
	// Unread is why a file of a format that is usually read was not.
	Unread error
	// Confidentiality has the codes that a CDA document gives itself and its sections.
	Confidentiality []string
}

// sniffed is how many bytes at the start of a file may show its format.
const sniffed = 4096

var (
	// firstElement passes over an XML declaration, comments and a document type.
	firstElement = regexp.MustCompile(`^(?:\s|<\?[^>]*>|<!--(?s:.*?)-->|<![A-Za-z][^>]*>)*<(?:[\w.-]+:)?([A-Za-z][\w.-]*)[\s/>]`)
	htmlElement  = regexp.MustCompile(`(?i)^(html|head|body|meta|style|div|p|span|table|h[1-6]|ul|ol|pre|br|b|font)$`)
)

// Read tells a file's format from its bytes. What it claims to be only settles what they leave open.
func Read(data []byte, contentType string) File { return read(data, contentType, false) }

// read takes a file that is wrapped to be the last of its kind, so that wrappers cannot nest.
func read(data []byte, contentType string, wrapped bool) File {
	claimed, parameters, _ := mime.ParseMediaType(contentType)
	for _, known := range signatures {
		if known.matches(data) {
			return File{Format: known.format, Data: data}
		}
	}
	head := data[:min(len(data), sniffed)]
	switch {
	case len(data) == 0:
		return File{Format: Other}
	case claimed == "application/pdf" && bytes.Contains(head, []byte("%PDF-")):
		return File{Format: "pdf", Data: data}
	case bytes.HasPrefix(bytes.TrimLeft(head, "\uFEFF \t\r\n"), []byte(`{\rtf`)):
		return File{Format: RTF, Data: data}.readBy(fromRTF, string(data))
	case !strings.HasPrefix(claimed, "text/") && !strings.HasPrefix(http.DetectContentType(head), "text/"):
		return File{Format: Other, Data: data}
	}
	text := inUTF8(data, parameters["charset"])
	root := rootOf(text)
	switch {
	case isBinary(text), root == "svg":
		return File{Format: Other, Data: data}
	case root == "ClinicalDocument" && !wrapped:
		file := readCDA(data, text)
		file.Confidentiality = labelsIn(text)
		return file
	case claimed == "text/html", claimed == "application/xhtml+xml", strings.EqualFold(root, "html"),
		claimed != "text/plain" && htmlElement.MatchString(root):
		return readHTML(data, text)
	case root != "" && (strings.HasSuffix(claimed, "xml") || strings.HasPrefix(text, "<?xml")):
		return File{Format: XML, Data: data}
	case strings.HasSuffix(claimed, "json"):
		return File{Format: "json", Data: data}
	}
	return File{Format: Text, Data: []byte(text)}.readBy(fromText, text)
}

// rootOf is the name of the element that markup starts with, or "".
func rootOf(text string) string {
	const longestPreamble = 1 << 16
	if match := firstElement.FindStringSubmatch(text[:min(len(text), longestPreamble)]); match != nil {
		return match[1]
	}
	return ""
}

// isBinary allows the few control characters that printers and fixed-width exports leave in text.
func isBinary(text string) bool {
	head := strings.TrimRight(text[:min(len(text), sniffed)], "\x00")
	controls := 0
	for _, r := range head {
		if r < ' ' && !strings.ContainsRune("\t\n\v\f\r\x1b", r) {
			controls++
		}
	}
	return controls > 1+len(head)/20
}

func (f File) readBy(reader func(string) (*Document, error), text string) File {
	if len(f.Data) > maxSize {
		f.Unread = errTooLarge
		return f
	}
	f.Document, f.Unread = reader(text)
	return f
}

// readHTML gives a page's words to download, so that its markup never reaches a browser.
func readHTML(data []byte, text string) File {
	file := File{Format: Other, Data: data}.readBy(fromHTML, text)
	if file.Document != nil {
		file.Format = Text
		file.Data = []byte(cmp.Or(file.Document.PlainText(), "\n"))
	}
	return file
}

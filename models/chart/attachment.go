package chart

import (
	"errors"

	"vestibule/models/chart/document"
	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// Format is a kind of file, named by its usual extension.
type Format string

// The commonest formats. Anything that a browser might run is Other.
const (
	Text  Format = "txt"
	PDF   Format = "pdf"
	JPEG  Format = "jpg"
	PNG   Format = "png"
	RTF   Format = "rtf"
	Other Format = "bin"
)

// MediaType is what to tell a browser that the file is.
func (f Format) MediaType() string { return document.Format(f).MediaType() }

// Content is an attachment's bytes. Text is in UTF-8.
type Content struct {
	Format Format
	Data   []byte
	// Document is nil unless the file reads on a page.
	Document *document.Document
	// Unread is why a file of a format that is usually read on a page is not.
	Unread error
	labels []fhir.Coding
}

// ErrBadAttachment is why a file has no bytes although its source sent some.
var ErrBadAttachment = errors.New("its attachment is not valid base64")

// Attach describes the item's attachments, and takes on the labels that a CDA document among them gives itself.
func (i *Incoming) Attach() (contents []Content) {
	var resource fhir.Clinical
	_ = fhir.Decode(i.Resource, &resource) // A flaw elsewhere is for the reader to report.
	i.Files = nil
	for _, attachment := range resource.Attachments() {
		content := contentOf(attachment)
		contents = append(contents, content)
		i.Files = append(i.Files, content.file(attachment))
		i.Labels = append(i.Labels, content.labels...)
	}
	return contents
}

func (c Content) file(attachment fhir.Attachment) File {
	return File{Title: fold.Tidy(attachment.Title), Size: len(c.Data), Format: c.Format}
}

func filesOf(r *fhir.Clinical) (files []File, err error) {
	for _, attachment := range r.Attachments() {
		content := contentOf(attachment)
		if errors.Is(content.Unread, ErrBadAttachment) {
			return nil, ErrBadAttachment
		}
		files = append(files, content.file(attachment))
	}
	return files, nil
}

// contentOf decodes an attachment. Its format is told from its bytes, whatever it claims to be.
func contentOf(attachment fhir.Attachment) Content {
	data, err := document.DecodeBase64(attachment.Data)
	if err != nil {
		return Content{Format: Other, Unread: ErrBadAttachment}
	}
	return contentFrom(data, attachment.ContentType)
}

func contentFrom(data []byte, contentType string) Content {
	file := document.Read(data, contentType)
	content := Content{Format: Format(file.Format), Data: file.Data, Document: file.Document, Unread: file.Unread}
	for _, code := range file.Confidentiality {
		content.labels = append(content.labels, fhir.Coding{System: "http://terminology.hl7.org/CodeSystem/v3-Confidentiality", Code: fhir.Text(code)})
	}
	return content
}

// show gives a Detail the words of its item's files. An item that an older reader stored may have
// the wrong format for one, so its files are described again.
func (d *Detail) show(contents []Content) {
	described := d.Item.Files
	d.Item.Files = make([]File, len(contents))
	d.Texts = make([]string, len(contents))
	d.Documents = make([]*document.Document, len(contents))
	for i, content := range contents {
		d.Item.Files[i] = File{Size: len(content.Data), Format: content.Format}
		if i < len(described) {
			d.Item.Files[i].Title = described[i].Title
		}
		if content.Format == Text {
			d.Texts[i] = string(content.Data)
		}
		d.Documents[i] = content.Document
	}
}

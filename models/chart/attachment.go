package chart

import (
	"encoding/json"
	"fmt"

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
}

// FilesOf describes the attachments of a resource.
func FilesOf(resource json.RawMessage) ([]File, error) {
	var clinical fhir.Clinical
	_ = fhir.Decode(resource, &clinical) // A flaw elsewhere is for the reader to report.
	return filesOf(&clinical)
}

func filesOf(r *fhir.Clinical) (files []File, err error) {
	for _, attachment := range r.Attachments() {
		content, err := contentOf(attachment)
		if err != nil {
			return nil, err
		}
		files = append(files, File{Title: fold.Tidy(attachment.Title), Size: len(content.Data), Format: content.Format})
	}
	return files, nil
}

// contentOf decodes an attachment. Its format is told from its bytes, whatever it claims to be.
func contentOf(attachment fhir.Attachment) (Content, error) {
	data, err := document.DecodeBase64(attachment.Data)
	if err != nil {
		return Content{}, fmt.Errorf("its attachment: %w", err)
	}
	return contentFrom(data, attachment.ContentType), nil
}

func contentFrom(data []byte, contentType string) Content {
	file := document.Read(data, contentType)
	return Content{Format: Format(file.Format), Data: file.Data, Document: file.Document}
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

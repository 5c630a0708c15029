// Package evidence takes documents in from forms, and opens the stored ones.
package evidence

import (
	"bytes"
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	pages "vestibule/views/evidence"
)

// Handler serves /evidence.
type Handler struct {
	Vault *evidence.Vault
}

// Routes is this package's part of the route table. The vault decides about each document.
func (h Handler) Routes() []web.Route {
	keepers := web.Staff(slices.Concat(evidence.Delegation.Roles(), evidence.Registration.Roles())...)
	return []web.Route{web.Get("/evidence/:id", keepers, h.open)}
}

func (h Handler) open(r *web.Request) error {
	document, content, err := h.Vault.Open(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Download(document.Label+document.MediaType.Extension(), string(document.MediaType), content)
}

// Form is web.Form for a ui.UploadForm with that many file fields.
func Form(path string, access web.Access, files int, show, submit web.Handler) []web.Route {
	routes := web.Form(path, access, show, submit)
	routes[1].Uploads = web.Uploads{Files: files, Size: evidence.MaxSize}
	return routes
}

// Receive reads the named pages.Field fields, in order. Each good file is staged and noted in the form,
// so that it is still there if the form comes back. An unfit file is no error here: its Upload says why.
func Receive(r *web.Request, vault *evidence.Vault, fields ...string) (uploads []evidence.Upload, err error) {
	for _, field := range fields {
		upload, err := receive(r, vault, field)
		if err != nil {
			return nil, err
		}
		uploads = append(uploads, upload)
	}
	return uploads, nil
}

func receive(r *web.Request, vault *evidence.Vault, field string) (evidence.Upload, error) {
	upload, held := evidence.Upload{Field: field}, pages.HeldField(field)
	content, chosen := r.Files[field]
	if !chosen {
		upload.Staged = r.FieldID(held)
		return upload, nil
	}
	r.Form.Del(held)
	file, err := evidence.Read(field, bytes.NewReader(content))
	if fault.KindOf(err) == fault.Invalid {
		upload.Unfit = err
		return upload, nil
	}
	if err == nil {
		upload.Staged, err = vault.Stage(r.Context, r.Actor, file)
		r.Form.Set(held, upload.Staged.String())
	}
	return upload, err
}

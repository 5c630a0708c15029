package handlers

import (
	"errors"
	"io"
	"mime/multipart"
	"net/url"
	"time"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
)

// overshoot is how far past a route's limits an upload is still read, so that the page can name
// the file that is too large and keep the rest of the form.
const overshoot = 200 << 20

// readForm fills in the request's form, and its files if the route takes any.
func readForm(r *web.Request, uploads web.Uploads) error {
	request := r.Fiber.Request()
	body := request.BodyStream()
	if body == nil {
		return nil
	}
	body = &wholeBody{Reader: body, due: request.Header.ContentLength()}
	if boundary := string(request.Header.MultipartFormBoundary()); boundary != "" {
		return readParts(r, body, boundary, uploads)
	}
	content, err := io.ReadAll(io.LimitReader(body, maxFormSize+1))
	switch {
	case err != nil:
		return errUnreadable
	case len(content) > maxFormSize:
		return web.ErrTooLarge
	}
	request.SetBody(content)
	// A pair that is not well formed is left out, and so is reported as a field that is missing.
	r.Form, _ = url.ParseQuery(string(content))
	return nil
}

// wholeBody fails if it ends short of its declared length, as when the sender is cut off in the middle of a word.
type wholeBody struct {
	io.Reader
	due int
}

func (b *wholeBody) Read(into []byte) (int, error) {
	read, err := b.Reader.Read(into)
	b.due -= read
	if errors.Is(err, io.EOF) && b.due > 0 {
		return read, io.ErrUnexpectedEOF
	}
	return read, err
}

func readParts(r *web.Request, body io.Reader, boundary string, uploads web.Uploads) error {
	limit := int64(maxFormSize)
	if uploads.Files > 0 {
		limit += int64(uploads.Files)*uploads.Size + overshoot
		_ = r.Fiber.Context().Conn().SetReadDeadline(time.Now().Add(uploadTime))
	}
	if int64(r.Fiber.Request().Header.ContentLength()) > limit {
		return web.ErrTooLarge
	}
	r.Files = map[string][]byte{}
	parts, textLeft := multipart.NewReader(io.LimitReader(body, limit), boundary), int64(maxFormSize)
	for {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return errUnreadable
		}
		isFile, room := part.FileName() != "", textLeft
		if isFile {
			room = uploads.Size
		}
		content, err := io.ReadAll(io.LimitReader(part, room+1))
		if err != nil {
			return errUnreadable
		}
		if isFile {
			r.Files[part.FormName()] = content
		} else {
			r.Form.Add(part.FormName(), string(content))
			textLeft -= int64(len(part.FormName()) + len(content) + 1)
		}
		if textLeft < 0 || len(r.Files) > uploads.Files {
			return web.ErrTooLarge
		}
	}
}

const (
	// chunked is the content length of a body that does not declare one.
	chunked = -1
	// discardTime is how long the rest of a refused body is listened to.
	discardTime = 2 * time.Second
)

// discardUnread ends the connection after a body that nobody read, which would otherwise be taken for the
// next request. It listens for a moment first, since a sender who is cut off never sees the reply.
func discardUnread(c *fiber.Ctx) {
	length := c.Request().Header.ContentLength()
	if length <= 0 && length != chunked || !c.Request().IsBodyStream() {
		return
	}
	c.Response().SetConnectionClose()
	if length != chunked && length <= overshoot && c.Context().Conn().SetReadDeadline(time.Now().Add(discardTime)) == nil {
		_, _ = io.CopyN(io.Discard, c.Request().BodyStream(), overshoot) // Whatever ends it, the reply goes next.
	}
}

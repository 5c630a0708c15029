package web

import (
	"maps"
	"net/http"
	"net/url"
)

// Standard is the request as a library written for net/http takes it, with its form already read.
// The query is exactly as it was sent, since a signature may cover it.
func (r *Request) Standard() *http.Request {
	request := &http.Request{
		Method: r.Fiber.Method(), Header: r.Fiber.GetReqHeaders(), Body: http.NoBody, PostForm: maps.Clone(r.Form),
		URL: &url.URL{Path: r.Page.Here.Path, RawQuery: string(r.Fiber.Request().URI().QueryString())},
	}
	return request.WithContext(r.Context)
}

// Delegate answers with what a net/http handler makes of request.
func (r *Request) Delegate(handler http.Handler, request *http.Request) error {
	handler.ServeHTTP(&standardWriter{r: r, header: http.Header{}}, request)
	return nil
}

type standardWriter struct {
	r       *Request
	header  http.Header
	started bool
}

func (w *standardWriter) Header() http.Header { return w.header }

func (w *standardWriter) WriteHeader(status int) {
	w.started = true
	w.r.Fiber.Status(status)
	for name := range w.header {
		w.r.Fiber.Set(name, w.header.Get(name))
	}
}

func (w *standardWriter) Write(content []byte) (int, error) {
	if !w.started {
		w.WriteHeader(http.StatusOK)
	}
	return w.r.Fiber.Write(content)
}

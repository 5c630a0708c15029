package ui

import (
	"context"
	"net/url"
	"strings"
)

// The query parameters by which an address says what it was made for.
const (
	FlowParameter   = "flow"
	ViewerParameter = "for"
)

// Owner is whose flow a page is part of.
type Owner struct {
	Name string
	// Restart is where anyone else begins their own.
	Restart string
}

// InFlow is path, naming the flow that the page is in. Every link from one of a flow's pages to another needs it.
func InFlow(ctx context.Context, path string) string {
	return WithParameter(path, FlowParameter, PageOf(ctx).Flow)
}

// ForViewer is path for whoever the page was made for. Once someone else has signed in, it is out of date.
func ForViewer(ctx context.Context, path string) string {
	return WithParameter(path, ViewerParameter, PageOf(ctx).ViewerMark)
}

// WithParameter adds a parameter that path does not have yet, unless its value is empty.
func WithParameter(path, name, value string) string {
	if value == "" {
		return path
	}
	separator := "?"
	if strings.Contains(path, "?") {
		separator = "&"
	}
	return path + separator + name + "=" + url.QueryEscape(value)
}

// again is the query with which this page can be loaded again, only ever for the same person.
func (p *Page) again() url.Values {
	query := p.Here.Query()
	if p.ViewerMark != "" {
		query.Set(ViewerParameter, p.ViewerMark)
	}
	return query
}

func (p *Page) hereAgain() string {
	return (&url.URL{Path: p.Here.Path, RawQuery: p.again().Encode()}).RequestURI()
}

// isPersonal reports whether the page is somebody's own.
func (p *Page) isPersonal() bool { return p.Flow != "" || p.ViewerMark != "" }

// noticeTone sets a page that was out of date apart from something done.
func (p *Page) noticeTone() Tone {
	if strings.HasPrefix(p.Notice, "notice.out_of_date.") {
		return Caution
	}
	return Good
}

package web

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"net/url"
	"strings"

	"vestibule/models/fault"
	"vestibule/models/session"
	"vestibule/models/submission/flow"
	"vestibule/views/ui"
)

// ErrOtherViewer refuses a form or an address that was made for someone other than who is signed in now.
var ErrOtherViewer = fault.Refusal("problem.other_viewer")

// stamp is what a form's token says that the form was made for. Either part may be empty.
type stamp struct {
	// viewer is the mark of whoever was signed in.
	viewer string
	flow   string
}

// nonce is different on every page, so that it also tells one submission from another.
func (s stamp) nonce() string { return rand.Text() + "~" + s.viewer + "~" + s.flow }

// formStamp is the zero stamp for a request with no form of ours.
func (r *Request) formStamp() stamp {
	token := r.Form.Get(ui.TokenField)
	if token == "" || !r.HasFormToken() {
		return stamp{}
	}
	nonce, _, _ := strings.Cut(token, ".")
	_, names, _ := strings.Cut(nonce, "~")
	viewer, flow, _ := strings.Cut(names, "~")
	return stamp{viewer, flow}
}

// markOf stands for a session's owner in forms and addresses, and tells nothing about them.
func (r *Request) markOf(s *session.Session) string {
	if s == nil {
		return ""
	}
	return hex.EncodeToString(r.Keys.Hash("viewer", s.PersonID.String())[:8])
}

// CheckViewer returns ErrOtherViewer if the form, or the address, was made for someone else.
func (r *Request) CheckViewer() error {
	if r.Session == nil {
		return nil
	}
	for _, mark := range []string{r.formStamp().viewer, r.parameter(ui.ViewerParameter)} {
		if mark != "" && mark != r.markOf(r.Session) {
			return ErrOtherViewer
		}
	}
	return nil
}

// NamesViewer reports whether someone is signed in, and the form or the address was made for them.
func (r *Request) NamesViewer() bool {
	return r.Session != nil && cmp.Or(r.formStamp().viewer, r.parameter(ui.ViewerParameter)) == r.markOf(r.Session)
}

// ForViewer is path for whoever is signed in now. Once someone else is, it is out of date.
func (r *Request) ForViewer(path string) string {
	return ui.WithParameter(path, ui.ViewerParameter, r.markOf(r.Session))
}

// ForAnyone is this request's address, no longer made for one person.
func (r *Request) ForAnyone() string { return r.hereWith(ui.ViewerParameter, "").RequestURI() }

// InFlow is path, naming the flow that this request is in.
func (r *Request) InFlow(path string) string {
	return ui.WithParameter(path, ui.FlowParameter, r.Page.Flow)
}

// named is the ID of the flow of that kind which the form names, or else the address. It may have ended.
func (r *Request) named(kind string) string {
	for _, id := range []string{r.formStamp().flow, r.parameter(ui.FlowParameter)} {
		if flow.IsOf(id, kind) {
			return id
		}
	}
	return ""
}

// enter makes f the flow that the page's address, links and forms name. The zero Flow is none.
func (r *Request) enter(f flow.Flow) {
	r.flow, r.Page.Flow = f, f.ID
	r.Page.Here = r.hereWith(ui.FlowParameter, f.ID)
}

func (r *Request) parameter(name string) string { return r.Page.Here.Query().Get(name) }

func (r *Request) hereWith(name, value string) *url.URL {
	query := r.Page.Here.Query()
	query.Del(name)
	if value != "" {
		query.Set(name, value)
	}
	return &url.URL{Path: r.Page.Here.Path, RawQuery: query.Encode()}
}

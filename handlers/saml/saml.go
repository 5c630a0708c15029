// Package saml serves the SAML identity provider's endpoints.
package saml

import (
	"cmp"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"vestibule/handlers/connect"
	"vestibule/handlers/web"
	"vestibule/models/federation"
	"vestibule/models/federation/samlidp"
)

// Handler serves /saml.
type Handler struct {
	connect.Handler
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return []web.Route{
		web.Get(samlidp.MetadataPath, web.Anyone(), h.metadata),
		web.Get(samlidp.SignInPath, web.Anyone(), connect.Spending(h.signIn)),
		web.Endpoint(samlidp.SignInPath, h.signIn),
		web.Get(samlidp.LogoutPath, web.Anyone(), connect.Spending(h.logout)),
		web.Endpoint(samlidp.LogoutPath, h.logout),
		web.Get("/saml/launch/:id", web.SignedIn(), connect.Spending(h.launch)),
	}
}

func (h Handler) metadata(r *web.Request) error {
	document, err := h.SAML.Metadata(r.Context)
	if err != nil {
		return err
	}
	r.Fiber.Set(fiber.HeaderContentType, "application/samlmetadata+xml")
	r.Fiber.Set(fiber.HeaderContentDisposition, `inline; filename="metadata.xml"`)
	return r.Fiber.Send(document)
}

func (h Handler) signIn(r *web.Request) error {
	a, err := h.SAML.Receive(r.Standard())
	switch {
	case err != nil:
		return connect.Reject(r, err)
	case a.Unmeetable == "":
		return h.Begin(r, a.Connection, a.Request, a.Once)
	}
	if err := h.Provider.Spend(r.Context, a.Connection, a.Once); err != nil {
		return connect.Reject(r, err)
	}
	delivery, err := h.SAML.Refuse(r.Context, a.Connection, a.Request, a.Unmeetable)
	if err != nil {
		return err
	}
	return connect.Deliver(r, a.Connection, delivery)
}

func (h Handler) launch(r *web.Request) error {
	a, err := h.SAML.Unsolicited(r.Context, r.ID("id"))
	if err != nil {
		return err
	}
	return h.Begin(r, a.Connection, a.Request, a.Once)
}

// logout takes a service's request, or its response to one of ours.
func (h Handler) logout(r *web.Request) error {
	parameter := func(name string) string { return cmp.Or(r.Form.Get(name), r.Fiber.Query(name)) }
	if parameter("SAMLResponse") == "" {
		leaving, err := h.SAML.ReceiveLogout(r.Standard())
		if err != nil {
			return connect.Reject(r, err)
		}
		return h.SignOutFor(r, leaving)
	}
	round, err := uuid.Parse(parameter("RelayState"))
	if err != nil {
		return connect.Reject(r, federation.ErrMalformed)
	}
	err = h.Provider.Answered(r.Context, round, func(stop federation.Stop) bool { return h.SAML.Confirms(r.Standard(), stop) })
	if err != nil {
		return err
	}
	return connect.ResumeSignOut(r, round)
}

package samlidp

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/crewjam/saml"
	"github.com/google/uuid"

	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/federation/signing"
)

// maxMessageSize is the most bytes of XML in a message, once it is decompressed.
const maxMessageSize = 48 << 10

// Arrival is a request that came from a registered service and can safely be answered.
type Arrival struct {
	Connection federation.Connection
	Request    federation.Request
	Once       federation.Once
	// Unmeetable, if set, is the second-level status to answer with, whoever the user is.
	Unmeetable string
}

// Receive checks an AuthnRequest in either binding.
func (i IDP) Receive(r *http.Request) (Arrival, error) {
	idp, services := i.library(signing.Key{}), &finder{provider: i.Provider}
	idp.ServiceProviderProvider = services
	message, err := saml.NewIdpAuthnRequest(idp, r)
	switch {
	case err != nil:
		return Arrival{}, federation.ErrMalformed
	case len(message.RequestBuffer) > maxMessageSize:
		return Arrival{}, federation.ErrOversized
	}
	if err := message.Validate(); err != nil {
		return Arrival{}, services.explain(err)
	}
	asked := message.Request
	a := Arrival{Connection: services.found, Once: federation.Once{ID: asked.ID, Until: asked.IssueInstant.Add(saml.MaxIssueDelay)}}
	a.Request = federation.Request{
		ReturnTo: message.ACSEndpoint.Location, State: message.RelayState, MessageID: asked.ID,
		Passive: asked.IsPassive != nil && *asked.IsPassive, Contexts: acceptable(a.Connection.Contexts, asked.RequestedAuthnContext),
		NameFormat: nameFormat(a.Connection.SAML.NameFormat, asked.NameIDPolicy),
	}
	if asked.ForceAuthn != nil && *asked.ForceAuthn {
		a.Request.Since = i.Provider.Clock.Now()
	}
	if asked.Subject != nil && asked.Subject.NameID != nil {
		a.Request.Subject = strings.TrimSpace(asked.Subject.NameID.Value)
	}
	switch {
	case len(a.Request.Contexts) == 0:
		a.Unmeetable = saml.StatusNoAuthnContext
	case a.Request.NameFormat == "":
		a.Unmeetable = saml.StatusInvalidNameIDPolicy
	case asked.Subject != nil && a.Request.Subject == "":
		a.Unmeetable = saml.StatusUnknownPrincipal
	}
	return a, federation.CheckEcho(a.Request.State, a.Request.MessageID, a.Request.Subject)
}

// explain turns the library's error, which may quote the message, into a refusal that does not.
func (f *finder) explain(err error) error {
	switch {
	case f.err != nil:
		return f.err
	case errors.Is(err, saml.ErrExpired), errors.Is(err, saml.ErrNotYetValid):
		return federation.ErrStale
	case errors.Is(err, saml.ErrUnknownAssertionConsumerService):
		return federation.ErrUnknownReturn
	case errors.Is(err, saml.ErrInvalidSignature):
		return federation.ErrSignature
	}
	return federation.ErrMalformed
}

// Unsolicited is the request that a service would have sent, for a user who starts here.
func (i IDP) Unsolicited(ctx context.Context, id uuid.UUID) (Arrival, error) {
	c, err := i.Provider.Lookup(ctx, id)
	if err != nil {
		return Arrival{}, err
	}
	if c.Disabled || !c.SAML.Unsolicited {
		return Arrival{}, fault.ErrNotFound
	}
	return Arrival{Connection: c, Request: federation.Request{
		ReturnTo: c.SAML.Consumers[0].URL, State: c.HomeURL, Contexts: federation.StrongestFirst(c.Contexts), NameFormat: c.SAML.NameFormat,
	}}, nil
}

// acceptable lists the contexts that would satisfy a request, in the order to try them.
func acceptable(ladder []federation.Context, asked *saml.RequestedAuthnContext) []federation.Context {
	if asked == nil {
		return federation.StrongestFirst(ladder)
	}
	var exact []federation.Context
	var rungs []int
	for _, name := range asked.AuthnContextClassRefs {
		name = strings.TrimSpace(name)
		rung := slices.IndexFunc(ladder, func(context federation.Context) bool { return context.Name == name })
		if class, _ := strings.CutPrefix(name, "urn:oasis:names:tc:SAML:2.0:ac:classes:"); rung < 0 && (class == "Password" || class == "unspecified") {
			rung = 0 // Any sign-in is at least these.
		}
		if rung >= 0 {
			exact, rungs = append(exact, federation.Context{Name: name, Demand: ladder[rung].Demand}), append(rungs, rung)
		}
	}
	if exact == nil {
		return nil
	}
	switch asked.Comparison {
	case "", "exact":
		return exact
	case "minimum":
		return federation.StrongestFirst(ladder[slices.Min(rungs):])
	case "better":
		return federation.StrongestFirst(ladder[slices.Min(rungs)+1:])
	case "maximum":
		return federation.StrongestFirst(ladder[:slices.Max(rungs)+1])
	}
	return nil
}

// nameFormat is the format to answer in, or "" if the one asked for would tell the service
// more than it was registered to be told.
func nameFormat(registered federation.NameFormat, policy *saml.NameIDPolicy) federation.NameFormat {
	if policy == nil || policy.Format == nil {
		return registered
	}
	switch asked := *policy.Format; {
	case asked == "", asked == formatURI(federation.Unspecified), asked == formatURI(registered):
		return registered
	case asked == formatURI(federation.Transient):
		return federation.Transient
	case asked == formatURI(federation.Persistent) && registered != federation.Transient:
		return federation.Persistent
	}
	return ""
}

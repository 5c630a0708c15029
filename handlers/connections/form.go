package connections

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/federation/samlidp"
	"vestibule/models/risk"
	pages "vestibule/views/connections"
)

// subject is the connection that a form is about: a stored one, or a blank of the kind in the path.
func (h Handler) subject(r *web.Request) (federation.Connection, error) {
	unchosen := uuid.NullUUID{Valid: true}
	switch r.Fiber.Params("kind") {
	case "":
		return h.Provider.Lookup(r.Context, r.ID("id"))
	case "saml":
		return federation.Blank(federation.SAML, unchosen), nil
	case "oidc":
		return federation.Blank(federation.OIDC, unchosen), nil
	case "app":
		return federation.Blank(federation.OIDC, uuid.NullUUID{}), nil
	}
	return federation.Connection{}, fault.ErrNotFound
}

func (h Handler) showForm(r *web.Request) error {
	c, err := h.subject(r)
	if err != nil {
		return err
	}
	catalogue, err := h.Provider.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Form(c, catalogue))
}

func (h Handler) register(r *web.Request) error {
	c, err := h.subject(r)
	if err != nil {
		return err
	}
	c = read(r, c)
	metadata := r.Files["metadata_file"]
	if len(metadata) == 0 {
		metadata = []byte(strings.TrimSpace(r.Form.Get("metadata")))
	}
	metadata = bytes.TrimPrefix(metadata, []byte("\uFEFF"))
	switch {
	case len(metadata) == 0:
	case c.Protocol == federation.SAML:
		c, err = samlidp.Import(c, metadata)
	default:
		c, err = openid.Import(c, metadata)
	}
	if err != nil {
		return err
	}
	c, secret, err := h.Provider.Register(r.Context, r.Actor, c)
	switch {
	case err == nil:
		return saved(r, c.ID, secret)
	case len(metadata) > 0 && fault.KindOf(err) == fault.Invalid:
		return blameMetadata(err)
	}
	return err
}

// blameMetadata moves problems off the fields that metadata stood in for, where nothing was typed.
func blameMetadata(err error) (moved error) {
	for _, problem := range fault.Problems(err) {
		if slices.Contains(pages.FromMetadata(), problem.Field) {
			problem = problem.On("metadata")
		}
		moved = errors.Join(moved, problem)
	}
	return moved
}

func read(r *web.Request, c federation.Connection) federation.Connection {
	c.Name, c.Identifier, c.HomeURL = r.Field("name"), r.Field("identifier"), r.Field("home_url")
	c.Demand, c.Disabled = risk.Demand(r.Field("demand")), r.Ticked("disabled")
	c.Release = federation.Release{Profile: federation.Plain, Names: map[federation.Attribute]string{}}
	if !c.ForPatients() {
		c.ServiceID.UUID, c.Release.Profile = r.FieldID("service"), federation.Profile(r.Field("profile"))
		c.Release.ConfirmedPhone = r.Ticked("confirmed_phone")
	}
	for _, d := range c.Offered() {
		if slices.Contains(r.Form["attributes"], string(d.Attribute)) {
			c.Release.Attributes = append(c.Release.Attributes, d.Attribute)
		}
		if name := r.Field(d.Attribute.Field()); name != "" {
			c.Release.Names[d.Attribute] = name
		}
	}
	c.Contexts = federation.StandardContexts()
	for i, context := range c.Contexts {
		c.Contexts[i].Name = cmp.Or(r.Field(context.Field()), context.Name)
	}
	if c.Protocol == federation.SAML {
		c.SAML = readSAML(r, c.SAML)
		return c
	}
	c.OIDC = federation.OIDCSettings{
		RedirectURIs: strings.Fields(r.Field("redirect_uris")), AfterLogout: strings.Fields(r.Field("after_logout")),
		BackChannelURL: r.Field("back_channel"), Proof: federation.ClientProof(r.Field("proof")),
		JWKS: r.Paragraphs("jwks"), JWKSURL: r.Field("jwks_url"),
	}
	return c
}

// readSAML keeps what only metadata can say, such as an index, of each address that is still there.
func readSAML(r *web.Request, before federation.SAMLSettings) federation.SAMLSettings {
	endpoint := func(field string, was federation.Endpoint) federation.Endpoint {
		if address := r.Field(field); address != was.URL {
			return federation.Endpoint{URL: address}
		}
		return was
	}
	s := federation.SAMLSettings{
		LogoutRedirect: endpoint("logout_redirect", before.LogoutRedirect), LogoutPost: endpoint("logout_post", before.LogoutPost),
		LogoutSOAP:          endpoint("logout_soap", before.LogoutSOAP),
		SigningCertificates: r.Paragraphs("signing_certificates"), EncryptionCertificate: r.Paragraphs("encryption_certificate"),
		Ciphers: before.Ciphers, NameFormat: federation.NameFormat(r.Field("name_format")),
		SignsRequests: r.Ticked("signs_requests"), Encrypt: r.Ticked("encrypt"), Unsolicited: r.Ticked("unsolicited"),
	}
	free := 0
	for _, consumer := range before.Consumers {
		free = max(free, consumer.Index+1)
	}
	for _, address := range strings.Fields(r.Field("consumers")) {
		if i := slices.IndexFunc(before.Consumers, func(c federation.Consumer) bool { return c.URL == address }); i >= 0 {
			s.Consumers = append(s.Consumers, before.Consumers[i])
		} else {
			s.Consumers, free = append(s.Consumers, federation.Consumer{URL: address, Index: free}), free+1
		}
	}
	return s
}

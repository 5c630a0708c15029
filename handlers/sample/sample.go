// Package sample is the demo's sample service. It shares the demo's port, but is a client like
// any other: it knows only what the protocols tell it.
package sample

import (
	"encoding/base64"
	"encoding/json"
	"encoding/xml"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/crewjam/saml"
	"golang.org/x/oauth2"

	"vestibule/handlers/web"
	"vestibule/models/demo"
	"vestibule/models/federation"
	pages "vestibule/views/sample"
)

// Routes is the sample's addition to the route table.
func Routes() []web.Route {
	routes := []web.Route{
		web.Get(pages.Path, web.Anyone(), web.Show(pages.Home())),
		web.Get(pages.Path+"/saml", web.Anyone(), beginSAML),
		web.Endpoint(pages.Path+"/saml", finishSAML),
	}
	for _, client := range []string{"oidc", "app"} {
		routes = append(routes,
			web.Get(pages.Path+"/"+client, web.Anyone(), func(r *web.Request) error { return beginOIDC(r, client) }),
			web.Get(pages.Path+"/"+client+"/return", web.Anyone(), func(r *web.Request) error { return finishOIDC(r, client) }))
	}
	return routes
}

func serviceProvider(r *web.Request) (*saml.ServiceProvider, error) {
	request, err := http.NewRequestWithContext(r.Context, http.MethodGet, r.Site.URL+"/saml/metadata", nil)
	if err != nil {
		return nil, err
	}
	metadata, err := federation.Call(request)
	if err != nil {
		return nil, err
	}
	consumer, err := url.Parse(r.Site.URL + pages.Path + "/saml")
	if err != nil {
		return nil, err
	}
	sp := &saml.ServiceProvider{
		EntityID: demo.SampleEntityID, AcsURL: *consumer, AuthnNameIDFormat: saml.PersistentNameIDFormat, AllowIDPInitiated: true,
		IDPMetadata: &saml.EntityDescriptor{},
	}
	return sp, xml.Unmarshal(metadata, sp.IDPMetadata)
}

func beginSAML(r *web.Request) error {
	sp, err := serviceProvider(r)
	if err != nil {
		return err
	}
	request, err := sp.MakeAuthenticationRequest(sp.GetSSOBindingLocation(saml.HTTPRedirectBinding), saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	if err != nil {
		return err
	}
	address, err := request.Redirect("", sp)
	if err != nil {
		return err
	}
	r.SetCookie("sample_saml", request.ID)
	return r.Redirect(address.String())
}

func finishSAML(r *web.Request) error {
	sp, err := serviceProvider(r)
	if err != nil {
		return err
	}
	document, _ := base64.StdEncoding.DecodeString(r.Form.Get("SAMLResponse"))
	assertion, err := sp.ParseXMLResponse(document, []string{r.Cookie("sample_saml")}, sp.AcsURL)
	if invalid, ok := errors.AsType[*saml.InvalidResponseError](err); ok {
		err = invalid.PrivateErr
	}
	if err != nil {
		return r.Render(pages.Refused(err.Error()))
	}
	told := []pages.Told{{Name: "NameID", Values: []string{assertion.Subject.NameID.Value}}}
	for _, attribute := range assertion.AttributeStatements[0].Attributes {
		each := pages.Told{Name: attribute.Name}
		for _, value := range attribute.Values {
			each.Values = append(each.Values, value.Value)
		}
		told = append(told, each)
	}
	return r.Render(pages.SignedIn(told, ""))
}

func relyingParty(r *web.Request, client string) (*oidc.Provider, *oauth2.Config, error) {
	provider, err := oidc.NewProvider(r.Context, r.Site.URL)
	if err != nil {
		return nil, nil, err
	}
	config := &oauth2.Config{
		ClientID: "sample-" + client, Endpoint: provider.Endpoint(), RedirectURL: r.Site.URL + pages.Path + "/" + client + "/return",
		Scopes: []string{oidc.ScopeOpenID, "profile", "email"},
	}
	config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	return provider, config, nil
}

// beginOIDC keeps the PKCE verifier in a cookie. It stands in for state too: a code that another
// browser asked for does not fit it.
func beginOIDC(r *web.Request, client string) error {
	_, config, err := relyingParty(r, client)
	if err != nil {
		return err
	}
	verifier := oauth2.GenerateVerifier()
	r.SetCookie("sample_"+client, verifier)
	return r.Redirect(config.AuthCodeURL("", oauth2.S256ChallengeOption(verifier)))
}

func finishOIDC(r *web.Request, client string) error {
	if failure := r.Fiber.Query("error"); failure != "" {
		return r.Render(pages.Refused(failure))
	}
	provider, config, err := relyingParty(r, client)
	if err != nil {
		return err
	}
	tokens, err := config.Exchange(r.Context, r.Fiber.Query("code"), oauth2.VerifierOption(r.Cookie("sample_"+client)))
	if err != nil {
		return r.Render(pages.Refused(err.Error()))
	}
	raw, _ := tokens.Extra("id_token").(string)
	idToken, err := provider.Verifier(&oidc.Config{ClientID: config.ClientID}).Verify(r.Context, raw)
	if err != nil {
		return err
	}
	var claims map[string]json.RawMessage
	if err := idToken.Claims(&claims); err != nil {
		return err
	}
	var told []pages.Told
	for _, name := range slices.Sorted(maps.Keys(claims)) {
		told = append(told, pages.Told{Name: name, Values: []string{strings.Trim(string(claims[name]), `"`)}})
	}
	signOut := url.Values{"id_token_hint": {raw}, "post_logout_redirect_uri": {r.Site.URL + pages.Path}}
	return r.Render(pages.SignedIn(told, "/oidc/logout?"+signOut.Encode()))
}

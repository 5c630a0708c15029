package openid

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"vestibule/models/fault"
	"vestibule/models/federation"
)

// Arrival is a request from a registered client, with one of its own return addresses.
type Arrival struct {
	Connection federation.Connection
	Request    federation.Request
	// Invalid, if set, is the error to answer with, whoever the user is.
	Invalid *oidc.Error
}

// Receive checks an authorization request. Its error is one that must not be sent to the return address.
func (o *OP) Receive(ctx context.Context, form url.Values) (Arrival, error) {
	for _, values := range form {
		if len(values) > 1 {
			return Arrival{}, federation.ErrMalformed
		}
		if err := federation.CheckEcho(values...); err != nil {
			return Arrival{}, err
		}
	}
	c, err := o.client(ctx, form.Get("client_id"))
	if err != nil {
		return Arrival{}, err
	}
	if !slices.Contains(c.OIDC.RedirectURIs, form.Get("redirect_uri")) {
		return Arrival{}, federation.ErrUnknownReturn
	}
	a := Arrival{Connection: c, Request: federation.Request{
		ReturnTo: form.Get("redirect_uri"), State: form.Get("state"), Nonce: form.Get("nonce"), Challenge: form.Get("code_challenge"),
		FormPost: oidc.ResponseMode(form.Get("response_mode")) == oidc.ResponseModeFormPost,
		Contexts: acceptable(c.Contexts, strings.Fields(form.Get("acr_values"))),
		Scopes: slices.DeleteFunc(federation.Scopes(), func(scope string) bool {
			return !slices.Contains(strings.Fields(form.Get("scope")), scope) || scope == federation.OfflineScope && !c.ForPatients()
		}),
	}}
	a.Invalid = cmp.Or(o.readPrompt(form, &a.Request), checkFlow(form, a.Request))
	if token := form.Get("id_token_hint"); token != "" {
		var h hint
		if h, err = o.readHint(ctx, token); errors.Is(err, ErrHint) {
			a.Invalid, err = oidc.ErrInvalidRequest().WithDescription("id_token_hint was not issued here"), nil
		}
		a.Request.Subject = h.Subject
	}
	return a, err
}

func (o *OP) client(ctx context.Context, id string) (federation.Connection, error) {
	c, err := o.Provider.Find(ctx, federation.OIDC, id)
	if errors.Is(err, fault.ErrNotFound) {
		err = federation.ErrUnknownService
	}
	return c, err
}

var challengeShape = regexp.MustCompile(`^[\w-]{43}$`)

func checkFlow(form url.Values, request federation.Request) *oidc.Error {
	switch mode := oidc.ResponseMode(form.Get("response_mode")); {
	case form.Get("request") != "":
		return oidc.ErrRequestNotSupported()
	case form.Get("request_uri") != "":
		return &oidc.Error{ErrorType: "request_uri_not_supported"}
	case form.Get("response_type") == "":
		return oidc.ErrInvalidRequest().WithDescription("response_type is missing")
	case oidc.ResponseType(form.Get("response_type")) != oidc.ResponseTypeCode:
		return &oidc.Error{ErrorType: "unsupported_response_type", Description: "response_type must be code"}
	case mode != "" && mode != oidc.ResponseModeQuery && !request.FormPost:
		return oidc.ErrInvalidRequest().WithDescription("response_mode must be query or form_post")
	case !slices.Contains(request.Scopes, oidc.ScopeOpenID):
		return oidc.ErrInvalidScope().WithDescription("scope must include openid")
	case oidc.CodeChallengeMethod(form.Get("code_challenge_method")) != oidc.CodeChallengeMethodS256 || !challengeShape.MatchString(request.Challenge):
		return oidc.ErrInvalidRequest().WithDescription("PKCE is required: send code_challenge with code_challenge_method S256")
	}
	return nil
}

// readPrompt applies prompt and max_age.
func (o *OP) readPrompt(form url.Values, request *federation.Request) *oidc.Error {
	prompts, now := strings.Fields(form.Get("prompt")), o.Provider.Clock.Now()
	if _, err := op.ValidateAuthReqPrompt(prompts, nil); err != nil {
		return oidc.ErrInvalidRequest().WithDescription("prompt none goes with no other")
	}
	request.Passive, request.AskConsent = slices.Contains(prompts, oidc.PromptNone), slices.Contains(prompts, oidc.PromptConsent)
	if text := form.Get("max_age"); text != "" {
		seconds, err := strconv.ParseInt(text, 10, 64)
		if err != nil || seconds < 0 {
			return oidc.ErrInvalidRequest().WithDescription("max_age must be a number of seconds")
		}
		request.Since = now.Add(-time.Duration(min(seconds, math.MaxInt32)) * time.Second)
	}
	// The page that asks again is also where someone else can take over.
	if slices.Contains(prompts, oidc.PromptLogin) || slices.Contains(prompts, oidc.PromptSelectAccount) {
		request.Since = now
	}
	return nil
}

// acceptable is the known acr_values in the client's order. Unknown ones are wishes, and are passed over.
func acceptable(ladder []federation.Context, asked []string) (contexts []federation.Context) {
	for _, name := range asked {
		if i := slices.IndexFunc(ladder, func(context federation.Context) bool { return context.Name == name }); i >= 0 {
			contexts = append(contexts, ladder[i])
		}
	}
	if contexts == nil {
		return federation.StrongestFirst(ladder)
	}
	return contexts
}

// Answer is the response to a request that has reached federation.Answer.
func (o *OP) Answer(outcome federation.Outcome) federation.Delivery {
	var failure *oidc.Error
	switch outcome.Failure {
	case 0:
		return o.respond(outcome.Request, federation.Field{Name: "code", Value: outcome.Code})
	case federation.NeedsSignIn:
		failure = oidc.ErrLoginRequired()
	case federation.NeedsInteraction:
		failure = oidc.ErrInteractionRequired()
	case federation.NeedsConsent:
		failure = &oidc.Error{ErrorType: "consent_required"}
	case federation.TooWeak:
		failure = &oidc.Error{ErrorType: "unmet_authentication_requirements"}
	default:
		failure = oidc.ErrAccessDenied()
	}
	return o.Refuse(outcome.Request, failure)
}

// Refuse is an error response.
func (o *OP) Refuse(request federation.Request, failure *oidc.Error) federation.Delivery {
	return o.respond(request, federation.Field{Name: "error", Value: string(failure.ErrorType)},
		federation.Field{Name: "error_description", Value: failure.Description})
}

// respond names the issuer, so that a client of several providers cannot mistake one's answer for another's (RFC 9207).
func (o *OP) respond(request federation.Request, fields ...federation.Field) federation.Delivery {
	fields = append(fields, federation.Field{Name: "state", Value: request.State}, federation.Field{Name: "iss", Value: o.Provider.URL})
	fields = slices.DeleteFunc(fields, func(field federation.Field) bool { return field.Value == "" })
	if request.FormPost {
		return federation.Delivery{URL: request.ReturnTo, Fields: fields}
	}
	return federation.Delivery{URL: withQuery(request.ReturnTo, fields...)}
}

// withQuery leaves what an address already has exactly as it was registered.
func withQuery(address string, fields ...federation.Field) string {
	for _, field := range fields {
		joint := "?"
		if strings.Contains(address, "?") {
			joint = "&"
		}
		address += joint + field.Name + "=" + strings.ReplaceAll(url.QueryEscape(field.Value), "+", "%20")
	}
	return address
}

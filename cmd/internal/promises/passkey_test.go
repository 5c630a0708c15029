package promises_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"

	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

var encoded = base64.RawURLEncoding.EncodeToString

// ceremony is the browser's and the authenticator's part in the passkey form of a page.
type ceremony struct {
	*webtest.Page
	released.Passkey
}

func (c ceremony) key() *ecdsa.PrivateKey {
	return Must(ecdsa.ParseRawPrivateKey(elliptic.P256(), c.Key))
}

// statements are what the browser and the authenticator each say about the page's challenge.
func (c ceremony) statements(kind string, flags protocol.AuthenticatorFlags) (client, authenticator []byte) {
	button := c.Find("[data-passkey]")
	var options struct{ Challenge string }
	Must(0, json.Unmarshal([]byte(button.AttrOr("data-passkey", "")), &options))
	origin := button.AttrOr("data-origin", "")
	site := sha256.Sum256([]byte(Must(url.Parse(origin)).Hostname()))
	flags |= protocol.FlagUserPresent | protocol.FlagUserVerified
	client = fmt.Appendf(nil, `{"type":%q,"challenge":%q,"origin":%q}`, kind, options.Challenge, origin)
	return client, append(site[:], byte(flags), 0, 0, 0, 0)
}

func (c ceremony) create(v *webtest.Visitor) *webtest.Page {
	client, data := c.statements("webauthn.create", protocol.FlagAttestedCredentialData)
	point := Must(c.key().PublicKey.Bytes())
	public := Must(webauthncbor.Marshal(map[int]any{1: 2, 3: -7, -1: 1, -2: point[1:33], -3: point[33:]}))
	data = slices.Concat(data, make([]byte, 17), []byte{byte(len(c.ID))}, c.ID, public)
	attestation := Must(webauthncbor.Marshal(map[string]any{"fmt": "none", "attStmt": struct{}{}, "authData": data}))
	return c.send(v, fmt.Sprintf(`{"clientDataJSON":%q,"attestationObject":%q}`, encoded(client), encoded(attestation)))
}

func (c ceremony) prove(v *webtest.Visitor) *webtest.Page {
	client, data := c.statements("webauthn.get", 0)
	clientHash := sha256.Sum256(client)
	signed := sha256.Sum256(slices.Concat(data, clientHash[:]))
	signature := Must(ecdsa.SignASN1(rand.Reader, c.key(), signed[:]))
	return c.send(v, fmt.Sprintf(`{"clientDataJSON":%q,"authenticatorData":%q,"signature":%q}`, encoded(client), encoded(data), encoded(signature)))
}

func (c ceremony) send(v *webtest.Visitor, response string) *webtest.Page {
	form, values := c.Find("[data-passkey]").Closest("form"), url.Values{}
	for _, input := range form.Find("input").EachIter() {
		values.Set(input.AttrOr("name", ""), input.AttrOr("value", ""))
	}
	values.Set("passkey", fmt.Sprintf(`{"id":%q,"rawId":%[1]q,"type":"public-key","response":%s}`, encoded(c.ID), response))
	return v.Post(form.AttrOr("action", ""), values)
}

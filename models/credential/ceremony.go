package credential

import (
	"encoding/base64"
	"encoding/json"
	"net"
	"net/url"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// ceremonyLife is how long a page that asks for a passkey can be left open.
const ceremonyLife = 30 * time.Minute

// The refusals of a passkey.
var (
	ErrPasskeyRefused = fault.Refusal("problem.passkey_refused")
	ErrPasskeyLapsed  = fault.Refusal("problem.passkey_lapsed")
)

// Party is the site that a passkey is for, as one browser sees it.
type Party struct {
	// Origin is from PasskeyOrigin.
	Origin string
	Name   string
	// Browser ties a ceremony to the browser that began it.
	Browser string
}

// PasskeyOrigin is where passkeys work for a site at address. WebAuthn takes only a domain name,
// so a loopback address stands for localhost, and any other IP address gives "".
func PasskeyOrigin(address string) string {
	site, err := url.Parse(address)
	if err != nil {
		return ""
	}
	host := site.Hostname()
	if ip := net.ParseIP(host); ip.IsLoopback() {
		host = "localhost"
	} else if ip != nil {
		return ""
	}
	if port := site.Port(); port != "" {
		host += ":" + port
	}
	return site.Scheme + "://" + host
}

func (p Party) relyingParty() (*webauthn.WebAuthn, error) {
	origin, err := url.Parse(p.Origin)
	if err != nil || origin.Hostname() == "" {
		return nil, ErrPasskeyRefused
	}
	return webauthn.New(&webauthn.Config{RPID: origin.Hostname(), RPDisplayName: p.Name, RPOrigins: []string{p.Origin}})
}

// Ceremony is what a page needs to ask the browser for a passkey. Beginning one stores nothing.
type Ceremony struct {
	// Options is the JSON for navigator.credentials.
	Options string
	// Ticket must come back with the answer. It holds the challenge, sealed.
	Ticket string
}

// Answer is what came back from a Ceremony.
type Answer struct {
	Party
	Ticket string
	// Response is the PublicKeyCredential, as JSON.
	Response string
}

type ticket struct {
	Session webauthn.SessionData
	Until   time.Time
}

// What a ceremony is for. A ticket opens only for the same purpose, person and browser.
const (
	creating  = "create"
	asserting = "assert"
)

func ticketLabel(purpose string, party Party, person uuid.UUID) string {
	return "passkey " + purpose + " " + person.String() + " " + party.Browser
}

func newCeremony[Options any](s *Service, label string, options Options, session *webauthn.SessionData) (Ceremony, error) {
	encoded, err := json.Marshal(options)
	if err != nil {
		return Ceremony{}, err
	}
	sealed, err := keyring.SealJSON(s.Keys, label, ticket{*session, s.Clock.Now().Add(ceremonyLife)})
	return Ceremony{string(encoded), base64.RawURLEncoding.EncodeToString(sealed)}, err
}

func (s *Service) openTicket(purpose string, answer Answer, person uuid.UUID) (ticket, error) {
	sealed, _ := base64.RawURLEncoding.DecodeString(answer.Ticket)
	opened, err := keyring.OpenJSON[ticket](s.Keys, ticketLabel(purpose, answer.Party, person), sealed)
	if err != nil || !s.Clock.Now().Before(opened.Until) {
		return ticket{}, ErrPasskeyLapsed
	}
	return opened, nil
}

// spend reports whether this is the first answer to the ticket's challenge.
func (t ticket) spend(tx *gorm.DB) (bool, error) {
	insert := tx.Exec(`INSERT INTO spent_challenges VALUES (?, ?) ON CONFLICT DO NOTHING`, t.Session.Challenge, t.Until)
	return insert.RowsAffected == 1, insert.Error
}

// keyholder is an account as the WebAuthn library wants it. Its handle is the person's anchor.
type keyholder struct {
	person   uuid.UUID
	userID   string
	passkeys []StoredPasskey
}

func (k keyholder) WebAuthnID() []byte          { return k.person[:] }
func (k keyholder) WebAuthnName() string        { return k.userID }
func (k keyholder) WebAuthnDisplayName() string { return k.userID }

func (k keyholder) WebAuthnCredentials() (credentials []webauthn.Credential) {
	for _, passkey := range k.passkeys {
		credentials = append(credentials, passkey.Credential)
	}
	return credentials
}

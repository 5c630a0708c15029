package federation

import (
	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/credential"
)

// mention names a connection in an event.
type mention struct {
	Connection uuid.UUID `json:"connection"`
	Service    string    `json:"service"`
	Protocol   Protocol  `json:"protocol"`
}

func (c Connection) mention() mention { return mention{c.ID, c.Name, c.Protocol} }

type signedIn struct {
	mention
	Grant      uuid.UUID          `json:"grant"`
	Session    uuid.UUID          `json:"session"`
	Methods    credential.Methods `json:"methods"`
	Level      string             `json:"level"`
	Attributes []Attribute        `json:"attributes"`
}

func (signedIn) Kind() (audit.Class, string) { return audit.Authentication, "service.signed_in" }

type signInRefused struct {
	mention
	Reason reason `json:"reason"`
}

func (signInRefused) Kind() (audit.Class, string) { return audit.Authentication, "service.refused" }

type signInDeclined struct{ mention }

func (signInDeclined) Kind() (audit.Class, string) { return audit.Authentication, "service.declined" }

type capacityChosen struct{ mention }

func (capacityChosen) Kind() (audit.Class, string) {
	return audit.Authentication, "service.capacity_chosen"
}

type tokensIssued struct {
	mention
	Grant uuid.UUID `json:"grant"`
	For   TokenKind `json:"for"`
}

func (tokensIssued) Kind() (audit.Class, string) {
	return audit.Authentication, "service.tokens_issued"
}

type tokenRevoked struct {
	mention
	Grant uuid.UUID `json:"grant"`
}

func (tokenRevoked) Kind() (audit.Class, string) {
	return audit.Authentication, "service.token_revoked"
}

type grantEnded struct {
	mention
	Grant  uuid.UUID `json:"grant"`
	Reason reason    `json:"reason"`
}

func (grantEnded) Kind() (audit.Class, string) { return audit.Authentication, "service.ended" }

type logoutDelivered struct {
	mention
	Grant uuid.UUID `json:"grant"`
}

func (logoutDelivered) Kind() (audit.Class, string) { return audit.System, "service.logout_delivered" }

type logoutFailed struct {
	mention
	Grant uuid.UUID `json:"grant"`
}

func (logoutFailed) Kind() (audit.Class, string) { return audit.System, "service.logout_failed" }

type appOpened struct{ mention }

func (appOpened) Kind() (audit.Class, string) { return audit.Access, "app.opened" }

type consentGiven struct {
	mention
	Attributes []Attribute `json:"attributes"`
	Offline    bool        `json:"offline"`
}

func (consentGiven) Kind() (audit.Class, string) { return audit.Change, "app.consent_given" }

type consentTakenBack struct{ mention }

func (consentTakenBack) Kind() (audit.Class, string) { return audit.Change, "app.consent_withdrawn" }

type connectionAdded struct {
	mention
	Settings Connection `json:"settings"`
}

func (connectionAdded) Kind() (audit.Class, string) { return audit.System, "connection.added" }

type connectionChanged struct {
	mention
	Old Connection `json:"old"`
	New Connection `json:"new"`
}

func (connectionChanged) Kind() (audit.Class, string) { return audit.System, "connection.changed" }

type secretReplaced struct{ mention }

func (secretReplaced) Kind() (audit.Class, string) { return audit.System, "connection.secret_replaced" }

type previewed struct{ mention }

func (previewed) Kind() (audit.Class, string) { return audit.Access, "connection.previewed" }

type incidentOpened struct {
	mention
	Incident int `json:"incident"`
}

func (incidentOpened) Kind() (audit.Class, string) { return audit.System, "incident.opened" }

type incidentNoted struct {
	mention
	Incident int       `json:"incident"`
	Entry    EntryKind `json:"entry"`
}

func (incidentNoted) Kind() (audit.Class, string) { return audit.System, "incident.noted" }

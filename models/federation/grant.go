package federation

import (
	"cmp"
	"encoding/hex"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/session"
)

// OfflineScope lets a patient app go on after the user has signed out, for up to offlineDays.
const (
	OfflineScope = "offline_access"
	offlineDays  = 365
)

// Grant is one sign-in to one service. Its tokens, and the logout that it is owed, hang from it.
type Grant struct {
	ID           uuid.UUID
	ConnectionID uuid.UUID
	PersonID     uuid.UUID
	SessionID    uuid.UUID
	BrowserHash  keyring.Digest
	// OrganizationID is under whose authority the user acts, or who has the patient's file.
	OrganizationID uuid.UUID
	PatientID      uuid.NullUUID
	// Attributes are the most that the service is told under this grant, whatever is released later.
	Attributes      []Attribute `gorm:"serializer:json"`
	Offline         bool
	Context         string
	Methods         credential.Methods `gorm:"type:text"`
	AuthenticatedAt time.Time
	// NameFormat and NameID are how a SAML assertion named the user.
	NameFormat NameFormat
	NameID     string
	CreatedAt  time.Time
	ExpiresAt  time.Time
	EndedAt    *time.Time
}

// TableName tells GORM where grants live.
func (Grant) TableName() string { return "service_grants" }

// row is a new grant as a row of service_grants, so that it and its code can be written in one statement.
func (g Grant) row() clause.Expr {
	return gorm.Expr(`(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		g.ID, g.ConnectionID, g.PersonID, g.SessionID, g.BrowserHash, g.OrganizationID, g.PatientID, inJSON(g.Attributes),
		g.Offline, g.Context, g.Methods, g.AuthenticatedAt, g.NameFormat, g.NameID, g.CreatedAt, g.ExpiresAt)
}

func (g Grant) capacityID() uuid.UUID { return cmp.Or(g.PatientID.UUID, g.OrganizationID) }

func (g Grant) about() audit.About {
	return audit.About{OrganizationID: g.OrganizationID, PersonID: g.PersonID}
}

// Offline reports whether a patient app asked to go on after the user has signed out.
func (o Outcome) Offline() bool {
	return o.Connection.ForPatients() && slices.Contains(o.Request.Scopes, OfflineScope)
}

// Asked is the attributes that the request would release.
func (o Outcome) Asked() []Attribute { return o.Connection.askedFor(o.Request.Scopes) }

// grant completes an outcome that has no step left.
func (p *Provider) grant(tx *gorm.DB, visit Visit, o Outcome) (_ Outcome, err error) {
	c, request, current, now := o.Connection, o.Request, visit.Session, p.Clock.Now()
	g := Grant{
		ID: people.NewID(), ConnectionID: c.ID, PersonID: current.PersonID, SessionID: current.ID, BrowserHash: p.browserHash(visit.Browser),
		OrganizationID: o.Chosen.Organization.ID, PatientID: audit.OrNull(o.Chosen.Patient.ID),
		Attributes: o.Asked(), Offline: o.Offline(),
		Context: request.contextMet(current).Name, Methods: current.Methods, AuthenticatedAt: current.AuthenticatedAt,
		CreatedAt: now, ExpiresAt: now.Add(p.Policy.SessionLimit),
	}
	if g.Offline {
		g.ExpiresAt = now.Add(policy.Days(offlineDays))
	}
	if c.Protocol == SAML {
		g.NameFormat, g.NameID = request.NameFormat, p.subject(c, request.NameFormat, current)
	}
	if o.Grant = g; c.Protocol == SAML {
		if o.Statement, err = p.state(tx, holderOf(current), c, o.Chosen, g.Attributes); err != nil {
			return Outcome{}, err
		}
		err = tx.Exec(`INSERT INTO service_grants VALUES ?`, g.row()).Error
	} else {
		var code Token
		o.Code, code = p.newToken(g, CodeToken, Terms{request.Scopes, request.ReturnTo, request.Challenge, request.Nonce}, codeLife)
		err = tx.Exec(`WITH made AS (INSERT INTO service_grants VALUES ?) INSERT INTO service_tokens VALUES ?`, g.row(), code.row()).Error
	}
	if err != nil {
		return Outcome{}, err
	}
	if c.ForPatients() {
		err = p.Trail.Record(tx, visit.From, o.Chosen.Patient.About(), appOpened{c.mention()})
	} else {
		err = p.Entitlements.NoteUse(tx, o.Chosen.use)
	}
	if err != nil {
		return Outcome{}, err
	}
	return o, p.Trail.Record(tx, visit.From, g.about(), signedIn{c.mention(), g.ID, g.SessionID, g.Methods, current.Actor.Level.String(), g.Attributes})
}

// subject is how a service knows the session's owner.
func (p *Provider) subject(c Connection, format NameFormat, current *session.Session) string {
	return p.nameID(c, format, holderOf(current), current.ID)
}

func (p *Provider) nameID(c Connection, format NameFormat, h holder, sessionID uuid.UUID) string {
	switch format {
	case EmailAddress:
		return h.UserID
	case Transient:
		return "_" + hex.EncodeToString(p.Keys.Hash("transient "+c.ID.String(), sessionID.String())[:20])
	default:
		return h.ID.String()
	}
}

func (p *Provider) browserHash(browser string) keyring.Digest {
	if browser == "" {
		return nil
	}
	return p.Keys.Hash("grant browser", browser)
}

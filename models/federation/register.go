package federation

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// What can stop a registration or a preview.
var (
	ErrTaken       = fault.Field("identifier", "problem.connection_taken")
	ErrUnknownUser = fault.Field("user_id", "problem.connection_unknown_user")
)

// Blank is a connection with the usual settings, still to be given its name and addresses.
// Without a service it is a patient app.
func Blank(protocol Protocol, service uuid.NullUUID) Connection {
	c := Connection{Protocol: protocol, ServiceID: service, Contexts: StandardContexts(), Release: Release{Profile: Plain}}
	c.Release.ConfirmedPhone = !c.ForPatients()
	for _, d := range c.Offered() {
		if d.Usual {
			c.Release.Attributes = append(c.Release.Attributes, d.Attribute)
		}
	}
	if protocol == SAML {
		c.SAML.NameFormat = Persistent
	} else {
		c.OIDC.Proof = BySecret
	}
	return c
}

func administers(actor people.Actor) error {
	if !actor.Has(people.SystemAdministrator) {
		return fault.ErrForbidden
	}
	return nil
}

func aboutAdministration(actor people.Actor) audit.About {
	return audit.About{OrganizationID: actor.Where(people.SystemAdministrator)[0]}
}

// Connections lists them all, by name. Any member of staff may see which there are.
func (p *Provider) Connections(ctx context.Context, actor people.Actor) (all []Connection, err error) {
	if !actor.IsStaff() {
		return nil, fault.ErrForbidden
	}
	err = p.DB.WithContext(ctx).Order("lower(name), id").Find(&all).Error
	return all, err
}

// Register adds a connection that has no ID, or changes one that has. Its protocol, and whether it
// is a patient app, never change. secret is a client's first, which can be shown only now.
func (p *Provider) Register(ctx context.Context, actor people.Actor, c Connection) (_ Connection, secret string, err error) {
	if err := administers(actor); err != nil {
		return Connection{}, "", err
	}
	if c.Protocol == OIDC && c.Identifier == "" {
		c.Identifier = uuid.NewString()
	}
	if err := c.Check(); err != nil {
		return Connection{}, "", err
	}
	err = database.Transact(ctx, p.DB, func(tx *gorm.DB) (err error) {
		before := Connection{ID: people.NewID(), CreatedAt: p.Clock.Now()}
		var event audit.Event = connectionAdded{mention{before.ID, c.Name, c.Protocol}, c}
		if c.ID != uuid.Nil {
			if before, err = loadConnection(database.ForUpdate(tx), c.ID); err != nil {
				return err
			}
			if before.Protocol != c.Protocol || before.ForPatients() != c.ForPatients() {
				return fault.ErrForbidden
			}
			event = connectionChanged{c.mention(), before, c}
		}
		c.ID, c.CreatedAt, c.SecretHash = before.ID, before.CreatedAt, before.SecretHash
		if c.OIDC.Proof != BySecret {
			c.SecretHash = nil
		} else if c.SecretHash == nil {
			secret = p.newSecret(&c)
		}
		if err := save(tx, c); err != nil {
			return err
		}
		if err := p.Trail.Record(tx, actor.From, aboutAdministration(actor), event); err != nil || !c.Disabled {
			return err
		}
		return p.endWhere(tx, actor.From, serviceDisabled, "connection_id = ?", c.ID)
	})
	return c, secret, err
}

func save(tx *gorm.DB, c Connection) error {
	switch err := tx.Save(&c).Error; {
	case database.Violates(err, "one_connection_per_identifier"):
		return ErrTaken
	case database.Violates(err, "connections_service_id_fkey"):
		return need("service", false)
	default:
		return err
	}
}

func (p *Provider) newSecret(c *Connection) string {
	secret := rand.Text() + rand.Text()
	c.SecretHash = p.secretHash(c.ID, secret)
	return secret
}

// ReplaceSecret gives a client a new secret. The old one stops working at once.
func (p *Provider) ReplaceSecret(ctx context.Context, actor people.Actor, id uuid.UUID) (secret string, err error) {
	if err := administers(actor); err != nil {
		return "", err
	}
	err = database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		c, err := loadConnection(database.ForUpdate(tx), id)
		if err != nil || c.OIDC.Proof != BySecret {
			return cmp.Or(err, error(fault.ErrNotFound))
		}
		secret = p.newSecret(&c)
		if err := save(tx, c); err != nil {
			return err
		}
		return p.Trail.Record(tx, actor.From, aboutAdministration(actor), secretReplaced{c.mention()})
	})
	return secret, err
}

// Door is a service that someone can open from here.
type Door struct {
	Connection Connection
	Service    entitlement.Service
}

// Doors lists the services that the actor may use now.
func (p *Provider) Doors(ctx context.Context, actor people.Actor) (doors []Door, err error) {
	uses, err := p.Entitlements.Usable(p.DB.WithContext(ctx), actor.ID)
	if err != nil || len(uses) == 0 {
		return nil, err
	}
	connections, err := p.Connections(ctx, actor)
	for _, c := range connections {
		i := slices.IndexFunc(uses, func(use entitlement.Use) bool { return use.ServiceID == c.ServiceID.UUID })
		if i >= 0 && !c.Disabled {
			doors = append(doors, Door{c, uses[i].Service})
		}
	}
	return doors, err
}

// Package evidence keeps the documents that support a decision about a person: encrypted, for good,
// and open only to the roles that need them (P7b, 3.6a, 10.4a).
//
//	upload ──Read──▶ File ──────────────────────▶ Store ──▶ Document ──▶ List, Open
//	                   └──▶ Stage ──▶ Upload ──▶ Keep ──────┘
//	                   while the rest of a form is put right
package evidence

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Vault stores and opens documents.
type Vault struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
	Trail audit.Trail
}

// Purpose is why a document is kept. It decides who may store and open it.
type Purpose string

// The purposes.
const (
	Identity      Purpose = "identity"      // A patient's identity document, such as a still from a video check.
	Delegation    Purpose = "delegation"    // A decision-maker's form, photo ID and proof of authority.
	Registration  Purpose = "registration"  // A staff member's or clinician's documents and application.
	Investigation Purpose = "investigation" // The grounds for a suspension, revocation or reinstatement.
)

// Roles lists who handles documents kept for this purpose, within their own organization.
func (p Purpose) Roles() []people.Role {
	switch p {
	case Identity, Delegation:
		return []people.Role{people.Clerk, people.PrivacyOfficer}
	case Registration, Investigation:
		return []people.Role{people.Registrar, people.RegistrationAuthority, people.PrivacyOfficer}
	}
	return nil
}

// Filing says where a document belongs.
type Filing struct {
	OrganizationID uuid.UUID
	// PersonID is whom the document is about.
	PersonID uuid.UUID
	Purpose  Purpose
	// MatterID is the call, delegation, registration or case that it supports.
	MatterID uuid.UUID
	// Label is the caller's code for the kind of document, such as "photo_id". It is not encrypted.
	Label string
}

func (f Filing) openTo(actor people.Actor) bool {
	return actor.HoldsAny(f.OrganizationID, f.Purpose.Roles()...)
}

func (f Filing) about() audit.About {
	return audit.About{OrganizationID: f.OrganizationID, PersonID: f.PersonID}
}

// Document describes a stored file.
type Document struct {
	ID uuid.UUID
	Filing
	MediaType MediaType
	Size      int
	// SHA256 is the hash of the file as it was uploaded, in hexadecimal.
	SHA256   string `gorm:"column:sha256"`
	StoredBy uuid.UUID
	StoredAt time.Time
}

// label ties the ciphertext to its row, so that refiling it or changing its hash makes it unreadable.
func (d Document) label() string {
	return fmt.Sprintf("evidence %s %s %s %s %s", d.ID, d.OrganizationID, d.PersonID, d.Purpose, d.SHA256)
}

// hasParty reports whether the document belongs to the actor's own investigation or delegation.
// Their role does not open those, and the trail would tell a privacy officer its ID.
func (d Document) hasParty(tx *gorm.DB, actor people.Actor) (party bool, err error) {
	if d.Purpose == Delegation {
		err = tx.Raw(`SELECT EXISTS (SELECT FROM delegations WHERE id = ? AND ? IN (delegate_id, patient_id))`, d.MatterID, actor.ID).Scan(&party).Error
	}
	return party || d.Purpose == Investigation && d.PersonID == actor.ID, err
}

type sealedDocument struct {
	Document
	Sealed []byte
}

func documents(tx *gorm.DB) *gorm.DB { return tx.Table("evidence") }

// Store keeps a file for good, as part of tx.
func (v *Vault) Store(tx *gorm.DB, actor people.Actor, filing Filing, file File) (Document, error) {
	if !filing.openTo(actor) {
		return Document{}, fault.ErrForbidden
	}
	if len(file.content) == 0 {
		return Document{}, ErrEmpty
	}
	hash := sha256.Sum256(file.content)
	document := Document{
		ID: people.NewID(), Filing: filing, MediaType: file.mediaType, Size: len(file.content),
		SHA256: hex.EncodeToString(hash[:]), StoredBy: actor.ID, StoredAt: v.Clock.Now(),
	}
	if err := documents(tx).Create(&sealedDocument{document, v.Keys.Seal(document.label(), file.content)}).Error; err != nil {
		return Document{}, err
	}
	return document, v.Trail.Record(tx, actor.From, filing.about(), stored(document.mention()))
}

// List describes those of a matter's documents that the actor may open, oldest first.
func (v *Vault) List(ctx context.Context, actor people.Actor, matter uuid.UUID) ([]Document, error) {
	var all []Document
	db := v.DB.WithContext(ctx)
	if err := descriptions(db).Where("matter_id = ?", matter).Order("id").Find(&all).Error; err != nil || len(all) == 0 {
		return all, err
	}
	misfiled, err := isMisfiled(db, matter)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(all, func(d Document) bool {
		open, _ := d.reach(actor, misfiled)
		return !open
	}), nil
}

// descriptions leaves the content in the database.
func descriptions(tx *gorm.DB) *gorm.DB {
	return documents(tx).Select("id, organization_id, person_id, purpose, matter_id, label, media_type, size, sha256, stored_by, stored_at")
}

// Open decrypts a document, once the trail has recorded that. To anyone who may not open it, it does not exist.
func (v *Vault) Open(ctx context.Context, actor people.Actor, id uuid.UUID) (document Document, content []byte, err error) {
	err = database.Transact(ctx, v.DB, func(tx *gorm.DB) error {
		if document, err = database.One[Document](descriptions(tx).Where("id = ?", id)); err != nil {
			return err
		}
		party, err := document.hasParty(tx, actor)
		if err != nil {
			return err
		}
		misfiled, err := isMisfiled(tx, document.MatterID)
		if err != nil {
			return err
		}
		open, about := document.reach(actor, misfiled)
		if party || !open {
			if err := v.Trail.Record(tx, actor.From, about, withheld(document.mention())); err != nil {
				return err
			}
			return database.CommitThen(fault.ErrNotFound)
		}
		var sealed []byte
		if err := documents(tx).Select("sealed").Where("id = ?", id).Row().Scan(&sealed); err != nil {
			return err
		}
		if content, err = v.Keys.Open(document.label(), sealed); err != nil {
			return fmt.Errorf("evidence %s: %w", id, err)
		}
		return v.Trail.Record(tx, actor.From, about, opened(document.mention()))
	})
	if err != nil {
		return Document{}, nil, err
	}
	return document, content, nil
}

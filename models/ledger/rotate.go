package ledger

import (
	"context"
	"crypto/ed25519"
	"errors"
	"os"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/keyring"
)

type keyRotated struct {
	OldKey string `json:"old_key"`
	NewKey string `json:"new_key"`
	Last   int64  `json:"last"`
}

func (keyRotated) Kind() (audit.Class, string) { return audit.Change, "keys.audit_rotated" }

// RotateKey replaces the signing key at path, and returns where it has put the old one. It needs only the
// old key's public half, so it also replaces a key that was lost. It takes that half from the files and never
// from the database, so a trail that did not verify before does not verify afterwards.
// If it is interrupted, calling it again finishes the work.
func (l *Ledger) RotateKey(ctx context.Context, owner *gorm.DB, from audit.Origin, path string) (retired string, err error) {
	var next ed25519.PrivateKey
	err = asOwner(ctx, owner, func(tx *gorm.DB) error {
		present, err := loadSigner(tx)
		if err != nil {
			return err
		}
		if next, err = ReadKey(keyring.Staged(path)); err == nil && present.is(publicOf(next)) {
			return nil // An earlier try committed.
		}
		old, err := PublicKeyFor(path)
		if err != nil {
			return err
		}
		if !present.is(old) {
			return ErrWrongKey
		}
		if err := keyring.Stage(path, newKeyFile()); err != nil {
			return err
		}
		if next, err = ReadKey(keyring.Staged(path)); err != nil {
			return err
		}
		if err := signArchivesAnew(tx, old, next); err != nil {
			return err
		}
		return l.succeed(tx, from, present, next)
	})
	if err != nil {
		return "", err
	}
	// The private key comes last, since the rotation counts as unfinished while that is staged.
	if err := l.replacePublic(PublicPath(path), publicOf(next)); err != nil {
		return "", err
	}
	return keyring.Promote(path, l.Clock.Now())
}

// signArchivesAnew leaves a retired key no say over archives, or it could sign events away as disposed of.
// A forged archive keeps its false signature.
func signArchivesAnew(tx *gorm.DB, old ed25519.PublicKey, next ed25519.PrivateKey) error {
	var all []Archive
	err := archives(tx).Find(&all).Error
	for _, archive := range all {
		if err == nil && archive.signedBy(old) {
			err = tx.Exec(`UPDATE audit_archives SET signature = ? WHERE first = ?`, ed25519.Sign(next, archive.statement()), archive.First).Error
		}
	}
	return err
}

// succeed hands the chain to the next key, at its head.
func (l *Ledger) succeed(tx *gorm.DB, from audit.Origin, present signer, next ed25519.PrivateKey) error {
	if err := lockChain(tx); err != nil {
		return err
	}
	head, err := Head(tx)
	if err != nil {
		return err
	}
	succession := Succession{At: l.Clock.Now().UTC()}
	if earlier := present.Succession; earlier != nil && earlier.signedBy(present.PublicKey) {
		succession.Retired = earlier.Retired
	}
	succession.Retired = append(succession.Retired, RetiredKey{present.PublicKey, head.Last, head.Hash})
	succession.Signature = ed25519.Sign(next, succession.statement())
	if err := tx.Where("true").Updates(&signer{publicOf(next), &succession}).Error; err != nil {
		return err
	}
	return l.Trail.Record(tx, from, audit.About{}, keyRotated{KeyID(present.PublicKey), KeyID(publicOf(next)), head.Last})
}

func (l *Ledger) replacePublic(path string, public ed25519.PublicKey) error {
	if err := os.Remove(keyring.Staged(path)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	if err := keyring.Stage(path, PublicPEM(public)); err != nil {
		return err
	}
	_, err := keyring.Promote(path, l.Clock.Now())
	return err
}

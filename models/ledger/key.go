package ledger

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"strings"

	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/keyring"
)

// signer is the database's note of which key signs. It keeps servers from signing with different keys.
// No signature is believed on its word.
type signer struct {
	// PublicKey is nil until a key has been made.
	PublicKey []byte
	// Succession is nil until the first rotation.
	Succession *Succession `gorm:"serializer:json"`
}

func (signer) TableName() string { return "audit_signer" }

func loadSigner(tx *gorm.DB) (s signer, err error) {
	err = tx.Find(&s).Error
	return s, err
}

func (s signer) is(public ed25519.PublicKey) bool {
	return public.Equal(ed25519.PublicKey(s.PublicKey))
}

// ErrWrongKey means that the trail is signed with another key.
var ErrWrongKey = errors.New("this is not the key that signs this database's audit trail")

// LoadKey reads the signing key at path, first making one if the database has never had one.
// It returns nil if the database's key is elsewhere.
func LoadKey(ctx context.Context, db *gorm.DB, path string) (key ed25519.PrivateKey, err error) {
	err = database.Transact(ctx, db, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "audit signer"); err != nil {
			return err
		}
		present, err := loadSigner(tx)
		if err != nil {
			return err
		}
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			if present.PublicKey != nil {
				return nil
			}
			if err := writeKey(path); err != nil {
				return fmt.Errorf("making the audit signing key: %w", err)
			}
		}
		switch key, err = ReadKey(path); {
		case err != nil:
			return err
		case present.PublicKey == nil:
			return tx.Exec(`INSERT INTO audit_signer SELECT ?`, []byte(publicOf(key))).Error
		case !present.is(publicOf(key)):
			return ErrWrongKey
		}
		return nil
	})
	return key, err
}

// CheckKey is ErrNoKey unless this process has the key that signs now. One that a rotation has retired is as good as none.
func (l *Ledger) CheckKey(tx *gorm.DB) error {
	if l.Key == nil {
		return ErrNoKey
	}
	present, err := loadSigner(tx)
	if err == nil && present.PublicKey != nil && !present.is(l.Public()) {
		return fmt.Errorf("%w: the database names another, so after a rotation restart this server with the new one", ErrNoKey)
	}
	return err
}

func publicOf(key ed25519.PrivateKey) ed25519.PublicKey { return key.Public().(ed25519.PublicKey) }

func newKeyFile() []byte {
	_, key, _ := ed25519.GenerateKey(nil)          // The system's randomness does not fail.
	encoded, _ := x509.MarshalPKCS8PrivateKey(key) // It fails only for other types of key.
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded})
}

func writeKey(path string) error {
	if err := keyring.WriteOnce(path, newKeyFile()); err != nil {
		return err
	}
	key, err := ReadKey(path)
	if err != nil {
		return err
	}
	return os.WriteFile(PublicPath(path), PublicPEM(publicOf(key)), 0o600)
}

// PublicKeyFor is the public half of the key at keyPath, from the key itself or, without that, from PublicPath.
func PublicKeyFor(keyPath string) (ed25519.PublicKey, error) {
	key, err := ReadKey(keyPath)
	if errors.Is(err, os.ErrNotExist) {
		if public, err := ReadPublicKey(PublicPath(keyPath)); !errors.Is(err, os.ErrNotExist) {
			return public, err
		}
	}
	if err != nil {
		return nil, err
	}
	return publicOf(key), nil
}

// PublicPath is where the public half of a new key is written.
func PublicPath(keyPath string) string { return strings.TrimSuffix(keyPath, ".key") + ".pub" }

// ReadKey reads an Ed25519 key in PEM form.
func ReadKey(path string) (ed25519.PrivateKey, error) {
	return readKey[ed25519.PrivateKey](path, x509.ParsePKCS8PrivateKey)
}

// ReadPublicKey reads a PEM file such as PublicPEM writes.
func ReadPublicKey(path string) (ed25519.PublicKey, error) {
	return readKey[ed25519.PublicKey](path, x509.ParsePKIXPublicKey)
}

func readKey[Key ed25519.PrivateKey | ed25519.PublicKey](path string, parse func([]byte) (any, error)) (Key, error) {
	text, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(text); block != nil {
		parsed, _ := parse(block.Bytes)
		if key, ok := parsed.(Key); ok {
			return key, nil
		}
	}
	return nil, fmt.Errorf("%s does not hold an %T in PEM form", path, Key{})
}

// PublicPEM is the key as OpenSSL writes it.
func PublicPEM(public ed25519.PublicKey) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: pkix(public)})
}

// KeyID is the SHA-256 of the key's DER form, for people to compare.
func KeyID(public ed25519.PublicKey) string {
	sum := sha256.Sum256(pkix(public))
	return hex.EncodeToString(sum[:])
}

func pkix(public ed25519.PublicKey) []byte {
	encoded, _ := x509.MarshalPKIXPublicKey(public) // It fails only for other types of key.
	return encoded
}

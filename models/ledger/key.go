package ledger

import (
	"bytes"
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

// LoadKey reads the signing key at path, first making one if the database has never had one.
// It returns nil if the database's key is elsewhere.
func LoadKey(ctx context.Context, db *gorm.DB, path string) (key ed25519.PrivateKey, err error) {
	err = database.Transact(ctx, db, func(tx *gorm.DB) error {
		var signers []struct{ PublicKey []byte }
		if err := errors.Join(database.Lock(tx, "audit signer"), tx.Table("audit_signer").Find(&signers).Error); err != nil {
			return err
		}
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			if len(signers) > 0 {
				return nil
			}
			if err := writeKey(path); err != nil {
				return fmt.Errorf("making the audit signing key: %w", err)
			}
		}
		if key, err = ReadKey(path); err != nil {
			return err
		}
		public := key.Public().(ed25519.PublicKey)
		if len(signers) == 0 {
			return tx.Exec(`INSERT INTO audit_signer SELECT ?`, []byte(public)).Error
		}
		if !bytes.Equal(signers[0].PublicKey, public) {
			return fmt.Errorf("%s is not the key that signs this database's audit trail", path)
		}
		return nil
	})
	return key, err
}

func writeKey(path string) error {
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	encoded, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := keyring.WriteOnce(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded})); err != nil {
		return err
	}
	return os.WriteFile(PublicPath(path), PublicPEM(public), 0o600)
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

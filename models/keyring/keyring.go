// Package keyring encrypts and hashes secrets, and generates the codes that people type.
//
//	master key (a file) ──wraps──▶ data keys (rows) ──▶ Seal, Hash
//
// Every use names a label. It binds a ciphertext or hash to its purpose and owner,
// so that one copied into another column or row is worthless there.
package keyring

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"database/sql/driver"
	"encoding/binary"
	"encoding/json"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/database"
)

var (
	// ErrWrongMaster means the database was set up with another master key.
	ErrWrongMaster = errors.New("the master key does not belong to this database")
	// ErrUnreadable means a ciphertext was altered, or sealed under another label or key.
	ErrUnreadable = errors.New("sealed data cannot be opened")
)

const (
	sealing = "seal"
	hashing = "hash"
	idSize  = 4
)

// Ring holds the unwrapped data keys.
type Ring struct {
	sealers map[uint32]cipher.AEAD
	newest  uint32
	hashKey []byte
}

type dataKey struct {
	ID      uint32
	Purpose string
	Wrapped []byte
}

// InUse reports whether the database has keys already, and so needs the master key that wrapped them.
func InUse(ctx context.Context, db *gorm.DB) (inUse bool, err error) {
	db = db.WithContext(ctx)
	if err := db.Raw(`SELECT to_regclass('data_keys') IS NOT NULL`).Scan(&inUse).Error; err != nil || !inUse {
		return false, err
	}
	err = db.Raw(`SELECT EXISTS (SELECT FROM data_keys)`).Scan(&inUse).Error
	return inUse, err
}

// Load unwraps the data keys, creating them in a new database.
func Load(ctx context.Context, db *gorm.DB, master Master) (*Ring, error) {
	wrapper := newSealer(master[:])
	var keys []dataKey
	err := database.Transact(ctx, db, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "data keys"); err != nil {
			return err
		}
		if err := tx.Order("id").Find(&keys).Error; err != nil || len(keys) > 0 {
			return err
		}
		for _, purpose := range []string{sealing, hashing} {
			keys = append(keys, dataKey{Purpose: purpose, Wrapped: wrapper.Seal(nil, nil, randomKey(), []byte(purpose))}) //nolint:gosec // The cipher draws its own nonce.
		}
		return tx.Create(&keys).Error
	})
	if err != nil {
		return nil, err
	}
	ring := &Ring{sealers: map[uint32]cipher.AEAD{}}
	for _, stored := range keys {
		key, err := wrapper.Open(nil, nil, stored.Wrapped, []byte(stored.Purpose))
		switch {
		case err != nil:
			return nil, ErrWrongMaster
		case stored.Purpose == hashing:
			ring.hashKey = key
		default:
			ring.sealers[stored.ID], ring.newest = newSealer(key), stored.ID
		}
	}
	return ring, nil
}

// newSealer panics only on a key of the wrong length, which the Master type rules out.
func newSealer(key []byte) cipher.AEAD {
	block, err := aes.NewCipher(key)
	if err != nil {
		panic(err)
	}
	sealer, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		panic(err)
	}
	return sealer
}

// Seal encrypts with AES-256-GCM. The result starts with the ID of the key that did it.
func (r *Ring) Seal(label string, plain []byte) []byte {
	id := binary.BigEndian.AppendUint32(nil, r.newest)
	return r.sealers[r.newest].Seal(id, nil, plain, []byte(label)) //nolint:gosec // The cipher draws its own nonce.
}

// Open reverses Seal, given the same label.
func (r *Ring) Open(label string, sealed []byte) ([]byte, error) {
	if len(sealed) < idSize {
		return nil, ErrUnreadable
	}
	sealer, ok := r.sealers[binary.BigEndian.Uint32(sealed)]
	if !ok {
		return nil, ErrUnreadable
	}
	plain, err := sealer.Open(nil, nil, sealed[idSize:], []byte(label))
	if err != nil {
		return nil, ErrUnreadable
	}
	return plain, nil
}

// SealJSON seals a value's JSON form.
func SealJSON[T any](r *Ring, label string, value T) ([]byte, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return r.Seal(label, plain), nil
}

// OpenJSON reverses SealJSON.
func OpenJSON[T any](r *Ring, label string, sealed []byte) (T, error) {
	var value T
	plain, err := r.Open(label, sealed)
	if err == nil {
		err = json.Unmarshal(plain, &value)
	}
	return value, err
}

// Hash is a keyed hash (HMAC-SHA-256): it finds a secret again, but a copy of the
// database is no help in guessing one.
func (r *Ring) Hash(label, secret string) Digest {
	mac := hmac.New(sha256.New, r.hashKey)
	mac.Write([]byte(label + "\x00" + secret))
	return mac.Sum(nil)
}

// Digest is a keyed hash.
type Digest []byte

// Value keeps GORM from spreading the bytes out as a list where they follow a parenthesis.
func (d Digest) Value() (driver.Value, error) {
	if d == nil {
		return nil, nil
	}
	return []byte(d), nil
}

// Equal compares in constant time.
func (d Digest) Equal(other Digest) bool { return hmac.Equal(d, other) }

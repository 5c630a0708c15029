// Package signing keeps the RSA keys that sign assertions and tokens.
//
//	Prepare ─▶ Next ──its date, or Promote──▶ Current ──a newer one starts──▶ Previous ──a week──▶ Retired
//
// Next, Current and Previous keys are all published, so a service knows a key before it meets it
// and can still check what the old one signed. A key's state is worked out from the clock.
package signing

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/keyring"
	"vestibule/models/policy"
)

const (
	keyBits = 2048
	// OverlapDays is how long a key stays published after it has stopped signing.
	OverlapDays      = 7
	certificateYears = 10
	// recentFor spares each signature a query, at the price of following another server's change that much late.
	recentFor = time.Second
)

// Keys makes, rotates and opens signing keys.
type Keys struct {
	DB    *gorm.DB
	Ring  *keyring.Ring
	Clock calendar.Clock
	Trail audit.Trail
	// Generate makes a private key.
	Generate func() (*rsa.PrivateKey, error)

	// opened holds each Pair by its ID. A pair never changes, so no server can hold a stale one.
	opened sync.Map
	// recent is the last answer of Current.
	recent atomic.Pointer[sighting]
}

type sighting struct {
	Key
	at time.Time
}

// Generate makes a new RSA key.
func Generate() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, keyBits) }

// State is what a key is used for now.
type State string

// The states.
const (
	Next     State = "next"
	Current  State = "current"
	Previous State = "previous"
	Retired  State = "retired"
)

// Pair is a private key and its self-signed certificate.
type Pair struct {
	Private     *rsa.PrivateKey
	Certificate *x509.Certificate
}

// Fingerprint is the certificate's SHA-256 hash, as tools print it.
func (p Pair) Fingerprint() string {
	sum := sha256.Sum256(p.Certificate.Raw)
	return strings.ReplaceAll(fmt.Sprintf("% X", sum), " ", ":")
}

// Key is a published key.
type Key struct {
	ID        string
	SignsFrom time.Time
	State     State `gorm:"-"`
	// Until is when a Previous key stops being published.
	Until time.Time `gorm:"-"`
	Pair  `gorm:"-"`
}

// Current is the key that signs now.
func (k *Keys) Current(ctx context.Context) (Key, error) {
	now := k.Clock.Now()
	if last := k.recent.Load(); last != nil && now.Sub(last.at).Abs() < recentFor {
		return last.Key, nil
	}
	keys, err := k.Published(ctx)
	if err != nil {
		return Key{}, err
	}
	k.recent.Store(&sighting{keys[0], now})
	return keys[0], nil
}

// Published lists the keys that services should trust, the current one first.
// An installation's first key is made when it is first needed.
func (k *Keys) Published(ctx context.Context) ([]Key, error) {
	db := k.DB.WithContext(ctx)
	keys, err := k.published(db)
	if err != nil || len(keys) > 0 {
		return keys, err
	}
	err = k.change(ctx, func(tx *gorm.DB, keys []Key) error {
		if len(keys) > 0 {
			return nil
		}
		// Backdated, so that a server whose clock is a little behind agrees that it is current.
		return k.add(tx, audit.Origin{}, k.Clock.Now().Add(-time.Hour))
	})
	if err != nil {
		return nil, err
	}
	return k.published(db)
}

func (k *Keys) published(db *gorm.DB) (keys []Key, err error) {
	err = db.Raw(`SELECT id, signs_from FROM signing_keys WHERE withdrawn_at IS NULL ORDER BY signs_from DESC, created_at DESC`).Scan(&keys).Error
	if err != nil {
		return nil, err
	}
	keys = slices.DeleteFunc(assess(keys, k.Clock.Now()), func(key Key) bool { return key.State == Retired })
	for i := range keys {
		if keys[i].Pair, err = k.open(db, keys[i].ID); err != nil {
			return nil, err
		}
	}
	if i := slices.IndexFunc(keys, func(key Key) bool { return key.State == Current }); i > 0 {
		keys[0], keys[i] = keys[i], keys[0]
	}
	return keys, nil
}

// assess gives keys, listed from the latest to sign, their states. The oldest signs whatever the clock says.
func assess(keys []Key, now time.Time) []Key {
	for i := range keys {
		switch key := &keys[i]; {
		case key.SignsFrom.After(now) && i < len(keys)-1:
			key.State = Next
		case i == 0 || keys[i-1].State == Next:
			key.State = Current
		default:
			key.State, key.Until = Previous, keys[i-1].SignsFrom.Add(policy.Days(OverlapDays))
			if !now.Before(key.Until) {
				key.State = Retired
			}
		}
	}
	return keys
}

func (k *Keys) open(db *gorm.DB, id string) (Pair, error) {
	if pair, ok := k.opened.Load(id); ok {
		return pair.(Pair), nil
	}
	row, err := database.One[struct{ Sealed, Certificate []byte }](db.Raw(`SELECT sealed, certificate FROM signing_keys WHERE id = ?`, id))
	if err != nil {
		return Pair{}, err
	}
	plain, err := k.Ring.Open(label(id), row.Sealed)
	if err != nil {
		return Pair{}, err
	}
	var pair Pair
	if pair.Private, err = x509.ParsePKCS1PrivateKey(plain); err != nil {
		return Pair{}, err
	}
	if pair.Certificate, err = x509.ParseCertificate(row.Certificate); err != nil {
		return Pair{}, err
	}
	k.opened.Store(id, pair)
	return pair, nil
}

func (k *Keys) add(tx *gorm.DB, from audit.Origin, signsFrom time.Time) error {
	private, err := k.Generate()
	if err != nil {
		return err
	}
	now := k.Clock.Now()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Vestibule signing key"}, KeyUsage: x509.KeyUsageDigitalSignature,
		NotBefore: now.Add(-policy.Days(1)), NotAfter: now.AddDate(certificateYears, 0, 0),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	if err != nil {
		return err
	}
	sum := sha256.Sum256(certificate)
	id := hex.EncodeToString(sum[:8])
	err = tx.Exec(`INSERT INTO signing_keys (id, sealed, certificate, created_at, signs_from) VALUES (?, ?, ?, ?, ?)`,
		id, k.Ring.Seal(label(id), x509.MarshalPKCS1PrivateKey(private)), certificate, now, signsFrom).Error
	if err != nil {
		return err
	}
	return k.Trail.Record(tx, from, audit.About{}, keyMade{id, signsFrom})
}

func label(id string) string { return "signing key " + id }

package credential

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"vestibule/models/fault"
)

// cost is Argon2id's parameters. Each stored hash carries its own, so these can rise.
type cost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

const (
	saltSize = 16
	hashSize = 32
	// longestWait is how long a request queues for a hash before it is told to come back.
	longestWait = 20 * time.Second
	costFormat  = "m=%d,t=%d,p=%d"
)

func currentCost() cost { return cost{memoryKiB: 19 * 1024, passes: 2, lanes: 1} }

// Hasher runs a bounded number of hashes at once, so that a burst of sign-ins queues
// instead of taking 19 MiB each.
type Hasher struct {
	// There are more turns than cores, so that no core rests while a guess is being counted in the database.
	turns, cores chan struct{}
}

// NewHasher allows as many hashes at once as there are cores.
func NewHasher(cores int) *Hasher {
	return &Hasher{turns: make(chan struct{}, 2*cores), cores: make(chan struct{}, cores)}
}

// turn runs work, which may hash once, when the queue reaches it, or returns fault.ErrBusy.
func (h *Hasher) turn(ctx context.Context, work func() error) error {
	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	select {
	case h.turns <- struct{}{}:
		defer func() { <-h.turns }()
		return work()
	case <-ctx.Done():
		return fault.ErrBusy
	}
}

// Hash returns secret's Argon2id hash in PHC string form. Hold no transaction while calling it.
func (h *Hasher) Hash(ctx context.Context, secret string) (encoded string, err error) {
	err = h.turn(ctx, func() error {
		salt, c := make([]byte, saltSize), currentCost()
		rand.Read(salt)
		encoded = fmt.Sprintf("$argon2id$v=%d$"+costFormat+"$%s$%s", argon2.Version, c.memoryKiB, c.passes, c.lanes,
			base64.RawStdEncoding.EncodeToString(salt), base64.RawStdEncoding.EncodeToString(h.derive(secret, salt, c)))
		return nil
	})
	return encoded, err
}

// Matches reports whether encoded is a hash of secret. Hold no transaction while calling it.
func (h *Hasher) Matches(ctx context.Context, encoded, secret string) (same bool, err error) {
	err = h.turn(ctx, func() error {
		same = h.matches(encoded, secret)
		return nil
	})
	return same, err
}

// matches takes as long to refuse a missing hash as a wrong secret.
func (h *Hasher) matches(encoded, secret string) bool {
	salt, want, c := make([]byte, saltSize), []byte(nil), currentCost()
	if parts := strings.Split(encoded, "$"); len(parts) == 6 {
		if _, err := fmt.Sscanf(parts[3], costFormat, &c.memoryKiB, &c.passes, &c.lanes); err == nil {
			salt, _ = base64.RawStdEncoding.DecodeString(parts[4])
			want, _ = base64.RawStdEncoding.DecodeString(parts[5])
		}
	}
	return subtle.ConstantTimeCompare(h.derive(secret, salt, c), want) == 1
}

// derive normalizes first, because devices differ in how they type an accent.
func (h *Hasher) derive(secret string, salt []byte, c cost) []byte {
	h.cores <- struct{}{}
	defer func() { <-h.cores }()
	return argon2.IDKey([]byte(norm.NFKC.String(secret)), salt, c.passes, c.memoryKiB, c.lanes, hashSize)
}

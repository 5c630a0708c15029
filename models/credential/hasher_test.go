package credential

import (
	"context"
	"errors"
	"strings"
	"testing"

	"vestibule/models/fault"
)

func TestAccentsTypedEitherWayAreTheSamePassword(t *testing.T) {
	h := NewHasher(1)
	hash, err := h.Hash(t.Context(), "caf\u00e9 cr\u00e8me")
	if err != nil || !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Fatal(hash, err)
	}
	if !h.matches(hash, "cafe\u0301 cre\u0300me") || h.matches(hash, "cafe creme") || h.matches("", "") {
		t.Error("only the same letters and accents should match")
	}
}

func TestHashesPastTheLimitWaitAndThenAreToldToComeBack(t *testing.T) {
	hasher := NewHasher(1)
	err := hasher.turn(t.Context(), func() error {
		return hasher.turn(t.Context(), func() error {
			outOfPatience, cancel := context.WithCancel(t.Context())
			cancel()
			_, err := hasher.Hash(outOfPatience, "second")
			return err
		})
	})
	if !errors.Is(err, fault.ErrBusy) {
		t.Errorf("with both turns taken: %v", err)
	}
	if _, err := hasher.Hash(t.Context(), "third"); err != nil {
		t.Errorf("with a turn free again: %v", err)
	}
}

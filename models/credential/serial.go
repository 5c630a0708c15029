package credential

import (
	"crypto/sha256"
	"fmt"

	"vestibule/models/keyring"
)

// A serial names one token in the permanent history (9.2b), as a number on a hardware token would.
// It is a digest of the token's stored form, which is encrypted or salted, so it tells nothing of the secret.
func serial(stored []byte) string {
	if len(stored) == 0 {
		return ""
	}
	digest := sha256.Sum256(stored)
	return keyring.Grouped(fmt.Sprintf("%X", digest[:8]), "-")
}

func (a Account) authenticatorSerial() string { return serial(a.SealedSeed) }

func (a Account) questionsSerial() string { return serial([]byte(a.AnswersHash)) }

package ledger

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"slices"
	"time"
)

// Succession is a new key's word on what came before it: which keys signed which positions, and the hash
// that the chain had reached under each. So the newest key alone verifies the whole trail, and whoever holds an
// earlier one can neither add to the trail nor change what that key signed.
type Succession struct {
	// Retired has every earlier key, the oldest first.
	Retired   []RetiredKey `json:"retired"`
	At        time.Time    `json:"at"`
	Signature []byte       `json:"signature"`
}

// RetiredKey signed the checkpoints from its predecessor's Last to its own, where the chain had this Hash.
type RetiredKey struct {
	Key  ed25519.PublicKey `json:"key"`
	Last int64             `json:"last"`
	Hash []byte            `json:"hash"`
}

// last is the last position that a retired key signed, or 0.
func (s Succession) last() (last int64) {
	for _, retired := range s.Retired {
		last = max(last, retired.Last)
	}
	return last
}

// contradicts reports whether a retired key has signed another history than the one that it handed over.
func (s Succession) contradicts(checkpoint Checkpoint) bool {
	return slices.ContainsFunc(s.Retired, func(retired RetiredKey) bool {
		return retired.Last == checkpoint.Last && !bytes.Equal(retired.Hash, checkpoint.Hash)
	})
}

func (s Succession) statement() []byte {
	text := fmt.Appendf(nil, "vestibule succession %d", s.At.UnixMicro())
	for _, retired := range s.Retired {
		text = fmt.Appendf(text, " %x %d %x", []byte(retired.Key), retired.Last, retired.Hash)
	}
	return text
}

func (s Succession) signedBy(public ed25519.PublicKey) bool {
	return ed25519.Verify(public, s.statement(), s.Signature)
}

// keys are those that a verifier believes: the one it was given, and those that this one names.
type keys struct {
	public     ed25519.PublicKey
	succession Succession
}

// signed reports whether a checkpoint was signed by the key of its time.
func (k keys) signed(checkpoint Checkpoint) bool {
	for _, retired := range k.succession.Retired {
		if checkpoint.Last <= retired.Last {
			return checkpoint.signedBy(retired.Key)
		}
	}
	return checkpoint.signedBy(k.public)
}

package roster

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"os"
)

// spool keeps data out of memory until it is needed. Its file has no name, and its key dies with the run.
type spool struct {
	file *os.File
	seal cipher.AEAD
	size int64
}

// spooled is where some data is in a spool.
type spooled struct {
	offset int64
	length int
}

func newSpool() (*spool, error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // It never fails.
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	seal, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp("", "vestibule-import-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &spool{file: file, seal: seal}, nil
}

func (s *spool) put(data []byte) (spooled, error) {
	sealed := s.seal.Seal(nil, nil, data, nil) //nolint:gosec // This cipher draws its own nonce.
	place := spooled{s.size, len(sealed)}
	s.size += int64(len(sealed))
	_, err := s.file.WriteAt(sealed, place.offset)
	return place, err
}

func (s *spool) get(place spooled) ([]byte, error) {
	sealed := make([]byte, place.length)
	if _, err := s.file.ReadAt(sealed, place.offset); err != nil {
		return nil, err
	}
	return s.seal.Open(nil, nil, sealed, nil)
}

func (s *spool) close() {
	if s != nil {
		_ = s.file.Close() // Nothing in it is wanted any more.
	}
}

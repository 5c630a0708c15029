package keyring

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"strings"
)

// Master is the one key kept outside the database. It wraps all the others.
type Master [32]byte

// Text is the key as its file holds it.
func (m Master) Text() string { return base64.StdEncoding.EncodeToString(m[:]) }

// ReadMaster reads a key file: 32 bytes in base64.
func ReadMaster(path string) (Master, error) {
	text, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return Master{}, err
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(key) != len(Master{}) {
		return Master{}, fmt.Errorf("%s is not a master key: it should hold 32 bytes in base64", path)
	}
	return Master(key), nil
}

// EnsureMaster reads the key file at path, first writing a new key if there is none.
func EnsureMaster(path string) (Master, error) {
	if key, err := ReadMaster(path); !errors.Is(err, os.ErrNotExist) {
		return key, err
	}
	if err := WriteOnce(path, newMasterFile()); err != nil {
		return Master{}, err
	}
	return ReadMaster(path)
}

func newMasterFile() []byte { return []byte(Master(randomKey()).Text() + "\n") }

func randomKey() []byte {
	key := make([]byte, len(Master{}))
	rand.Read(key)
	return key
}

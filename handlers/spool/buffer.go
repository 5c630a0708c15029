package spool

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"io"
	"os"
)

// inMemory is the most bytes of one download that are held in memory.
const inMemory = 1 << 20

// buffer is written, then read, then closed. What does not fit in memory goes to a temporary file,
// under a key that only this buffer has, so that the disk never holds anything readable.
type buffer struct {
	size int
	head bytes.Buffer

	file    *os.File
	tailIn  io.Writer
	tailOut io.Reader
}

func (b *buffer) Write(p []byte) (n int, err error) {
	if b.file == nil && b.size+len(p) > inMemory {
		if err := b.overflow(); err != nil {
			return 0, err
		}
	}
	if b.file == nil {
		n, err = b.head.Write(p)
	} else {
		n, err = b.tailIn.Write(p)
	}
	b.size += n
	return n, err
}

func (b *buffer) overflow() error {
	key, start := make([]byte, 32), make([]byte, aes.BlockSize)
	rand.Read(key)
	rand.Read(start)
	block, err := aes.NewCipher(key)
	if err != nil {
		return err
	}
	if b.file, err = os.CreateTemp("", "vestibule-download"); err != nil {
		return err
	}
	// Without a name it goes even if the server is killed. Windows refuses, and waits for Close.
	_ = os.Remove(b.file.Name())
	b.tailIn = cipher.StreamWriter{S: cipher.NewCTR(block, start), W: io.NewOffsetWriter(b.file, 0)}
	b.tailOut = cipher.StreamReader{S: cipher.NewCTR(block, start), R: b.file}
	return nil
}

func (b *buffer) Read(p []byte) (int, error) {
	if b.head.Len() > 0 || b.file == nil {
		return b.head.Read(p)
	}
	return b.tailOut.Read(p)
}

func (b *buffer) Close() error {
	if b.file == nil {
		return nil
	}
	defer os.Remove(b.file.Name())
	return b.file.Close()
}

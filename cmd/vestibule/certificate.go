package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"
)

// certificate is the site's, read again whenever its files change, so that a renewal needs no restart.
type certificate struct {
	chainFile, keyFile string

	mu      sync.Mutex
	pair    *tls.Certificate
	written [2]time.Time
}

// loadCertificate returns nil if neither file is named.
func loadCertificate(chainFile, keyFile string) (*certificate, error) {
	if chainFile == "" && keyFile == "" {
		return nil, nil
	}
	if chainFile == "" || keyFile == "" {
		return nil, errors.New("--tls-cert and --tls-key go together")
	}
	c := &certificate{chainFile: chainFile, keyFile: keyFile}
	if _, err := c.current(); err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	return c, nil
}

// current returns the last good pair along with any error, as when a renewal has written only one of the files.
func (c *certificate) current() (*tls.Certificate, error) {
	written := [2]time.Time{modified(c.chainFile), modified(c.keyFile)}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pair != nil && written == c.written {
		return c.pair, nil
	}
	pair, err := tls.LoadX509KeyPair(c.chainFile, c.keyFile)
	if err == nil {
		c.pair, c.written = &pair, written
	}
	return c.pair, err
}

func modified(path string) time.Time {
	if info, err := os.Stat(path); err == nil {
		return info.ModTime()
	}
	return time.Time{}
}

func (c *certificate) config() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		pair, _ := c.current() // "vestibule doctor" reports files that do not load.
		return pair, nil
	}}
}

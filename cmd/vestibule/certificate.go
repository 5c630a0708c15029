package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"sync"
	"time"
)

// certificate is a pair of files, read again whenever its files change, so that a renewal needs no restart.
type certificate struct {
	chainFile, keyFile string
	// host, if known, is the name that a renewal must still be good for.
	host string

	mu      sync.Mutex
	pair    *tls.Certificate
	written [2]time.Time
}

// loadCertificate returns nil if neither file is named. flags are the two that name them.
func loadCertificate(flags, chainFile, keyFile string) (*certificate, error) {
	if chainFile == "" && keyFile == "" {
		return nil, nil
	}
	if chainFile == "" || keyFile == "" {
		return nil, fmt.Errorf("%s go together", flags)
	}
	c := &certificate{chainFile: chainFile, keyFile: keyFile}
	if _, err := c.current(); err != nil {
		return nil, fmt.Errorf("%s: %w", flags, err)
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
	if err != nil {
		return c.pair, err
	}
	if flaw := c.flawIn(pair.Leaf); flaw != nil && c.pair != nil && c.flawIn(c.pair.Leaf) == nil {
		return c.pair, flaw
	}
	c.pair, c.written = &pair, written
	return c.pair, nil
}

// flawIn says why browsers would refuse leaf today.
func (c *certificate) flawIn(leaf *x509.Certificate) error {
	if now := time.Now(); now.Before(leaf.NotBefore) || now.After(leaf.NotAfter) {
		return fmt.Errorf("it is valid only from %s to %s", leaf.NotBefore.Format(time.DateOnly), leaf.NotAfter.Format(time.DateOnly))
	}
	if c.host == "" {
		return nil
	}
	return leaf.VerifyHostname(c.host)
}

// trouble is what the operator should hear about the certificate, or nil.
func (c *certificate) trouble() error {
	pair, err := c.current()
	if err != nil {
		return fmt.Errorf("the new certificate in %s is not used, and the last good one is kept: %w", c.chainFile, err)
	}
	if err := c.flawIn(pair.Leaf); err != nil {
		return fmt.Errorf("the certificate in %s will be refused: %w", c.chainFile, err)
	}
	if time.Until(pair.Leaf.NotAfter) < renewWithin {
		return fmt.Errorf("the certificate in %s expires on %s: renew it", c.chainFile, pair.Leaf.NotAfter.Format(time.DateOnly))
	}
	return nil
}

func modified(path string) time.Time {
	if info, err := os.Stat(path); err == nil {
		return info.ModTime()
	}
	return time.Time{}
}

// lastGood never fails. The log and "vestibule doctor" report files that do not load.
func (c *certificate) lastGood() (*tls.Certificate, error) {
	pair, _ := c.current()
	return pair, nil
}

// config is for a listener that presents the certificate.
func (c *certificate) config() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.lastGood() }}
}

// authoritiesIn reads the certificates in the file that a flag names.
func authoritiesIn(flag, path string) (*x509.CertPool, error) {
	content, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(content) {
		return nil, fmt.Errorf("%s: %s holds no certificate in PEM", flag, path)
	}
	return pool, nil
}

package ledger

import (
	"archive/zip"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
)

// The files that make a ZIP file a signed bundle. sha256sum and OpenSSL can check them too.
const (
	sumsFile      = "SHA256SUMS"
	signatureFile = "SHA256SUMS.sig"
	keyFile       = "audit.pub"
)

// Part is one file of a bundle.
type Part struct {
	Name  string
	Write func(io.Writer) error
}

func fixed(name string, content []byte) Part {
	return Part{name, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}}
}

// Bundle writes the parts as a ZIP file, with a signed list of their hashes.
func (l *Ledger) Bundle(w io.Writer, parts ...Part) error {
	if l.Key == nil {
		return ErrNoKey
	}
	bundle := zip.NewWriter(w)
	var sums []byte
	add := func(parts ...Part) error {
		for _, part := range parts {
			file, err := bundle.CreateHeader(&zip.FileHeader{Name: part.Name, Method: zip.Deflate, Modified: l.Clock.Now()})
			if err != nil {
				return err
			}
			sum := sha256.New()
			if err := part.Write(io.MultiWriter(file, sum)); err != nil {
				return fmt.Errorf("%s: %w", part.Name, err)
			}
			sums = fmt.Appendf(sums, "%x  %s\n", sum.Sum(nil), part.Name)
		}
		return nil
	}
	if err := add(append(parts, fixed(keyFile, PublicPEM(l.Public())))...); err != nil {
		return err
	}
	return errors.Join(add(fixed(sumsFile, sums), fixed(signatureFile, ed25519.Sign(l.Key, sums))), bundle.Close())
}

// VerifyBundle checks that a bundle holds the files that were signed, as they were signed, and no others.
func VerifyBundle(bundle *zip.Reader, public ed25519.PublicKey) error {
	sums, noSums := readSmall(bundle, sumsFile)
	signature, noSignature := readSmall(bundle, signatureFile)
	if noSums != nil || noSignature != nil || !ed25519.Verify(public, sums, signature) {
		return fmt.Errorf("%s is missing, altered or signed with another key", sumsFile)
	}
	signed := slices.Collect(strings.Lines(string(sums)))
	for _, file := range bundle.File {
		if file.Name == sumsFile || file.Name == signatureFile {
			continue
		}
		sum, err := hashOf(file)
		i := slices.Index(signed, fmt.Sprintf("%x  %s\n", sum, file.Name))
		if err != nil || i < 0 {
			return fmt.Errorf("%q was altered or added after signing", file.Name)
		}
		signed = slices.Delete(signed, i, i+1)
	}
	if len(signed) > 0 {
		return fmt.Errorf("%q was removed after signing", strings.Fields(signed[0])[1])
	}
	return nil
}

func readSmall(bundle fs.FS, name string) ([]byte, error) {
	file, err := bundle.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, 1<<20))
}

func hashOf(file *zip.File) ([]byte, error) {
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, content) //nolint:gosec // Hashed as a stream, so its size costs only time.
	return sum.Sum(nil), err
}

// Package wordlist knows the words of English and French that have four letters or more, inflections included.
//
// They come from SCOWL and Dicollecte, whose notices are in docs/licences. The list stays compressed
// in the binary: words.zip has a page for each first two letters, and a look-up unpacks only the pages that it needs.
// On a page, each word is a mark for how many letters it shares with the one before (@ for none, A for one,
// and so on to Z), and then the rest of its letters.
package wordlist

import (
	"archive/zip"
	"bufio"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
)

//go:generate go run generate.go /usr/share

//go:embed words.zip
var packed string

var archive = sync.OnceValues(func() (*zip.Reader, error) {
	return zip.NewReader(strings.NewReader(packed), int64(len(packed)))
})

// HasAny reports whether any of the candidates, in lower case and without accents, is a word.
func HasAny(candidates ...string) (bool, error) {
	pages, err := archive()
	if err != nil {
		return false, fmt.Errorf("open the word list: %w", err)
	}
	sought, beginnings := map[string]bool{}, map[string]bool{}
	for _, candidate := range candidates {
		sought[candidate] = true
		beginnings[candidate[:min(len(candidate), 2)]] = true
	}
	for _, page := range pages.File {
		if !beginnings[page.Name] {
			continue
		}
		found, err := search(page, sought)
		if err != nil {
			return false, fmt.Errorf("read the word list: %w", err)
		}
		if found {
			return true, nil
		}
	}
	return false, nil
}

func search(page *zip.File, sought map[string]bool) (bool, error) {
	file, err := page.Open()
	if err != nil {
		return false, err
	}
	defer file.Close()
	var word []byte
	for text := bufio.NewReader(file); ; {
		next, err := text.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return sought[string(word)], nil
		case err != nil:
			return false, err
		case next >= 'a':
			word = append(word, next)
		case sought[string(word)]:
			return true, nil
		default:
			word = word[:next-'@']
		}
	}
}

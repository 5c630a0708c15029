//go:build ignore

// Generate rebuilds words.zip from Debian's wcanadian-huge, wamerican-large and hunspell-fr-comprehensive.
// Its argument is the directory that they are installed under.
package main

import (
	"archive/zip"
	"compress/flate"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fold"
)

var wanted = regexp.MustCompile(`^[a-z]{4,}$`)

func main() {
	share := os.Args[1]
	words := slices.Concat(
		lines(share, "dict/canadian-english-huge"),
		lines(share, "dict/american-english-large"),
		inflect(lines(share, "hunspell/fr.dic"), suffixes(lines(share, "hunspell/fr.aff"))),
	)
	keys := map[string]bool{}
	for _, word := range words {
		if key := fold.Key(word); wanted.MatchString(key) {
			keys[key] = true
		}
	}
	if err := write(slices.Sorted(maps.Keys(keys))); err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(keys), "words")
}

func lines(share, name string) []string {
	text, err := os.ReadFile(filepath.Join(share, name))
	if err != nil {
		log.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

// suffix is one of Hunspell's rules for a word's ending. Its prefixes are elisions and units, and are left out.
type suffix struct {
	strip, add string
	condition  *regexp.Regexp
}

func suffixes(affixes []string) map[string][]suffix {
	byFlag := map[string][]suffix{}
	for _, line := range affixes {
		fields := strings.Fields(line)
		if len(fields) < 5 || fields[0] != "SFX" {
			continue
		}
		add, _, _ := strings.Cut(fields[3], "/")
		if strings.Contains(add, "·") {
			continue // Two genders written as one.
		}
		rule := suffix{strings.TrimPrefix(fields[2], "0"), strings.TrimPrefix(add, "0"), regexp.MustCompile(fields[4] + "$")}
		byFlag[fields[1]] = append(byFlag[fields[1]], rule)
	}
	return byFlag
}

func inflect(entries []string, byFlag map[string][]suffix) (words []string) {
	for _, entry := range entries {
		stem, flags, _ := strings.Cut(strings.Fields(entry)[0], "/")
		words = append(words, stem)
		for flag := range slices.Chunk([]rune(flags), 2) {
			for _, rule := range byFlag[string(flag)] {
				if root, ok := strings.CutSuffix(stem, rule.strip); ok && rule.condition.MatchString(stem) {
					words = append(words, root+rule.add)
				}
			}
		}
	}
	return words
}

func write(sorted []string) error {
	file, err := os.Create("words.zip")
	if err != nil {
		return err
	}
	archive := zip.NewWriter(file)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestCompression) })
	var page io.Writer
	previous := ""
	for _, word := range sorted {
		if !strings.HasPrefix(previous, word[:2]) {
			previous = ""
			if page, err = archive.Create(word[:2]); err != nil {
				return err
			}
		}
		shared := 0
		for shared < min(len(previous), 26) && previous[shared] == word[shared] {
			shared++
		}
		if _, err := fmt.Fprintf(page, "%c%s", '@'+shared, word[shared:]); err != nil {
			return err
		}
		previous = word
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return file.Close()
}

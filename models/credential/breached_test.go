package credential_test

import (
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/credential"
)

func listOf(t *testing.T, content string) (*credential.Breached, error) {
	path := filepath.Join(t.TempDir(), "breached")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return credential.OpenBreached(path)
}

func TestABreachedListFindsAllItHasAndNothingElse(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		count, ending := rapid.IntRange(1, 40).Draw(r, "count"), rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(r, "ending")
		format := rapid.SampledFrom([]string{"%[3]s", "%[1]X", "%[1]x", "%[1]X:%[2]d"}).Draw(r, "format")
		var lines []string
		for i := range count {
			password := fmt.Sprint("été ", i)
			lines = append(lines, fmt.Sprintf(format, sha1.Sum([]byte(password)), i*i*i*997, password))
		}
		slices.Sort(lines)
		list, err := listOf(t, strings.Join(lines, ending)+rapid.SampledFrom([]string{"", ending}).Draw(r, "last"))
		if err != nil {
			r.Fatal(err)
		}
		for i := range 2 * count {
			if has, err := list.Has(fmt.Sprint("e\u0301te\u0301 ", i)); err != nil || has != (i < count) {
				r.Fatalf("password %d of %d: %v, %v", i, count, has, err)
			}
		}
	})
}

func TestABreachedListThatCouldNotBeSearchedIsRefused(t *testing.T) {
	high, low := strings.Repeat("F", 40)+"\n", strings.Repeat("0", 40)+"\n"
	for content, want := range map[string]string{"": "empty", high + low: "not in order", low + "hunter2\n" + high: "not a SHA-1 hash"} {
		if _, err := listOf(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestQuestionsComeFromTheListAndAnswersDiffer(t *testing.T) {
	good := credential.Quiz{Questions: [...]string{"first_pet", "summer_place", "dream_job"}, Answers: credential.Answers{"Rex", "Gaspé", "Pilot"}}
	if err := good.Check(); err != nil {
		t.Fatal(err)
	}
	for name, spoil := range map[string]func(*credential.Quiz){
		"own question":  func(q *credential.Quiz) { q.Questions[0] = "What is 1 + 1?" },
		"same question": func(q *credential.Quiz) { q.Questions[2] = "first_pet" },
		"same answer":   func(q *credential.Quiz) { q.Answers[2] = "GASPE" },
		"short answer":  func(q *credential.Quiz) { q.Answers[0] = "a-b" },
		"no answer":     func(q *credential.Quiz) { q.Answers[1] = "…" },
	} {
		bad := good
		if spoil(&bad); bad.Check() == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

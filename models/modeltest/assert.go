package modeltest

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"vestibule/models/audit"
)

// Details reads an event's details.
func Details[T any](entry audit.Entry) (details T) {
	Must(0, json.Unmarshal(entry.Details, &details))
	return details
}

// Must unwraps the result of a step that the test is not about.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Check stops the test if err is not nil.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Want stops the test unless err is want, which may be nil.
func Want(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// Together runs n copies of work at once, and counts those that returned nil.
func Together(n int, work func(i int) error) (succeeded int, errs []error) {
	results, start := make([]error, n), make(chan struct{})
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() {
			<-start
			results[i] = work(i)
		})
	}
	close(start)
	group.Wait()
	errs = slices.DeleteFunc(results, func(err error) bool { return err == nil })
	return n - len(errs), errs
}

// Log keeps what the program logged.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *Log) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

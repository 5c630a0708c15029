//go:build !unix

package draft

// Without a lock an abandoned draft cannot be told from a live one, so none is deleted.

func hold(string) (release func(), err error) { return func() {}, nil }

func removeIfAbandoned(string) {}

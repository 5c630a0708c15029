//go:build !unix

package keyring

// On Windows a new file takes its directory's permissions, and a directory cannot be synced.

func copyAccess(_, _ string) error { return nil }

func syncDirectoryOf(string) error { return nil }

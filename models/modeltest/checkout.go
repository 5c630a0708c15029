package modeltest

import (
	"os"
	"path/filepath"
)

// InCheckout is the absolute path of name, which is relative to the top of the checkout.
func InCheckout(name string) string {
	dir := Must(os.Getwd())
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return filepath.Join(dir, name)
}

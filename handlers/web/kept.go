package web

import (
	"encoding/base64"
	"time"

	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// Kept is a small value that one page leaves for a later one, without putting it in a URL.
// It travels in an encrypted cookie that only the same browser and session can open.
type Kept[T any] struct {
	Name string
	For  time.Duration
}

type envelope[T any] struct {
	Value T
	Until time.Time
}

// maxKept leaves room for a name in the 4,096 bytes past which a browser drops a cookie without a word.
const maxKept = 4000

// ErrTooLarge refuses a form that holds more than can be taken.
var ErrTooLarge = fault.Refusal("problem.too_large")

// Put leaves value, or returns ErrTooLarge.
func (k Kept[T]) Put(r *Request, value T) error {
	sealed, err := keyring.SealJSON(r.Keys, k.label(r), envelope[T]{value, r.Clock.Now().Add(k.For)})
	if err != nil {
		return err
	}
	cookie := base64.RawURLEncoding.EncodeToString(sealed)
	if len(cookie) > maxKept {
		return ErrTooLarge
	}
	r.SetCookie(k.Name, cookie)
	return nil
}

// Forward leaves value for the page at next, and goes there.
func (k Kept[T]) Forward(r *Request, value T, next string) error {
	if err := k.Put(r, value); err != nil {
		return err
	}
	return r.Redirect(next)
}

// Get reads the value, if it is still there.
func (k Kept[T]) Get(r *Request) (value T, ok bool) {
	sealed, _ := base64.RawURLEncoding.DecodeString(r.Cookie(k.Name))
	kept, err := keyring.OpenJSON[envelope[T]](r.Keys, k.label(r), sealed)
	if err != nil || !r.Clock.Now().Before(kept.Until) {
		return value, false
	}
	return kept.Value, true
}

// Take reads the value for the last time.
func (k Kept[T]) Take(r *Request) (T, bool) {
	r.ClearCookie(k.Name)
	return k.Get(r)
}

func (k Kept[T]) label(r *Request) string {
	label := "kept " + k.Name + " " + r.Browser()
	if r.Session != nil {
		label += " " + r.Session.ID.String()
	}
	return label
}

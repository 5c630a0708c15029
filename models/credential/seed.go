package credential

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base32"
	"net/url"
	"strings"
	"time"

	"github.com/pquerna/otp/totp"

	"vestibule/models/keyring"
)

// stepLength is how long an authenticator shows each code.
const stepLength = 30 * time.Second

// Seed is the secret shared with an authenticator app, in base32 (RFC 6238).
type Seed string

// NewSeed makes a seed of the 160 bits that RFC 4226 recommends.
func NewSeed() Seed {
	secret := make([]byte, 20)
	rand.Read(secret)
	return Seed(base32.StdEncoding.EncodeToString(secret))
}

// Code is what the app shows at t. It is empty for a seed that is not base32.
func (s Seed) Code(t time.Time) string {
	code, _ := totp.GenerateCode(string(s), t)
	return code
}

// URL is what an app reads from the QR code.
func (s Seed) URL(issuer, userID string) string {
	// A colon divides the label, and some apps show a "+" as it is.
	escape := strings.NewReplacer("+", "%20", "%3A", "")
	issuer, userID = escape.Replace(url.QueryEscape(issuer)), escape.Replace(url.QueryEscape(userID))
	return "otpauth://totp/" + issuer + ":" + userID + "?secret=" + string(s) + "&issuer=" + issuer
}

// stepOf finds the time step that a typed code belongs to, allowing one step of drift either way.
func (s Seed) stepOf(typed string, now time.Time) (step int64, ok bool) {
	typed = keyring.TypedCode(typed)
	for _, t := range []time.Time{now, now.Add(-stepLength), now.Add(stepLength)} {
		if s != "" && typed != "" && subtle.ConstantTimeCompare([]byte(s.Code(t)), []byte(typed)) == 1 {
			return t.Unix() / int64(stepLength.Seconds()), true
		}
	}
	return 0, false
}

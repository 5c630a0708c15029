package connect_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models/federation"
	. "vestibule/models/modeltest"
)

// BenchmarkSignIn reports, for someone already signed in here, the SQL statements behind one sign-in to
// a service, and its time over that of its own RSA signatures.
func BenchmarkSignIn(b *testing.B) {
	c := newWorld(b).client()
	p, v := c.peer("labs.example", inTheClear, func(c *federation.Connection) { c.SAML.SignsRequests = false }), c.as(c.doctor)
	p.provider.SignatureMethod = ""
	var statements atomic.Int64
	count, hooks := func(*gorm.DB) { statements.Add(1) }, c.DB.Callback()
	Check(b, errors.Join(hooks.Query().Register("count", count), hooks.Row().Register("count", count), hooks.Raw().Register("count", count),
		hooks.Create().Register("count", count), hooks.Update().Register("count", count)))

	measure := func(signatures int, signIn func()) func(*testing.B) {
		return func(b *testing.B) {
			var signing time.Duration
			statements.Store(0)
			for b.Loop() {
				signIn()
				b.StopTimer()
				start := time.Now()
				for range signatures {
					Must(rsa.SignPKCS1v15(nil, Must(providerKey()), crypto.SHA256, make([]byte, sha256.Size)))
				}
				signing += time.Since(start)
				b.StartTimer()
			}
			b.ReportMetric(float64(statements.Load())/float64(b.N), "statements/op")
			b.ReportMetric(float64(b.Elapsed())/float64(signing), "x-signatures")
		}
	}
	b.Run("saml", measure(2, func() { p.response(v.Get(p.redirect(""))) }))
	b.Run("oidc", measure(1, func() {
		form := with(url.Values{}, "grant_type", "authorization_code", "code", c.returned(c.ask(v)).Get("code"),
			"redirect_uri", callback, "code_verifier", verifier, "client_id", c.Identifier, "client_secret", c.secret)
		v.Post("/oidc/token", form).OK()
	}))
}

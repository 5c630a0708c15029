package session_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/google/uuid"

	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/risk"
	"vestibule/models/session"
)

var party = credential.Party{Origin: "https://portal.example", Name: "Lakeview", Browser: "one"}

// key is an authenticator in software, for what Chromium's cannot be made to do.
type key struct {
	private *ecdsa.PrivateKey
	id      []byte
	origin  string
	flags   protocol.AuthenticatorFlags
	counter uint32
}

func newKey() *key {
	flags := protocol.FlagUserPresent | protocol.FlagUserVerified | protocol.FlagBackupEligible | protocol.FlagBackupState
	return &key{Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), []byte(rand.Text()), party.Origin, flags, 0}
}

// answer makes the passkey if the ceremony names a user, and otherwise signs with it.
func (k *key) answer(ceremony credential.Ceremony) credential.Answer {
	var options struct {
		Challenge string
		User      *struct{}
	}
	Must(0, json.Unmarshal([]byte(ceremony.Options), &options))
	kind, flags := "get", k.flags
	if options.User != nil {
		kind, flags = "create", flags|protocol.FlagAttestedCredentialData
	}
	k.counter++
	client := fmt.Appendf(nil, `{"type":"webauthn.%s","challenge":%q,"origin":%q}`, kind, options.Challenge, k.origin)
	site, clientHash, text := sha256.Sum256([]byte("portal.example")), sha256.Sum256(client), base64.RawURLEncoding.EncodeToString
	data := binary.BigEndian.AppendUint32(append(site[:], byte(flags)), k.counter)
	signed := sha256.Sum256(slices.Concat(data, clientHash[:]))
	rest := fmt.Sprintf(`"authenticatorData":%q,"signature":%q`, text(data), text(Must(ecdsa.SignASN1(rand.Reader, k.private, signed[:]))))
	if options.User != nil {
		point := Must(k.private.PublicKey.Bytes())
		public := Must(webauthncbor.Marshal(map[int]any{1: 2, 3: -7, -1: 1, -2: point[1:33], -3: point[33:]}))
		data = slices.Concat(data, make([]byte, 17), []byte{byte(len(k.id))}, k.id, public)
		rest = fmt.Sprintf(`"attestationObject":%q`, text(Must(webauthncbor.Marshal(map[string]any{"fmt": "none", "attStmt": struct{}{}, "authData": data}))))
	}
	response := fmt.Sprintf(`{"id":%q,"rawId":%[1]q,"type":"public-key","response":{"clientDataJSON":%q,%s}}`, text(k.id), text(client), rest)
	return credential.Answer{Party: party, Ticket: ceremony.Ticket, Response: response}
}

func (k *key) assert(c *Clinic, person uuid.UUID) credential.Answer {
	return k.answer(Must(c.Credentials.AskPasskey(c.T.Context(), party, person)))
}

func (k *key) signIn(c *Clinic) (session.Token, error) {
	return c.Sessions.SignInByPasskey(c.T.Context(), session.Arrival{From: From}, k.assert(c, uuid.Nil))
}

// offered re-authenticates the user, so that a factor can be added.
func offered(c *Clinic, user demo.User) *session.Session {
	Check(c.T, c.Sessions.OfferFactor(c.T.Context(), resume(c, user.Session), session.Proof{Password: user.Password, Code: c.Code(user)}))
	return resume(c, user.Session)
}

func addPasskey(c *Clinic, user *demo.User, name string) *key {
	k, current := newKey(), offered(c, *user)
	user.Session = Must(c.Sessions.AddPasskey(c.T.Context(), current, name, k.answer(Must(c.Sessions.OfferPasskey(c.T.Context(), current, party))))).Token
	return k
}

func TestAPasskeyIsAWholeSignInOnlyWithUserVerification(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := c.Staff(people.Clerk)
	k := addPasskey(c, &user, "Laptop")
	whole := resume(c, Must(k.signIn(c)))
	Equal(t, "meets a demand for a passkey", whole.Meets(risk.Passkey) && whole.Actor.TwoFactors, true)

	k.flags &^= protocol.FlagUserVerified
	_, err := k.signIn(c)
	Want(t, err, credential.ErrPasskeyRefused)
	second := session.Challenge{Session: Must(signIn(c, user, user.Password))}
	Equal(t, "as a second factor", resume(c, Must(c.Sessions.AnswerPasskey(t.Context(), second, k.assert(c, user.Actor.ID)))).Step, session.Ready)

	k.flags |= protocol.FlagUserVerified
	c.Exec(`UPDATE accounts SET suspended_at = created_at`)
	_, err = k.signIn(c)
	Want(t, err, credential.ErrRefused)
}

func TestAPasskeyAnswerWorksOnceHereAndForItsOwner(t *testing.T) {
	t.Parallel()
	c := New(t)
	user, other := c.Staff(people.Clerk), c.Staff(people.Clerk)
	k, theirs := addPasskey(c, &user, "Laptop"), addPasskey(c, &other, "Laptop")
	try := func(answer credential.Answer) error {
		_, err := c.Sessions.SignInByPasskey(t.Context(), session.Arrival{From: From}, answer)
		return err
	}
	ceremony := Must(c.Credentials.AskPasskey(t.Context(), party, uuid.Nil))
	Check(t, try(k.answer(ceremony)))
	Want(t, try(k.answer(ceremony)), credential.ErrPasskeyRefused)

	copied, phished := *k, *k
	copied.counter, phished.origin = 0, "https://portal.example.net"
	for _, bad := range []*key{&copied, &phished, newKey()} {
		Want(t, try(bad.assert(c, uuid.Nil)), credential.ErrPasskeyRefused)
	}
	elsewhere, late := k.assert(c, uuid.Nil), k.assert(c, uuid.Nil)
	elsewhere.Browser = "another"
	Want(t, try(elsewhere), credential.ErrPasskeyLapsed)

	second := session.Challenge{Session: Must(signIn(c, user, user.Password))}
	for _, want := range []error{credential.ErrPasskeyRefused, credential.ErrCodesLocked} { // The fourth and fifth misses.
		_, err := c.Sessions.AnswerPasskey(t.Context(), second, theirs.assert(c, user.Actor.ID))
		Want(t, err, want)
	}
	Want(t, try(k.assert(c, uuid.Nil)), credential.ErrCodesLocked)
	_, err := c.Sessions.SignInAgainByPasskey(t.Context(), resume(c, user.Session), theirs.assert(c, uuid.Nil))
	Want(t, err, credential.ErrPasskeyRefused)
	c.Time.Advance(30 * time.Minute)
	Want(t, try(late), credential.ErrPasskeyLapsed)
	Check(t, try(k.assert(c, uuid.Nil)))
}

func TestOnlyTheOwnerRemovesAFactorAndNeverTheLast(t *testing.T) {
	t.Parallel()
	c := New(t)
	user, other := c.Staff(people.Clerk), c.Staff(people.Clerk)
	k := addPasskey(c, &user, "Laptop")
	addPasskey(c, &other, "Theirs")
	own, theirs := Must(credential.Passkeys(c.DB, user.Actor.ID))[0].ID, Must(credential.Passkeys(c.DB, other.Actor.ID))[0].ID
	remove := func(method credential.Method, id uuid.UUID) error {
		token, err := c.Sessions.RemoveFactor(t.Context(), resume(c, user.Session), session.Proof{Password: user.Password}, method, id)
		if err == nil {
			user.Session = token
		}
		return err
	}
	Want(t, c.Sessions.RenamePasskey(t.Context(), resume(c, user.Session), theirs, "Mine"), fault.ErrNotFound)
	Want(t, remove(credential.Passkey, theirs), fault.ErrNotFound)
	Check(t, remove(credential.Authenticator, uuid.Nil))
	Want(t, remove(credential.Passkey, own), session.ErrLastFactor)

	c.Time.Advance(10 * time.Minute)
	Want(t, remove(credential.Passkey, own), session.ErrUnconfirmed)
	again := session.Challenge{Session: resume(c, user.Session), Demand: session.Confirmation}
	user.Session = Must(c.Sessions.AnswerPasskey(t.Context(), again, k.assert(c, user.Actor.ID)))
	addPasskey(c, &user, "Phone")
	Check(t, remove(credential.Passkey, own))
	_, err := k.signIn(c)
	Want(t, err, credential.ErrPasskeyRefused)

	Check(t, c.Jobs.RunDue(t.Context()))
	Equal(t, "notices of the five changes", len(c.Mailbox.List()), 5)
}

func TestAServiceDemandStepsUpAndSigningInAgainKeepsTheSession(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := c.Staff(people.Clinician)
	k := addPasskey(c, &user, "Laptop")
	current := signInFully(c, user)
	Equal(t, "the app meets", fmt.Sprint(current.Meets(risk.AppOrPasskey), current.Meets(risk.Passkey), current.Meets("unheard of")), "true false false")
	step := session.Challenge{Session: current, Demand: risk.Passkey}
	_, err := c.Sessions.AnswerCode(t.Context(), step, user.RecoveryCodes[0])
	Want(t, err, credential.ErrWrongCode)
	c.Tick()
	stepped := resume(c, Must(c.Sessions.AnswerPasskey(t.Context(), step, k.assert(c, user.Actor.ID))))
	Equal(t, "stepped up, no fresher", stepped.Meets(risk.Passkey) && stepped.AuthenticatedAt.Equal(current.AuthenticatedAt), true)

	again := resume(c, Must(c.Sessions.SignInAgain(t.Context(), stepped, user.Password)))
	Equal(t, "the same session, fresher", again.ID == current.ID && again.AuthenticatedAt.Equal(c.Clock.Now()), true)
	Equal(t, "its step", again.Step, session.Code)
}

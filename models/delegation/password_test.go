package delegation_test

import (
	"testing"

	"vestibule/models/credential"
	. "vestibule/models/delegation"
	. "vestibule/models/modeltest"
)

func TestADelegatesPasswordHoldsNothingOfThoseTheyActFor(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	child := c.Patient(named("Maëlle", "Kowalczyk"), born("2019-06-23"))
	guessable := []string{"mauve Ma3lle teapot", "mauve kowal teapot", "mauve teapot 23 juin"}

	token := Must(c.Enrolments.Redeem(ctx, From, c.verify(child, Parent)))
	first := Must(c.Enrolments.Resume(ctx, token))
	for _, password := range guessable {
		Want(t, c.Enrolments.Advise(ctx, first, "noor", password), credential.ErrPersonal)
		Want(t, c.Enrolments.Choose(ctx, first, "noor", password), credential.ErrPersonal)
	}

	parent := Must(c.Finish(ctx, token, "noor", true))
	current := Must(c.Sessions.Resume(ctx, From, parent.Session))
	for _, password := range guessable {
		_, err := c.Sessions.ChangePassword(ctx, current, parent.Password, password)
		Want(t, err, credential.ErrPersonal)
	}

	// A password from before the rule still signs in.
	Check(t, c.Credentials.SetPassword(c.DB, From, parent.Actor.ID, Must(c.Credentials.Hasher.Hash(ctx, guessable[0]))))
	Must(c.Sessions.SignIn(ctx, Arrival, "noor", guessable[0]))
}

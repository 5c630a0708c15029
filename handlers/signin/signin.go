// Package signin serves the front page and the steps of signing in and out.
package signin

import (
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/session"
	pages "vestibule/views/signin"
)

// Handler serves signing in.
type Handler struct {
	Sessions *session.Service
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return slices.Concat(
		[]web.Route{
			web.Get("/terms", web.Anyone(), h.readTerms),
			web.Get("/session/stay", web.Anyone(), stay),
		},
		web.Fresh(web.Get("/", web.Anyone(), front)),
		web.Fresh(web.Form("/signin", web.Anyone(), h.showPassword, h.signIn)...),
		h.challenge("/signin/code", pages.Code, h.answer),
		h.challenge("/signin/recovery-code", pages.RecoveryCode, h.answer),
		h.challenge("/signin/questions", pages.Questions, h.answerQuestions),
		h.challenge("/signin/details", pages.Facts, h.answerFacts),
		web.Form("/signin/again", web.During(session.Code, session.SetUpFactor, session.NewPassword, session.Terms, session.Ready), h.showAgain, h.signInAgain),
		web.Form("/signin/terms", web.During(session.Terms, session.Ready), h.showTermsDue, h.acceptTerms),
	)
}

// front does not lead the next person into a sign-in that the last one left half done.
func front(r *web.Request) error {
	if r.Session != nil && !r.IsUnproven() {
		return r.Onward()
	}
	return r.Render(pages.Front())
}

// showPassword is open to someone signed in too: on a shared device the next person starts here.
func (h Handler) showPassword(r *web.Request) error {
	ceremony, err := h.askPasskey(r, uuid.Nil)
	if err != nil {
		return err
	}
	staff := strings.HasPrefix(r.Next(), "/desk") || strings.HasPrefix(r.Next(), "/admin")
	return r.Render(pages.Password(staff, ceremony, r.Via("/recover")))
}

// askPasskey gives the zero Ceremony where passkeys cannot work.
func (h Handler) askPasskey(r *web.Request, person uuid.UUID) (credential.Ceremony, error) {
	if r.Party().Origin == "" {
		return credential.Ceremony{}, nil
	}
	return h.Sessions.Credentials.AskPasskey(r.Context, r.Party(), person)
}

func (h Handler) signIn(r *web.Request) (err error) {
	var token session.Token
	if answer, ok := r.Passkey(); ok {
		token, err = h.Sessions.SignInByPasskey(r.Context, r.Arrival(), answer)
	} else {
		token, err = h.Sessions.SignIn(r.Context, r.Arrival(), r.Field("user_id"), r.Secret("password"))
	}
	if err != nil {
		return err
	}
	return Begin(r, token, r.Next())
}

// Begin adopts a session that has had its first proof, and goes on toward next.
// Someone whose only second factor is a phone is sent their code without having to ask.
func Begin(r *web.Request, token session.Token, next string) error {
	if err := r.Adopt(token); err != nil {
		return err
	}
	challenge := session.Challenge{Session: r.Session}
	if ways := challenge.Open(); ways.Has(credential.PhoneCode) && !ways.Has(credential.Passkey, credential.Authenticator) {
		// After a refusal the next page offers to send it, and says why if that fails too.
		if err := r.Sessions.SendCode(r.Context, challenge, ""); err != nil && fault.KindOf(err) != fault.Invalid {
			return err
		}
	}
	return r.OnwardTo(next)
}

func (h Handler) showAgain(r *web.Request) (err error) {
	var ceremony credential.Ceremony
	if r.Session.Account.Passkeys > 0 {
		if ceremony, err = h.askPasskey(r, uuid.Nil); err != nil {
			return err
		}
	}
	return r.Render(pages.Again(r.Session, ceremony, r.Via("/recover")))
}

func (h Handler) signInAgain(r *web.Request) (err error) {
	var token session.Token
	if answer, ok := r.Passkey(); ok {
		token, err = h.Sessions.SignInAgainByPasskey(r.Context, r.Session, answer)
	} else {
		token, err = h.Sessions.SignInAgain(r.Context, r.Session, r.Secret("password"))
	}
	if err != nil {
		return err
	}
	return Begin(r, token, r.Next())
}

// stay has nothing to do: any request keeps a session alive.
func stay(r *web.Request) error {
	if r.Session == nil {
		return r.Onward()
	}
	return r.Fiber.SendStatus(fiber.StatusNoContent)
}

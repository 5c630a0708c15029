package session

import (
	"cmp"
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/phone"
	"vestibule/models/risk"
)

// Challenge is a session being asked for a second proof: to finish signing in, to meet a
// service's demand, or to confirm a change.
type Challenge struct {
	*Session
	Demand risk.Demand
	// Remember asks not to be challenged on this device again.
	Remember bool
}

// Open lists the ways to answer.
func (c Challenge) Open() credential.Methods { return c.Ways(c.Demand) }

func (c Challenge) attempt() credential.Attempt {
	attempt := credential.Attempt{From: c.Actor.From, Purpose: credential.SigningIn, Person: c.PersonID}
	if c.Resetting() {
		attempt.Purpose = credential.Resetting
	} else if c.Demand == Confirmation {
		attempt.Purpose = credential.Confirming
	}
	return attempt
}

// AnswerCode takes a code from an app, a phone or the recovery list.
func (s *Service) AnswerCode(ctx context.Context, c Challenge, typed string) (token Token, err error) {
	code := credential.Code{Typed: typed, Ways: c.Open(), Holder: c.ID}
	err = s.Credentials.ProveCode(ctx, c.attempt(), code, func(tx *gorm.DB, used credential.Method) error {
		return s.passes(c, used, &token)(tx)
	})
	return token, err
}

// AnswerPasskey takes a passkey as the second factor.
func (s *Service) AnswerPasskey(ctx context.Context, c Challenge, answer credential.Answer) (token Token, err error) {
	if !c.Open().Has(credential.Passkey) {
		return "", fault.ErrForbidden
	}
	assertion, err := s.Credentials.ReadAssertion(ctx, c.Actor.From, c.PersonID, answer)
	if err == nil {
		err = s.Credentials.ProvePasskey(ctx, c.Actor.From, c.attempt().Purpose, assertion, s.passes(c, credential.Passkey, &token))
	}
	return token, err
}

// AnswerQuestions takes the answers to the security questions, where they count (4.2b).
func (s *Service) AnswerQuestions(ctx context.Context, c Challenge, answers credential.Answers) (token Token, err error) {
	if !c.Open().Has(credential.Questions) {
		return "", fault.ErrForbidden
	}
	err = s.Credentials.ProveAnswers(ctx, c.attempt(), answers, s.passes(c, credential.Questions, &token))
	return token, err
}

// AnswerFacts takes the MRN and birth date of a patient who is resetting their only factor.
func (s *Service) AnswerFacts(ctx context.Context, c Challenge, facts credential.FileFacts) (token Token, err error) {
	if !c.Open().Has(credential.OnFile) {
		return "", fault.ErrForbidden
	}
	err = s.Credentials.ProveFacts(ctx, c.attempt(), facts, s.passes(c, credential.OnFile, &token))
	return token, err
}

// passes is what follows a right answer. It leaves the session's new key in token.
func (s *Service) passes(c Challenge, used credential.Method, token *Token) func(*gorm.DB) error {
	return func(tx *gorm.DB) (err error) {
		after := *c.Session
		after.Methods = after.Methods.With(used)
		// The form that confirms a change asks for an app's code itself.
		if c.Demand == Confirmation || used != credential.Authenticator && used != credential.OnFile {
			after.ConfirmedAt = new(s.Clock.Now())
		}
		if *token, err = s.rotate(tx, after.Record); err != nil {
			return err
		}
		if c.Remember && s.MayRemember(c.Session) {
			err = s.Risk.Remember(tx, c.Actor.From, c.PersonID, c.DeviceHash)
		}
		if c.Step == Code {
			return errors.Join(err, s.decide(tx, &after))
		}
		return errors.Join(err, s.Trail.RecordFor(tx, c.Actor.From, c.PersonID, steppedUp{c.ID, c.Demand, used}))
	}
}

// SendCode sends a code to the account's phone. An empty channel means the owner's usual one.
func (s *Service) SendCode(ctx context.Context, c Challenge, channel phone.Channel) error {
	if !c.Open().Has(credential.PhoneCode) {
		return fault.ErrForbidden
	}
	line, err := s.Credentials.LineOf(c.Account)
	if err != nil {
		return err
	}
	line.Channel = cmp.Or(channel, line.Channel)
	err = s.Credentials.SendCode(ctx, c.Actor.From, c.ID, c.Actor.Person, c.Account.UserID, line)
	if errors.Is(err, phone.ErrDoNotCall) || errors.Is(err, phone.ErrAbroad) || errors.Is(err, phone.ErrSwitchboard) {
		return phone.ErrUndeliverable // The rules have changed since the number was given.
	}
	return err
}

// Prompt is what the page of a challenge shows.
type Prompt struct {
	Ways credential.Methods
	// Line is the account's phone, and Sent the channel by which a live code went to it, if one did.
	Line phone.Line
	Sent phone.Channel
	// RememberDays is how long the device could be remembered for, or 0.
	RememberDays int
}

// Prompt describes a challenge.
func (s *Service) Prompt(ctx context.Context, c Challenge) (prompt Prompt, err error) {
	if prompt.Ways = c.Open(); s.MayRemember(c.Session) && c.Step == Code {
		prompt.RememberDays = int(s.Risk.Memory.Hours() / 24)
	}
	if !prompt.Ways.Has(credential.PhoneCode) {
		return prompt, nil
	}
	if prompt.Line, err = s.Credentials.LineOf(c.Account); err != nil {
		return Prompt{}, err
	}
	sent, err := s.Credentials.SentTo(s.DB.WithContext(ctx), c.ID)
	if sent.Number == prompt.Line.Number {
		prompt.Sent = sent.Channel
	}
	return prompt, err
}

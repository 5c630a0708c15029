package session

import (
	"time"

	"vestibule/models/credential"
	"vestibule/models/people"
	"vestibule/models/risk"
)

// Confirmation is the demand of a change to the account: a second factor presented just now.
const Confirmation risk.Demand = "confirmation"

const confirmationLife = 10 * time.Minute

// MayOptOut reports whether someone may do without a second factor: a patient may (4.1d),
// unless they are also staff (4.1b) or at AL3 (3.4.2b).
func MayOptOut(actor people.Actor) bool {
	return actor.IsPatient && !actor.IsStaff() && actor.Level < people.AL3
}

// situate completes a situation with what the account and the session say.
func (s *Session) situate(situation risk.Situation) {
	situation.OptedOut = MayOptOut(s.Actor) && !s.Account.HasSecondFactor()
	situation.AfterFailures = s.Challenged
	s.Situation = situation
}

// Resetting reports whether the session began with a reset link or code, and has no password yet.
func (s *Session) Resetting() bool {
	return s.Methods.Has(credential.ResetLink, credential.HelpDeskReset)
}

// Require is what the rules ask of this session, from where it is now, for a service or page with that demand.
func (s *Session) Require(demand risk.Demand) risk.Requirement {
	situation := s.Situation
	if s.Resetting() {
		return risk.RequireForReset(situation, s.Account.HasQuestions(), s.Methods.Has(credential.HelpDeskReset))
	}
	situation.Demand = demand
	return risk.Require(situation)
}

// Meets reports whether the session has finished signing in and has presented what demand asks for.
func (s *Session) Meets(demand risk.Demand) bool {
	return s.Step == Ready && s.Require(demand).MetBy(s.Methods)
}

// Ways lists what the owner has that would bring the session closer to meeting demand.
// Until the sign-in's own second step is done, it lists the ways to do that.
func (s *Session) Ways(demand risk.Demand) credential.Methods {
	switch {
	case s.codeDue():
		return s.waysIn()
	case demand == Confirmation:
		return s.waysToConfirm()
	}
	need, _ := s.Require(demand).Missing(s.Methods)
	return need.Among(s.Account.Factors())
}

func (s *Session) codeDue() bool {
	return len(s.waysIn()) > 0 || s.Resetting() && !s.Require(risk.NoDemand).MetBy(s.Methods)
}

func (s *Session) waysIn() credential.Methods {
	held := s.Account.Factors()
	if s.Resetting() && s.PhoneBarred {
		held = held.Without(credential.PhoneCode)
	}
	need, missing := s.Require(risk.NoDemand).Missing(s.Methods)
	ways := need.Among(held.With(credential.OnFile))
	if missing && len(ways) == 0 && !s.Resetting() && !s.Methods.Has(credential.SecondFactors()...) {
		// Whoever must set up a stronger factor first shows the one they have.
		return held.Among(credential.SecondFactors())
	}
	return ways
}

// waysToConfirm are those of a challenge, so security questions count where they would at sign-in (4.2b).
func (s *Session) waysToConfirm() credential.Methods {
	if s.Confirmed || !s.Account.HasSecondFactor() {
		return nil
	}
	situation := s.Situation
	situation.AfterFailures = true
	ways := credential.SecondFactors()
	if risk.Require(situation).MetBy(credential.Methods{credential.Questions}) {
		ways = ways.With(credential.Questions)
	}
	return ways.Among(s.Account.Factors())
}

// Equipped reports whether an account has a second factor of a kind that the session's owner must have, if any.
func (s *Session) Equipped(account credential.Account) bool {
	if s.Actor.Level >= people.AL3 {
		return account.Factors().Has(credential.Passkey, credential.Authenticator)
	}
	return account.HasSecondFactor() || MayOptOut(s.Actor)
}

// MayRemember reports whether remembering this device would spare the owner the second step next time.
func (s *Service) MayRemember(session *Session) bool {
	situation := session.Situation
	situation.Device, situation.AfterFailures = risk.RememberedDevice, false
	return s.Risk.Memory > 0 && session.DeviceHash != nil && !session.Remembered && !session.Resetting() &&
		risk.Require(situation).Reason == risk.DeviceRecognized
}

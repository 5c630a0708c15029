package session

import (
	"vestibule/models/credential"
	"vestibule/models/risk"
)

// Require is what the rules ask of this session, from where it is now, for a service or page with that demand.
func (s *Session) Require(demand risk.Demand) risk.Requirement {
	situation := s.Situation
	situation.Demand = demand
	return risk.Require(situation)
}

// Meets reports whether the session has finished signing in and has presented what demand asks for.
func (s *Session) Meets(demand risk.Demand) bool {
	return s.Step == Ready && s.Require(demand).MetBy(s.Methods)
}

// Ways lists what the owner has that would bring the session closer to meeting demand.
func (s *Session) Ways(demand risk.Demand) credential.Methods {
	need, _ := s.Require(demand).Missing(s.Methods)
	if !s.Account.HasAuthenticator() {
		return nil
	}
	return need.Among(credential.Methods{credential.Authenticator, credential.RecoveryCode})
}

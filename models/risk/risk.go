// Package risk decides how much proof a sign-in needs, and keeps the lists that bear on it.
package risk

import (
	"slices"

	"vestibule/models/credential"
	"vestibule/models/people"
)

// Network is where a request comes from.
type Network string

// The networks.
const (
	Internet       Network = "internet"
	SecureNetwork  Network = "secure"
	BlockedNetwork Network = "blocked"
)

// Device is what is known of the browser.
type Device string

// The devices.
const (
	NewDevice        Device = "new"
	RememberedDevice Device = "remembered"
	BlockedDevice    Device = "blocked"
)

// Demand is the kind of second factor that a service or a page asks for (4.1c).
type Demand string

// The demands. No network, remembered device or opt-out excuses anyone from one.
const (
	NoDemand     Demand = ""
	TwoFactors   Demand = "two_factors"
	AppOrPasskey Demand = "app_or_passkey"
	Passkey      Demand = "passkey"
	Phone        Demand = "phone"
)

// Demands lists them all.
func Demands() []Demand { return []Demand{NoDemand, TwoFactors, AppOrPasskey, Passkey, Phone} }

// methods are those that meet the demand. Nothing meets one that is unknown.
func (d Demand) methods() credential.Methods {
	switch d {
	case TwoFactors:
		return credential.SecondFactors()
	case AppOrPasskey:
		return credential.Methods{credential.Passkey, credential.Authenticator}
	case Passkey:
		return credential.Methods{credential.Passkey}
	case Phone:
		return credential.Methods{credential.PhoneCode}
	default:
		return nil
	}
}

// Situation is everything that the rules look at.
type Situation struct {
	Posts people.Posts
	Level people.Level
	// OptedOut is true of a patient who has no second factor. It excuses no member of staff.
	OptedOut bool
	Network  Network
	Device   Device
	// Handheld devices leave the building, so no network makes them safe (4.1a).
	Handheld bool
	// AfterFailures is true from a run of wrong guesses until a challenge is next passed.
	AfterFailures bool
	Demand        Demand
}

// Reason is the rule that decided.
type Reason string

// The reasons.
const (
	AddressBlocked   Reason = "blocked_address"
	DeviceBlocked    Reason = "blocked_device"
	AssuranceLevel   Reason = "assurance_level_3"
	ServiceDemand    Reason = "service_demand"
	PrivilegedRole   Reason = "privileged_role"
	PatientOptedOut  Reason = "opted_out"
	RecentFailures   Reason = "after_failures"
	DeviceRecognized Reason = "remembered_device"
	NetworkListed    Reason = "secure_network"
	DeviceUnknown    Reason = "new_device"
	PasswordReset    Reason = "password_reset"
)

// Requirement is what must be presented besides the password.
type Requirement struct {
	// Refused means that nothing will do.
	Refused bool
	// Needs asks for one method out of each list. With no list, the password is enough.
	Needs  []credential.Methods
	Reason Reason
}

// Missing is the first of the needs that nothing presented meets.
func (r Requirement) Missing(presented credential.Methods) (need credential.Methods, missing bool) {
	for _, need := range r.Needs {
		if !presented.Has(need...) {
			return need, true
		}
	}
	return nil, false
}

// MetBy reports whether what was presented is enough.
func (r Requirement) MetBy(presented credential.Methods) bool {
	_, missing := r.Missing(presented)
	return !r.Refused && !missing
}

// Privileged reports whether any role but clinician is held (4.1b).
func Privileged(posts people.Posts) bool {
	return slices.ContainsFunc(posts, func(post people.Post) bool { return post.Role != people.Clinician })
}

// Require applies the first rule that fits, the strictest first.
func Require(s Situation) Requirement {
	need := func(reason Reason, needs ...credential.Methods) Requirement {
		return Requirement{Needs: needs, Reason: reason}
	}
	switch {
	case s.Network == BlockedNetwork:
		return Requirement{Refused: true, Reason: AddressBlocked}
	case s.Device == BlockedDevice:
		return Requirement{Refused: true, Reason: DeviceBlocked}
	case s.Level >= people.AL3 && s.Demand != NoDemand:
		return need(AssuranceLevel, s.Demand.methods(), AppOrPasskey.methods())
	case s.Level >= people.AL3: // 3.4.2b
		return need(AssuranceLevel, AppOrPasskey.methods())
	case s.Demand != NoDemand: // 4.1c
		return need(ServiceDemand, s.Demand.methods())
	case Privileged(s.Posts): // 4.1b
		return need(PrivilegedRole, credential.SecondFactors())
	case s.OptedOut && !s.Posts.IsStaff(): // 4.1d
		return need(PatientOptedOut)
	case s.AfterFailures && s.Device == RememberedDevice: // 4.2b
		return need(RecentFailures, append(credential.SecondFactors(), credential.Questions))
	case s.AfterFailures:
		return need(RecentFailures, credential.SecondFactors())
	case s.Device == RememberedDevice: // 4.3.9a
		return need(DeviceRecognized)
	case s.Network == SecureNetwork && !s.Handheld: // 4.1a
		return need(NetworkListed)
	}
	return need(DeviceUnknown, credential.SecondFactors())
}

// RequireForReset is what must be presented besides a reset link or code (4.3.7a). No network or
// device excuses it. Only a patient who opted out may give something other than a second factor:
// their security questions or, with none set or the help desk's word for them, facts on their file.
func RequireForReset(s Situation, hasQuestions, vouchedFor bool) Requirement {
	s.Demand = TwoFactors
	required := Require(s)
	switch {
	case required.Refused:
	case required.Reason == AssuranceLevel:
		required.Needs = []credential.Methods{AppOrPasskey.methods()}
	case !s.OptedOut || s.Posts.IsStaff():
		required.Reason = PasswordReset
	case hasQuestions && !vouchedFor:
		required = Requirement{Needs: []credential.Methods{{credential.Questions}}, Reason: PasswordReset}
	default:
		required = Requirement{Needs: []credential.Methods{{credential.OnFile}}, Reason: PasswordReset}
	}
	return required
}

package credential

import (
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
)

// Method is a way of proving who you are.
type Method string

// The methods.
const (
	Password      Method = "password"
	Passkey       Method = "passkey"
	Authenticator Method = "authenticator"
	PhoneCode     Method = "phone_code"
	RecoveryCode  Method = "recovery_code"
	Questions     Method = "security_questions"
)

// The methods that serve only to reset a password, and never alone.
const (
	ResetLink     Method = "reset_link"      // Mailed at anyone's request.
	HelpDeskReset Method = "help_desk_reset" // Sent for a caller whom the help desk authenticated.
	OnFile        Method = "facts_on_file"   // A patient's MRN and birth date.
)

// Methods is several, each at most once.
type Methods []Method

// SecondFactors are the methods that prove possession of something. A passkey is also
// a whole sign-in when the device has verified its user.
func SecondFactors() Methods { return Methods{Passkey, Authenticator, PhoneCode, RecoveryCode} }

// Has reports whether any of the methods is there.
func (m Methods) Has(methods ...Method) bool { return len(m.Among(methods)) > 0 }

// Among is those that are in others too.
func (m Methods) Among(others Methods) Methods {
	return slices.DeleteFunc(slices.Clone(m), func(method Method) bool { return !slices.Contains(others, method) })
}

// With is the methods and one more, which may be empty or there already.
func (m Methods) With(method Method) Methods {
	if method == "" || m.Has(method) {
		return m
	}
	return append(slices.Clone(m), method)
}

// Without is the methods less some.
func (m Methods) Without(methods ...Method) Methods {
	return slices.DeleteFunc(slices.Clone(m), func(method Method) bool { return slices.Contains(methods, method) })
}

// String divides the methods with spaces.
func (m Methods) String() string { return strings.Trim(fmt.Sprint([]Method(m)), "[]") }

// Value stores the methods as text.
func (m Methods) Value() (driver.Value, error) { return m.String(), nil }

// Scan reverses Value.
func (m *Methods) Scan(stored any) error {
	text, ok := stored.(string)
	if !ok {
		return fmt.Errorf("methods cannot be read from %T", stored)
	}
	*m = nil
	for name := range strings.FieldsSeq(text) {
		*m = append(*m, Method(name))
	}
	return nil
}

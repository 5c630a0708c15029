// Package enrol is the pages of enrolment.
package enrol

import (
	"context"
	"slices"

	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/views/account"
	"vestibule/views/ui"
)

// journey lists the pages that one enrolment passes through. Those in one step are alternatives.
func journey(e enrolment.Enrolment) [][]string {
	steps := [][]string{{"/enrol"}}
	if e.IsStaff() {
		steps = [][]string{{"/setup"}}
	}
	if e.IsUnnamed() {
		steps = append(steps, []string{"/enrol/name"})
	}
	steps = append(steps, []string{"/enrol/account"}, []string{"/enrol/terms"})
	factors := []string{"/enrol/app", "/enrol/passkey"}
	if e.MayUsePhone() {
		factors = append(factors, "/enrol/phone", "/enrol/phone/code")
	}
	if e.MayOptOut() {
		return append(steps, []string{"/enrol/protect"}, append(factors, "/enrol/password-only"))
	}
	return append(steps, factors)
}

// choices are the second factors on offer, and doing without where that is allowed.
func choices(ctx context.Context, e enrolment.Enrolment) (options []ui.Option) {
	offer := func(value string, method credential.Method, offered bool) {
		if option := account.Kind(ctx, method); offered {
			option.Value = value
			options = append(options, option)
		}
	}
	offer("app", credential.Authenticator, true)
	offer("phone", credential.PhoneCode, e.MayUsePhone())
	offer("passkey", credential.Passkey, credential.PasskeyOrigin(ui.PageOf(ctx).URL) != "")
	if e.MayOptOut() {
		options = append(options, ui.Option{Value: "none", Label: ui.T(ctx, "enrol.without"), Hint: ui.T(ctx, "enrol.without_hint")})
	}
	return options
}

// patientSteps is the length of a patient's journey, for the page that comes before there is an enrolment.
const patientSteps = 5

func position(e enrolment.Enrolment, path string) int {
	return slices.IndexFunc(journey(e), func(paths []string) bool { return slices.Contains(paths, path) })
}

// Applies reports whether the page at path is part of this enrolment.
func Applies(e enrolment.Enrolment, path string) bool { return position(e, path) >= 0 }

// PathOf is the page on which step begins.
func PathOf(e enrolment.Enrolment, step enrolment.Step) string {
	switch step {
	case enrolment.NameStep:
		return "/enrol/name"
	case enrolment.CredentialsStep:
		return "/enrol/account"
	case enrolment.TermsStep:
		return "/enrol/terms"
	default:
		return journey(e)[position(e, "/enrol/terms")+1][0]
	}
}

// OwnerOf is whose enrolment it is.
func OwnerOf(e enrolment.Enrolment) ui.Owner {
	return ui.Owner{Name: e.Full(), Restart: journey(e)[0][0]}
}

func frame(ctx context.Context, e enrolment.Enrolment, path, title string) ui.Frame {
	steps, here := journey(e), position(e, path)
	return account.Equip(ui.Frame{Title: ui.T(ctx, title), Focused: true, Step: here + 1, Steps: len(steps), Back: ui.InFlow(ctx, steps[here-1][0])})
}

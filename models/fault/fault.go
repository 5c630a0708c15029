// Package fault names the ways an operation can refuse. Models return these; the edge of the
// program turns them into words, once. Any other error means the service itself failed.
package fault

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Kind says what the caller can do about a refusal.
type Kind int

const (
	// Invalid input can be corrected and sent again.
	Invalid Kind = iota + 1
	// Forbidden means the actor lacks the right.
	Forbidden
	// NotFound also covers what belongs to someone else, so that its existence stays unknown.
	NotFound
	// TooMany means a rate limit was reached.
	TooMany
	// Busy means the server is at capacity for the moment.
	Busy
)

// Problem is one refusal. It is comparable, so errors.Is works on it.
type Problem struct {
	Kind Kind
	// Field is the form field at fault, if there is one.
	Field string
	// Message is the ID of the translated text.
	Message string
	// Value fills the message's {{.Value}} placeholder.
	Value string
	// FrenchValue replaces Value on a French page, unless it is empty.
	FrenchValue string
}

// The refusals that any operation may give.
var (
	ErrForbidden = Problem{Kind: Forbidden, Message: "problem.forbidden"}
	ErrNotFound  = Problem{Kind: NotFound, Message: "problem.not_found"}
	ErrTooMany   = Problem{Kind: TooMany, Message: "problem.too_many"}
	ErrBusy      = Problem{Kind: Busy, Message: "problem.busy"}
)

// Field is a problem with what was entered in one field.
func Field(field, message string) Problem {
	return Problem{Kind: Invalid, Field: field, Message: message}
}

// Refusal is a problem with a request as a whole.
func Refusal(message string) Problem { return Problem{Kind: Invalid, Message: message} }

// CheckLength refuses a field's text if it has more than most characters.
func CheckLength(field, text string, most int) error {
	if utf8.RuneCountInString(text) > most {
		return Field(field, "problem.too_long").With(strconv.Itoa(most))
	}
	return nil
}

// With gives the problem its placeholder's value.
func (p Problem) With(value string) Problem {
	p.Value = value
	return p
}

// WithBoth is With for a value that has a French form too.
func (p Problem) WithBoth(english, french string) Problem {
	p.Value, p.FrenchValue = english, french
	return p
}

// On moves the problem to another field.
func (p Problem) On(field string) Problem {
	p.Field = field
	return p
}

// Is ignores the field and the value: a refusal is the same one wherever it is shown.
func (p Problem) Is(target error) bool {
	other, ok := target.(Problem)
	return ok && other.Message == p.Message
}

func (p Problem) Error() string {
	text := strings.ReplaceAll(strings.TrimPrefix(p.Message, "problem."), "_", " ")
	if p.Field != "" {
		return p.Field + ": " + text
	}
	return text
}

// Problems lists the refusals in err, which may be several joined by errors.Join.
// It is empty if any part of err is a failure rather than a refusal.
func Problems(err error) []Problem {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		if problem, ok := errors.AsType[Problem](err); ok {
			return []Problem{problem}
		}
		return nil
	}
	var all []Problem
	for _, part := range joined.Unwrap() {
		problems := Problems(part)
		if len(problems) == 0 {
			return nil
		}
		all = append(all, problems...)
	}
	return all
}

// KindOf is the kind of the first refusal in err, or 0 if err is not a refusal.
func KindOf(err error) Kind {
	if problems := Problems(err); len(problems) > 0 {
		return problems[0].Kind
	}
	return 0
}

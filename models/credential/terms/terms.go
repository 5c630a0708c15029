// Package terms keeps who accepted which version of which text: the rights and responsibilities of
// patients, delegates and staff (6a), and the confidentiality agreement that staff sign (4.3.3b).
package terms

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/policy"
)

// ErrChanged means that the texts to accept are no longer those that the page showed.
var ErrChanged = fault.Refusal("problem.terms_changed")

// Audience names one of the texts.
type Audience string

// The audiences. Staff have two texts, because the agreement may be signed on paper.
const (
	Patient         Audience = "patient"
	Delegate        Audience = "delegate"
	Staff           Audience = "staff"
	Confidentiality Audience = "confidentiality"
)

// Audiences lists them.
func Audiences() []Audience { return []Audience{Patient, Delegate, Staff, Confidentiality} }

// Text is one version of an audience's text.
type Text struct {
	Audience Audience
	Version  int
}

// Current is the version in force.
func (a Audience) Current(rules policy.Policy) Text {
	text := Text{a, rules.TermsVersion}
	switch a {
	case Patient:
		text.Version += rules.Revisions.Patient
	case Delegate:
		text.Version += rules.Revisions.Delegate
	case Staff:
		text.Version += rules.Revisions.Staff
	case Confidentiality:
		text.Version += rules.Revisions.Confidentiality
	}
	return text
}

func (t Text) String() string { return fmt.Sprintf("%s:%d", t.Audience, t.Version) }

// Texts is several, in the order of Audiences.
type Texts []Text

// String divides the texts with spaces.
func (t Texts) String() string { return strings.Trim(fmt.Sprint([]Text(t)), "[]") }

// Has reports whether one of the texts is for audience.
func (t Texts) Has(audience Audience) bool {
	return slices.ContainsFunc(t, func(text Text) bool { return text.Audience == audience })
}

// Within reports whether accepted, as String gives it, names every one of the texts.
func (t Texts) Within(accepted string) bool {
	return !slices.ContainsFunc(t, func(text Text) bool { return !Standing{Accepted: accepted}.accepts(text) })
}

// CheckShown refuses a form that names other texts than these. One that names none stands for these.
func (t Texts) CheckShown(shown string) error {
	if shown != "" && shown != t.String() {
		return ErrChanged
	}
	return nil
}

// Standing is what decides which texts a person must accept.
type Standing struct {
	Patient, Delegate, Staff bool
	// Accepted names the texts in force for them, as Texts.String does.
	Accepted string
}

// LoadStanding reads a person's, whether or not they have an account yet.
func LoadStanding(tx *gorm.DB, person uuid.UUID) (s Standing, err error) {
	err = tx.Raw(`SELECT f.id IS NOT NULL, is_delegate(p.id), is_staff(p.id), texts_accepted(p.id)
		FROM people p LEFT JOIN patients f USING (id) WHERE p.id = ?`, person).Row().Scan(&s.Patient, &s.Delegate, &s.Staff, &s.Accepted)
	if err != nil {
		return Standing{}, fmt.Errorf("read accepted terms: %w", err)
	}
	return s, nil
}

// Applying lists the texts of each capacity that the person has.
// Someone with none has an account only because they were a delegate.
func (s Standing) Applying(rules policy.Policy) (texts Texts) {
	if s.Patient {
		texts = append(texts, Patient.Current(rules))
	}
	if s.Delegate || !s.Patient && !s.Staff {
		texts = append(texts, Delegate.Current(rules))
	}
	if s.Staff {
		texts = append(texts, Staff.Current(rules), Confidentiality.Current(rules))
	}
	return texts
}

// Due is those of Applying that are not accepted yet.
func (s Standing) Due(rules policy.Policy) Texts {
	return slices.DeleteFunc(s.Applying(rules), s.accepts)
}

// Afresh is what to ask when an account is set up or must accept its terms again:
// all of Applying, but for an agreement that is signed already.
func (s Standing) Afresh(rules policy.Policy) Texts {
	return slices.DeleteFunc(s.Applying(rules), func(text Text) bool { return text.Audience == Confidentiality && s.accepts(text) })
}

func (s Standing) accepts(text Text) bool {
	return slices.Contains(strings.Fields(s.Accepted), text.String())
}

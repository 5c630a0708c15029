package delegation

import (
	"errors"
	"slices"

	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Authority is the ground on which someone acts for a patient.
type Authority string

// The authorities.
const (
	Parent              Authority = "parent"
	Guardian            Authority = "guardian"
	Attorney            Authority = "attorney"
	BoardRepresentative Authority = "board_representative"
	Relative            Authority = "relative"
	EstateTrustee       Authority = "estate_trustee"
	// Chosen is the patient's own word (P7c). Nobody can claim it for themselves.
	Chosen Authority = "chosen"
)

// Authorities lists those that a substitute decision-maker may claim.
func Authorities() []Authority {
	return []Authority{Parent, Guardian, Attorney, BoardRepresentative, Relative, EstateTrustee}
}

// Kinship is a relative's place in Ontario's ranking.
type Kinship string

// Kinships lists them from the highest rank down.
func Kinships() []Kinship {
	return []Kinship{"spouse", "child_or_parent", "access_parent", "sibling", "other"}
}

// Proof is a kind of supporting document (P7a).
type Proof string

// The supporting documents.
const (
	BirthCertificate    Proof = "long_form_birth_certificate"
	MarriageCertificate Proof = "marriage_certificate"
	PowerOfAttorney     Proof = "power_of_attorney"
	BoardOrder          Proof = "board_order"
	CourtPapers         Proof = "court_papers"
	Will                Proof = "will" // Only together with the death certificate.
)

// Proofs lists the documents that can show the authority.
func (a Authority) Proofs() []Proof {
	return map[Authority][]Proof{
		Parent:              {BirthCertificate, CourtPapers},
		Guardian:            {CourtPapers},
		Attorney:            {PowerOfAttorney},
		BoardRepresentative: {BoardOrder},
		Relative:            {BirthCertificate, MarriageCertificate, CourtPapers},
		EstateTrustee:       {Will, CourtPapers},
	}[a]
}

// Standing is an authority with, for a relative, their rank.
type Standing struct {
	Authority Authority `json:"authority"`
	Kinship   Kinship   `json:"kinship,omitempty"`
}

// Claimed is the standing that a form's two answers amount to. Only a relative has a kinship.
func Claimed(authority, kinship string) Standing {
	if Authority(authority) != Relative {
		kinship = ""
	}
	return Standing{Authority(authority), Kinship(kinship)}
}

// Why an authority does not fit a patient.
var (
	ErrNoAuthority  = fault.Field("authority", "problem.authority_missing")
	ErrChildIsGrown = fault.Field("authority", "problem.authority_child_grown")
	ErrNoAttorney   = fault.Field("authority", "problem.authority_too_young")
	ErrOnlyTrustee  = fault.Field("authority", "problem.authority_only_trustee")
	ErrLiving       = fault.Field("authority", "problem.authority_living")
)

// Check refuses a standing that nobody could have over someone born on that day. It needs no file,
// so it tells a visitor nothing about who is a patient.
func (s Standing) Check(born, today calendar.Date) error {
	child := born.AgeOn(today) < AdultAge
	switch {
	case !slices.Contains(Authorities(), s.Authority):
		return ErrNoAuthority
	case slices.Contains(Kinships(), s.Kinship) != (s.Authority == Relative):
		return fault.Field("kinship", "problem.kinship_missing")
	case s.Authority == Parent && !child:
		return ErrChildIsGrown
	case s.Authority == Attorney && child:
		return ErrNoAttorney
	}
	return nil
}

func (s Standing) fits(patient people.Patient, today calendar.Date) error {
	switch trustee := s.Authority == EstateTrustee; {
	case patient.Deceased && !trustee:
		return ErrOnlyTrustee
	case !patient.Deceased && trustee:
		return ErrLiving
	}
	return s.Check(patient.BirthDate, today)
}

// endsAtSixteen covers a child's guardian and other relatives too, or a parent could outlast it by ticking another box.
func (s Standing) endsAtSixteen(patient people.Patient, today calendar.Date) bool {
	return slices.Contains([]Authority{Parent, Guardian, Relative}, s.Authority) && patient.BirthDate.AgeOn(today) < AdultAge
}

// Choice is a Scope as it is entered.
type Choice struct {
	Parts   []string
	LastDay calendar.Typed
}

// Scope reads the choice, or says what is wrong with it.
func (c Choice) Scope(today calendar.Date) (Scope, error) {
	var problems []error
	parts := slices.DeleteFunc(chart.Parts(), func(part chart.Part) bool { return !slices.Contains(c.Parts, string(part)) })
	if len(parts) == 0 {
		problems = append(problems, fault.Field("parts", "problem.parts_missing"))
	}
	lastDay, isDate := c.LastDay.Date()
	switch {
	case !isDate && !c.LastDay.IsBlank():
		problems = append(problems, fault.Field("until", "problem.last_day_invalid"))
	case isDate && lastDay.Before(today):
		problems = append(problems, fault.Field("until", "problem.last_day_past"))
	}
	return Scope{parts, lastDay}, errors.Join(problems...)
}

// ErrTooYoung refuses a delegate under AdultAge.
var ErrTooYoung = fault.Field("birth", "problem.delegate_too_young")

// Identity is a name and birth date, as someone gave them.
type Identity struct {
	people.Name
	BirthDate calendar.Date `json:"birth_date"`
}

// Check refuses a missing name or an impossible birth date.
func (i Identity) Check(today calendar.Date) error {
	return errors.Join(i.Name.Check(), people.CheckBirthDate(i.BirthDate, today))
}

// Applicant is someone who would be a delegate.
type Applicant struct {
	Identity
	Contact people.Contact `json:"contact"`
	// UserID is that of an account they say they have.
	UserID string `json:"user_id,omitempty"`
}

// Check also refuses someone under AdultAge.
func (a Applicant) Check(today calendar.Date) error {
	problem := a.Identity.Check(today)
	if problem == nil && a.BirthDate.AgeOn(today) < AdultAge {
		problem = ErrTooYoung
	}
	return errors.Join(problem, a.Contact.Check(), people.CheckLength("user_id", a.UserID))
}

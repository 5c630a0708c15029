package roster

import (
	"errors"
	"fmt"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// Position is a line in a file. Line 0 means the file as a whole.
type Position struct {
	File string
	Line int
}

// Problem is something that was not imported.
type Problem struct {
	Position
	// Cause is made of fault.Problem values for whatever a roster can get wrong, since staff read those
	// in either language. A flaw in FHIR or HL7 is for an integrator, and is a plain error in English.
	Cause error
	// Remark is true when nothing is wrong, as with a column that Vestibule has no use for.
	Remark bool
}

// The refusals of a whole roster that its reader can settle by saying more.
var (
	ErrDateAmbiguous = fault.Refusal("problem.import_date_ambiguous")
	ErrDatesDisagree = fault.Refusal("problem.import_dates_disagree")
)

// short is as much of a value as a message quotes.
func short(value string) string { return fmt.Sprintf("%.40s", value) }

// flawIn is a problem with one column, which may quote its value.
func flawIn(name Column, message, value string) error {
	return fault.Field(string(name), message).With(short(value))
}

// reworded puts the directory's refusals, which speak to someone filling in a form, for someone mending a file.
func reworded(refusal error) error {
	problems := fault.Problems(refusal)
	if len(problems) == 0 {
		return refusal
	}
	causes := make([]error, len(problems))
	for i, problem := range problems {
		switch problem.Message {
		case "problem.name_missing":
			problem = fault.Refusal("problem.import_name_missing")
		case "problem.birth_date_invalid":
			problem = fault.Refusal("problem.import_birth_missing")
		case "problem.birth_date_unlikely":
			problem = fault.Refusal("problem.import_birth_unlikely")
		case "problem.death_before_birth":
			problem = fault.Refusal("problem.import_death_before_birth")
		case "problem.email_invalid":
			problem.Message = "problem.import_email"
		case "problem.phone_invalid":
			problem.Message = "problem.import_phone"
		case "problem.too_long":
			problem.Message = "problem.import_too_long"
		case people.ErrOtherPerson.Message:
			problem = fault.Refusal("problem.import_other_person")
		}
		causes[i] = problem
	}
	return errors.Join(causes...)
}

// Causes lists what is wrong with a row or a file, for a page.
func Causes(refusal error) []fault.Problem {
	if problems := fault.Problems(reworded(refusal)); len(problems) > 0 {
		return problems
	}
	return []fault.Problem{fault.Refusal("problem.import_unreadable")}
}

func (r *run) reject(at Position, cause error) {
	r.summary.Rejected++
	r.report(Problem{Position: at, Cause: reworded(cause)})
}

func (r *run) remark(at Position, text string) { r.report(Problem{at, errors.New(text), true}) }

func (r *run) report(problem Problem) {
	if r.OnProblem != nil {
		r.OnProblem(problem)
	} else {
		r.summary.Problems = append(r.summary.Problems, problem)
	}
}

package credential

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// QuestionCount is how many security questions a person chooses, and must answer.
const QuestionCount = 3

const shortestAnswer = 3

// QuestionList is the fixed list (4.2a). None asks for anything that is on a patient's file.
func QuestionList() []string {
	return []string{
		"first_employer", "childhood_toy", "favourite_teacher", "first_trip", "childhood_neighbour", "first_show",
		"childhood_dish", "dream_job", "first_vehicle", "summer_place", "first_pet", "childhood_book",
	}
}

// The refusals of answers. Neither says which answer was wrong.
var (
	ErrWrongAnswers  = fault.Refusal("problem.answers_wrong")
	ErrAnswersLocked = fault.Refusal("problem.answers_locked")
)

// Answers are given in the order of the questions.
type Answers [QuestionCount]string

// QuestionField names the form field of the ith question.
func QuestionField(i int) string { return "question_" + strconv.Itoa(i+1) }

// AnswerField names the form field of the ith answer.
func AnswerField(i int) string { return "answer_" + strconv.Itoa(i+1) }

// secret ignores case, accents, spaces and punctuation. The answers are hashed as one,
// so that a stolen hash cannot be cracked an answer at a time.
func (a Answers) secret() string {
	for i, answer := range a {
		a[i] = fold.Key(answer)
	}
	return strings.Join(a[:], "\n")
}

func (a Answers) check() (problems error) {
	for i, answer := range a {
		if fold.Key(answer) == "" {
			problems = errors.Join(problems, fault.Field(AnswerField(i), "problem.nth_answer_missing").With(strconv.Itoa(i+1)))
		}
		problems = errors.Join(problems, people.CheckLength(AnswerField(i), answer))
	}
	return problems
}

// Quiz is the questions that someone chose, with their answers.
type Quiz struct {
	Questions [QuestionCount]string
	Answers   Answers
}

// Check refuses questions that are not on the list or are repeated, and answers that are too easy.
func (q Quiz) Check() error {
	problems := []error{q.Answers.check()}
	for i, question := range q.Questions {
		nth, key := strconv.Itoa(i+1), fold.Key(q.Answers[i])
		if !slices.Contains(QuestionList(), question) || slices.Contains(q.Questions[:i], question) {
			problems = append(problems, fault.Field(QuestionField(i), "problem.question_missing").With(nth))
		}
		repeated := slices.ContainsFunc(q.Answers[:i], func(earlier string) bool { return fold.Key(earlier) == key })
		if key != "" && (repeated || utf8.RuneCountInString(key) < shortestAnswer) {
			problems = append(problems, fault.Field(AnswerField(i), "problem.answer_weak").With(nth))
		}
	}
	return errors.Join(problems...)
}

// HashedQuiz is a Quiz ready to store. The zero value is no questions at all.
type HashedQuiz struct{ questions, hash string }

// PrepareQuiz checks and hashes. Hold no transaction while calling it.
func (s *Service) PrepareQuiz(ctx context.Context, quiz Quiz) (HashedQuiz, error) {
	if err := quiz.Check(); err != nil {
		return HashedQuiz{}, err
	}
	hash, err := s.Hasher.Hash(ctx, quiz.Answers.secret())
	return HashedQuiz{strings.Join(quiz.Questions[:], " "), hash}, err
}

// SetQuiz replaces a person's security questions, as part of tx.
func (s *Service) SetQuiz(tx *gorm.DB, from audit.Origin, person uuid.UUID, quiz HashedQuiz) error {
	account, err := Load(tx, person)
	if err != nil || !account.HasQuestions() && quiz.hash == "" {
		return err
	}
	err = tx.Exec(`UPDATE accounts SET questions = ?, answers_hash = ? WHERE person_id = ?`, quiz.questions, quiz.hash, person).Error
	if err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, from, person, changeOfQuestions(account.questionsSerial(), serial([]byte(quiz.hash))))
}

// ProveAnswers checks the answers to a person's security questions. If all are right it runs then,
// in the transaction that records the fact.
func (s *Service) ProveAnswers(ctx context.Context, attempt Attempt, answers Answers, then func(tx *gorm.DB) error) error {
	if err := answers.check(); err != nil {
		return err
	}
	account, err := Load(s.DB.WithContext(ctx), attempt.Person)
	if err != nil {
		return err
	}
	g, same := attempt.guess(Questions), false
	err = s.Hasher.turn(ctx, func() error {
		err := s.count(ctx, g)
		same = err == nil && g.Attempt > 0 && s.Hasher.matches(account.AnswersHash, answers.secret())
		return err
	})
	if err != nil {
		return err
	}
	return s.conclude(ctx, g, ErrWrongAnswers, func(*gorm.DB) (bool, error) { return same, nil }, then)
}

// FileFacts is what a patient gave, besides the PIN, to enrol (P6).
type FileFacts struct {
	MRN   string
	Birth calendar.Typed
}

// ProveFacts is ProveAnswers for a patient's MRN and birth date.
func (s *Service) ProveFacts(ctx context.Context, attempt Attempt, facts FileFacts, then func(tx *gorm.DB) error) error {
	var problems []error
	if people.MRNKey(facts.MRN) == "" {
		problems = append(problems, fault.Field("mrn", "problem.mrn_missing"))
	}
	born, ok := facts.Birth.Date()
	if !ok {
		problems = append(problems, fault.Field("birth", "problem.birth_date_invalid"))
	}
	if problems != nil {
		return errors.Join(problems...)
	}
	return s.prove(ctx, attempt.guess(OnFile), ErrWrongAnswers, func(tx *gorm.DB) (bool, error) {
		patient, err := people.LoadPatient(tx, attempt.Person)
		return err == nil && patient.BirthDate == born && people.MRNKey(patient.MRN) == people.MRNKey(facts.MRN), err
	}, then)
}

package registration

import (
	"slices"
	"strings"

	"vestibule/models/fold"
	"vestibule/models/people"
)

// titles are the words that can stand beside a name without making it someone else's.
const titles = `dr dre doctor docteur docteure mr mrs ms miss mx m mme me prof md rn np rpn phd the le la l by par
	physician nurse pharmacist midwife medecin infirmier infirmiere pharmacien pharmacienne`

// ownWords are those by which a form says "the applicant", folded.
const ownWords = `self herself himself themself themselves myself me applicant theapplicant registrant theregistrant same sameperson
	selfattested selfdeclared ellememe luimeme moimeme moi demandeur demandeuse ledemandeur lademandeuse candidat candidate lecandidat lacandidate`

// IsApplicant reports whether who, as typed on a form, names the applicant, whose own word corroborates nothing (3.5a).
// A relative with the same family name and another given name is someone else.
func IsApplicant(who string, applicant people.Person) bool {
	if slices.Contains(strings.Fields(ownWords), fold.Key(who)) {
		return true
	}
	if applicant.Email != "" && strings.Contains(strings.ToLower(who), strings.ToLower(applicant.Email)) {
		return true
	}
	typed := fold.Words(who)
	has := func(part string) bool { return hasPart(typed, part) }
	if has(applicant.Family) && has(applicant.Given) {
		return true
	}
	// What is left of "Dr H. Côté, MD" is her own name, in part or by its initials.
	own, named := fold.Words(applicant.Full()), false
	for _, word := range typed {
		isInitial := slices.ContainsFunc(own, func(name string) bool { return len(word) == 1 && strings.HasPrefix(name, word) })
		switch {
		case slices.Contains(own, word) || word == fold.Key(applicant.Family):
			named = true
		case !isInitial && !slices.Contains(strings.Fields(titles), word):
			return false
		}
	}
	return named
}

// hasPart reports whether the words have a word of a given or family name, or all of it run together.
func hasPart(words []string, name string) bool {
	parts := slices.DeleteFunc(fold.Words(name), func(part string) bool { return len(part) < 3 })
	return slices.ContainsFunc(append(parts, fold.Key(name)), func(part string) bool { return slices.Contains(words, part) })
}

package chart

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fold"
)

// ingredient is an active part of a drug.
type ingredient struct{ name, strength string }

var stockedDrug = map[string]bool{"active": true, "inactive": true}

// drugOf names a Medication with its strength and its form, as "Warfarin 5 mg tablet".
func drugOf(medication *element.Element) Loan {
	takeCode(medication.Get("status"), stockedDrug)
	code := takeConcept(medication.Get("code"))
	name, ingredients := plain(wordsIn(code)), ingredientsOf(medication)
	// An amount is the size of the pack, unless it is the only strength there is.
	amount := strengthOf(medication.Get("amount"))
	hasStrength := slices.ContainsFunc(ingredients, func(each ingredient) bool { return each.strength != "" })
	if amount == "" && (hasStrength || figures.MatchString(name)) {
		medication.Get("amount").Cover()
	}
	var listed []string
	for _, each := range ingredients {
		if strings.HasSuffix(spelling(each.name), " "+spelling(each.strength)) {
			each.strength = ""
		}
		listed = append(listed, strings.TrimSpace(each.name+" "+each.strength))
	}
	switch {
	case name == "":
		name = strings.Join(listed, " + ")
	case !slices.ContainsFunc(ingredients, func(each ingredient) bool { return !each.isIn(name) }):
	case len(ingredients) == 1 && hasStrength && !figures.MatchString(name) && sharesWord(name, ingredients[0].name):
		name += " " + ingredients[0].strength
	default:
		name += " (" + strings.Join(listed, " + ") + ")"
	}
	form := wordsIn(takeConcept(medication.Get("form")))
	if name == "" {
		return Loan{Code: code.Code()}
	}
	if form != "" && !sharesWord(name, form) {
		name += " " + strings.ToLower(strings.TrimSuffix(plain(form), " dose form"))
	}
	if amount != "" && !hasStrength && !figures.MatchString(name) {
		name += " (" + amount + ")"
	}
	return Loan{Name: name}
}

// ingredientsOf leaves unread an ingredient that it cannot name.
func ingredientsOf(medication *element.Element) (all []ingredient) {
	named := wordsIn(peekConcept(medication.Get("code"))) != ""
	for _, each := range medication.All("ingredient") {
		reference := each.Get("itemReference")
		name := plain(cmp.Or(wordsIn(peekConcept(each.Get("itemCodeableConcept"))), reference.Get("display").Peek()))
		if inside := reference.Contained(); inside != nil && (!isReadWhole(inside) || inside.Open()) {
			name = cmp.Or(loanOf(inside).Name, name)
		}
		if each.Get("isActive").Take() == "false" {
			each.Cover()
			continue
		}
		if name != "" || named && len(medication.All("ingredient")) == 1 {
			each.Get("itemCodeableConcept").Cover()
			reference.Cover()
			all = append(all, ingredient{name, strengthOf(each.Get("strength"))})
		}
	}
	return all
}

var figures = regexp.MustCompile(`\d+(?:[.,]\d+)?`)

// isIn reports whether a drug's name says as much as the ingredient would add.
func (i ingredient) isIn(name string) bool {
	said := figures.FindAllString(name, -1)
	for n := range said {
		said[n] = string(Decimal(strings.Replace(said[n], ",", ".", 1)).Trimmed())
	}
	return sharesWord(name, i.name) && (i.strength == "" || slices.Contains(said, figures.FindString(i.strength)))
}

// sharesWord reports whether a name has the first word of another.
func sharesWord(name, other string) bool {
	words := fold.Words(other)
	return len(words) == 0 || strings.Contains(fold.Key(name), words[0])
}

// strengthOf is "5 mg" for a tablet, and "250 mg/5 mL" for a liquid. One with a unit that lacks its figure stays unread.
func strengthOf(e *element.Element) string {
	perUnit := unitOf(e.Get("denominator"))
	counted := perUnit == "" || strings.EqualFold(perUnit, "each") || DoseForm(perUnit) == "tablet" || DoseForm(perUnit) == "capsule"
	if e.Get("numerator.value").Peek() == "" || e.Get("denominator.value").Peek() == "" && !counted {
		return ""
	}
	amount, per := takeAmount(e.Get("numerator")), takeAmount(e.Get("denominator"))
	strength := strings.TrimSpace(string(amount.Low.Trimmed()) + " " + doseUnit(amount.Unit))
	switch size := per.Low.Trimmed(); {
	case per.IsZero() || size == "1" && counted:
		return strength
	case size == "1":
		return strength + "/" + per.Unit
	default:
		return strings.TrimSpace(strength + "/" + string(size) + " " + per.Unit)
	}
}

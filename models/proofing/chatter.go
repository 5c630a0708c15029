package proofing

import (
	"slices"
	"strings"
)

// Callers answer in sentences, and files hold remarks beside their facts. These are the words, as
// fold.Words gives them, that say nothing which a stranger could not.

// vocabulary is a set of folded words.
type vocabulary []string

func (v vocabulary) has(word string) bool { return slices.Contains(v, word) }

// without is words less those in the vocabulary.
func (v vocabulary) without(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), v.has)
}

var (
	titles = vocabulary(strings.Fields(`dr dre doctor docteur docteure mr mrs ms miss mx mme mlle monsieur madame
		md np ccfp fcfp gp physician medecin`))

	// relations are nobody's name.
	relations = vocabulary(strings.Fields(`wife husband spouse partner boyfriend girlfriend fiance fiancee
		mother father mom mum dad parents stepmother stepfather daughter stepdaughter stepson children sister brother sibling
		aunt uncle niece nephew grandmother grandfather grandma grandpa granddaughter grandson grandchild
		neighbour neighbor roommate caregiver guardian poa relative family
		femme epouse epoux conjoint conjointe maman fille fils enfant soeur oncle neveu cousine
		voisin voisine tuteur tutrice famille`))

	// asides are usually said around a name, yet each is, or sounds like, somebody's: Ma, Son, My, Parent.
	asides = vocabulary(strings.Fields(`my our his her the its it is thats that would be name names named called also
		son child parent cousin friend in law common step ex older younger eldest oldest youngest
		at cell phone tel home work ext
		mon ma mes notre le la cest il elle sappelle nom est aussi
		mari mere pere papa frere tante ami amie chum blonde grand petit petite beau belle`))

	// sameness, among asides alone, points back at the answer before.
	sameness = vocabulary(strings.Fields(`same idem ditto meme pareil also aussi too again as above before person one
		emergency contact him personne chose que durgence`))

	// placeholders are what a file holds where it has no answer.
	placeholders = vocabulary(strings.Fields(`none no not nil na n a x xx xxx unknown unk tbd nobody self patient declined refused
		given provided listed available applicable on file see chart notes fixed address nfa homeless
		walk clinic unattached unassigned other
		aucun aucune inconnu inconnue neant sans pas de non s o objet adresse fixe sdf`))
)

// pointsBack reports whether an answer only says "the same".
func pointsBack(text string) bool {
	words := plainWords(text)
	return slices.ContainsFunc(words, sameness.has) && len(sameness.without(asides.without(words))) == 0
}

// isPlaceholder reports whether a file's fact is one that anybody could guess: blank, "unknown" or "000000".
func isPlaceholder(words []string) bool {
	rest := placeholders.without(words)
	if len(rest) < len(words) {
		rest = asides.without(rest) // "Not in the chart"
	}
	return strings.Trim(strings.Join(rest, ""), "0x") == ""
}

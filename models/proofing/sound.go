package proofing

import (
	"regexp"
	"slices"
	"strings"
)

// A clerk types what they hear, so spellings that sound the same must match. Names a letter apart
// that sound different (Rana and Dana, Raman and Roman) are different people, so there is no
// edit distance here.

// alikeNames has, on each line, spellings of one spoken name that no rule below brings together.
var alikeNames = synonyms(`st saint sainte ste
	alan allen
	ann anne
	amy aimee
	brown browne
	carol carole
	catherine katherine katharine catharine kathryn cathryn
	clair claire clare
	cook cooke
	debby debbie
	erin aaron
	gail gayle gale
	gray grey
	green greene
	isabel isabelle isobel
	jacky jackie jacqui
	jeff geoff
	jeffrey geoffrey jeffery
	jillian gillian
	john jon
	jonathan johnathan jonathon
	laurence lawrence
	lee leigh li
	lesley leslie
	lewis louis
	lindsay lindsey
	lynn lynne
	megan meghan meagan
	michel michele michelle
	mohamed mohammed mohammad mohamad muhammad muhammed
	neil neal
	nicolas nicholas
	nicole nichole
	phillips philipps
	rachel rachael
	reid reed read
	rene renee
	sean shawn shaun
	smith smythe
	steven stephen
	stevens stephens
	stevenson stephenson
	stewart stuart
	white whyte wight
	yusuf yousef youssef`)

// respellings bring a word's ends to one spelling.
var respellings = []struct {
	of *regexp.Regexp
	to string
}{
	{regexp.MustCompile(`^mac`), "mc"},
	{regexp.MustCompile(`ah$`), "a"},
	{regexp.MustCompile(`(..)ey$`), "${1}y"},
	{regexp.MustCompile(`rke$`), "rk"},
	{regexp.MustCompile(`e?au(lt|d|x)?$`), "o"},
}

// homophones tries its pairs in order, so a lone c is hard only once the others have had their turn.
var homophones = strings.NewReplacer(
	"chr", "kr", "chl", "kl", "ch", "ch", "ce", "se", "ci", "si", "cy", "si", "c", "k",
	"ph", "f", "th", "t", "mps", "ms", "y", "i", "z", "s",
)

// sound is what the spellings of the same spoken words share.
func sound(words ...string) string {
	var heard strings.Builder
	for _, word := range words {
		if usual, ok := alikeNames[word]; ok {
			word = usual
		}
		for _, rule := range respellings {
			word = rule.of.ReplaceAllString(word, rule.to)
		}
		heard.WriteString(word)
	}
	return undoubled(homophones.Replace(undoubled(heard.String())))
}

// soundAlike reports whether two runs of words are said the same way, wherever their spaces fall.
func soundAlike(a, b []string) bool {
	return sound(a...) == sound(b...) || sound(strings.Join(a, "")) == sound(strings.Join(b, ""))
}

func undoubled(text string) string { return string(slices.Compact([]rune(text))) }

// synonyms reads a table with one meaning to a line, and maps each word to the first on its line.
func synonyms(table string) map[string]string {
	meanings := map[string]string{}
	for line := range strings.Lines(table) {
		words := strings.Fields(line)
		for _, word := range words {
			meanings[word] = words[0]
		}
	}
	return meanings
}

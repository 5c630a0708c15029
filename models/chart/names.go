package chart

import (
	"cmp"
	"html"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
	"vestibule/models/fold"
)

const loinc = "http://loinc.org"

// peekConcept reads a CodeableConcept with no promise to show it.
func peekConcept(e *element.Element) fhir.Concept {
	concept := fhir.Concept{Text: cmp.Or(e.Get("text").Peek(), e.Extension("/originalText"))}
	for _, coding := range e.All("coding") {
		concept.Coding = append(concept.Coding, fhir.Coding{
			System: coding.Get("system").Peek(), Code: fhir.Text(coding.Get("code").Peek()), Display: coding.Get("display").Peek(),
		})
	}
	return concept
}

// takeConcept reads one that will be shown. Its codings are translations of each other, so any one stands for all.
func takeConcept(e *element.Element) fhir.Concept {
	e.Cover()
	return peekConcept(e)
}

// wordsIn is what a concept says in words. Text that only repeats a code comes last.
func wordsIn(concept fhir.Concept) string {
	candidates := []string{concept.Text}
	for _, coding := range concept.Coding {
		candidates = append(candidates, coding.Display)
	}
	if at := slices.IndexFunc(candidates, func(words string) bool { return words != "" && !concept.Has(words) }); at >= 0 {
		return candidates[at]
	}
	if at := slices.IndexFunc(candidates, twoLetters.MatchString); at >= 0 {
		return candidates[at]
	}
	return ""
}

// twoLetters tells a code that is also a name, such as "A1C", from one such as "E11.9".
var twoLetters = regexp.MustCompile(`\pL.*\pL|^\pL$`)

// takeTerm is a concept in its source's words, or failing those its code.
func takeTerm(e *element.Element) Term {
	concept := takeConcept(e)
	if words := plain(wordsIn(concept)); words != "" {
		return Term{Text: words}
	}
	return Term{Sent: concept.Code()}
}

// nameOfConcept is a title, or else what stands in for one.
func nameOfConcept(concept fhir.Concept) (title string, bare Term) {
	if title = plain(wordsIn(concept)); title != "" {
		return title, Term{}
	}
	for _, coding := range concept.Coding {
		if coding.System == loinc && slices.Contains(namedLOINC, string(coding.Code)) {
			return "", Term{Code: "loinc." + string(coding.Code)}
		}
	}
	return "", Term{Sent: concept.Code()}
}

var (
	markup    = regexp.MustCompile(`<[^>]*>`)
	numbering = regexp.MustCompile(`\d[\d -]{3}|@|:`)
)

// narrativeTitle is a resource's narrative if that is no more than a name. One with a label, a date
// or a long number is not, and may hold an identifier that a delegate must not read.
func narrativeTitle(resource *element.Element) string {
	const longest = 80
	words := fold.Tidy(html.UnescapeString(markup.ReplaceAllString(resource.Get("text.div").Peek(), " ")))
	if len(words) > longest || numbering.MatchString(words) || resource.Get("text.status").Peek() == "empty" {
		return ""
	}
	return plain(words)
}

// keepLines tidies text whose line breaks carry meaning.
func keepLines(text string) string {
	return strings.TrimSpace(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "").Replace(text))
}

// codeOf prefers LOINC, which laboratories share, to their own codes.
func codeOf(concept fhir.Concept) string {
	coding := concept.Coding
	if i := slices.IndexFunc(coding, func(c fhir.Coding) bool { return c.System == loinc }); i >= 0 {
		coding = coding[i:]
	}
	// A null flavour, such as "unknown", is shared by things that have nothing in common.
	if first := fhir.First(coding); first.System != "" && first.Code != "" &&
		!strings.HasSuffix(first.System, "NullFlavor") && !strings.HasSuffix(first.System, "data-absent-reason") {
		return first.System + "|" + string(first.Code)
	}
	return strings.ToLower(fold.Tidy(concept.Label()))
}

// jargon matches SNOMED CT's semantic tags and LOINC's properties, which mean nothing to a patient.
var jargon = regexp.MustCompile(` - dosing instruction (imperative|fragment)| \((?i:body structure|specimen|severity modifier|clinical drug|disorder|finding|procedure|situation|substance|product|organism|event|person|environment|` +
	`regime/therapy|morphologic abnormality|qualifier value|observable entity|record artifact|physical object|medicinal product)\)$` +
	`| \[(Mass|Moles|#|Units|Enzymatic activity|Entitic|Presence|Ratio|Volume)[^\]]*\]`)

// plain is a code's label without its jargon, and with a capital unless it is a word like "eGFR".
func plain(label string) string {
	label = jargon.ReplaceAllString(fold.Tidy(label), "")
	if word, _, _ := strings.Cut(label, " "); word == "" || word != strings.ToLower(word) {
		return label
	}
	first, size := utf8.DecodeRuneInString(label)
	return string(unicode.ToUpper(first)) + label[size:]
}

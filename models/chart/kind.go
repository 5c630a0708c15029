package chart

import (
	"slices"
	"strings"

	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// Kind is a class of results that a clinic can delay or withhold.
type Kind string

// The kinds. A result may be of several: pathology is laboratory work too.
const (
	AnyResult     Kind = "all"
	Laboratory    Kind = "laboratory"
	Microbiology  Kind = "microbiology"
	Pathology     Kind = "pathology"
	Genetics      Kind = "genetics"
	Imaging       Kind = "imaging"
	Uncategorized Kind = "uncategorized"
	// OneTest is a single test, named by its code.
	OneTest Kind = "code"
)

// Kinds lists every kind.
func Kinds() []Kind {
	return []Kind{AnyResult, Laboratory, Microbiology, Pathology, Genetics, Imaging, Uncategorized, OneTest}
}

// categories lists what sources call each kind, folded: words in either language, FHIR's
// observation categories, HL7's diagnostic service sections, and LOINC's classes and report types.
var categories = map[Kind]string{
	Laboratory:   "laboratory laboratoire lab ch hm bg blb imm sr tx osl ur 115022",
	Microbiology: "microbiology microbiologie virology virologie mb mcb myc vr",
	Pathology:    "pathology pathologie surgicalpathology cytology cytologie cytopathology pat sp cp lp78396 115261",
	Genetics:     "genetics genetique genomics cytogenetics ge cg",
	Imaging:      "imaging imagerie radiology radiologie img rad ct nmr nms rus rx xrc cus ous vus lp296845 187484",
}

// labelsOf gathers the categories and the codes of a result or a document, and of the results inside it.
func labelsOf(r *fhir.Clinical) (categories, codes []string) {
	classes, subjects := slices.Concat(r.Categories(), r.Concepts()), append(r.Concepts(), r.Code)
	for _, component := range r.Component {
		subjects = append(subjects, component.Code)
	}
	for _, concept := range classes {
		categories = append(categories, fold.Key(concept.Text))
		for _, coding := range concept.Coding {
			categories = append(categories, fold.Key(string(coding.Code)), fold.Key(coding.Display))
		}
	}
	for _, concept := range subjects {
		for _, coding := range concept.Coding {
			codes = append(codes, strings.ToUpper(string(coding.Code)))
		}
	}
	for _, data := range r.Contained {
		var inside fhir.Clinical
		_ = fhir.Decode(data, &inside) // What can be read of it still counts.
		moreCategories, moreCodes := labelsOf(&inside)
		categories, codes = append(categories, moreCategories...), append(codes, moreCodes...)
	}
	tidy := func(all []string) []string {
		return slices.Compact(slices.Sorted(slices.Values(present(all...))))
	}
	return tidy(categories), tidy(codes)
}

// is reports whether an item is of a kind. A document counts only when it says that it reports such results.
func (i Item) is(kind Kind) bool {
	switch kind {
	case AnyResult:
		return i.Part == Results || i.is(Laboratory) || i.is(Imaging)
	case Uncategorized:
		return i.Part == Results && len(i.Categories) == 0
	case Laboratory:
		if i.is(Microbiology) || i.is(Pathology) || i.is(Genetics) {
			return true
		}
	default:
	}
	return slices.ContainsFunc(strings.Fields(categories[kind]), func(name string) bool { return slices.Contains(i.Categories, name) })
}

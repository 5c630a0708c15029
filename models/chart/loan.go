package chart

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// Loan is what one resource lends to the items that point at it.
type Loan struct {
	Name string `json:"name,omitempty"`
	// Code is a drug's, when it has no Name.
	Code string `json:"code,omitempty"`
	// Start and End are a visit's FHIR dates.
	Start string `json:"start,omitempty"`
	End   string `json:"end,omitempty"`
	// Unclear is true of a drug or a specimen that says more than its Name.
	Unclear bool `json:"unclear,omitempty"`
}

// Lent is what an item borrowed, by the reference that it followed.
type Lent map[string]Loan

// reportKey is where Lent keeps the date of the report that listed a result.
const reportKey = "report"

// Lends reports whether a type of resource has anything to lend.
func Lends(resourceType string) bool {
	return slices.Contains([]string{"Practitioner", "Organization", "Location", "Medication", "Specimen", "Encounter"}, resourceType)
}

// LoanOf is what a resource lends.
func LoanOf(resource json.RawMessage) Loan {
	root, err := element.Parse(resource)
	if err != nil {
		return Loan{}
	}
	loan := loanOf(root)
	loan.Unclear = isReadWhole(root) && len(root.Unread()) > 0
	return loan
}

// isReadWhole reports whether all of a lender bears on the item. Of any other, only a name or a date is used.
func isReadWhole(resource *element.Element) bool {
	return resource.Type() == "Medication" || resource.Type() == "Specimen"
}

func loanOf(resource *element.Element) Loan {
	switch resource.Type() {
	case "Medication":
		return drugOf(resource)
	case "Specimen":
		return Loan{Name: specimenOf(resource)}
	case "Encounter":
		return Loan{Start: resource.Get("period.start").Peek(), End: resource.Get("period.end").Peek()}
	}
	var named fhir.Named
	_ = fhir.Decode(resource.JSON(), &named) // A flaw costs at most the name.
	return Loan{Name: fold.Tidy(cmp.Or(named.Label(resource.Type()), named.Practitioner.Display, wordsIn(fhir.First(named.Code))))}
}

var usableSpecimen = map[string]bool{"available": true, "unavailable": true}

func specimenOf(specimen *element.Element) string {
	takeCode(specimen.Get("status"), usableSpecimen)
	var words []string
	for _, path := range []string{"type", "collection.bodySite", "collection.fastingStatusCodeableConcept", "condition"} {
		for _, concept := range specimen.All(path) {
			if said := plain(wordsIn(peekConcept(concept))); said != "" || path == "type" {
				concept.Cover()
				words = append(words, said)
			}
		}
	}
	return joined(append(words, takeNotes(specimen)...))
}

// joined lists names once each. A name may have a comma of its own.
func joined(names []string) string {
	var distinct []string
	for _, name := range names {
		if name != "" && !slices.Contains(distinct, name) {
			distinct = append(distinct, name)
		}
	}
	return strings.Join(distinct, "; ")
}

func referenceOf(e *element.Element) fhir.Reference {
	return fhir.Reference{
		Reference: e.Get("reference").Peek(), Display: e.Get("display").Peek(),
		Identifier: fhir.Identifier{System: e.Get("identifier.system").Peek(), Value: fhir.Text(e.Get("identifier.value").Peek())},
	}
}

func loanKey(to fhir.Reference) string {
	if to.Reference == "" && to.Identifier.Value != "" {
		return fhir.IdentifierKey("", to.Identifier)
	}
	return to.Reference
}

// follow takes a reference, and gives what is at its end or else what it says itself.
func (d *describing) follow(reference *element.Element) Loan {
	reference.Cover()
	to := referenceOf(reference)
	var loan Loan
	if inside := reference.Contained(); inside != nil {
		if isReadWhole(inside) {
			inside.Open()
		}
		loan = loanOf(inside)
	}
	if loan == (Loan{}) && loanKey(to) != "" {
		loan = d.borrow(to)
	}
	if loan.Unclear {
		d.doubt("more in what it refers to", reference)
	}
	loan.Name = cmp.Or(loan.Name, fold.Tidy(to.Display))
	return loan
}

func (d *describing) borrow(to fhir.Reference) (loan Loan) {
	if d.Borrow != nil {
		loan = d.Borrow(to)
	}
	if loan == (Loan{Name: to.Display}) {
		loan = Loan{} // The resource says as much itself.
	}
	return d.keep(loanKey(to), loan)
}

// keep notes a loan in the item, for when it is read again. With none, an earlier one stands.
func (d *describing) keep(key string, loan Loan) Loan {
	loan = cmp.Or(loan, d.earlier[key])
	if loan == (Loan{}) {
		return loan
	}
	if d.item.Lent == nil {
		d.item.Lent = Lent{}
	}
	d.item.Lent[key] = loan
	return loan
}

// names lists who or what is at the end of every reference at some paths.
func (d *describing) names(paths ...string) string {
	var names []string
	for _, path := range paths {
		for _, reference := range d.resource.All(path) {
			names = append(names, d.follow(reference).Name)
		}
	}
	return joined(names)
}

// cited is what a reference to another item calls it. Nothing is borrowed, since that item may be for fewer eyes.
func (d *describing) cited(reference *element.Element) string {
	reference.Cover()
	return cmp.Or(fold.Tidy(reference.Get("display").Peek()), wordsIn(peekConcept(reference.Contained().Get("code"))))
}

// visitDates is when the visit that the item belongs to began and ended.
func (d *describing) visitDates() (start, end Moment) {
	loan := d.follow(fhir.First(d.visits()))
	start, _ = parseMoment(loan.Start, d.Zone, false)
	end, _ = parseMoment(loan.End, d.Zone, false)
	return start, end
}

// lentTo is what an item was lent. One from before loans were kept has only its words to go by.
func lentTo(item Item, resource *element.Element) Lent {
	if item.Version > 0 {
		return item.Lent
	}
	lent := Lent{}
	lend := func(name string, paths ...string) {
		for _, path := range paths {
			if to := resource.Get(path); to.Type() == "Reference" {
				lent[loanKey(referenceOf(to))] = Loan{Name: name}
				return
			}
		}
	}
	lend(item.Title, "medicationReference")
	lend(item.By, "requester", "author", "participant.individual", "performer.actor", "performer")
	lend(item.Place, "custodian", "location.location", "location", "serviceProvider")
	if item.Part == Results && !item.At.IsZero() {
		layouts := map[Precision]string{ToYear: "2006", ToMonth: "2006-01", ToDay: time.RFC3339}
		// When it was reported counts for a delay, and is the later of the two if it has a date of its own.
		lent[reportKey] = Loan{Start: item.At.Time.Format(layouts[item.At.Precision])}
		if item.Reported.After(item.At.end()) && resource.Get("effectiveDateTime") != nil {
			lent[reportKey] = Loan{Start: item.Reported.Format(time.RFC3339)}
		}
	}
	return lent
}

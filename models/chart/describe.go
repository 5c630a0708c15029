package chart

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fhir"
)

// ReaderVersion rises whenever a resource would be read differently, so that stored items are read again.
const ReaderVersion = 1

// resourceReaders has each type of resource that a record holds. A new type needs a row here,
// and its elements classed in package element.
var resourceReaders = map[string]struct {
	part Part
	read func(*describing)
}{
	"AllergyIntolerance":  {Allergies, (*describing).allergy},
	"Condition":           {Conditions, (*describing).condition},
	"MedicationRequest":   {Medications, (*describing).medication},
	"MedicationStatement": {Medications, (*describing).medication},
	"Immunization":        {Immunizations, (*describing).immunization},
	"Observation":         {Results, (*describing).observation},
	"DiagnosticReport":    {Results, (*describing).report},
	"Encounter":           {Visits, (*describing).visit},
	"DocumentReference":   {Documents, (*describing).document},
}

// PartOf is the part that a type of FHIR resource belongs in, or "" if a record has no place for it.
func PartOf(resourceType string) Part { return resourceReaders[resourceType].part }

// IsEnteredInError reports whether the source has taken the resource back.
func IsEnteredInError(r *fhir.Clinical) bool {
	const code = "entered-in-error"
	return strings.EqualFold(r.Status, code) || strings.EqualFold(r.DocStatus, code) || r.VerificationStatus.Has(code)
}

// Cause is one reason that an item says more than is shown. It holds nothing about the patient.
type Cause struct {
	Kind string `json:"kind"`
	Path string `json:"path"`
}

func (c Cause) String() string { return c.Kind + ": " + c.Path }

// Reader turns FHIR resources into items: whole, or with the Causes why not.
type Reader struct {
	Zone *time.Location
	// Borrow gives what is at the end of a reference that leads out of the resource. It may be nil.
	Borrow func(fhir.Reference) Loan
	// ReportDate is the FHIR date of the report that lists the result being read.
	ReportDate string
}

var errNoSubjectMatter = errors.New("it does not say what it is about: its code is missing, or is in a resource that was not found")

// Read reads a resource of a type that has a Part. The item's Keys and Files are the caller's to set.
func (r Reader) Read(resource json.RawMessage) (Item, error) { return r.read(resource, nil) }

// Reread reads a resource with what was lent to an earlier reading of it, whose ID, Keys and Files it keeps.
func (r Reader) Reread(resource json.RawMessage, earlier Item) (Item, error) {
	item, err := r.read(resource, &earlier)
	if err != nil {
		return Item{}, err
	}
	item.ID, item.Keys, item.Files = earlier.ID, earlier.Keys, earlier.Files
	return item, nil
}

func (r Reader) read(resource json.RawMessage, earlier *Item) (Item, error) {
	root, err := element.Parse(resource)
	if err != nil {
		return Item{}, err
	}
	reader, known := resourceReaders[root.Type()]
	if !known {
		return Item{}, fmt.Errorf("a record has no place for a resource of type %.40q", root.Type())
	}
	var fields fhir.Clinical
	_ = fhir.Decode(resource, &fields) // Its flaws become Causes.
	d := &describing{Reader: r, resource: root}
	d.item = Item{Part: reader.part, Version: ReaderVersion, EnteredInError: IsEnteredInError(&fields)}
	if earlier != nil {
		d.earlier = lentTo(*earlier, root)
	}
	reader.read(d)
	d.common()
	if reader.part == Results || reader.part == Documents {
		d.item.Categories, d.item.Codes = labelsOf(&fields)
	}
	if d.item.EnteredInError {
		d.item.Stage = stageRevised
		return d.item, nil // It will never be shown, and a flaw in it must not keep the mistake on view.
	}
	if err := d.requireName(); err != nil {
		return Item{}, err
	}
	d.settle()
	return d.item, nil
}

// Describer turns FHIR resources into items.
//
// Deprecated: use Reader, which can borrow more than a name.
type Describer struct {
	Zone *time.Location
	// NameOf is what the practitioner, place or drug at the end of a reference is called.
	NameOf func(fhir.Reference) string
}

// Describe reads a resource of a type that has a Part.
func (d Describer) Describe(resourceType string, r *fhir.Clinical) (Item, error) {
	resource, err := r.JSON(resourceType)
	if err != nil {
		return Item{}, err
	}
	reader := Reader{Zone: d.Zone, Borrow: func(to fhir.Reference) Loan { return Loan{Name: d.NameOf(to)} }}
	item, err := reader.Read(resource)
	if err != nil || item.EnteredInError {
		return item, err
	}
	item.Files, err = filesOf(r)
	return item, err
}

// describing is one resource on its way to being an item.
type describing struct {
	Reader
	resource *element.Element
	item     Item
	// earlier is what an earlier reading was lent.
	earlier Lent
}

// common reads what every type of resource has.
func (d *describing) common() {
	r := d.resource
	d.item.Notes = append(d.item.Notes, takeNotes(r)...)
	for _, reason := range r.All("reasonCode") {
		d.addWords(&d.item.Reasons, "reason", takeTerm(reason))
	}
	for _, reason := range r.All("reasonReference") {
		d.addWords(&d.item.Reasons, "reason", Term{Text: plain(d.cited(reason))})
	}
	d.item.Visits = keysOf(d.visits())
	if r.Get("text.status").Peek() == "additional" {
		d.doubt("narrative with more in it", r.Get("text"))
	}
	for _, tag := range r.All("meta.tag.code") {
		if tag.Peek() == "SUBSETTED" {
			d.doubt("sent only in part", r)
		}
	}
}

func (d *describing) visits() []*element.Element {
	r := d.resource
	references := slices.Concat(r.All("encounter"), r.All("context.encounter"), r.All("context"), r.All("partOf"))
	return slices.DeleteFunc(references, func(e *element.Element) bool { return e.Type() != "Reference" })
}

// name sets what the item is about.
func (d *describing) name(concept fhir.Concept) {
	d.item.Code = codeOf(concept)
	d.item.Title, d.item.Bare = nameOfConcept(concept)
}

// requireName looks for a name in the last place left, and refuses an item that says nothing at all.
func (d *describing) requireName() error {
	item := &d.item
	if item.Title != "" || item.Bare.Code != "" || item.Part == Visits || item.Part == Documents {
		return nil
	}
	item.Title = narrativeTitle(d.resource)
	switch {
	case item.Title != "":
		item.Bare = Term{}
	case item.Bare.Sent != "":
	case len(item.Notes)+len(item.Reactions)+len(item.Measures)+len(item.Members)+len(item.Doses) > 0 && item.Part != Medications:
		d.doubt("no name", d.resource)
	default:
		return errNoSubjectMatter
	}
	return nil
}

// doubt adds a Cause that the table cannot find by itself.
func (d *describing) doubt(kind string, at *element.Element) {
	if cause := (Cause{kind, at.Path()}); !slices.Contains(d.item.Causes, cause) {
		d.item.Causes = append(d.item.Causes, cause)
	}
}

// warnings are the statuses that are repeated even from an item that is not understood, since to leave one out would do harm.
var warnings = []Status{DoNotTake, Stopped, Cancelled, Paused, NotTaken, NotGiven, Subpotent, Preliminary, RuledOut, Replaced, Proposed}

// settle takes back everything that was derived, if anything was left unread.
func (d *describing) settle() {
	item := &d.item
	item.Stage = item.stage()
	for _, cause := range d.resource.Unread() {
		item.Causes = append(item.Causes, Cause(cause))
	}
	if !item.IsPartial() {
		return
	}
	if slices.Contains(warnings, item.Status) {
		item.Stated = item.Status
	}
	item.Status, item.Lapse, item.Starts = Unclear, Lapse{}, Moment{}
	for i := range item.Measures {
		item.Measures[i] = item.Measures[i].unjudged()
		item.Measures[i].Flag = ""
	}
	d.withdrawSchedules()
}

// moment takes a date. A bad one costs the date, not the item.
func (d *describing) moment(e *element.Element) Moment {
	text := e.Take()
	if text == "" {
		return Moment{}
	}
	dayOnly := d.item.Part == Immunizations || d.item.Part == Allergies || d.item.Part == Conditions
	at, ok := parseMoment(text, d.Zone, dayOnly)
	if !ok {
		d.item.BadDates = append(d.item.BadDates, e.Path())
	}
	return at
}

// firstMoment takes several dates and gives the first that is known.
func (d *describing) firstMoment(paths ...string) (first Moment) {
	for _, path := range paths {
		first = cmp.Or(first, d.moment(d.resource.Get(path)))
	}
	return first
}

// add keeps a fact, unless it is empty or known already.
func (d *describing) add(fact Fact) { d.item.Facts = withFact(d.item.Facts, fact) }

func withFact(facts []Fact, fact Fact) []Fact {
	if fact == (Fact{Label: fact.Label, Defining: fact.Defining}) || slices.Contains(facts, fact) {
		return facts
	}
	return append(facts, fact)
}

// addTerms makes a fact of each concept at a path.
func (d *describing) addTerms(label, path string) {
	for _, concept := range d.resource.All(path) {
		d.add(Fact{Label: label, Term: takeTerm(concept)})
	}
}

// addWords puts a term in a list of words, or among the facts if it is only a code.
func (d *describing) addWords(list *[]string, label string, term Term) {
	if term.Text == "" {
		d.add(Fact{Label: label, Term: term})
	} else if !slices.Contains(*list, term.Text) {
		*list = append(*list, term.Text)
	}
}

func takeNotes(e *element.Element) (notes []string) {
	for _, note := range e.All("note.text") {
		if text := keepLines(note.Take()); text != "" {
			notes = append(notes, text)
		}
	}
	return notes
}

// takeCode looks up a code. One that is not known is left unread.
func takeCode[T any](e *element.Element, meanings map[string]T) T {
	meaning, known := meanings[strings.ToLower(e.Peek())]
	if known {
		e.Take()
	}
	return meaning
}

func keysOf(references []*element.Element) (keys []string) {
	for _, reference := range references {
		if to := reference.Get("reference").Peek(); to != "" && to[0] != '#' {
			keys = append(keys, fhir.ParseLink(to).Key)
		}
	}
	return keys
}

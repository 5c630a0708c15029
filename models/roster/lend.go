package roster

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// maxTarget is the most bytes of a name or a loan that a link keeps.
const maxTarget = 1600

// offer is what a drug, a specimen or a visit has for the items that point at it. As a link's
// target it is JSON. A practitioner or a place has only a name, which is its target as it stands.
type offer struct {
	chart.Loan
	Labels []fhir.Coding `json:"labels,omitempty"`
	// Plain is a drug's bare name, which is all that the links of earlier versions have.
	Plain string `json:"plain,omitempty"`
	// Owner is the key of the patient whose visit or specimen it is.
	Owner string `json:"owner,omitempty"`
}

func offerOf(entry fhir.Entry, resource *fhir.Clinical) offer {
	var handling struct{ Meta fhir.Meta }
	_ = fhir.Decode(entry.JSON, &handling) // What can be read of its labels still counts.
	made := offer{Loan: chart.LoanOf(entry.JSON), Owner: linkOf(resource.Owner(), "Patient").Key}
	if entry.Type != "Encounter" { // A visit is an item, whose labels follow its links.
		made.Labels = handling.Meta.Security
	}
	if entry.Type == "Medication" {
		made.Plain = fold.Tidy(resource.Code.Label())
	}
	return made
}

// target leaves out a name that is too long to keep, but not the fact that there is more.
func (o offer) target() string {
	data, _ := json.Marshal(o) // It holds only text.
	if len(data) > maxTarget {
		data, _ = json.Marshal(offer{Loan: chart.Loan{Unclear: true}, Labels: o.Labels[:min(len(o.Labels), 3)]})
	}
	return string(data)
}

// offersIn reads the targets that are not patients. A drug's bare name gives way to its whole one.
func offersIn(targets []string) (offers []offer) {
	var names []string
	for _, target := range targets {
		var made offer
		if isOffer(target) && json.Unmarshal([]byte(target), &made) == nil {
			offers = append(offers, made)
		} else {
			names = append(names, target)
		}
	}
	for _, name := range names {
		if !slices.ContainsFunc(offers, func(made offer) bool { return made.Plain == name }) {
			offers = append(offers, offer{Loan: chart.Loan{Name: name}})
		}
	}
	return offers
}

func isOffer(target string) bool { return strings.HasPrefix(target, "{") }

// lender is a resource that others name, waiting for those that it names in turn.
type lender struct {
	identity
	entry fhir.Entry
	named fhir.Named
}

func isLender(resourceType string) bool {
	return slices.Contains([]string{"Practitioner", "PractitionerRole", "Organization", "Location", "Medication", "Substance"}, resourceType)
}

// noteLender returns a role, or a drug made of others, since what those point at may come later.
func (r *run) noteLender(entry fhir.Entry, from origin) (waiting []lender) {
	each := lender{entry: entry}
	_ = fhir.Decode(entry.JSON, &each.named) // A flaw costs at most a name, and what needs the name says so.
	each.identity = identity{origin: from, keys: entry.Keys(each.named.Identifier)}
	switch entry.Type {
	case "PractitionerRole":
		return []lender{each}
	case "Medication":
		if _, compound := fhir.NameIngredients(entry.JSON, func(fhir.Reference) string { return "" }); compound {
			return []lender{each}
		}
		r.addDrug(each)
	case "Substance":
		r.addName(each.identity, fhir.First(each.named.Code).Label())
	default:
		r.addName(each.identity, each.named.Label(entry.Type))
	}
	return nil
}

func (r *run) addDrug(drug lender) {
	var resource fhir.Clinical
	_ = fhir.Decode(drug.entry.JSON, &resource) // The loan says if it is unclear.
	r.links.add(drug.identity, offerOf(drug.entry, &resource).target())
}

// addName keeps an empty name too, which stops a namesake from another system from standing in.
func (r *run) addName(known identity, name string) {
	name = fold.Tidy(name)
	if len(name) > maxTarget || isOffer(name) {
		name = ""
	}
	r.links.add(known, name)
}

func (r *run) finishLenders(ctx context.Context, waiting []lender) error {
	if err := r.saveLinks(ctx); err != nil {
		return err
	}
	for _, each := range waiting {
		follower := &follower{run: r, from: each.origin, contained: each.named.Contained}
		nameOf := func(to fhir.Reference) string { return follower.nameOf(ctx, to) }
		if each.entry.Type == "Medication" {
			each.entry.JSON, _ = fhir.NameIngredients(each.entry.JSON, nameOf)
			r.addDrug(each)
		} else {
			r.addName(each.identity, nameOf(each.named.Practitioner))
		}
		if follower.failure != nil {
			return follower.failure
		}
	}
	return r.saveLinks(ctx)
}

// borrowing is the elements of an item that may point at a visit or a specimen.
type borrowing struct {
	Encounter fhir.Reference
	Context   struct {
		Encounter fhir.List[fhir.Reference]
		Period    fhir.Period
	}
	Specimen fhir.List[fhir.Reference]
}

// noteWants lists the visits and specimens that an item has a use for, so that a run remembers no others.
func (r *run) noteWants(entry fhir.Entry, resource *fhir.Clinical) {
	var borrows borrowing
	_ = fhir.Decode(entry.JSON, &borrows) // The reader reports flaws.
	wanted := borrows.Specimen
	switch {
	case entry.Type == "DocumentReference" && borrows.Context.Period == fhir.Period{}:
		wanted = append(wanted, borrows.Context.Encounter...)
	case entry.Type == "Condition" && cmp.Or(resource.OnsetDateTime, resource.OnsetPeriod.Start, resource.RecordedDate) == "":
		wanted = append(wanted, borrows.Encounter)
	}
	for _, to := range wanted {
		for _, resourceType := range []string{"Encounter", "Specimen"} {
			if key := linkOf(to, resourceType).Key; key != "" {
				r.wanted[key] = true
			}
		}
	}
}

// keepIfWanted remembers a visit or a specimen for this run only, since it is about a patient.
func (r *run) keepIfWanted(entry fhir.Entry, from origin) (kept bool) {
	var resource fhir.Clinical
	_ = fhir.Decode(entry.JSON, &resource) // The loan says if it is unclear.
	keys := slices.DeleteFunc(entry.Keys(resource.Identifier), func(key string) bool { return !r.wanted[key] })
	if len(keys) == 0 || chart.IsEnteredInError(&resource) && entry.Type == "Encounter" {
		return false
	}
	r.links.index(identity{origin: from, keys: keys}, offerOf(entry, &resource).target())
	return true
}

// offerAt is what is at the end of a reference that leads out of a resource, or nothing if that is not certain.
func (f *follower) offerAt(ctx context.Context, to fhir.Reference) offer {
	var targets []string
	for _, resourceType := range []string{"Practitioner", "Medication", "Encounter", "Specimen"} {
		link := linkOf(to, resourceType)
		switch {
		case f.wanted[link.Key]:
			targets = f.links.inThisRun(link, f.from)
		case strings.HasPrefix(link.Key, "Encounter"), to.Display != "" && strings.HasPrefix(link.Key, "Practitioner"):
		case to.Display != "" && !link.IsUniversal() && link.Base+f.from.base == "":
			// Far away, the same id may be another system's drug, which must not replace a name that the item gives.
			targets = f.links.near(link, f.from)
		case link.Key != "":
			targets = f.targetsOf(ctx, link)
		}
		if targets != nil || to.Reference != "" {
			break
		}
	}
	offers := offersIn(targets)
	if len(offers) != 1 || isPatient(offers[0].Name) || to.Display != "" && !slices.ContainsFunc(targets, isOffer) {
		return offer{}
	}
	return offers[0]
}

// dateKey is the key of the date that a report gives to a result that has none.
func dateKey(in origin, resultKey string) scopedKey {
	return scopedKey{in.nearby()[0], "date of " + resultKey}
}

func (r *run) noteReportDate(report *fhir.Clinical, from origin) {
	date := cmp.Or(report.EffectiveDateTime, report.EffectivePeriod.Start, report.Issued)
	for _, result := range report.Result {
		r.links.targets[dateKey(from, fhir.ParseLink(result.Reference).Key)] = []target{{Target: date}}
	}
}

func (f *follower) reportDate(keys []string) (date string) {
	for _, key := range keys {
		date = cmp.Or(date, fhir.First(f.links.targets[dateKey(f.from, key)]).Target)
	}
	return date
}

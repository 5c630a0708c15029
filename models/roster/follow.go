package roster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// follower follows the references in one resource.
type follower struct {
	*run
	from      origin
	contained fhir.Contained
	// failure is the first error from the database, which is no fault of the resource.
	failure error
}

func (f *follower) targetsOf(ctx context.Context, link fhir.Link) []string {
	values, err := f.follow(ctx, link, f.from)
	f.failure = cmp.Or(f.failure, err)
	return values
}

func linkOf(to fhir.Reference, resourceType string) fhir.Link {
	if to.Reference == "" && to.Identifier.Value != "" {
		return fhir.Link{Key: fhir.IdentifierKey(resourceType, to.Identifier)}
	}
	return fhir.ParseLink(to.Reference)
}

// nameOf is what a practitioner, place or drug is called, or "" if that is not certain.
func (f *follower) nameOf(ctx context.Context, to fhir.Reference) string {
	var named fhir.Named
	if inside, ok := f.contained.Find(to); ok && fhir.Decode(inside.JSON, &named) == nil {
		if inside.Type != "PractitionerRole" {
			return fold.Tidy(cmp.Or(named.Label(inside.Type), to.Display))
		}
		if next, _ := f.contained.Find(named.Practitioner); next.Type != inside.Type {
			return cmp.Or(f.nameOf(ctx, named.Practitioner), fold.Tidy(to.Display))
		}
	}
	link := linkOf(to, "Practitioner")
	if to.Display != "" || link.Key == "" {
		return fold.Tidy(to.Display)
	}
	return f.offerAt(ctx, to).Name
}

func isPatient(target string) bool {
	return uuid.Validate(target) == nil || strings.HasPrefix(target, rejectedMark)
}

var errPerhapsUnread = errors.New("may be in what could not be read; mend that first")

// patientAt finds whose record a resource belongs in, and refuses unless that is certain.
func (f *follower) patientAt(ctx context.Context, to fhir.Reference) (uuid.UUID, error) {
	if inside, ok := f.contained.Find(to); ok && inside.Type == "Patient" {
		var patient fhir.Patient
		_ = fhir.Decode(inside.JSON, &patient) // Only its MRN and birth date matter.
		number, err := f.MRNSystem.mrnIn(patient.Identifier)
		if err != nil {
			return uuid.Nil, err
		}
		return f.patientWith(ctx, number, patient.BirthDate)
	}
	link := linkOf(to, "Patient")
	if link.Key == "" {
		return uuid.Nil, errors.New("it does not say which patient it belongs to")
	}
	// An identifier may be a health number, which does not belong in a report.
	shown, _, _ := strings.Cut(link.Key, "=")
	targets := slices.DeleteFunc(f.targetsOf(ctx, link), func(target string) bool { return !isPatient(target) })
	near := len(f.links.near(link, f.from)) > 0
	sought := f.MRNSystem.soughtBy(to.Reference)
	switch {
	case len(targets) > 1:
		return uuid.Nil, fmt.Errorf("%.80q has meant more than one patient; import this file together with its own Patient "+
			"resources, from one directory, or name each system with --source", shown)
	case len(targets) == 1 && strings.HasPrefix(targets[0], rejectedMark):
		return uuid.Nil, fmt.Errorf("its patient, %.80q, was rejected", shown)
	case len(targets) == 1 && !near && f.links.damaged[f.from.directory] && !link.IsUniversal() && link.Base+f.from.base == "":
		return uuid.Nil, fmt.Errorf("its patient, %.80q, %w", shown, errPerhapsUnread)
	case len(targets) == 1:
		return f.confirmed(ctx, uuid.MustParse(targets[0]), to, near)
	case f.MRNSystem.covers(to.Identifier):
		return f.patientWith(ctx, string(to.Identifier.Value), "")
	case sought != "":
		return f.patientWith(ctx, sought, "")
	case f.store == nil:
		return uuid.Nil, fmt.Errorf("its patient, %.80q, is not in these files, which are all that a dry run sees", shown)
	}
	return uuid.Nil, fmt.Errorf("its patient, %.80q, is not in these files or in an earlier import from the same system", shown)
}

// confirmed checks a patient against whatever else the reference says of them. The name
// counts only for a patient found far away, since nearby it is more likely just out of date.
func (f *follower) confirmed(ctx context.Context, id uuid.UUID, to fhir.Reference, near bool) (uuid.UUID, error) {
	if !f.MRNSystem.covers(to.Identifier) && (near || to.Display == "") {
		return id, nil
	}
	file, known := f.links.accepted[id]
	if !known {
		var err error
		file.Patient, err = people.LoadPatient(f.store.People.DB.WithContext(ctx), id)
		f.failure = cmp.Or(f.failure, err)
	}
	if f.MRNSystem.covers(to.Identifier) && people.MRNKey(string(to.Identifier.Value)) != people.MRNKey(file.MRN) {
		return uuid.Nil, errors.New("its patient's id and MRN belong to different people")
	}
	sharesName := slices.ContainsFunc(fold.Words(file.Full()), func(word string) bool { return slices.Contains(fold.Words(to.Display), word) })
	if !near && to.Display != "" && !sharesName {
		return uuid.Nil, errors.New("it names someone other than the patient who has that id here; name each system with --source")
	}
	return id, nil
}

func (f *follower) patientWith(ctx context.Context, mrn, born string) (uuid.UUID, error) {
	if mrn == "" {
		return uuid.Nil, errors.New("its patient has no MRN")
	}
	if f.store == nil {
		f.links.assumed[pretendID(mrn)] = mrn // They may well be on file.
		return pretendID(mrn), nil
	}
	patient, err := people.WithExactMRN(f.store.People.DB.WithContext(ctx), f.store.organization, mrn)
	switch {
	case errors.Is(err, fault.ErrNotFound):
		return uuid.Nil, errors.New("no patient on file has its patient's MRN")
	case err == nil && born != "" && born != patient.BirthDate.String():
		return uuid.Nil, errors.New("the patient on file with that MRN has another birth date")
	}
	f.failure = cmp.Or(f.failure, err)
	return patient.ID, err
}

package roster

import (
	"errors"
	"slices"
	"strings"

	"vestibule/models/fhir"
)

var errSeveralMRNs = errors.New("there are several MRNs; name the system of yours with --fhir-mrn-system")

// MRNSystem is the system of the FHIR identifiers that hold the clinic's MRNs. Without one, their type must say so.
type MRNSystem string

func (s MRNSystem) covers(id fhir.Identifier) bool {
	if s == "" || id.System == "" {
		return id.IsMRN()
	}
	return id.System == string(s)
}

// mrnIn refuses to choose between two current MRNs, since another hospital's may be someone else's here.
func (s MRNSystem) mrnIn(identifiers []fhir.Identifier) (string, error) {
	rank := func(id fhir.Identifier) int {
		switch {
		case !s.covers(id) || id.Value == "" || id.Use == "old":
			return ended
		case id.Use == "secondary" || id.Use == "temp" || id.Period.End != "" || s != "" && id.System == "":
			return 1
		}
		return 0
	}
	chosen := best(identifiers, rank)
	if slices.ContainsFunc(identifiers, func(id fhir.Identifier) bool {
		return rank(id) != ended && rank(id) == rank(chosen) && !strings.EqualFold(string(id.Value), string(chosen.Value))
	}) {
		return "", errSeveralMRNs
	}
	return string(chosen.Value), nil
}

// soughtBy is the MRN that a reference such as Patient?identifier=4417 searches for, or "".
func (s MRNSystem) soughtBy(reference string) string {
	query, searches := strings.CutPrefix(fhir.ParseLink(reference).Key, "Patient?identifier=")
	switch system, value, qualified := strings.Cut(query, "|"); {
	case searches && !qualified:
		return query
	case searches && s != "" && system == string(s):
		return value
	}
	return ""
}

package proofing

import (
	"errors"
	"slices"
	"strconv"

	"vestibule/models/calendar"
	"vestibule/models/fault"
)

// Kind is a kind of identity document from the standard's Appendix A.
type Kind struct {
	ID      string
	Primary bool
	// NoPhoto is true for a kind that never carries a photo.
	NoPhoto bool
	// Expires is true for a kind that always shows an expiry date.
	Expires bool
	// PatientsOnly is true for the photo health card (P4).
	PatientsOnly bool
}

// Kinds lists every accepted document, the most usual first. A social insurance card and other
// health cards are not among them (3.2e). Appendix A lists the permanent resident card twice;
// here it is one kind, so that one card cannot count as two documents.
func Kinds() []Kind {
	return []Kind{
		{ID: "health_card", Primary: true, Expires: true, PatientsOnly: true},
		{ID: "drivers_licence", Primary: true, Expires: true},
		{ID: "ontario_photo_card", Primary: true, Expires: true},
		{ID: "canadian_passport", Primary: true, Expires: true},
		{ID: "foreign_passport", Primary: true, Expires: true},
		{ID: "birth_certificate", Primary: true, NoPhoto: true},
		{ID: "permanent_resident_card", Primary: true, Expires: true},
		{ID: "status_certificate", Primary: true},
		{ID: "citizenship_certificate", Primary: true},
		{ID: "naturalization_certificate", Primary: true},
		{ID: "birth_abroad_certificate", Primary: true},
		{ID: "live_birth_statement", Primary: true, NoPhoto: true},
		{ID: "foreign_citizenship_card", Primary: true},
		{ID: "permanent_residence_confirmation", Primary: true},
		{ID: "refugee_claimant_document", Primary: true},
		{ID: "nexus", Primary: true, Expires: true},
		{ID: "canpass", Primary: true},
		{ID: "firearms_licence", Primary: true},

		{ID: "old_age_security_card", NoPhoto: true},
		{ID: "government_certificate", NoPhoto: true},
		{ID: "student_card"},
		{ID: "government_employee_card"},
		{ID: "sponsor_employee_card"},
		{ID: "union_card"},
		{ID: "federal_card"},
		{ID: "outdoors_card"},
		{ID: "byid_card"},
		{ID: "cnib_card"},
		{ID: "blind_persons_card"},
		{ID: "college_registration"},
		{ID: "association_card"},
		{ID: "name_change"},
		{ID: "work_permit"},
		{ID: "study_permit"},
		{ID: "ministers_permit"},
		{ID: "immigrant_visa"},
		{ID: "landing_record"},
		{ID: "refugee_status_letter"},
	}
}

// Shown is a document as the verifier describes it on the form.
type Shown struct {
	Kind   string
	Expiry calendar.Typed
	// Photo is true when the document has a photo that is a true likeness of the person.
	Photo bool
}

// Document is what is kept of one. Its number never is.
type Document struct {
	Kind   string        `json:"kind"`
	Expiry calendar.Date `json:"expiry"`
	Photo  bool          `json:"photo"`
}

// Standard is what a pair of documents is held to.
type Standard struct {
	Today calendar.Date
	// Patient is true when the documents are a patient's own.
	Patient bool
	// EveryPhoto asks for a photo on both documents rather than on one (3.6a, 3.6b).
	EveryPhoto bool
}

// Field is the form field of the document at index i. Its other fields add "_expiry" and "_photo".
func Field(i int) string { return "document" + strconv.Itoa(i+1) }

// Examine accepts one primary document and a different primary or secondary one,
// unexpired, at least one with a true photo (3.2c).
func (s Standard) Examine(pair [2]Shown) ([]Document, error) {
	var (
		documents []Document
		problems  []error
		primary   bool
	)
	for i, shown := range pair {
		document, kind, err := s.ExamineOne(Field(i), shown)
		documents, problems, primary = append(documents, document), append(problems, err), primary || kind.Primary
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	switch {
	case pair[0].Kind == pair[1].Kind:
		return nil, fault.Field(Field(1), "problem.documents_same")
	case !primary:
		return nil, fault.Field(Field(0), "problem.documents_no_primary")
	case !pair[0].Photo && !pair[1].Photo:
		return nil, fault.Field(Field(0)+"_photo", "problem.documents_no_photo")
	}
	return documents, nil
}

// ExamineOne checks a single document, entered in field.
func (s Standard) ExamineOne(field string, shown Shown) (Document, Kind, error) {
	kinds := Kinds()
	i := slices.IndexFunc(kinds, func(kind Kind) bool { return kind.ID == shown.Kind })
	if i < 0 {
		return Document{}, Kind{}, fault.Field(field, "problem.document_missing")
	}
	kind := kinds[i]
	expiry, isDate := shown.Expiry.Date()
	var problem error
	switch {
	case kind.PatientsOnly && !s.Patient:
		problem = fault.Field(field, "problem.document_patients_only")
	case !isDate && (kind.Expires || !shown.Expiry.IsBlank()):
		problem = fault.Field(field+"_expiry", "problem.document_expiry_missing")
	case isDate && expiry.Before(s.Today):
		problem = fault.Field(field+"_expiry", "problem.document_expired")
	case shown.Photo && kind.NoPhoto:
		problem = fault.Field(field+"_photo", "problem.document_has_no_photo")
	case !shown.Photo && s.EveryPhoto:
		problem = fault.Field(field+"_photo", "problem.document_needs_photo")
	}
	return Document{kind.ID, expiry, shown.Photo}, kind, problem
}

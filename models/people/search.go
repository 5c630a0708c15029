package people

import (
	"context"
	"regexp"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// MaxResults is the most patients that one search shows.
const MaxResults = 25

// Query is what a clerk knows of a patient. Text is a name, an MRN or a health number,
// and may include a birth date written year first.
type Query struct {
	Text  string
	Birth calendar.Typed
}

// Results is the patients that fit a query.
type Results struct {
	Patients []Patient
	// More is true when others fit too.
	More bool
}

var dateInText = regexp.MustCompile(`\b(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})\b`)

// Check refuses a query that is empty or has a date that is not one.
func (q Query) Check() error {
	if _, ok := q.Birth.Date(); !ok && !q.Birth.IsBlank() {
		return fault.Field("birth", "problem.birth_date_invalid")
	}
	if fold.Key(q.Text) == "" && q.Birth.IsBlank() {
		return fault.Field("q", "problem.search_empty")
	}
	return CheckLength("q", q.Text)
}

// Search finds patients of the clerk's organizations, ignoring case, accents and punctuation.
func (d *Directory) Search(ctx context.Context, clerk Actor, query Query) (Results, error) {
	if !clerk.Has(Clerk) {
		return Results{}, fault.ErrForbidden
	}
	if err := query.Check(); err != nil {
		return Results{}, err
	}
	var results Results
	err := database.Transact(ctx, d.DB, func(tx *gorm.DB) error {
		var found []Patient
		err := d.fitting(patients(tx), query).Where("organization_id IN ? AND merged_into IS NULL", clerk.Where(Clerk)).
			Order("lower(family_name), lower(given_name), mrn").Limit(MaxResults + 1).Find(&found).Error
		if err != nil {
			return err
		}
		results = Results{found[:min(len(found), MaxResults)], len(found) > MaxResults}
		event := patientsSearched{Shown: []uuid.UUID{}}
		for _, patient := range results.Patients {
			event.Shown = append(event.Shown, patient.ID)
		}
		return d.Trail.Record(tx, clerk.From, audit.About{OrganizationID: clerk.Where(Clerk)[0]}, event)
	})
	return results, err
}

func (d *Directory) fitting(candidates *gorm.DB, query Query) *gorm.DB {
	text := query.Text
	if born, ok := query.Birth.Date(); ok {
		candidates = candidates.Where("birth_date = ?", born)
	}
	if parts := dateInText.FindStringSubmatch(text); parts != nil {
		if born, ok := (calendar.Typed{Year: parts[1], Month: parts[2], Day: parts[3]}).Date(); ok {
			// Some MRNs are shaped like dates.
			candidates = candidates.Where("birth_date = ? OR mrn_key = ?", born, MRNKey(parts[0]))
			text = strings.Replace(text, parts[0], " ", 1)
		}
	}
	words := fold.Words(text)
	if len(words) == 0 {
		return candidates
	}
	// Folded words hold only letters and digits, so none can be a tsquery operator.
	prefixes := strings.Join(words, ":* & ") + ":*"
	number, _ := SplitHealthNumber(text)
	return candidates.Where("name_words @@ ?::tsquery OR mrn_key = ? OR health_number_hash = ?",
		prefixes, MRNKey(text), d.healthNumberHash(number))
}

// WithMRN lists the patients that a typed MRN means, at most one for each organization.
// Spaces and leading zeros may be left out as long as only one patient fits.
func WithMRN(tx *gorm.DB, typed string) ([]Patient, error) {
	var alike []Patient
	if err := patients(tx).Where("mrn_key = ? AND merged_into IS NULL", MRNKey(typed)).Order("id").Find(&alike).Error; err != nil {
		return nil, err
	}
	closeness := func(patient Patient) int {
		switch {
		case strings.EqualFold(patient.MRN, fold.Tidy(typed)):
			return 2
		case fold.Key(patient.MRN) == fold.Key(typed):
			return 1
		}
		return 0
	}
	var meant []Patient
	for _, patient := range alike {
		rivalled := false
		for _, other := range alike {
			rivalled = rivalled || other.ID != patient.ID &&
				other.OrganizationID == patient.OrganizationID && closeness(other) >= closeness(patient)
		}
		if !rivalled {
			meant = append(meant, patient)
		}
	}
	return meant, nil
}

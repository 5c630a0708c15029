package people

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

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
		found, err := d.find(tx, clerk.Where(Clerk), query)
		if err != nil {
			return err
		}
		results = Results{found[:min(len(found), MaxResults)], len(found) > MaxResults}
		slices.SortFunc(results.Patients, func(a, b Patient) int {
			return cmp.Or(cmp.Compare(fold.Key(a.Family), fold.Key(b.Family)), cmp.Compare(fold.Key(a.Given), fold.Key(b.Given)), cmp.Compare(a.MRN, b.MRN))
		})
		event := patientsSearched{Shown: []uuid.UUID{}}
		for _, patient := range results.Patients {
			event.Shown = append(event.Shown, patient.ID)
		}
		return d.Trail.Record(tx, clerk.From, audit.About{OrganizationID: clerk.Where(Clerk)[0]}, event)
	})
	return results, err
}

// find stops once it has more than can be shown, so that its time does not grow with the clinic.
func (d *Directory) find(tx *gorm.DB, organizations []uuid.UUID, query Query) (found []Patient, err error) {
	probes, fits := d.plan(query)
	for _, probe := range probes {
		var reached []Patient
		// Without the fence, PostgreSQL would bet on meeting enough matches early in a scan of everyone.
		err := tx.Raw(`WITH probed AS MATERIALIZED (SELECT * FROM patients WHERE ?)
			SELECT people.*, organization_id, mrn, deceased, deceased_on FROM probed JOIN people USING (id)
			WHERE organization_id IN ? AND merged_into IS NULL AND ? LIMIT ?`, probe, organizations, fits, MaxResults+1).Scan(&reached).Error
		if err != nil {
			return nil, err
		}
		for _, patient := range reached {
			if !slices.ContainsFunc(found, func(other Patient) bool { return other.ID == patient.ID }) {
				found = append(found, patient)
			}
		}
		if len(found) > MaxResults {
			break
		}
	}
	return found, nil
}

// plan gives the condition that a patient must fit, and probes that an index can answer.
// The last probe reaches everyone who fits. One before it reaches those who fit best.
func (d *Directory) plan(query Query) (probes []clause.Expr, fits clause.Expr) {
	const bornOn = `SELECT id FROM people WHERE birth_date = ?`
	text, fits := query.Text, gorm.Expr("true")
	require := func(condition clause.Expr) { fits = gorm.Expr("? AND (?)", fits, condition) }
	if parts := dateInText.FindStringSubmatch(text); parts != nil {
		if born, ok := (calendar.Typed{Year: parts[1], Month: parts[2], Day: parts[3]}).Date(); ok {
			// Some MRNs are shaped like dates.
			require(gorm.Expr("birth_date = ? OR mrn_key = ?", born, MRNKey(parts[0])))
			probes = []clause.Expr{gorm.Expr(`id IN (`+bornOn+` UNION ALL SELECT id FROM patients WHERE mrn_key = ?)`, born, MRNKey(parts[0]))}
			text = strings.Replace(text, parts[0], " ", 1)
		}
	}
	if born, ok := query.Birth.Date(); ok {
		probes = []clause.Expr{gorm.Expr(`id IN (`+bornOn+`)`, born)}
	}
	words := fold.Words(text)
	if len(words) == 0 {
		return probes, fits
	}
	number, _ := SplitHealthNumber(text)
	matching := func(names string) clause.Expr {
		return gorm.Expr("name_words @@ CAST(? AS tsquery) OR mrn_key = ? OR health_number_hash = ?", names, MRNKey(text), d.healthNumberHash(number))
	}
	require(matching(NameQuery(text)))
	switch paired := pairs(words); {
	case probes != nil:
	case paired != nil:
		// The longest word is likely the rarest, so it is cheap to look up and spares reading most of the pair's rows.
		longest := slices.MaxFunc(words, func(a, b string) int { return cmp.Compare(len(a), len(b)) })
		probes = []clause.Expr{matching(paired[0] + " & " + longest + ":*")}
	default:
		// Whole words come first, so that Li is not lost among the Lins and Littles.
		probes = []clause.Expr{matching(strings.Join(words, " & ")), matching(NameQuery(text))}
	}
	return probes, fits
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

package people

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// College is one of Ontario's regulatory colleges, named by the profession that it governs.
type College string

// The colleges that the program itself refers to.
const (
	Physician  College = "physician"
	Nurse      College = "nurse"
	Pharmacist College = "pharmacist"
)

func licensing() []College {
	return []College{
		Physician, Nurse, Pharmacist, "midwife", "dental-surgeon", "dental-hygienist", "denturist", "dietitian",
		"massage-therapist", "physiotherapist", "optician", "optometrist", "chiropractor", "naturopath",
	}
}

// Colleges lists them all.
func Colleges() []College {
	return append(licensing(),
		"audiologist-speech-language-pathologist", "dental-technologist", "medical-laboratory-technologist",
		"medical-radiation-technologist", "occupational-therapist", "respiratory-therapist",
		"traditional-chinese-medicine-acupuncturist", "social-worker-social-service-worker",
		"homeopath", "kinesiologist", "psychotherapist", "chiropodist", "psychologist")
}

// URI is the college's naming system.
func (c College) URI() string {
	const base = "https://fhir.infoway-inforoute.ca/NamingSystem/ca-on-"
	switch {
	case slices.Contains(licensing(), c):
		return base + "license-" + string(c)
	case c == "medical-radiation-technologist":
		return base + "registration-medical-radiation-techologist" // Published with this spelling.
	}
	return base + "registration-" + string(c)
}

// Designation is membership of a college (3.2.1a).
type Designation struct {
	College College
	Licence string
}

// RID is the designation as an assertion carries it.
func (d Designation) RID() string { return d.College.URI() + "|" + d.Licence }

// Key is what two ways of writing one licence number share.
func (d Designation) Key() string { return strings.TrimLeft(fold.Key(d.number()), "0") }

var letterRun = regexp.MustCompile(`[A-Za-z]+`)

// number is the licence without the words written around it, as in "CPSO No 77123" or "0412887 RN".
// Any other letter or pair of letters is part of the number, as in "HA-12345".
func (d Designation) number() string {
	if !strings.ContainsAny(d.Licence, "123456789") {
		return d.Licence
	}
	short := []string{"no", "nr", "n", "on", "dr", "md", "rn", "np", "ec", "ia"}
	bare := letterRun.ReplaceAllStringFunc(d.Licence, func(word string) string {
		if len(word) > 2 || slices.Contains(short, strings.ToLower(word)) {
			return ""
		}
		return word
	})
	return strings.Trim(bare, " -")
}

// Designations is all of one person's.
type Designations []Designation

// MaxDesignations is the most that one person may have.
const MaxDesignations = 4

// DesignationFields names the form fields of the designation at index i.
func DesignationFields(i int) (college, licence string) {
	return "college" + strconv.Itoa(i+1), "licence" + strconv.Itoa(i+1)
}

var licenceShape = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9 -]{0,19}$`)

// Filled is the rows of a form that were not left blank, or what is wrong with them.
// Each has its number alone, since that is what services are told.
func (rows Designations) Filled() (filled Designations, err error) {
	for i, row := range rows {
		college, licence := DesignationFields(i)
		switch {
		case row == Designation{}:
		case !slices.Contains(Colleges(), row.College):
			err = errors.Join(err, fault.Field(college, "problem.college_missing"))
		case filled.Of(row.College) != "":
			err = errors.Join(err, fault.Field(college, "problem.college_twice"))
		case !licenceShape.MatchString(row.Licence) || row.Key() == "":
			err = errors.Join(err, fault.Field(licence, "problem.licence_shape"))
		default:
			filled = append(filled, Designation{row.College, row.number()})
		}
	}
	return filled, err
}

// Of is the licence number held from a college, or "".
func (rows Designations) Of(college College) string {
	for _, row := range rows {
		if row.College == college {
			return row.Licence
		}
	}
	return ""
}

// LoadDesignations reads a person's designations. Unregulated staff have none.
func LoadDesignations(tx *gorm.DB, person uuid.UUID) (held Designations, err error) {
	err = tx.Raw(`SELECT college, licence FROM designations WHERE person_id = ? ORDER BY college`, person).Scan(&held).Error
	return held, err
}

// SetDesignations replaces a person's designations, as part of tx.
func (d *Directory) SetDesignations(tx *gorm.DB, from audit.Origin, about audit.About, after Designations) error {
	before, err := LoadDesignations(tx, about.PersonID)
	if err != nil {
		return err
	}
	var changes audit.Differences
	for _, college := range Colleges() {
		changes.Note("licence."+string(college), before.Of(college), after.Of(college))
	}
	if len(changes) == 0 {
		return nil
	}
	if err := tx.Exec(`DELETE FROM designations WHERE person_id = ?`, about.PersonID).Error; err != nil {
		return err
	}
	for _, row := range after {
		err := tx.Exec(`INSERT INTO designations (person_id, college, licence, licence_key) VALUES (?, ?, ?, ?)`,
			about.PersonID, row.College, row.Licence, row.Key()).Error
		if err != nil {
			return err
		}
	}
	return d.Trail.Record(tx, from, about, designationsChanged{changes})
}

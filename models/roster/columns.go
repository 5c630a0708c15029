package roster

import (
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Column is a fact that a roster can hold, by its usual heading.
type Column string

const (
	mrn              Column = "mrn"
	givenName        Column = "given_name"
	middleName       Column = "middle_name"
	familyName       Column = "family_name"
	fullName         Column = "full_name"
	birthDate        Column = "birth_date"
	healthNumber     Column = "health_number"
	versionCode      Column = "version_code"
	province         Column = "health_province"
	address          Column = "address"
	addressLine2     Column = "address_2"
	city             Column = "city"
	postalCode       Column = "postal_code"
	phone            Column = "phone"
	email            Column = "email"
	language         Column = "language"
	familyDoctor     Column = "family_doctor"
	emergencyContact Column = "emergency_contact"
	nextOfKin        Column = "next_of_kin"
	deceasedDate     Column = "deceased_date"
	deceased         Column = "deceased"
)

// Columns lists every fact that a roster can hold.
func Columns() []Column {
	return []Column{
		mrn, givenName, middleName, familyName, fullName, birthDate, healthNumber, versionCode, province, address, addressLine2,
		city, postalCode, phone, email, language, familyDoctor, emergencyContact, nextOfKin, deceasedDate, deceased,
	}
}

func (c Column) mayBeDate() bool { return c == birthDate || c == deceasedDate || c == deceased }

// MRNColumn is the one that every roster needs.
const MRNColumn = mrn

// synonyms lists each column's other headings, best first, in the form that headingKey gives.
var synonyms = map[Column]string{
	mrn:              "mrn#, medical record #, chart #, chart, dossier #, dossier, dossier medical #, ndm, record #, file #, hospital #, #, id",
	givenName:        "given names, first name, first, given, forename, fname, prenom, prenoms",
	middleName:       "middle names, middle, deuxieme prenom, second prenom, autres prenoms",
	familyName:       "last name, surname, last, family, lname, nom famille",
	fullName:         "nom complet, nom et prenom, nom prenom, name, nom",
	birthDate:        "date birth, dob, birthday, born, date naissance, naissance, ddn, ne, nee",
	healthNumber:     "health #, health card #, health card, hcn, hin, ohip #, ohip, hc #, phn, health insurance #, carte sante #, carte sante, assurance maladie #, assurance sante #, nam",
	versionCode:      "version, vc, ver, health card version, hc version, hcn version, ohip version, code version",
	province:         "health card province, hc province, hc type, issuing province, province carte, province, prov",
	address:          "street address, home address, address 1, address line 1, street, mailing address, adresse, adresse 1, adresse postale, rue",
	addressLine2:     "address line 2, adresse 2, apartment, apt, appartement",
	city:             "town, city town, municipality, ville, municipalite, localite",
	postalCode:       "postcode, postal, zip, zip code, code postal, cp",
	phone:            "phone #, telephone, telephone #, tel, tel #, primary phone, mobile, mobile phone, cell, cell phone, cellulaire, home phone, telephone domicile",
	email:            "email address, courriel, adresse courriel, courrier electronique, adresse electronique",
	language:         "preferred language, lang, official language, langue, langue preferee, langue correspondance",
	familyDoctor:     "family physician, primary care provider, gp, pcp, mrp, doctor, physician, medecin famille, medecin traitant, medecin",
	emergencyContact: "emergency contact name, contact urgence, contact durgence, personne a contacter, personne a joindre, contact en cas durgence",
	nextOfKin:        "next kin, next kin name, nok, plus proche parent, proche parent, parent plus proche",
	deceasedDate:     "date death, death date, dod, died, deceased on, date deces",
	deceased:         "decede, decedee, deces",
}

var (
	aside = regexp.MustCompile(`\(.*?\)|\[.*?\]`)
	// someoneElse marks an aside that cannot be dropped: "Email (next of kin)" is not the patient's.
	someoneElse = regexp.MustCompile(`(?i)emerg|urgence|kin\b|nok|contact|parent|mother|father|mère|père|spouse|conjoint|guardian|tuteur|doctor|médecin|pharmac`)
)

func withoutAsides(heading string) string {
	return aside.ReplaceAllStringFunc(heading, func(text string) string {
		if someoneElse.MatchString(text) {
			return text
		}
		return " "
	})
}

// headingKey reduces a heading to its telling words: "N° de dossier" and "Dossier no." are both "dossier#".
func headingKey(heading string) string {
	var key, number string
	for _, word := range fold.Words(strings.NewReplacer("#", " no ", "°", "o ").Replace(withoutAsides(heading))) {
		switch word {
		case "no", "num", "number", "numero", "nbr":
			number = "#"
		case "de", "du", "la", "le", "of", "patient", "patients":
		default:
			key += strings.TrimPrefix(word, "patient")
		}
	}
	if rest, found := strings.CutSuffix(key, "number"); found {
		key, number = rest, "#"
	}
	key = strings.NewReplacer("dassurance", "assurance", "dateof", "date", "nextof", "next").Replace(key)
	// Alone, "No." and "ID" count rows; "Patient no." and "Patient ID" are MRNs.
	if (key == "" || key == "id") && !strings.Contains(fold.Key(heading), "patient") {
		return ""
	}
	return key + number
}

type meaning struct {
	column Column
	rank   int
}

// meanings is synonyms turned around.
var meanings = func() map[string]meaning {
	all := map[string]meaning{}
	for name, others := range synonyms {
		all[headingKey(string(name))] = meaning{name, 0}
		for i, other := range strings.Split(others, ",") {
			all[strings.ReplaceAll(other, " ", "")] = meaning{name, i + 1}
		}
	}
	return all
}()

// layout is where a table keeps each column.
type layout struct {
	line     int
	headings []string
	places   map[Column]int
	// clash is set when two columns have the same heading.
	clash error
}

func layoutOf(line int, headings []string) layout {
	found := layout{line: line, headings: headings, places: map[Column]int{}}
	ranks := map[Column]int{}
	for i, heading := range headings {
		meant, known := meanings[headingKey(heading)]
		rank, taken := ranks[meant.column]
		switch {
		case !known:
		case !taken || meant.rank < rank:
			found.places[meant.column], ranks[meant.column] = i, meant.rank
		case meant.rank == rank && fold.Key(heading) == fold.Key(headings[found.places[meant.column]]):
			found.clash = fault.Refusal("problem.import_heading_twice").With(short(clean(heading)))
		}
	}
	// Beside "Prénom", "Nom" is the family name.
	if place, ok := found.places[fullName]; ok && (found.has(givenName) || found.has(familyName)) {
		if !found.has(familyName) && len(headingKey(headings[place])) <= len("name") {
			found.places[familyName] = place
		}
		if found.has(familyName) {
			delete(found.places, fullName)
		}
	}
	return found
}

func (l layout) has(name Column) bool {
	_, ok := l.places[name]
	return ok
}

// unused lists the headings of the columns that are not read.
func (l layout) unused() (headings []string) {
	used := make([]bool, len(l.headings))
	for _, place := range l.places {
		used[place] = true
	}
	for i, heading := range l.headings {
		if heading = fold.Tidy(heading); !used[i] && heading != "" && !slices.Contains(headings, heading) && len(headings) < 50 {
			headings = append(headings, heading)
		}
	}
	return headings
}

// Row is a patient in the columns of a standard roster.
type Row struct {
	MRN              string `json:"mrn"`
	GivenName        string `json:"given_name"`
	FamilyName       string `json:"family_name"`
	BirthDate        string `json:"birth_date"`
	HealthNumber     string `json:"health_number"`
	VersionCode      string `json:"version_code"`
	Address          string `json:"address"`
	City             string `json:"city"`
	PostalCode       string `json:"postal_code"`
	Phone            string `json:"phone"`
	Email            string `json:"email"`
	Language         string `json:"language"`
	FamilyDoctor     string `json:"family_doctor"`
	EmergencyContact string `json:"emergency_contact"`
	NextOfKin        string `json:"next_of_kin"`
	DeceasedDate     string `json:"deceased_date"`
}

// RowOf writes a file as a row. Middle names follow the given name.
func RowOf(f people.File) Row {
	return Row{
		f.MRN, fold.Tidy(f.Given + " " + f.Middle), f.Family, f.BirthDate.String(), f.HealthNumber, f.VersionCode,
		f.Address, f.City, f.PostalCode, f.Phone, f.Email, string(f.Language),
		f.FamilyDoctor, f.EmergencyContact, f.NextOfKin, f.DeceasedOn.String(),
	}
}

package proofing_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

var today = calendar.MustParse("2026-03-02")

func shown(kind string, photo bool, daysLeft int) proofing.Shown {
	return proofing.Shown{Kind: kind, Photo: photo, Expiry: today.AddDays(daysLeft).Typed()}
}

func examine(t *testing.T, standard proofing.Standard, first, second proofing.Shown, problem string) {
	t.Helper()
	standard.Today = today
	_, err := standard.Examine([2]proofing.Shown{first, second})
	if (problem == "") != (err == nil) || err != nil && !errors.Is(err, fault.Refusal("problem."+problem)) {
		t.Errorf("%v and %v: got %v, want %q", first, second, err, problem)
	}
}

var (
	licence     = shown("drivers_licence", true, 100)
	certificate = proofing.Shown{Kind: "birth_certificate"}
	unionCard   = proofing.Shown{Kind: "union_card", Photo: true}
)

func TestTwoDocumentsOnePrimaryOneWithAPhoto(t *testing.T) {
	var usual proofing.Standard
	examine(t, usual, licence, certificate, "")
	examine(t, usual, unionCard, certificate, "")
	examine(t, usual, shown("drivers_licence", true, 0), certificate, "")
	examine(t, usual, shown("drivers_licence", true, -1), certificate, "document_expired")
	examine(t, usual, licence, shown("union_card", false, -1), "document_expired")
	examine(t, usual, proofing.Shown{Kind: "canadian_passport", Photo: true}, certificate, "document_expiry_missing")
	examine(t, usual, licence, proofing.Shown{}, "document_missing")
	examine(t, usual, licence, licence, "documents_same")
	examine(t, usual, unionCard, proofing.Shown{Kind: "student_card"}, "documents_no_primary")
	examine(t, usual, shown("drivers_licence", false, 100), certificate, "documents_no_photo")
	examine(t, usual, proofing.Shown{Kind: "birth_certificate", Photo: true}, unionCard, "document_has_no_photo")
}

func TestAHealthCardIsForPatientsOnlyAndASocialInsuranceCardForNobody(t *testing.T) {
	card := shown("health_card", true, 100)
	examine(t, proofing.Standard{Patient: true}, card, unionCard, "")
	examine(t, proofing.Standard{}, card, licence, "document_patients_only")
	examine(t, proofing.Standard{Patient: true}, licence, proofing.Shown{Kind: "social_insurance_card"}, "document_missing")
}

func TestASettingAsksForAPhotoOnEveryDocument(t *testing.T) {
	examine(t, proofing.Standard{}, licence, certificate, "")
	examine(t, proofing.Standard{EveryPhoto: true}, licence, certificate, "document_needs_photo")
	examine(t, proofing.Standard{EveryPhoto: true}, licence, unionCard, "")
}

func rightAnswers() (proofing.Answers, people.File) {
	file := people.File{Facts: people.Facts{
		Address: "220 King St W", City: "Kingston", PostalCode: "K7L 2X4", HealthNumber: "9000000027",
		FamilyDoctor: "Dr. Priya Raman", EmergencyContact: "Nora O'Rourke", NextOfKin: "Els van der Meer",
	}}
	file.BirthDate = calendar.MustParse("1984-12-31")
	return proofing.Answers{
		Birth: file.BirthDate.Typed(), Address: "220 King Street West k7l2x4", HealthNumber: "9000-000-027 K",
		FamilyDoctor: "Dr Raman", EmergencyContact: "nora o’rourke", NextOfKin: "Els Vandermeer",
	}, file
}

// A case is what is on file, then the answers that pass, then those that fail.
type spellings struct{ stored, pass, fail string }

func trySpellings(t *testing.T, set func(a *proofing.Answers, f *people.File, stored, typed string), cases ...spellings) {
	t.Helper()
	for _, c := range cases {
		for want, list := range map[bool]string{true: c.pass, false: c.fail} {
			for typed := range strings.SplitSeq(list, " / ") {
				answers, file := rightAnswers()
				if set(&answers, &file, c.stored, typed); answers.Fit(file) != want {
					t.Errorf("%q for %q: passes is %v", typed, c.stored, !want)
				}
			}
		}
	}
}

func TestPhoneAnswersForgiveSpellingButNotWrongAnswers(t *testing.T) {
	trySpellings(t, func(a *proofing.Answers, f *people.File, stored, typed string) {
		f.FamilyDoctor, a.FamilyDoctor = stored, typed
	},
		spellings{"Dr. Priya Raman", "Dr Raman / raman / Doctor Priya Raman / P. Raman / Raman, Priya / Pria Ramman", "Dr Roman / Dr Anil Raman / Priya / Dr / Raman Weller Zhou"},
		spellings{"Dre Maryse Noël", "docteure noel / Marise Noel", "Dre Maryse / Dr Joel"},
		spellings{"Dr. MacDonald", "McDonald / Dr Ian Macdonald", "Donald"},
	)
	trySpellings(t, func(a *proofing.Answers, f *people.File, stored, typed string) {
		f.NextOfKin, a.NextOfKin = stored, typed
	},
		spellings{"Nora O'Rourke", "Norah O Rourke / NORA OROURKE / Mrs Nora O’Rourke / O'Rourke, Nora", "O'Rourke / Nora / Sean O'Rourke / N. O'Rourke / Nora Burke"},
		spellings{"Rana Haddad (mother) 613-555-0104", "Rana Hadad", "Dana Haddad / mother / Rana Dana Amal Haddad"},
		spellings{"Jean-Noël St-Pierre", "jean noel saint pierre / Jean St Pierre", "Jean-Luc St-Pierre / Jeanne St-Pierre"},
		spellings{"Anoki", "anoki", "Anouk"},
		spellings{"Luc Roy; Zoé Roy", "Zoe Roy / Luc Roi", "Marc Roy"},
	)
	trySpellings(t, func(a *proofing.Answers, f *people.File, stored, typed string) { f.Address, a.Address = stored, typed },
		spellings{"220 King St W", "220 King Street West k7l2x4 / 220 king, Kingston, Ontario K7L 2X4 / 220 rue King Ouest K7L-2X4",
			"221 King St W K7L 2X4 / 220 King St W K7L 2X5 / 220 King St E K7L 2X4 / 220 Queen St W K7L 2X4 / 220 King Rd W K7L 2X4 / 220 King St W / K7L 2X4 / 219 220 221 King K7L 2X4"},
		spellings{"14 rue des Érables, app. 3", "14 des erables apt 3 K7L2X4 / 3-14 rue des Erables K7L2X4 / 14 Erables K7L2X4", "14 rue des Érables app 4 K7L2X4 / 3 rue des Érables K7L2X4"},
		spellings{"1805-55 Bay St", "55 Bay Street unit 1805 K7L2X4 / 55 Bay St #1805 K7L2X4 / 1805 55 Bay St K7L2X4", "1805 Bay St K7L2X4 / 1806 55 Bay St K7L2X4"},
		spellings{"PO Box 41", "P.O. Box 41 K7L2X4 / box 41 K7L2X4 / C.P. 41 K7L2X4", "Box 14 K7L2X4 / RR 41 K7L2X4"},
		spellings{"RR 2", "Rural Route 2 K7L2X4 / R.R. #2 K7L2X4 / rr2 K7L2X4", "RR 3 K7L2X4 / 2 K7L2X4"},
		spellings{"12 Kingston Rd", "12 Kingston Road Kingston K7L2X4 / 12 Kingston K7L2X4", "12 Rd K7L2X4"},
	)
	trySpellings(t, func(a *proofing.Answers, _ *people.File, _, typed string) { a.HealthNumber = typed },
		spellings{"9000000027", "9000 000 027 / 9000000027ZZ", "9000000019 / 900000002"})
}

func TestAnotherStreetNumberOrBirthDateNeverPasses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		answers, file := rightAnswers()
		number, days := rapid.IntRange(210, 230).Draw(t, "number"), rapid.IntRange(-1, 1).Draw(t, "days")
		answers.Address = fmt.Sprintf(rapid.SampledFrom([]string{"%d King St W K7L 2X4", "k7l2x4 %d KING", "4-%d King Street K7L2X4"}).Draw(t, "form"), number)
		answers.Birth = file.BirthDate.AddDays(days).Typed()
		if answers.Fit(file) != (number == 220 && days == 0) {
			t.Fatalf("%+v", answers)
		}
	})
}

func TestNoAnswerUpsetsTheComparison(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		answers, file := rightAnswers()
		answers.NextOfKin, file.Address, file.PostalCode = rapid.String().Draw(t, "name"), rapid.String().Draw(t, "address"), rapid.String().Draw(t, "code")
		if answers.Fit(file) {
			t.Fatalf("%+v passed", answers)
		}
	})
}

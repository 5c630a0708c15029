package proofing_test

import (
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

func asDoctor(a *proofing.Answers, f *people.File, stored, typed string) {
	f.FamilyDoctor, a.FamilyDoctor = stored, typed
}

func asKin(a *proofing.Answers, f *people.File, stored, typed string) {
	f.NextOfKin, a.NextOfKin = stored, typed
}

func asAddress(a *proofing.Answers, f *people.File, stored, typed string) {
	f.Address, a.Address = stored, typed
}

func TestACallerMayNameSomeoneInASentence(t *testing.T) {
	trySpellings(t, asKin,
		spellings{"Nora O'Rourke",
			"My wife, Nora O'Rourke / Nora O'Rourke, my wife / it's my wife Nora O'Rourke / her name is Nora O'Rourke / " +
				"Nora O'Rourke - wife / my sister-in-law, Nora O'Rourke / Nora O'Rourke at 613-555-0102 / my wife, O'Rourke, Nora",
			"my wife / My wife, Nora / my wife, Mrs O'Rourke / My wife, Cora O'Rourke / Cora or Nora O'Rourke / Cora O'Rourke, Nora O'Rourke"},
		spellings{"François Côté", "mon fils, François Côté / c'est mon fils Francois Cote / François Côté, mon beau-frère", "mon fils / mon fils, Luc Côté"},
		spellings{"Nora O'Rourke - wife", "Nora O'Rourke / my wife Nora O'Rourke", "wife / O'Rourke / wife O'Rourke"},
		spellings{"Son: Luc Roy", "Luc Roy / my son, Luc Roy", "son / Roy / my son Roy"},
		spellings{"Luc Roy, son", "Luc Roy", "son / Son Roy"},
		spellings{"Wife Nora", "Nora / my wife Nora", "wife"},
	)
	trySpellings(t, asDoctor,
		spellings{"Dr. Priya Raman",
			"Dr. Raman at Rivermead / my family doctor is Dr Raman / Dr Raman, Rivermead Clinic / Dre Raman à Kingston / Raman, at the Rivermead clinic",
			"Dr Weller at Raman / Rivermead / Dr Weller, Raman Clinic"},
		spellings{"Dr. Raman at Rivermead", "Dr Raman / Priya Raman", "Rivermead / Dr Rivermead"},
		spellings{"Dr. Priya Raman - Rivermead Family Health Team", "Dr Raman / Priya Raman", "Team / Rivermead"},
	)
}

func TestANameThatIsAlsoAnEverydayWordIsStillNeeded(t *testing.T) {
	trySpellings(t, asKin,
		spellings{"Son Nguyen", "Son Nguyen / my son Son Nguyen", "Nguyen / my wife, Mrs Nguyen"},
		spellings{"Ma, Wing", "Wing Ma / my mother, Wing Ma", "Wing / Ma"},
		spellings{"Luc Parent", "Luc Parent / mon père, Luc Parent", "Luc / parent"},
	)
	trySpellings(t, asDoctor,
		spellings{"Dr. In Soo Kim", "Dr Kim / In Soo Kim", "Dr Soo"},
		spellings{"Dr. Ma", "Dr Ma / my doctor is Dr. Ma", "Dr Mo / my doctor"},
		spellings{"Dr. Parent", "Dre Parent", "Dr Laurent"},
	)
}

func TestNamesThatSoundAlikePass(t *testing.T) {
	trySpellings(t, asKin,
		spellings{"Marc Gauthier", "Mark Gautier", "Marco Gauthier / Mac Gauthier"},
		spellings{"Stephen Clarke", "Steven Clark", "Stephanie Clarke"},
		spellings{"Kathryn Thompson", "Catherine Tomson", "Kathleen Thompson"},
		spellings{"Seán Thibault", "Shawn Thibeau", "Shane Thibault"},
		spellings{"Chris Reid", "Kris Reed", "Christa Reid"},
		spellings{"Jack Lee", "Jak Li", "Jake Lee"},
		spellings{"Maryann Roy", "Mary Ann Roy / Mary Anne Roy", "Maria Roy"},
	)
}

func TestSameStandsForTheEmergencyContact(t *testing.T) {
	trySpellings(t, asKin,
		spellings{"Nora O'Rourke", "same / The same person / same as above / la même personne / idem / also my wife", "nobody"},
		spellings{"Same as emergency contact", "Nora O'Rourke / same", "Els van der Meer"},
	)
	answers, file := rightAnswers()
	answers.NextOfKin = "same"
	if answers.Fit(file) {
		t.Error(`"same" passed for a next of kin who is someone else`)
	}
}

func TestAnAddressOrNumberMayBeSaidAnyUsualWay(t *testing.T) {
	trySpellings(t, asAddress,
		spellings{"220 King St W",
			"220 King St W in Kingston, postal code K7L 2X4 / I live at 220 King Street, and my postal code is K7L 2X4 / " +
				"au 220, rue King Ouest à Kingston, code postal K7L 2X4 / 220 King St W, K71 2X4",
			"222 King St W in Kingston, postal code K7L 2X4 / in Kingston, postal code K7L 2X4 / 220 King St W in Ottawa K7L 2X4"},
		spellings{"12 First Ave", "12 1st Avenue K7L2X4 / 12, 1re avenue K7L2X4 / twelve First K7L2X4", "12 2nd Ave K7L2X4 / 12 11th Ave K7L2X4 / 1 12th Ave K7L2X4 / 12 Ave K7L2X4"},
		spellings{"8 21st St", "8 Twenty-First Street K7L2X4", "8 Twentieth St K7L2X4 / 8 First St K7L2X4"},
		spellings{"1805-55 Bay St", "55 Bay Street, 1805 K7L2X4 / 55 Bay St 1805, Kingston K7L2X4", "55 Bay Street, 1806 K7L2X4 / 56 Bay St, 1805 K7L2X4"},
		spellings{"55 Bay St, 1805", "1805-55 Bay St K7L2X4 / 55 Bay St K7L2X4", "1805 Bay St K7L2X4"},
		spellings{"9 Ontario St", "9 Ontario K7L2X4 / 9 Ontario Street, Kingston, Ontario K7L2X4", "9 St K7L2X4"},
	)
	trySpellings(t, func(a *proofing.Answers, f *people.File, stored, typed string) {
		f.Address, f.City, f.PostalCode, a.Address = "PO Box 41", "", stored, typed
	}, spellings{"P0L 1Y0", "Box 41 POL 1YO / Box 41, Moosonee, pol lyo", "Box 41 P0L 1Y1 / Box 41 P0M 1Y0 / Box 14, Moosonee P0L 1Y0"})
	trySpellings(t, func(a *proofing.Answers, f *people.File, stored, typed string) {
		f.HealthNumber, a.HealthNumber = stored, typed
	},
		spellings{"9000000027", "9000 000 027 version code K / OHIP 9OOO OOO O27 / 9000-000-027, code de version AB", "9000 000 019 version code K / 9000000019 or 9000000027"},
		spellings{"ROYL84123115", "RAMQ royl 8412 3115", "8412 3115"},
	)
}

func TestAFactThatAnyoneCouldGuessIsNoAnswer(t *testing.T) {
	for _, guess := range []string{"Wife", "my son", "Son", "Mère", "None", "N/A", "unknown", "wife 613-555-0102", "Daughter-in-law", "Aucun", "?"} {
		for fact, set := range map[string]func(*proofing.Answers, *people.File, string, string){"kin": asKin, "doctor": asDoctor} {
			answers, file := rightAnswers()
			set(&answers, &file, guess, guess)
			if answers.Fit(file) {
				t.Errorf("%q passed as the %s", guess, fact)
			}
		}
	}
	for _, guess := range []func(*proofing.Answers, *people.File){
		func(a *proofing.Answers, f *people.File) { asDoctor(a, f, "Walk-in clinic", "walk in clinic") },
		func(a *proofing.Answers, f *people.File) { asDoctor(a, f, "No family doctor", "no family doctor") },
		func(a *proofing.Answers, f *people.File) {
			asAddress(a, f, "No fixed address", "no fixed address K7L2X4")
		},
		func(a *proofing.Answers, f *people.File) { f.HealthNumber, a.HealthNumber = "0000000000", "0000000000" },
		func(a *proofing.Answers, f *people.File) {
			f.PostalCode, a.Address = "X0X 0X0", "220 King St W X0X 0X0"
		},
	} {
		answers, file := rightAnswers()
		guess(&answers, &file)
		if answers.Fit(file) {
			t.Errorf("%+v passed", answers)
		}
	}
}

func TestARelationWithNoNameIsAskedAgainAndCostsNoTry(t *testing.T) {
	answers, _ := rightAnswers()
	answers.EmergencyContact = "my wife"
	if err := answers.Validate(); !errors.Is(err, fault.Refusal("problem.answer_emergency_contact")) {
		t.Errorf("got %v", err)
	}
	answers.EmergencyContact, answers.NextOfKin, answers.FamilyDoctor = "Wing Ma", "same", "Dr Ma"
	if err := answers.Validate(); err != nil {
		t.Error(err)
	}
}

func TestNoChatterMakesAWrongNameRight(t *testing.T) {
	chatter := rapid.SliceOfN(rapid.SampledFrom(strings.Fields("my wife son mon fils it's is name the at , - : ( ) Dr")), 0, 4)
	rapid.Check(t, func(t *rapid.T) {
		answers, file := rightAnswers()
		wrong := rapid.SampledFrom([]string{"", "Nora", "O'Rourke", "Cora O'Rourke", "Nora Burke"}).Draw(t, "name")
		answers.EmergencyContact = strings.Join(chatter.Draw(t, "before"), " ") + " " + wrong + " " + strings.Join(chatter.Draw(t, "after"), " ")
		if answers.Fit(file) {
			t.Fatalf("%q passed", answers.EmergencyContact)
		}
	})
}

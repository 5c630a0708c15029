package proofing_test

import (
	"errors"
	"testing"

	"vestibule/models/proofing"
)

func TestAReferenceLeadsToARecordAndGivesNoBarredNumber(t *testing.T) {
	for want, references := range map[error][]string{
		nil: {
			"Admission 2291", "Admission 2291, 2025-11-04", "Admission 4471 2025-11-04", "HR-7", "4471", "HR 2024-00123", "Visit 202511040012",
			"Admission 123456789", "File 25110412", "Hiring file", "Dossier d’embauche, mars 2024", "Dr. Sin, visit of 04/11/2025",
			"Admission 20251104001, health card and passport seen", "Chart 0004417, scanned 2024-01-15",
		},
		proofing.ErrReferenceMissing: {"", " — "},
		proofing.ErrReferenceVague: {
			"x", "xxxx", "1", "x1", "000", "1234", "n/a", "yes", "on file", "see file", "au dossier", "I know her well", "seen before", "health card",
		},
		proofing.ErrBarredNumber: {
			"SIN 046 454 286", "046454286", "046-454-286", "046.454.286", "NAS: 046454287", "Hiring file, sin#046454286", "S.I.N. 04645 4287", "0 4 6 4 5 4 2 8 6",
			"123 456 789", "０４６４５４２８６", "Social insurance card seen in 2024", "Admission 12 046454286", "2025-11-04 046454286",
			"9876543217", "9876-543-217-AB", "9876543217AB", "OHIP 1234567890", "1234 567 890", "carte Santé no 1234567890", "health card number 12345-6789",
			"046, 454, 286", "9876,543,217", "SIN card seen 2020", "Carte de NAS vue en 2020",
			"TREA 6807 1912", "RAMQ TREA68571912", "BC PHN 9698658215",
		},
	} {
		for _, reference := range references {
			if err := proofing.CheckReference(reference); !errors.Is(err, want) {
				t.Errorf("%q: got %v, want %v", reference, err, want)
			}
		}
	}
}

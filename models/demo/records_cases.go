package demo

import "vestibule/models/fhir"

// fhirSchedule is directions in figures, which the portal puts in words.
type fhirSchedule struct {
	Amount   []fhirDose   `json:"doseAndRate,omitempty"`
	Timing   fhirTiming   `json:"timing,omitzero"`
	AsNeeded fhir.Concept `json:"asNeededCodeableConcept,omitzero"`
	Most     fhirRatio    `json:"maxDosePerPeriod,omitzero"`
}

type fhirDose struct {
	Quantity fhirQuantity `json:"doseQuantity"`
}

type fhirTiming struct {
	Code fhir.Concept `json:"code"`
}

type fhirRatio struct {
	Numerator   fhirQuantity `json:"numerator"`
	Denominator fhirQuantity `json:"denominator"`
}

// painkiller is prescribed with no text.
func (r *record) painkiller(ago int, drug, reason words) {
	r.add(ago, fhirResource{
		ResourceType: "MedicationRequest", Status: "active", Intent: "order", Medication: r.concept(drug), AuthoredOn: r.day(ago),
		Requester: r.doctor(),
		Dosage: []fhirBackbone{{fhirSchedule: fhirSchedule{
			Amount: []fhirDose{{fhirQuantity{"2", "tablet"}}}, Timing: fhirTiming{fhir.Coded(terminology+"v3-GTSAbbreviation", "Q6H")},
			AsNeeded: r.concept(reason), Most: fhirRatio{fhirQuantity{"6", "tablet"}, fhirQuantity{"1", "d"}},
		}}},
	})
}

// criticallyHigh is the latest result of a test.
func (r *record) criticallyHigh(test labTest, value string) {
	r.add(0, fhirResource{
		ResourceType: "Observation", Status: "final", Effective: r.day(0), fhirMeasurement: r.measurement(test, value),
		Interpretation: []fhir.Concept{fhir.Coded(terminology+"v3-ObservationInterpretation", "HH")},
	})
}

func (r *record) noKnownAllergies(ago int) {
	r.add(ago, fhirResource{
		ResourceType: "AllergyIntolerance", ClinicalStatus: fhir.Coded(terminology+"allergyintolerance-clinical", "active"),
		fhirMeasurement: fhirMeasurement{Code: fhir.Coded("http://snomed.info/sct", "716186003")},
	})
}

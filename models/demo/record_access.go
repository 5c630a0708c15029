package demo

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// localLabels is the system of the demo clinic's own privacy labels.
const localLabels = "https://" + ClinicDomain + "/labels"

// accessScene gives the patient who shares with her doctor an item of each audience: one that is labelled
// sensitive, one that she keeps private, one with the clinic's own label, and one that an officer withholds.
func accessScene(ctx context.Context, s *stage) error {
	patient, officer := s.Users["patient"].Actor, s.actor(people.PrivacyOfficer)
	file, err := s.People.LoadFile(s.DB.WithContext(ctx), patient.ID)
	if err != nil {
		return err
	}
	var lines []string
	written := &record{patient: file, latest: s.Clock.Today()}
	result := func(id string, name, value words, label fhir.Coding) {
		lines = append(lines, fmt.Sprintf(`{"resourceType":"Observation","id":%q,"meta":{"security":[{"system":%q,"code":%q}]},"status":"final",`+
			`"subject":{"identifier":{"type":{"text":"MRN"},"value":%q}},"code":{"text":%q},"effectiveDateTime":%q,"valueString":%q}`,
			id, label.System, label.Code, file.MRN, written.say(name), written.day(400), written.say(value)))
	}
	normal := fhir.Coding{System: terminology + "v3-Confidentiality", Code: "N"}
	result("mood", words{"Mood questionnaire", "Questionnaire sur l’humeur"}, words{"Mild symptoms", "Symptômes légers"},
		fhir.Coding{System: terminology + "v3-ActCode", Code: "PSY"})
	result("memory", words{"Memory screening", "Dépistage des troubles de mémoire"}, words{"No concern", "Rien de préoccupant"}, normal)
	result("draft", words{"Nursing worksheet", "Feuille de travail infirmière"}, words{"To be reviewed", "À réviser"},
		fhir.Coding{System: localLabels, Code: "INTERNAL"})
	result("family", words{"Family interview", "Entretien avec la famille"}, words{"Given in confidence", "Confié sous le sceau du secret"}, normal)
	labelled := roster.InMemory("labelled.ndjson", []byte(strings.Join(lines, "\n")))
	summary, err := s.Importer.Import(ctx, seeding, s.Organization.ID, []roster.File{labelled}, roster.Options{})
	if err != nil {
		return err
	}
	if summary.Rejected > 0 {
		return fmt.Errorf("a labelled demo item was rejected: %w", summary.Problems[0].Cause)
	}

	err = s.Chart.SetLocalLabel(ctx, officer, chart.LocalLabel{OrganizationID: s.Organization.ID, System: localLabels, Code: "INTERNAL", Audience: chart.Nobody})
	if err != nil {
		return err
	}
	memory, err := s.result(ctx, officer, file, "memory")
	if err != nil {
		return err
	}
	if err := s.Chart.SetPrivate(ctx, patient, chart.Results, memory.ID, true); err != nil {
		return err
	}
	interview, err := s.result(ctx, officer, file, "family")
	if err != nil {
		return err
	}
	return s.Chart.Withhold(ctx, officer, file.ID, chart.Results, interview.ID, "It would identify someone who spoke in confidence.")
}

func (s *stage) result(ctx context.Context, officer people.Actor, patient people.File, id string) (chart.Match, error) {
	matches, _, err := s.Chart.Find(ctx, officer, patient.ID, chart.Sought{Part: chart.Results, Identifier: id})
	if err == nil && len(matches) != 1 {
		err = errors.New("a labelled demo item was not found")
	}
	return fhir.First(matches), err
}

package demo

import (
	"context"
	"fmt"
	"strings"

	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// feedScene leaves the clerk a merge and a birth date to decide and a roster to import, and delays pathology results.
// The two patients are the scene's own, so that nothing held touches the accounts on show.
func feedScene(ctx context.Context, s *stage) error {
	clerk := s.Clinic.Clerk
	var files []people.File
	for _, patient := range []castPatient{
		{invited, 67, "Rosalind", "Achebe", people.English, "9 Elgin St W", "Arnprior", "K7S 1N2", "Dr. Anjali Mehrotra", "Chidi Achebe"},
		{invited, 58, "Gilles", "Paquette", people.French, "40 rue Main", "Hawkesbury", "K6A 1A3", "Dre Sophie Gauthier", "Lise Paquette"},
	} {
		file, err := s.Add(ctx, clerk, s.Clinic.nextFile(patient, s.Clock.Today()))
		if err != nil {
			return err
		}
		if _, err := s.Invite(ctx, clerk, file.Patient); err != nil {
			return err
		}
		files = append(files, file)
	}
	if err := s.sendADT(ctx, files[0], files[1]); err != nil {
		return err
	}
	walter := s.Clinic.Unverified[0]
	_, err := s.Uploads.Start(ctx, clerk, s.Organization.ID, []byte(strings.Join([]string{
		"Chart #,First name,Surname,DOB,OHIP number,Best number",
		"0090101,Amira,Haddad,14/06/1972," + HealthNumber(901) + ",613-555-0181",
		"0090102,Jean-Luc,Sauvé,02/11/1946," + HealthNumber(902) + ",613-555-0182",
		"0090103,Olive,Tran,09/01/1988,9.80001E+09,613-555-0183",
		strings.Join([]string{walter.MRN, walter.Given, walter.Family, walter.BirthDate.String(), walter.HealthNumber, "613-555-0184"}, ","),
	}, "\n")), "")
	if err != nil {
		return err
	}
	officer := s.actor(people.PrivacyOfficer)
	return s.Chart.SetRule(ctx, officer, chart.Rule{OrganizationID: s.Organization.ID, Kind: chart.Pathology, Days: 14})
}

// sendADT is the hospital registering one patient twice and merging the two, and changing another's birth date.
func (s *stage) sendADT(ctx context.Context, merged, reborn people.File) error {
	var feed strings.Builder
	send := func(event string, file people.File, more string) {
		fmt.Fprintf(&feed, "MSH|^~\\&|ADT|Valley General|||%s||ADT^%s|%d|P|2.5\rPID|1||%s^^^VG^MR~%s^^^CANON^JHN||%s^%s||%s\r%s",
			s.Clock.Now().Format("20060102150405"), event, feed.Len(), file.MRN, file.HealthNumber, file.Family, file.Given,
			strings.ReplaceAll(file.BirthDate.String(), "-", ""), more)
	}
	duplicate := merged
	duplicate.MRN, duplicate.Given, reborn.BirthDate = "0090077", "Ros", reborn.BirthDate.AddYears(1)
	send("A04", duplicate, "")
	send("A40", merged, "MRG|"+duplicate.MRN+"^^^VG^MR\r")
	send("A08", reborn, "")
	summary, err := s.Importer.Import(ctx, seeding, s.Organization.ID, []roster.File{roster.InMemory("adt", []byte(feed.String()))}, roster.Options{})
	if err == nil && summary.Patients.Held != 2 {
		err = fmt.Errorf("the demo's HL7 messages held %d changes: %v", summary.Patients.Held, summary.Problems)
	}
	return err
}

package demo

import (
	"bytes"
	"context"
	"errors"

	"vestibule/models/chart"
	"vestibule/models/delegation"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// WholeRecord chooses every part of a record, with no end date.
func WholeRecord() (choice delegation.Choice) {
	for _, part := range chart.Parts() {
		choice.Parts = append(choice.Parts, string(part))
	}
	return choice
}

// Specimen is a PDF that stands in for a scanned document.
func Specimen() []byte { return onePagePDF("SPECIMEN\nA fictional document. Document fictif.") }

// GoodPapers is what passes today for an authority, with its copies staged by the clerk.
func (s *Seeder) GoodPapers(ctx context.Context, clerk people.Actor, authority delegation.Authority) (papers delegation.Papers, err error) {
	upload := func(field string) evidence.Upload {
		file, unfit := evidence.Read(field, bytes.NewReader(Specimen()))
		id, unstaged := s.Vault.Stage(ctx, clerk, file)
		err = errors.Join(err, unfit, unstaged)
		return evidence.Upload{Field: field, Staged: id}
	}
	papers = delegation.Papers{Choice: WholeRecord(), Ranked: true, PhotoID: upload("photo_id"), Form: upload("signed_form"), Support: upload("support")}
	papers.InPerson = true
	papers.Documents[0] = proofing.Shown{Kind: "drivers_licence", Expiry: s.Clock.Today().AddYears(3).Typed(), Photo: true}
	if authority == delegation.Chosen {
		papers.Documents[1] = proofing.Shown{Kind: "birth_certificate"}
	}
	if proofs := authority.Proofs(); len(proofs) > 0 {
		papers.Proof = proofs[0]
	}
	if papers.Proof == delegation.Will {
		papers.Further = upload("further")
	}
	return papers, err
}

// Delegate takes an applicant through the desk, and returns what they need to redeem their PIN.
// Someone who is already on file stays the same person.
func (s *Seeder) Delegate(ctx context.Context, clerk people.Actor, intake delegation.Intake, choice delegation.Choice) (enrolment.Claim, error) {
	prepared, err := s.Delegations.Prepare(ctx, clerk, intake)
	if err != nil {
		return enrolment.Claim{}, err
	}
	papers, err := s.GoodPapers(ctx, clerk, intake.Authority)
	if err != nil {
		return enrolment.Claim{}, err
	}
	if papers.Choice = choice; len(prepared.Known) > 0 {
		papers.Person = prepared.Known[0].ID.String()
	}
	handover, err := s.Delegations.Grant(ctx, clerk, intake, papers)
	return enrolment.Claim{PIN: handover.Code, MRN: prepared.Patient.MRN, Birth: intake.Applicant.BirthDate.Typed()}, err
}

// EnrolDelegate takes someone new from the desk to an account that opens the patient's whole record.
func (s *Seeder) EnrolDelegate(ctx context.Context, clerk people.Actor, intake delegation.Intake, userID string) (User, error) {
	claim, err := s.Delegate(ctx, clerk, intake, WholeRecord())
	if err != nil {
		return User{}, err
	}
	token, err := s.Enrolments.Redeem(ctx, seeding, claim)
	if err != nil {
		return User{}, err
	}
	return s.Finish(ctx, token, userID, true)
}

// delegationScene gives the twins their mother, has a patient share with her doctor, who looks, and leaves the clerk a request.
func delegationScene(ctx context.Context, s *stage) error {
	walter, twins, today := s.Files[4], s.Files[7:9], s.Clock.Today()
	applicant := func(given, family, email string, age int) delegation.Applicant {
		return delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: given, Family: family}, BirthDate: today.AddYears(-age).AddDays(-100)},
			Contact:  people.Contact{Email: email, Language: people.English},
		}
	}
	intake := delegation.Intake{
		PatientID: twins[0].ID, Applicant: applicant("Grace", "Chen", twins[0].Email, 41), Standing: delegation.Standing{Authority: delegation.Parent},
	}
	mother, err := s.EnrolDelegate(ctx, s.Clinic.Clerk, intake, "grace")
	if err != nil {
		return err
	}
	s.introduce("delegate", mother)
	intake.PatientID = twins[1].ID
	claim, err := s.Delegate(ctx, s.Clinic.Clerk, intake, WholeRecord())
	if err != nil {
		return err
	}
	_, unasked := s.Delegations.Ask(ctx, seeding, delegation.Application{
		Applicant: applicant("Marijke", "de Vries", "marijke@example.org", 45), Standing: delegation.Standing{Authority: delegation.Attorney},
		Subject: delegation.Subject{Identity: delegation.Identity{Name: walter.Name, BirthDate: walter.BirthDate}, OrganizationID: s.Organization.ID},
	})
	shared := delegation.Choice{Parts: []string{string(chart.Results), string(chart.Medications)}, LastDay: today.AddYears(1).Typed()}
	sharer, doctor := s.Users["patient"].Actor, s.actor(people.Clinician)
	err = errors.Join(unasked, s.Delegations.Redeem(ctx, mother.Actor, claim.PIN, claim.MRN), s.Delegations.Share(ctx, sharer, doctor.ID, shared))
	if err != nil {
		return err
	}
	if err := s.AcceptDueTerms(ctx, doctor); err != nil {
		return err
	}
	_, err = s.Chart.Overview(ctx, doctor, sharer.ID)
	return err
}

// adolescentScene gives the twins a sister of 14, who lets their mother see her visits as well. The privacy
// officer finds that the mother needs one twin's sensitive items.
func adolescentScene(ctx context.Context, s *stage) error {
	sister := cast()[7]
	sister.part, sister.age, sister.given = enrolled, 14, "Maya"
	file, err := s.admit(ctx, &s.Clinic, sister)
	if err != nil {
		return err
	}
	if err := ImportRecords(ctx, s.Importer, s.Organization.ID, []people.File{file}); err != nil {
		return err
	}
	maya, err := s.Enrol(ctx, s.Clinic.Clerk, file.Patient, "maya", false)
	if err != nil {
		return err
	}
	s.introduce("adolescent", maya)

	mother := s.Users["delegate"].Actor
	claim, err := s.Delegate(ctx, s.Clinic.Clerk, delegation.Intake{
		PatientID: file.ID, Standing: delegation.Standing{Authority: delegation.Parent},
		Applicant: delegation.Applicant{Identity: delegation.Identity{Name: mother.Name, BirthDate: mother.BirthDate}, Contact: mother.Contact},
	}, WholeRecord())
	if err != nil {
		return err
	}
	if err := s.Delegations.Redeem(ctx, mother, claim.PIN, claim.MRN); err != nil {
		return err
	}
	held, err := s.Delegations.Held(ctx, mother)
	if err != nil {
		return err
	}
	leo := s.Files[8]
	for _, d := range held {
		switch d.PatientID {
		case file.ID:
			err = s.Delegations.Allow(ctx, maya.Actor, d.ID, delegation.Decision{Parts: []string{string(chart.Visits)}})
		case leo.ID:
			need := delegation.Decision{Sensitive: true, Note: "She makes every decision about his care."}
			err = s.Delegations.RecordNeed(ctx, s.actor(people.PrivacyOfficer), d.ID, need)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

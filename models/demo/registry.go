package demo

import (
	"bytes"
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential/terms"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/evidence"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/registration"
)

// registryScene fills the catalogue, entitles the clinician, and leaves something in each officer's queue.
func registryScene(ctx context.Context, s *stage) error {
	services, err := s.offerServices(ctx)
	if err != nil {
		return err
	}
	clinician := s.actor(people.Clinician)
	if err := s.Designate(ctx, clinician, people.Designation{College: people.Physician, Licence: "990417"}); err != nil {
		return err
	}
	if err := s.Entitle(ctx, s.actor(people.Sponsor), clinician, services[:2]...); err != nil {
		return err
	}
	if err := s.foundAuthority(ctx); err != nil {
		return err
	}
	if err := s.registerNurse(ctx, services[0]); err != nil {
		return err
	}
	_, err = s.Registrations.Move(ctx, s.actor(people.ResponsiblePerson), registration.Motion{
		Of:     audit.About{OrganizationID: s.Organization.ID, PersonID: s.actor(people.HelpDesk).ID},
		Action: registration.Approve, Attested: registration.Attestations(), Reason: "To cover evenings",
	})
	return err
}

// offerServices makes three, each of which needs the one before.
func (s *stage) offerServices(ctx context.Context) ([]entitlement.Service, error) {
	services := []entitlement.Service{{
		Code: "labs", Name: "Lab results", FrenchName: "Résultats de laboratoire",
		Permits: "Read the lab results of patients in your care.", FrenchPermits: "Consulter les résultats de laboratoire de vos patients.",
	}, {
		Code: "drugs", Name: "Medication history", FrenchName: "Historique des médicaments", Purpose: entitlement.Care,
		Permits: "Read what was dispensed to patients in your care.", FrenchPermits: "Consulter les médicaments délivrés à vos patients.",
	}, {
		Code: "narcotics", Name: "Narcotics prescribing", FrenchName: "Prescription de stupéfiants", Purpose: entitlement.Care,
		Level: people.AL3, Colleges: []people.College{people.Physician, people.Nurse},
		Permits: "Prescribe monitored drugs.", FrenchPermits: "Prescrire des médicaments contrôlés.",
	}}
	var previous []uuid.UUID
	for i, service := range services {
		service.Personal, service.Prerequisites = true, previous
		offered, err := s.Offer(ctx, service)
		if err != nil {
			return nil, err
		}
		services[i], previous = offered, []uuid.UUID{offered.ID}
	}
	return services, nil
}

// foundAuthority gives the registration authority the level that "init" would have, and files its papers.
func (s *stage) foundAuthority(ctx context.Context) error {
	authority := s.Users[string(people.RegistrationAuthority)]
	authority.Actor.Level = people.RegistrationAuthority.FoundingLevel()
	s.Users[string(people.RegistrationAuthority)] = authority
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		about := audit.About{OrganizationID: s.Organization.ID, PersonID: authority.Actor.ID}
		return s.People.ChangePerson(tx, seeding, about, func(person *people.Person) { person.Level = authority.Actor.Level })
	})
	if err != nil {
		return err
	}
	filer := s.actor(people.PrivacyOfficer)
	proof, err := s.Proof(ctx, filer, people.AL3)
	if err != nil {
		return err
	}
	return s.Registrations.FilePapers(ctx, filer, authority.Actor.ID, "Rowan Achebe", calendar.MustParse("1974-10-12"), proof)
}

// registerNurse registers her twice, by mistake, and has the registrar ask for a service for her.
func (s *stage) registerNurse(ctx context.Context, service entitlement.Service) error {
	registrar := s.actor(people.Registrar)
	proof, err := s.Proof(ctx, registrar, people.AL2)
	if err != nil {
		return err
	}
	application := registration.Application{OrganizationID: s.Organization.ID, Roles: []people.Role{people.Clinician}, Proof: proof, Identity: registration.Identity{
		Name: people.Name{Given: "Sofía", Family: "Petrakis"}, BirthDate: calendar.MustParse("1991-06-03"),
		Contact:      people.Contact{Email: "sofia@" + ClinicDomain, Language: people.English},
		Designations: people.Designations{{College: people.Nurse, Licence: "99120455"}},
	}}
	nurse, err := s.Registrations.Register(ctx, registrar, application)
	if err != nil {
		return err
	}
	paper := terms.Paper{Signed: s.Clock.Today().AddDays(-3).Typed(), Reference: "HR file 2291"}
	if err := s.Credentials.Agreements().RecordPaper(ctx, registrar, nurse.PersonID, paper); err != nil {
		return err
	}
	application.Given = "Sofia"
	if _, err := s.Registrations.Register(ctx, registrar, application); err != nil {
		return err
	}
	_, err = s.Entitlements.Request(ctx, registrar, entitlement.Ask{
		PersonID: nurse.PersonID, OrganizationID: s.Organization.ID, ServiceID: service.ID, Purpose: entitlement.Care, Note: "Starts in the diabetes clinic",
	})
	return err
}

// Proof is everything that a level asks for, as a registrar would enter it today.
func (s *Seeder) Proof(ctx context.Context, registrar people.Actor, level people.Level) (registration.Proof, error) {
	expiry := s.Clock.Today().AddYears(3).Typed()
	proof := registration.Proof{Level: level, Documents: [2]proofing.Shown{
		{Kind: "drivers_licence", Expiry: expiry, Photo: true}, {Kind: "canadian_passport", Expiry: expiry, Photo: true},
	}}
	if level < people.AL3 {
		return proof, nil
	}
	proof.SignedByHand = true
	proof.Corroboration = registration.Corroboration{Kind: "employer", Who: "Human resources", How: "Letter of employment", On: s.Clock.Today()}
	for title, upload := range map[string]*evidence.Upload{"Licence": &proof.Copies[0], "Passport": &proof.Copies[1], "Application": &proof.Application} {
		file, err := evidence.Read("", bytes.NewReader(SpecimenOf(title)))
		if err != nil {
			return proof, err
		}
		if upload.Staged, err = s.Vault.Stage(ctx, registrar, file); err != nil {
			return proof, err
		}
	}
	return proof, nil
}

// SpecimenOf is a Specimen with a title, for a form that wants different files.
func SpecimenOf(title string) []byte {
	return onePagePDF("SPECIMEN\n" + title + "\nA fictional document. Document fictif.")
}

package registration

import (
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// The refusals of a level.
var (
	ErrAboveOwnLevel = fault.Refusal("problem.above_own_level")
	ErrPapersUnfiled = fault.Refusal("problem.papers_unfiled")
	ErrNoWaiver      = fault.Field("reference", "problem.no_waiver_at_al3")
	ErrOwnWord       = fault.Field("corroborator", "problem.corroborator_is_applicant")
	ErrSameFile      = fault.Refusal("problem.papers_same_file")
	ErrUnsigned      = fault.Field("signed", "problem.application_unsigned")
)

// CorroboratorKinds lists who may corroborate an identity (3.5a).
func CorroboratorKinds() []string {
	return []string{"employer", "college", "vital_statistics", "professional"}
}

// Corroboration is another party's word that someone is who they say (3.5a).
type Corroboration struct {
	Kind string        `gorm:"column:corroborator_kind" json:"party"`
	Who  string        `gorm:"column:corroborator" json:"who"`
	How  string        `gorm:"column:corroborated_how" json:"how"`
	On   calendar.Date `gorm:"column:corroborated_on" json:"on"`
}

func (c Corroboration) check(today calendar.Date, applicant people.Person) error {
	var kind, who, date error
	if IsApplicant(c.Who, applicant) {
		who = ErrOwnWord
	}
	if !slices.Contains(CorroboratorKinds(), c.Kind) {
		kind = fault.Field("corroborator_kind", "problem.corroborator_kind_missing")
	}
	if c.On.IsZero() || c.On.After(today) || c.On.Before(today.AddYears(-1)) {
		date = fault.Field("corroborated", "problem.corroborated_date")
	}
	return errors.Join(kind, who, checkKept("corroborator", c.Who, "problem.corroborator_missing"),
		checkKept("corroborated_how", c.How, "problem.corroborated_how_missing"), date)
}

// checkKept checks text about someone's identity that the trail will keep for good.
func checkKept(field, text, missing string) error {
	if err := people.CheckFilled(field, text, missing); err != nil {
		return err
	}
	return proofing.CheckNoBarredNumber(field, text)
}

// Proof is what a registrar saw. AL1 needs none of it.
type Proof struct {
	Level     people.Level
	Documents [2]proofing.Shown
	// Reference names the record of an earlier check, which stands in for documents at AL2 (3.2d).
	Reference string
	// The rest is for AL3 (3.5a, 3.6a).
	Corroboration Corroboration
	Copies        [2]evidence.Upload
	Application   evidence.Upload
	SignedByHand  bool
}

// Registration is the record of a level being given. It is never changed.
type Registration struct {
	ID             uuid.UUID     `json:"registration"`
	OrganizationID uuid.UUID     `json:"-"`
	PersonID       uuid.UUID     `json:"-"`
	RegistrarID    uuid.UUID     `json:"-"`
	Level          people.Level  `json:"level"`
	CheckID        uuid.NullUUID `json:"check"`
	// Operator made the check, when the registrar only filed its papers.
	Operator      string        `json:"operator,omitempty"`
	Corroboration Corroboration `gorm:"embedded" json:"corroboration,omitzero"`
	At            time.Time     `json:"-"`
}

// Kind makes a registration its own audit event.
func (r Registration) Kind() (audit.Class, string) {
	if r.Operator != "" {
		return audit.Change, "registration.papers_filed"
	}
	return audit.Change, "registration.recorded"
}

// mayVouch returns nil if the actor may give a level (10.3a), and otherwise why not.
func mayVouch(tx *gorm.DB, actor people.Actor, level people.Level) error {
	switch {
	case !actor.Has(Registrars()...) || actor.Has(people.SystemAdministrator) || actor.Level < people.AL2:
		return fault.ErrForbidden
	case level < people.AL1 || level > people.AL3:
		return fault.Field("level", "problem.level_missing")
	case level > actor.Level:
		return ErrAboveOwnLevel
	case level < people.AL3:
		return nil
	}
	unfiled, err := papersUnfiled(tx, actor.Person)
	if err == nil && unfiled {
		err = ErrPapersUnfiled
	}
	return err
}

// examine tells every problem with a proof at once, and returns the check to record.
func (s *Service) examine(proof Proof, applicant people.Person) (check proofing.Check, err error) {
	switch {
	case proof.Level < people.AL2:
		return check, nil
	case proof.Reference != "" && proof.Level == people.AL3:
		return check, ErrNoWaiver
	case proof.Reference != "":
		check = proofing.Check{Method: proofing.EarlierRecord, Passed: true, Reference: proof.Reference}
		return check, proofing.CheckReference(proof.Reference)
	}
	standard := proofing.Standard{Today: s.Clock.Today(), EveryPhoto: s.Policy.PhotoOnEveryDocument || proof.Level == people.AL3}
	check = proofing.Check{Method: proofing.InPerson, Passed: true}
	if check.Documents, err = standard.Examine(proof.Documents); proof.Level < people.AL3 {
		return check, err
	}
	var unsigned error
	if !proof.SignedByHand {
		unsigned = ErrUnsigned
	}
	return check, errors.Join(err, proof.Corroboration.check(s.Clock.Today(), applicant),
		proof.Copies[0].Required(), proof.Copies[1].Required(), proof.Application.Required(), unsigned)
}

// keep records a proof that passes examine, stores its papers, and sets the person's level.
func (s *Service) keep(tx *gorm.DB, registrar people.Actor, about audit.About, proof Proof, operator string) error {
	applicant, err := people.LoadPerson(tx, about.PersonID)
	if err != nil {
		return err
	}
	check, err := s.examine(proof, applicant)
	if err != nil {
		return err
	}
	if check.Passed {
		if check, err = s.Checks.Record(tx, registrar, about, check); err != nil {
			return err
		}
	}
	record := Registration{
		ID: people.NewID(), OrganizationID: about.OrganizationID, PersonID: about.PersonID, RegistrarID: registrar.ID,
		Level: proof.Level, CheckID: audit.OrNull(check.ID), Operator: operator, At: s.Clock.Now(),
	}
	if proof.Level == people.AL3 {
		record.Corroboration = proof.Corroboration
		if err := s.keepPapers(tx, registrar, record, proof); err != nil {
			return err
		}
	}
	if err := tx.Create(&record).Error; err != nil {
		return err
	}
	if err := s.Trail.Record(tx, registrar.From, about, record); err != nil {
		return err
	}
	return s.People.ChangePerson(tx, registrar.From, about, func(person *people.Person) { person.Level = proof.Level })
}

// keepPapers stores the two copies and the application, which are three different files (3.6a).
func (s *Service) keepPapers(tx *gorm.DB, registrar people.Actor, record Registration, proof Proof) error {
	filing := evidence.Filing{OrganizationID: record.OrganizationID, PersonID: record.PersonID, Purpose: evidence.Registration, MatterID: record.ID}
	labels := []string{"first_identity_document", "second_identity_document", "signed_application"}
	var digests []string
	for i, upload := range []evidence.Upload{proof.Copies[0], proof.Copies[1], proof.Application} {
		file, err := s.Vault.Unstage(tx, registrar, upload.Field, upload.Staged)
		if err != nil {
			return err
		}
		filing.Label = labels[i]
		stored, err := s.Vault.Store(tx, registrar, filing, file)
		if err != nil {
			return err
		}
		if slices.Contains(digests, stored.SHA256) {
			return ErrSameFile.On(upload.Field)
		}
		digests = append(digests, stored.SHA256)
	}
	return nil
}

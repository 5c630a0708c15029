package delegation

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// The refusals of what was brought to the desk.
var (
	ErrNotInPerson = fault.Field("in_person", "problem.delegate_not_in_person")
	ErrWrongProof  = fault.Field("proof", "problem.proof_unfit")
	ErrNotRanked   = fault.Field("ranked", "problem.relative_not_ranked")
	ErrStarted     = fault.Refusal("problem.delegation_no_pin")
)

// Presence is the clerk's word that the applicant is at the desk, and the ID they showed.
// There is no other way to verify a delegate (P7a).
type Presence struct {
	InPerson bool
	// Documents are the photo ID and, if one was shown, a second document.
	Documents [2]proofing.Shown
}

// Papers is everything that an applicant brings.
type Papers struct {
	Presence
	// Person is the ID of one of the people known, or SomeoneNew.
	Person string
	Proof  Proof
	// Ranked is the clerk's finding that the patient cannot decide, and that no willing relative ranks higher.
	Ranked bool
	Choice
	PhotoID, Form, Support evidence.Upload
	// Further is the death certificate that goes with a will, and otherwise optional.
	Further evidence.Upload
}

// Handover is a delegate's PIN on its way to them.
type Handover struct {
	Delegation uuid.UUID
	enrolment.Slip
	// HasAccount says whether they redeem it signed in, or enrol with it.
	HasAccount bool
}

// Grant records a delegation with its documents, and issues the PIN that starts it.
func (s *Service) Grant(ctx context.Context, clerk people.Actor, intake Intake, papers Papers) (handover Handover, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		p, err := s.prepare(tx, clerk, intake)
		if err != nil {
			return err
		}
		person, unidentified := p.identify(papers.Person)
		// Only a decision-maker, who brings other papers, may get an account on one identity document (3.2c, P7a).
		needsSecond := p.Authority == Chosen && !person.HasAccount || person.ID != uuid.Nil && person.NeedsSecondDocument()
		documents, unverified := s.examine(papers.Presence, needsSecond)
		grant, unproven := s.draft(p, papers)
		if err := errors.Join(unidentified, unverified, unproven); err != nil {
			return err
		}
		if grant.DelegateID, err = s.enter(tx, clerk, p, person); err != nil {
			return err
		}
		check, err := s.verify(tx, clerk, grant, documents)
		if err != nil {
			return err
		}
		grant.CheckID = audit.OrNull(check.ID)
		if err := s.insert(tx, clerk, grant); err != nil {
			return err
		}
		if err := s.keep(tx, clerk, grant, papers); err != nil {
			return err
		}
		if intake.RequestID != uuid.Nil {
			if err := s.settle(tx, clerk.From, requestSettled{Request: intake.RequestID, Outcome: Completed}); err != nil {
				return err
			}
		}
		handover, err = s.handOver(tx, clerk, grant, check)
		return err
	})
	return handover, err
}

// examine asks for a primary document with a true photo. A health card is not one here (P4).
func (s *Service) examine(presence Presence, needsSecond bool) (documents []proofing.Document, err error) {
	var absent error
	if !presence.InPerson {
		absent = ErrNotInPerson
	}
	standard := proofing.Standard{Today: s.Clock.Today(), EveryPhoto: true}
	photoID, kind, err := standard.ExamineOne(proofing.Field(0), presence.Documents[0])
	switch {
	case err != nil:
	case !kind.Primary:
		err = fault.Field(proofing.Field(0), "problem.photo_id_not_primary")
	case presence.Documents[1].Kind != "":
		standard.EveryPhoto = s.Checks.Policy.PhotoOnEveryDocument
		documents, err = standard.Examine(presence.Documents)
	case needsSecond:
		err = fault.Field(proofing.Field(1), "problem.second_document_needed")
	default:
		documents = []proofing.Document{photoID}
	}
	return documents, errors.Join(err, absent)
}

// draft is the grant that the papers support, still without its delegate.
func (s *Service) draft(p Prepared, papers Papers) (Grant, error) {
	today := s.Clock.Today()
	grant := Grant{
		ID: people.NewID(), OrganizationID: p.Patient.OrganizationID, PatientID: p.Patient.ID,
		Standing: p.Standing, Scope: p.Scope, UntilSixteen: !p.Sixteenth.IsZero(),
	}
	problems := []error{papers.PhotoID.Required()}
	if p.Authority == Chosen {
		return grant, problems[0]
	}
	problems = append(problems, papers.Form.Required())
	if grant.Proof = papers.Proof; !slices.Contains(p.Authority.Proofs(), papers.Proof) {
		problems = append(problems, ErrWrongProof)
	}
	problems = append(problems, papers.Support.Required(), papers.Further.Unfit)
	if papers.Proof == Will && papers.Further.IsBlank() {
		problems = append(problems, fault.Field(papers.Further.Field, "problem.death_certificate_missing"))
	}
	if p.Authority == Relative && !papers.Ranked {
		problems = append(problems, ErrNotRanked)
	}
	var err error
	grant.Scope, err = papers.Scope(today)
	return grant, errors.Join(append(problems, err)...)
}

// enter puts the applicant on file, unless they are already.
func (s *Service) enter(tx *gorm.DB, clerk people.Actor, p Prepared, person Known) (uuid.UUID, error) {
	if person.ID != uuid.Nil {
		return person.ID, nil
	}
	added, err := s.People.AddPerson(tx, clerk.From, p.Patient.OrganizationID,
		people.Person{Name: p.Applicant.Name, BirthDate: p.Applicant.BirthDate, Contact: p.Applicant.Contact})
	return added.ID, err
}

func (s *Service) verify(tx *gorm.DB, clerk people.Actor, grant Grant, documents []proofing.Document) (proofing.Check, error) {
	if grant.hasParty(clerk) {
		return proofing.Check{}, ErrOwnCase
	}
	return s.Checks.Record(tx, clerk, grant.aboutDelegate(), proofing.Check{Method: proofing.InPerson, Passed: true, Documents: documents})
}

// insert stores a grant, unless the same two people have one that has not ended.
func (s *Service) insert(tx *gorm.DB, grantor people.Actor, grant Grant) error {
	if grant.DelegateID == grant.PatientID {
		return ErrSelf
	}
	earlier, err := s.lockOne(tx, openBetween, grant.DelegateID, grant.PatientID)
	if err == nil {
		err = s.closeIfEnded(tx, earlier)
	}
	if err != nil && !errors.Is(err, fault.ErrNotFound) {
		return err
	}
	grant.GrantedBy, grant.GrantedAt = grantor.ID, s.Clock.Now()
	if err = tx.Create(&grant).Error; database.Violates(err, "one_open_delegation") {
		return ErrAlready
	}
	if err != nil {
		return err
	}
	return s.Trail.Record(tx, grantor.From, grant.aboutPatient(), granted{grant.mention(), grant.Standing, grant.Scope, grant.Proof, grant.CheckID})
}

// keep stores the copies (P7b). The photo ID is about the delegate; the rest is about the patient.
func (s *Service) keep(tx *gorm.DB, clerk people.Actor, grant Grant, papers Papers) error {
	err := s.Vault.Keep(tx, clerk, grant.filing(grant.aboutDelegate(), "photo_id"), papers.PhotoID)
	store := func(label string, upload evidence.Upload) {
		if err == nil && grant.Authority != Chosen {
			err = s.Vault.Keep(tx, clerk, grant.filing(grant.aboutPatient(), label), upload)
		}
	}
	store("delegation_form", papers.Form)
	store(string(papers.Proof), papers.Support)
	if papers.Proof == Will {
		store("death_certificate", papers.Further)
	} else {
		store("further_document", papers.Further)
	}
	return err
}

func (g Grant) filing(about audit.About, label string) evidence.Filing {
	return evidence.Filing{OrganizationID: about.OrganizationID, PersonID: about.PersonID, Purpose: evidence.Delegation, MatterID: g.ID, Label: label}
}

func (s *Service) handOver(tx *gorm.DB, clerk people.Actor, grant Grant, check proofing.Check) (handover Handover, err error) {
	handover.Delegation = grant.ID
	if handover.HasAccount, err = credential.Exists(tx, grant.DelegateID); err != nil {
		return Handover{}, err
	}
	handover.Slip, err = s.Enrolments.IssuePIN(tx, clerk.From, check, grant.PatientID)
	return handover, err
}

// Reissue replaces a PIN that was lost or has expired. The delegate comes in with their photo ID again;
// their other papers are on file.
func (s *Service) Reissue(ctx context.Context, clerk people.Actor, id uuid.UUID, presence Presence) (handover Handover, err error) {
	if !clerk.Has(people.Clerk) {
		return Handover{}, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, "g.id = ? AND g.organization_id IN ?", id, clerk.Where(people.Clerk))
		if err != nil {
			return err
		}
		if d.State != Waiting {
			return ErrStarted
		}
		var opensOwnRecord bool
		err = tx.Raw(`SELECT EXISTS (SELECT FROM patients f WHERE id = ? AND NOT EXISTS (SELECT FROM accounts WHERE person_id = f.id))`,
			d.DelegateID).Scan(&opensOwnRecord).Error
		if err != nil {
			return err
		}
		documents, err := s.examine(presence, opensOwnRecord)
		if err != nil {
			return err
		}
		check, err := s.verify(tx, clerk, d.Grant, documents)
		if err == nil {
			handover, err = s.handOver(tx, clerk, d.Grant, check)
		}
		return err
	})
	return handover, err
}

package registration

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Profile is what one viewer may know of one person (10.4a), and what they may do about them.
type Profile struct {
	Member
	UserID, MRN string
	// Private is true for the roles that handle identity. Others get no birth date, phone number or Records.
	Private      bool
	Designations people.Designations
	Workplaces   []Workplace
	Entitlements []entitlement.Listed
	Records      []Record
	// CodeExpiresAt is set while a set-up code is open.
	CodeExpiresAt *time.Time
	// Duplicate holds or closed the record, and Barred says so.
	Duplicate Duplicate
	Barred    error
	May       Permissions
	// Bars and Revocation are for those who may stop staff accounts.
	Bars proofing.Bars
	// Revocation is the latest, if the viewer's organization made it.
	Revocation Revocation
	// PapersDue is true for a first officer whose AL3 rests on the operator's word.
	PapersDue bool
}

// Revocation is why and when an account ended. Its ID is that of the case, or uuid.Nil if there is none.
type Revocation struct {
	ID       uuid.UUID
	Ground   string
	OpenedAt time.Time
}

// Permissions is what the viewer may do to the record as a whole.
type Permissions struct {
	Amend, IssueCode, WithdrawCode, FilePapers bool
	// Levels are those at which they may check the person's identity.
	Levels []people.Level
}

// Workplace is a member of staff at one of the viewer's organizations.
type Workplace struct {
	people.Organization
	Roles []people.Role
	// GroupSponsor is true when a group makes them a sponsor.
	GroupSponsor bool
	Registrar    Standing
	// Appointable and Actions are what the viewer may do here.
	Appointable []people.Role
	Actions     []Action
}

// Record is a registration with what stands behind it.
type Record struct {
	Registration
	Registrar people.Name      `gorm:"embedded"`
	Check     proofing.Check   `gorm:"-"`
	Papers    []evidence.Filed `gorm:"-"`
}

// Profile opens a person's page, once the trail has recorded that.
func (s *Service) Profile(ctx context.Context, viewer people.Actor, id uuid.UUID) (p Profile, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if p, err = s.outline(tx, viewer, id); err != nil {
			return err
		}
		if p.Capacity == people.AsStaff {
			if err := s.fillStaff(tx, viewer, &p); err != nil {
				return err
			}
		}
		return s.Trail.Record(tx, viewer.From, p.About(), personViewed{})
	})
	if err != nil {
		return Profile{}, err
	}
	for i, record := range p.Records {
		if p.Records[i].Papers, err = s.Vault.Filed(ctx, viewer, record.ID); err != nil {
			return Profile{}, err
		}
	}
	return p, nil
}

func (s *Service) outline(tx *gorm.DB, viewer people.Actor, id uuid.UUID) (p Profile, err error) {
	if p.Subject, err = people.Reach(tx, viewer, id, people.AsStaff.SeenBy()...); err != nil {
		return p, err
	}
	if p.Subject, err = people.Reach(tx, viewer, id, p.Capacity.SeenBy()...); err != nil {
		return p, err
	}
	if p.Family == "" {
		return p, fault.ErrNotFound
	}
	p.Private = slices.ContainsFunc(p.Organizations, func(organization uuid.UUID) bool {
		return viewer.Holds(people.PrivacyOfficer, organization) || p.Capacity == people.AsStaff && viewer.HoldsAny(organization, Registrars()...)
	})
	if !p.Private {
		p.Person = people.Person{ID: p.ID, Name: p.Name, Level: p.Level, Contact: people.Contact{Language: p.Language}}
	}
	if p.Account, err = s.accountState(tx, id); err != nil {
		return p, err
	}
	err = tx.Raw(`SELECT coalesce(user_id, ''), coalesce(mrn, '') FROM people LEFT JOIN patients USING (id)
		LEFT JOIN accounts ON person_id = id WHERE id = ?`, id).Row().Scan(&p.UserID, &p.MRN)
	return p, err
}

func (s *Service) fillStaff(tx *gorm.DB, viewer people.Actor, p *Profile) (err error) {
	if p.Designations, err = people.LoadDesignations(tx, p.ID); err != nil {
		return err
	}
	if p.Duplicate, err = standingDuplicate(tx, p.ID); err != nil {
		return err
	}
	if p.Barred = p.Duplicate.bar(); p.Barred == nil && viewer.ID == p.ID {
		p.Barred = ErrSelf
	}
	if err := fillPast(tx, viewer, p); err != nil {
		return err
	}
	for _, organization := range p.Organizations {
		workplace, err := loadWorkplace(tx, viewer, p.At(organization))
		if err != nil {
			return err
		}
		if p.Barred != nil {
			workplace.Appointable, workplace.Actions = nil, nil
		}
		p.Workplaces = append(p.Workplaces, workplace)
	}
	if p.Entitlements, err = entitlement.OfPerson(tx, p.ID); err != nil {
		return err
	}
	p.Entitlements = slices.DeleteFunc(p.Entitlements, func(e entitlement.Listed) bool { return !slices.Contains(p.Organizations, e.OrganizationID) })
	err = tx.Raw(`SELECT max(expires_at) FROM invitations WHERE person_id = ? AND patient_id IS NULL AND state = 'open' AND expires_at > ?`,
		p.ID, s.Clock.Now()).Row().Scan(&p.CodeExpiresAt)
	if err != nil || !p.Private {
		return err
	}
	if p.Records, err = loadRecords(tx, viewer, p.ID); err != nil || p.Barred != nil {
		return err
	}
	p.May, err = s.permissions(tx, viewer, p.Member, p.Bars)
	p.May.WithdrawCode = p.CodeExpiresAt != nil
	return err
}

// fillPast reads what bears on checking someone's identity again.
func fillPast(tx *gorm.DB, viewer people.Actor, p *Profile) error {
	proven, err := people.ProvenLevel(tx, p.Person)
	if err != nil {
		return err
	}
	p.PapersDue = proven < p.Level
	governed := viewer.Where(append(Filers(), people.ResponsiblePerson)...)
	if viewer.ID == p.ID || !slices.ContainsFunc(p.Organizations, func(id uuid.UUID) bool { return slices.Contains(governed, id) }) {
		return nil
	}
	if p.Bars, err = proofing.BarsOn(tx, p.ID); err != nil || p.Account != credential.Revoked {
		return err
	}
	return tx.Raw(`SELECT id, ground, opened_at FROM account_cases JOIN accounts USING (person_id, user_id)
		WHERE person_id = ? AND kind = 'revocation' AND organization_id IN ?`, p.ID, governed).Scan(&p.Revocation).Error
}

func loadWorkplace(tx *gorm.DB, viewer people.Actor, of audit.About) (w Workplace, err error) {
	if w.Organization, err = people.LoadOrganization(tx, of.OrganizationID); err != nil {
		return w, err
	}
	if w.Roles, w.GroupSponsor, err = rolesAt(tx, of); err != nil {
		return w, err
	}
	if w.Registrar, err = standingOf(tx, of); err != nil {
		return w, err
	}
	w.Actions = w.Registrar.Actions(viewer, w.ID)
	w.Appointable, err = appointable(tx, viewer, w.ID)
	return w, err
}

func loadRecords(tx *gorm.DB, viewer people.Actor, person uuid.UUID) (records []Record, err error) {
	err = tx.Raw(`SELECT r.*, given_name, middle_name, family_name FROM registrations r JOIN people p ON p.id = r.registrar_id
		WHERE r.person_id = ? AND r.organization_id IN ? ORDER BY r.id DESC`, person, viewer.Where(Filers()...)).Scan(&records).Error
	for i := 0; err == nil && i < len(records); i++ {
		if records[i].CheckID.Valid {
			records[i].Check, err = proofing.Load(tx, records[i].CheckID.UUID)
		}
	}
	return records, err
}

func (s *Service) permissions(tx *gorm.DB, viewer people.Actor, m Member, bars proofing.Bars) (may Permissions, err error) {
	switch err := proofing.MayRegister(tx, viewer.ID); {
	case errors.Is(err, proofing.ErrRegistrarSuspended):
		return may, nil
	case err != nil:
		return may, err
	}
	if may.FilePapers, err = papersUnfiled(tx, m.Person); err != nil {
		return may, err
	}
	if !slices.ContainsFunc(m.Organizations, func(organization uuid.UUID) bool { return viewer.HoldsAny(organization, Registrars()...) }) {
		return may, nil
	}
	noCode, noAmending := s.mayIssueCode(tx, viewer, m), mayAmend(tx, viewer, m)
	if err := errors.Join(noCode, noAmending); err != nil && fault.KindOf(err) == 0 {
		return may, err
	}
	may.Amend, may.IssueCode = noAmending == nil, noCode == nil && bars.Err() == nil
	if bars.InDoubt || m.Account == "" && !viewer.HoldsAny(m.Home, Registrars()...) {
		return may, nil
	}
	lowest := m.lowestNextLevel()
	if bars.DocumentsDue {
		lowest = max(lowest, people.AL2)
	}
	for level := lowest; level <= viewer.Level; level++ {
		may.Levels = append(may.Levels, level)
	}
	return may, nil
}

// MayVouch returns nil if the actor may register at a level, and otherwise why not.
func (s *Service) MayVouch(ctx context.Context, actor people.Actor, level people.Level) error {
	db := s.DB.WithContext(ctx)
	if err := proofing.MayRegister(db, actor.ID); err != nil {
		return err
	}
	return mayVouch(db, actor, level)
}

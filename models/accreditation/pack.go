package accreditation

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/review"
)

// Pack is one organization's evidence at one moment.
type Pack struct {
	Organization people.Organization
	At           time.Time
	// Sections is nil until a large installation's first count is ready.
	Sections []Section
	// CountedAt is when the data was counted. Recounting is true if that was long enough ago to count again.
	CountedAt   time.Time
	Recounting  bool
	Settings    Settings
	Attestation Attestation
	Attester    string
	Exemptions  []Exemption
	Changes     []PolicyChange
	// Review is the last access review that finished. Its ClosedAt is nil if none has.
	Review   review.Campaign
	Outcomes map[review.Outcome]int
	Staff    []review.Account
	Trail    oversight.Health
}

// Section is the rules on one subject.
type Section struct {
	Name     string
	Findings []Finding
}

// Finding is how one rule stands.
type Finding struct {
	Rule string
	// Settings names those of the pack's that bear on the rule.
	Settings []string
	Evidence []Evidence
}

// Evidence is one count from the data.
type Evidence struct {
	ID    string
	Count int
	// Breach is true if the count should be zero.
	Breach bool
	// Either is true if the count stands for yes (1) or no (0).
	Either bool
}

// Fails reports whether there is something that there should not be.
func (e Evidence) Fails() bool { return e.Breach && e.Count > 0 }

// Fails reports whether the data shows a breach of the rule.
func (f Finding) Fails() bool { return slices.ContainsFunc(f.Evidence, Evidence.Fails) }

// Checked reports whether the data could show one.
func (f Finding) Checked() bool {
	return slices.ContainsFunc(f.Evidence, func(e Evidence) bool { return e.Breach })
}

// Findings lists those that pick chooses.
func (p Pack) Findings(pick func(Finding) bool) (picked []Finding) {
	for _, section := range p.Sections {
		for _, finding := range section.Findings {
			if pick(finding) {
				picked = append(picked, finding)
			}
		}
	}
	return picked
}

// Exempt reports whether a rule has an exemption in force.
func (p Pack) Exempt(rule string) bool {
	return slices.ContainsFunc(p.Exemptions, func(e Exemption) bool {
		return e.Rule == rule && e.EndedAt == nil && !e.Deadline.Before(calendar.DateOf(p.At))
	})
}

type section struct {
	name  string
	rules []rule
}

func sections() []section {
	return []section{
		{"patients", patientRules()}, {"registration", registrationRules()}, {"suspension", suspensionRules()},
		{"authentication", authenticationRules()}, {"federation", federationRules()}, {"audit", auditRules()}, {"support", supportRules()},
	}
}

// RuleIDs lists every rule.
func RuleIDs() (ids []string) {
	for _, section := range sections() {
		for _, rule := range section.rules {
			ids = append(ids, rule.id)
		}
	}
	return ids
}

type packRead struct {
	Failures   []string `json:"failures,omitempty"`
	Downloaded bool     `json:"downloaded"`
}

func (packRead) Kind() (audit.Class, string) { return audit.Access, "accreditation.pack_read" }

// ErrCounting means a large installation has no count to put in a download yet.
var ErrCounting = fault.Refusal("problem.pack_counting")

// Pack shows an organization's evidence to one of its overseers.
func (s *Service) Pack(ctx context.Context, overseer people.Actor, organization uuid.UUID) (Pack, error) {
	pack, err := s.assemble(ctx, overseer, organization)
	if err != nil {
		return Pack{}, err
	}
	return pack, s.recordReading(ctx, overseer, pack, packRead{})
}

// Download writes the pack as a signed ZIP file, with the list of accounts and what page makes of it in each language.
// After an error, what was written must be thrown away.
func (s *Service) Download(ctx context.Context, overseer people.Actor, organization uuid.UUID, w io.Writer, page func(io.Writer, Pack, people.Language) error) error {
	pack, err := s.assemble(ctx, overseer, organization)
	switch {
	case err != nil:
		return err
	case pack.Sections == nil:
		return ErrCounting
	}
	if err := s.Oversight.Ledger.CheckKey(s.DB.WithContext(ctx)); err != nil {
		return err
	}
	parts := []ledger.Part{{Name: "accounts.csv", Write: func(w io.Writer) error {
		_, err := s.Reviews.WriteAccountList(s.DB.WithContext(ctx), pack.Organization.ID, w)
		return err
	}}}
	for _, lang := range []people.Language{people.English, people.French} {
		parts = append(parts, ledger.Part{Name: "pack-" + string(lang) + ".html", Write: func(w io.Writer) error { return page(w, pack, lang) }})
	}
	if err := s.Oversight.Ledger.Bundle(w, parts...); err != nil {
		return err
	}
	return s.recordReading(ctx, overseer, pack, packRead{Downloaded: true})
}

// assemble verifies and counts everything there and then, while the trail is short.
func (s *Service) assemble(ctx context.Context, overseer people.Actor, organization uuid.UUID) (Pack, error) {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return Pack{}, err
	}
	long, err := ledger.IsLong(s.DB.WithContext(ctx))
	if err == nil && !long {
		_, err = s.Oversight.Verify(ctx, overseer.From)
	}
	if err != nil && !errors.Is(err, ledger.ErrNoKey) {
		return Pack{}, err
	}
	pack, count := Pack{At: s.Clock.Now(), Settings: s.Settings}, s.takeCensus
	if long {
		count = s.storedCensus
	}
	err = s.Oversight.Ledger.Snapshot(ctx, func(tx *gorm.DB) error {
		if err := s.gather(tx, organization, &pack); err != nil {
			return err
		}
		taken, err := count(tx, organization)
		pack.judge(taken)
		return err
	})
	return pack, err
}

func (s *Service) recordReading(ctx context.Context, overseer people.Actor, pack Pack, event packRead) error {
	for _, failure := range pack.Findings(Finding.Fails) {
		event.Failures = append(event.Failures, failure.Rule)
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		err := s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: pack.Organization.ID}, event)
		if err != nil || !pack.Recounting {
			return err
		}
		return s.Jobs.Enqueue(tx, Recount{pack.Organization.ID})
	})
}

func (s *Service) gather(tx *gorm.DB, organization uuid.UUID, pack *Pack) error {
	errs := make([]error, 6)
	pack.Organization, errs[0] = people.LoadOrganization(tx, organization)
	pack.Attestation, errs[1] = lastAttestation(tx, organization)
	pack.Trail, errs[2] = s.Oversight.Health(tx)
	pack.Staff, errs[3] = s.Reviews.StaffAccounts(tx, organization)
	if pack.Review, errs[4] = s.Reviews.Last(tx, organization); errors.Is(errs[4], fault.ErrNotFound) {
		errs[4] = nil
	}
	pack.Outcomes, errs[5] = outcomesOf(tx, pack.Review)
	names, err := people.NamesOf(tx, []uuid.UUID{pack.Attestation.AttestedBy})
	pack.Attester = names[pack.Attestation.AttestedBy]
	return errors.Join(append(errs, err,
		tx.Where("organization_id = ?", organization).Order("id DESC").Find(&pack.Exemptions).Error,
		tx.Where("organization_id = ?", organization).Order("id DESC").Find(&pack.Changes).Error)...)
}

func outcomesOf(tx *gorm.DB, campaign review.Campaign) (map[review.Outcome]int, error) {
	var tallies []struct {
		Outcome review.Outcome
		Count   int
	}
	err := tx.Raw(`SELECT outcome, count(*) FROM review_items WHERE review_id = ? GROUP BY outcome`, campaign.ID).Scan(&tallies).Error
	outcomes := map[review.Outcome]int{}
	for _, tally := range tallies {
		outcomes[tally.Outcome] = tally.Count
	}
	return outcomes, err
}

// judge sets the evidence beside each rule. With no census there are no findings.
func (p *Pack) judge(taken census) {
	if p.CountedAt, p.Recounting = taken.At, !taken.freshAt(p.At); taken.Counts == nil {
		return
	}
	for _, section := range sections() {
		judged := Section{Name: section.name}
		for _, rule := range section.rules {
			finding := Finding{Rule: rule.id, Settings: rule.settings}
			for _, m := range rule.measures {
				count := taken.Counts[m.id]
				if m.read != nil {
					count = m.read(*p)
				}
				finding.Evidence = append(finding.Evidence, Evidence{m.id, count, m.breach, m.either})
			}
			judged.Findings = append(judged.Findings, finding)
		}
		p.Sections = append(p.Sections, judged)
	}
}

package accreditation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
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
	Sections     []Section
	Settings     Settings
	Attestation  Attestation
	Attester     string
	Exemptions   []Exemption
	Changes      []PolicyChange
	// Review is the last access review that finished. Its ClosedAt is nil if none has.
	Review   review.Campaign
	Outcomes map[review.Outcome]int
	Accounts []review.Account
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

// quickChain is the longest chain that is verified afresh for each pack. A longer one shows the daily verification.
const quickChain = 100_000

type packRead struct {
	Failures   []string `json:"failures,omitempty"`
	Downloaded bool     `json:"downloaded"`
}

func (packRead) Kind() (audit.Class, string) { return audit.Access, "accreditation.pack_read" }

// Pack gathers an organization's evidence for one of its overseers, to show or to download.
func (s *Service) Pack(ctx context.Context, overseer people.Actor, organization uuid.UUID, download bool) (Pack, error) {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return Pack{}, err
	}
	db := s.DB.WithContext(ctx)
	head, err := ledger.Head(db)
	if err == nil && head.Last <= quickChain && s.Oversight.Ledger.Key != nil {
		_, err = s.Oversight.Verify(ctx, overseer.From)
	}
	if err != nil {
		return Pack{}, err
	}
	pack := Pack{At: s.Clock.Now(), Settings: s.Settings}
	if err := s.Oversight.Ledger.Snapshot(ctx, func(tx *gorm.DB) error { return s.gather(tx, organization, &pack) }); err != nil {
		return Pack{}, err
	}
	event := packRead{Downloaded: download}
	for _, failure := range pack.Findings(Finding.Fails) {
		event.Failures = append(event.Failures, failure.Rule)
	}
	return pack, s.Trail.Record(db, overseer.From, audit.About{OrganizationID: organization}, event)
}

func (s *Service) gather(tx *gorm.DB, organization uuid.UUID, pack *Pack) error {
	errs := make([]error, 6)
	pack.Organization, errs[0] = people.LoadOrganization(tx, organization)
	pack.Attestation, errs[1] = lastAttestation(tx, organization)
	pack.Trail, errs[2] = s.Oversight.Health(tx)
	pack.Accounts, errs[3] = s.Reviews.Accounts(tx, organization)
	if pack.Review, errs[4] = s.Reviews.Last(tx, organization); errors.Is(errs[4], fault.ErrNotFound) {
		errs[4] = nil
	}
	pack.Outcomes, errs[5] = outcomesOf(tx, pack.Review)
	names, err := people.NamesOf(tx, []uuid.UUID{pack.Attestation.AttestedBy})
	pack.Attester = names[pack.Attestation.AttestedBy]
	err = errors.Join(append(errs, err,
		tx.Where("organization_id = ?", organization).Order("id DESC").Find(&pack.Exemptions).Error,
		tx.Where("organization_id = ?", organization).Order("id DESC").Find(&pack.Changes).Error)...)
	if err != nil {
		return err
	}
	g := &gathering{Service: s, tx: tx, pack: pack}
	g.names.Org, g.names.Now, g.names.Today, g.names.Zone = organization, pack.At, s.Clock.Today(), s.Clock.Zone.String()
	for _, section := range sections() {
		findings, err := g.measure(section.rules)
		if err != nil {
			return err
		}
		pack.Sections = append(pack.Sections, Section{section.name, findings})
	}
	return nil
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

func (g *gathering) measure(rules []rule) (findings []Finding, err error) {
	for _, rule := range rules {
		finding := Finding{Rule: rule.id, Settings: rule.settings}
		for _, m := range rule.measures {
			count, err := m.count(g)
			if err != nil {
				return nil, fmt.Errorf("rule %s, %s: %w", rule.id, m.id, err)
			}
			finding.Evidence = append(finding.Evidence, Evidence{m.id, count, m.breach, m.either})
		}
		findings = append(findings, finding)
	}
	return findings, nil
}

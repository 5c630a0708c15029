package accreditation

import (
	"context"
	"errors"
	"fmt"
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
	System       System
	// Sections is nil until a large installation's first count is ready.
	Sections []Section
	// CountedAt is when the data was counted. Recounting is true if that was long enough ago to count again.
	CountedAt  time.Time
	Recounting bool
	Settings   Settings
	Departures []Departure
	// Samples are the registers that a reviewer can draw records from.
	Samples         []Sample
	Attestation     Attestation
	Attester        string
	Recommendations []Recommendation
	Exemptions      []Exemption
	Changes         []PolicyChange
	// Review is the last access review that finished. Its ClosedAt is nil if none has.
	Review   review.Campaign
	Outcomes map[review.Outcome]int
	Staff    []review.Account
	Trail    oversight.Health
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

// Download writes a signed ZIP file: what page makes of the pack in each language, the list of accounts,
// every failure and every register. After an error, what was written must be thrown away.
func (s *Service) Download(ctx context.Context, overseer people.Actor, organization uuid.UUID, w io.Writer, page func(io.Writer, Pack, people.Language) error) error {
	pack, err := s.assemble(ctx, overseer, organization)
	switch {
	case err != nil:
		return err
	case pack.Sections == nil:
		return ErrCounting
	}
	db := s.DB.WithContext(ctx)
	if err := s.Oversight.Ledger.CheckKey(db); err != nil {
		return err
	}
	var parts []ledger.Part
	for _, lang := range []people.Language{people.English, people.French} {
		parts = append(parts, ledger.Part{Name: "pack-" + string(lang) + ".html", Write: func(w io.Writer) error { return page(w, pack, lang) }})
	}
	parts = append(parts, ledger.Part{Name: "accounts.csv", Write: func(w io.Writer) error {
		_, err := s.Reviews.WriteAccountList(db, pack.Organization.ID, w)
		return err
	}})
	read := reading{s.survey(db, pack.Organization.ID), overseer}
	read.pack = &pack
	parts = append(parts, ledger.Part{Name: "failures.csv", Write: read.writeFailures})
	for _, r := range registers() {
		parts = append(parts, ledger.Part{Name: r.name + ".csv", Write: func(w io.Writer) error { return read.write(r, w) }})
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
	count := s.takeCensus
	if long {
		count = s.storedCensus
	}
	var pack Pack
	err = s.Oversight.Ledger.Snapshot(ctx, func(tx *gorm.DB) error {
		if pack, err = s.gather(tx, organization); err != nil {
			return fmt.Errorf("gather the pack: %w", err)
		}
		data, err := count(tx, organization)
		if err != nil {
			return err
		}
		pack.CountedAt, pack.Recounting = data.At, !data.freshAt(pack.At)
		if data.Counts == nil {
			return nil
		}
		records := s.survey(tx, organization)
		records.pack = &pack
		own, err := records.take(measures(isPrompt))
		pack.Sections = judge(data, own, overseer.Holds(people.PrivacyOfficer, organization))
		pack.Samples = samples(data, own)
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

// gather reads all of a pack but what is counted.
func (s *Service) gather(tx *gorm.DB, organization uuid.UUID) (pack Pack, err error) {
	pack = Pack{At: s.Clock.Now(), Settings: s.Settings, Departures: departuresUnder(s.Settings)}
	if pack.Organization, err = people.LoadOrganization(tx, organization); err != nil {
		return Pack{}, err
	}
	if pack.System, err = s.describe(tx); err != nil {
		return Pack{}, err
	}
	if pack.Trail, err = s.Oversight.Health(tx); err != nil {
		return Pack{}, err
	}
	if err := s.gatherAccounts(tx, &pack); err != nil {
		return Pack{}, err
	}
	return pack, gatherRecords(tx, &pack)
}

func (s *Service) gatherAccounts(tx *gorm.DB, pack *Pack) (err error) {
	if pack.Staff, err = s.Reviews.StaffAccounts(tx, pack.Organization.ID); err != nil {
		return err
	}
	if pack.Review, err = s.Reviews.Last(tx, pack.Organization.ID); err != nil && !errors.Is(err, fault.ErrNotFound) {
		return err
	}
	var tallies []struct {
		Outcome review.Outcome
		Count   int
	}
	err = tx.Raw(`SELECT outcome, count(*) FROM review_items WHERE review_id = ? GROUP BY outcome`, pack.Review.ID).Scan(&tallies).Error
	pack.Outcomes = map[review.Outcome]int{}
	for _, tally := range tallies {
		pack.Outcomes[tally.Outcome] = tally.Count
	}
	return err
}

// gatherRecords reads what the organization's officers have written for the pack.
func gatherRecords(tx *gorm.DB, pack *Pack) (err error) {
	if pack.Attestation, err = lastAttestation(tx, pack.Organization.ID); err != nil {
		return err
	}
	names, err := people.NamesOf(tx, []uuid.UUID{pack.Attestation.AttestedBy})
	if err != nil {
		return err
	}
	pack.Attester = names[pack.Attestation.AttestedBy]
	latestFirst := tx.Where("organization_id = ?", pack.Organization.ID).Order("id DESC").Session(&gorm.Session{})
	if err := latestFirst.Find(&pack.Recommendations).Error; err != nil {
		return err
	}
	if err := latestFirst.Find(&pack.Exemptions).Error; err != nil {
		return err
	}
	return latestFirst.Find(&pack.Changes).Error
}

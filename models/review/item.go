package review

import (
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/entitlement"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
)

// Outcome is what became of an item.
type Outcome string

// The outcomes.
const (
	Waiting    Outcome = "waiting"
	Kept       Outcome = "kept"
	Removed    Outcome = "removed"
	Lapsed     Outcome = "lapsed"     // It ended some other way before anyone decided.
	Unreviewed Outcome = "unreviewed" // Nobody had decided when the next review opened.
)

// Outcomes lists them, those that most need a reader's attention first.
func Outcomes() []Outcome { return []Outcome{Unreviewed, Waiting, Removed, Lapsed, Kept} }

// Item is one access to keep or remove: an entitlement or, without one, an account and its roles.
type Item struct {
	ID            uuid.UUID
	PersonID      uuid.UUID
	Person        people.Name `gorm:"embedded;embeddedPrefix:person_"`
	EntitlementID uuid.NullUUID
	ServiceID     uuid.UUID
	Service       entitlement.Service `gorm:"-"`
	Roles         []people.Role       `gorm:"serializer:json"`
	SponsorID     uuid.NullUUID
	LastUsedAt    *time.Time
	Outcome       Outcome
	Reason        string
	Decider       people.Name `gorm:"embedded;embeddedPrefix:decider_"`
	DecidedAt     *time.Time
	// UserID and Account are the holder's as they are now.
	UserID  string
	Account credential.Facts `gorm:"embedded"`
	// Suspended is true if the holder cannot sign in at present.
	Suspended bool `gorm:"-"`
	// WaitsFor names, in a report, who can decide an item that is still waiting.
	WaitsFor []string `gorm:"-"`
}

// IsAccount reports whether the item is the account itself.
func (i Item) IsAccount() bool { return !i.EntitlementID.Valid }

// items lists a campaign's items that have one of the outcomes, by person, each account before its entitlements.
func (s *Service) items(tx *gorm.DB, c Campaign, outcomes ...Outcome) (items []Item, err error) {
	err = tx.Raw(`SELECT i.*, e.service_id, a.user_id,
			f.suspended_at, f.suspended_until, f.revoked_at, f.idle_since, f.staff, f.deceased, f.notified_at,
			p.given_name person_given_name, p.middle_name person_middle_name, p.family_name person_family_name,
			d.given_name decider_given_name, d.middle_name decider_middle_name, d.family_name decider_family_name
		FROM review_items i JOIN people p ON p.id = i.person_id LEFT JOIN people d ON d.id = i.decided_by
			LEFT JOIN entitlements e ON e.id = i.entitlement_id
			LEFT JOIN accounts a ON a.person_id = p.id LEFT JOIN account_facts f ON f.person_id = p.id
		WHERE review_id = ? AND outcome IN ?
		ORDER BY lower(p.family_name), lower(p.given_name), p.id, entitlement_id NULLS FIRST`, c.ID, outcomes).Scan(&items).Error
	if err != nil || len(items) == 0 {
		return nil, err
	}
	catalogue, err := entitlement.LoadCatalogue(tx)
	for i := range items {
		items[i].Service, _ = catalogue.Find(items[i].ServiceID)
		items[i].Suspended = items[i].Account.StateAt(s.Clock.Now(), s.Policy) == credential.Suspended
	}
	return items, err
}

// panel is who can sign in and answer for an organization now. It is worked out
// afresh each time, so that no item is stranded when its reviewer leaves.
type panel struct {
	sponsors, responsible, authority []uuid.UUID
	overdue                          bool
}

func (s *Service) panelOf(tx *gorm.DB, c Campaign) (p panel, err error) {
	p.overdue = c.OverdueAt(s.Clock.Now())
	if p.sponsors, err = s.Lifecycle.ActiveHolders(tx, c.OrganizationID, people.Sponsor); err != nil {
		return panel{}, err
	}
	if p.responsible, err = s.Lifecycle.ActiveHolders(tx, c.OrganizationID, people.ResponsiblePerson); err != nil {
		return panel{}, err
	}
	p.authority, err = s.Lifecycle.ActiveHolders(tx, c.OrganizationID, people.RegistrationAuthority)
	return p, err
}

// reviewers lists who may decide an item: its own sponsor, failing them any sponsor, then the responsible
// person, then the registration authority. Officers' accounts skip the sponsors. Once it is overdue, the
// responsible person may decide it too. Nobody is ever among the reviewers of their own access.
func (p panel) reviewers(item Item) []uuid.UUID {
	first := func(ranks ...[]uuid.UUID) []uuid.UUID {
		for _, rank := range ranks {
			if others := slices.DeleteFunc(slices.Clone(rank), func(id uuid.UUID) bool { return id == item.PersonID }); len(others) > 0 {
				return others
			}
		}
		return nil
	}
	seniors, sponsors := first(p.responsible, p.authority), first(p.sponsors)
	switch {
	case len(sponsors) == 0 || slices.ContainsFunc(item.Roles, isOffice):
		return seniors
	case slices.Contains(sponsors, item.SponsorID.UUID):
		sponsors = []uuid.UUID{item.SponsorID.UUID}
	}
	if !p.overdue {
		return sponsors
	}
	return append(sponsors, slices.DeleteFunc(seniors, func(id uuid.UUID) bool { return slices.Contains(sponsors, id) })...)
}

func isOffice(role people.Role) bool {
	return role == people.Sponsor || role == people.SystemAdministrator || slices.Contains(lifecycle.Governors(), role)
}

// share lists the waiting items that one person may decide.
func (s *Service) share(tx *gorm.DB, c Campaign, reviewer uuid.UUID) ([]Item, error) {
	waiting, err := s.items(tx, c, Waiting)
	if err != nil {
		return nil, err
	}
	panel, err := s.panelOf(tx, c)
	return slices.DeleteFunc(waiting, func(item Item) bool { return !slices.Contains(panel.reviewers(item), reviewer) }), err
}

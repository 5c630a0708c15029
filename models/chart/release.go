package chart

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// MaxDelay is the longest that a result can be delayed, in days.
const MaxDelay = 365

// RuleMakers are the roles that decide when results are shown.
func RuleMakers() []people.Role {
	return []people.Role{people.ResponsiblePerson, people.PrivacyOfficer, people.SystemAdministrator}
}

// Rule keeps a kind of result from an organization's patients and their delegates, for some days or for good.
type Rule struct {
	ID             uuid.UUID `json:"-"`
	OrganizationID uuid.UUID `json:"-"`
	Kind           Kind      `json:"results"`
	// Code is set for OneTest.
	Code     string `json:"code,omitempty"`
	Withheld bool   `json:"withheld,omitempty"`
	Days     int    `json:"days,omitempty"`
}

// TableName tells GORM where rules live.
func (Rule) TableName() string { return "result_rules" }

// tag is what the items that the rule keeps back have.
func (r Rule) tag(tag gate.Tagger) gate.Tag {
	if r.Kind == OneTest {
		return tag("code " + r.Code)
	}
	return tag("kind " + string(r.Kind))
}

// ruleTags has the tag of every rule that would keep an item back.
func ruleTags(tag gate.Tagger, item Item) (tags []gate.Tag) {
	for _, kind := range Kinds() {
		if item.is(kind) {
			tags = append(tags, Rule{Kind: kind}.tag(tag))
		}
	}
	for _, code := range item.Codes {
		tags = append(tags, Rule{Kind: OneTest, Code: code}.tag(tag))
	}
	return tags
}

func rulesOf(tx *gorm.DB, organizations ...uuid.UUID) (rules []Rule, err error) {
	err = tx.Where("organization_id IN ?", organizations).Order("organization_id, id").Find(&rules).Error
	return rules, err
}

// Rules lists those of the actor's organizations.
func (s *Service) Rules(ctx context.Context, actor people.Actor) ([]Rule, error) {
	if !actor.Has(RuleMakers()...) {
		return nil, fault.ErrForbidden
	}
	return rulesOf(s.DB.WithContext(ctx), actor.Where(RuleMakers()...)...)
}

var testCode = regexp.MustCompile(`^[A-Z0-9][A-Z0-9._:-]{0,39}$`)

func (r Rule) check() error {
	var problems []error
	switch {
	case !slices.Contains(Kinds(), r.Kind):
		problems = append(problems, fault.Field("kind", "problem.release_kind"))
	case r.Kind == OneTest && !testCode.MatchString(r.Code):
		problems = append(problems, fault.Field("code", "problem.release_code"))
	case r.Kind != OneTest && r.Code != "":
		problems = append(problems, fault.Field("code", "problem.release_code_unwanted"))
	}
	if !r.Withheld && (r.Days < 1 || r.Days > MaxDelay) {
		problems = append(problems, fault.Field("days", "problem.release_days").With(strconv.Itoa(MaxDelay)))
	}
	return errors.Join(problems...)
}

// SetRule adds a rule, in place of any for the same kind. It applies from the next page that anyone opens.
func (s *Service) SetRule(ctx context.Context, actor people.Actor, rule Rule) error {
	if !actor.Has(RuleMakers()...) {
		return fault.ErrForbidden
	} else if !actor.HoldsAny(rule.OrganizationID, RuleMakers()...) {
		return fault.Field("organization", "problem.upload_organization")
	}
	if rule.ID, rule.Code = people.NewID(), strings.ToUpper(rule.Code); rule.Withheld {
		rule.Days = 0
	}
	if err := rule.check(); err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		err := tx.Exec(`INSERT INTO result_rules VALUES (?, ?, ?, ?, ?, ?)
			ON CONFLICT (organization_id, kind, code) DO UPDATE SET withheld = excluded.withheld, days = excluded.days`,
			rule.ID, rule.OrganizationID, rule.Kind, rule.Code, rule.Withheld, rule.Days).Error
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: rule.OrganizationID}, ruleSet{rule})
	})
}

// RemoveRule shows the results that a rule kept back.
func (s *Service) RemoveRule(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		rule, err := database.One[Rule](tx.Raw(`DELETE FROM result_rules WHERE id = ? AND organization_id IN ? RETURNING *`,
			id, actor.Where(RuleMakers()...)))
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: rule.OrganizationID}, ruleRemoved{rule})
	})
}

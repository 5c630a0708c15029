package entitlement

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Service is something that staff sign in to, with the criteria for using it (3.8.2a).
type Service struct {
	ID uuid.UUID
	// Code names the service in assertions.
	Code             string
	Name, FrenchName string
	// Permits is what its users may do, which each acknowledges.
	Permits, FrenchPermits string
	// Level is the service's own. Catalogue.Level adds those of its prerequisites.
	Level people.Level
	// Personal is true when it holds personal or health information (3.4.2a).
	Personal bool
	// Colleges, unless empty, are those of which a user must belong to one.
	Colleges []people.College `gorm:"serializer:json"`
	// Purpose, unless empty, is the only one allowed.
	Purpose            Purpose
	AdministratorsOnly bool
	// Prerequisites are the services that a user must also have, under the same organization.
	Prerequisites []uuid.UUID `gorm:"serializer:json"`
	Retired       bool
}

// NameIn is the service's name for a reader of lang.
func (s Service) NameIn(lang people.Language) string { return in(lang, s.Name, s.FrenchName) }

// PermitsIn is Permits for a reader of lang.
func (s Service) PermitsIn(lang people.Language) string { return in(lang, s.Permits, s.FrenchPermits) }

func in(lang people.Language, english, french string) string {
	if lang == people.French {
		return cmp.Or(french, english)
	}
	return cmp.Or(english, french)
}

// Catalogue is every service, retired or not, by name.
type Catalogue []Service

// LoadCatalogue reads the catalogue.
func LoadCatalogue(tx *gorm.DB) (catalogue Catalogue, err error) {
	err = tx.Order("lower(name), id").Find(&catalogue).Error
	return catalogue, err
}

// Find picks a service by its ID.
func (c Catalogue) Find(id uuid.UUID) (Service, bool) {
	if i := slices.IndexFunc(c, func(s Service) bool { return s.ID == id }); i >= 0 {
		return c[i], true
	}
	return Service{}, false
}

// Offered leaves out the retired services.
func (c Catalogue) Offered() Catalogue {
	return slices.DeleteFunc(slices.Clone(c), func(s Service) bool { return s.Retired })
}

// Beneath lists what a service depends on, directly or not, each once.
func (c Catalogue) Beneath(service Service) (beneath Catalogue) {
	for queue := slices.Clone(service.Prerequisites); len(queue) > 0; queue = queue[1:] {
		_, seen := beneath.Find(queue[0])
		if next, ok := c.Find(queue[0]); ok && !seen {
			beneath, queue = append(beneath, next), append(queue, next.Prerequisites...)
		}
	}
	return beneath
}

// Level is the highest among a service and those it depends on (3.4.2a).
func (c Catalogue) Level(service Service) people.Level {
	level := service.Level
	for _, other := range c.Beneath(service) {
		level = max(level, other.Level)
	}
	return level
}

// maxPermits is the most characters in a description of what a service permits.
const maxPermits = 1000

var codeShape = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$`)

func (c Catalogue) check(s Service) error {
	problems := []error{
		people.CheckFilled("name", s.Name, "problem.service_name_missing"), people.CheckLength("french_name", s.FrenchName),
		fault.CheckLength("permits", s.Permits, maxPermits), fault.CheckLength("french_permits", s.FrenchPermits, maxPermits),
	}
	refuse := func(when bool, field, message string) {
		if when {
			problems = append(problems, fault.Field(field, message))
		}
	}
	_, circular := c.Beneath(s).Find(s.ID)
	refuse(!codeShape.MatchString(s.Code), "code", "problem.service_code_shape")
	refuse(slices.ContainsFunc(c, func(other Service) bool { return other.ID != s.ID && strings.EqualFold(other.Code, s.Code) }),
		"code", "problem.service_code_taken")
	refuse(s.Level < people.AL1 || s.Level > people.AL3, "level", "problem.level_missing")
	refuse(s.Personal && s.Level == people.AL1, "level", "problem.service_needs_al2")
	refuse(s.Purpose != "" && s.Purpose != Care && s.Purpose != Research, "purpose", "problem.purpose_missing")
	refuse(slices.ContainsFunc(s.Colleges, func(college people.College) bool { return !slices.Contains(people.Colleges(), college) }),
		"colleges", "problem.college_missing")
	refuse(circular, "prerequisites", "problem.prerequisite_circular")
	for _, id := range s.Prerequisites {
		prerequisite, ok := c.Find(id)
		refuse(!ok || prerequisite.Retired && !s.Retired, "prerequisites", "problem.prerequisite_retired")
	}
	for _, other := range c.Offered() {
		if s.Retired && other.ID != s.ID && slices.Contains(other.Prerequisites, s.ID) {
			problems = append(problems, fault.Field("retired", "problem.service_needed").With(other.Name))
		}
	}
	return errors.Join(problems...)
}

func (c Catalogue) differences(before, after Service) (changes audit.Differences) {
	codes := func(s Service) (codes []string) {
		for _, id := range s.Prerequisites {
			prerequisite, _ := c.Find(id)
			codes = append(codes, prerequisite.Code)
		}
		return codes
	}
	colleges := func(s Service) (names []string) {
		for _, college := range s.Colleges {
			names = append(names, string(college))
		}
		return names
	}
	changes.Note("code", before.Code, after.Code)
	changes.Note("name", before.Name, after.Name)
	changes.Note("french_name", before.FrenchName, after.FrenchName)
	changes.Note("permits", before.Permits, after.Permits)
	changes.Note("french_permits", before.FrenchPermits, after.FrenchPermits)
	changes.Note("level", before.Level.String(), after.Level.String())
	changes.Note("personal", strconv.FormatBool(before.Personal), strconv.FormatBool(after.Personal))
	changes.Note("colleges", strings.Join(colleges(before), " "), strings.Join(colleges(after), " "))
	changes.Note("purpose", string(before.Purpose), string(after.Purpose))
	changes.Note("administrators_only", strconv.FormatBool(before.AdministratorsOnly), strconv.FormatBool(after.AdministratorsOnly))
	changes.Note("prerequisites", strings.Join(codes(before), " "), strings.Join(codes(after), " "))
	changes.Note("retired", strconv.FormatBool(before.Retired), strconv.FormatBool(after.Retired))
	return changes
}

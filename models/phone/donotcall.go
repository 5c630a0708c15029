package phone

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Listing is a number on the do-not-call list (4.3.9.2a). The list holds only a hash and the ending.
type Listing struct {
	ID       uuid.UUID
	Ending   string
	ListedAt time.Time
}

const listingsShown = 50

type listChanged struct {
	Listed  bool     `json:"listed"`
	Endings []string `json:"endings"`
}

func (listChanged) Kind() (audit.Class, string) { return audit.System, "phone.do_not_call_changed" }

// DoNotCall shows an administrator the latest listings, and how many there are in all.
func (s *Sender) DoNotCall(ctx context.Context, admin people.Actor) (latest []Listing, total int64, err error) {
	if !admin.Has(people.SystemAdministrator) {
		return nil, 0, fault.ErrForbidden
	}
	err = s.DB.WithContext(ctx).Table("do_not_call").Count(&total).Order("id DESC").Limit(listingsShown).Find(&latest).Error
	return latest, total, err
}

// SetDoNotCall puts numbers, one on each line, on the list or takes them off. One bad line changes nothing.
func (s *Sender) SetDoNotCall(ctx context.Context, admin people.Actor, lines string, listed bool) error {
	if !admin.Has(people.SystemAdministrator) {
		return fault.ErrForbidden
	}
	numbers, err := parseLines(lines)
	if err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		event := listChanged{Listed: listed}
		for _, number := range numbers {
			change := tx.Exec(`DELETE FROM do_not_call WHERE number_hash = ?`, s.Hash(number))
			if listed && change.Error == nil {
				change = tx.Exec(`INSERT INTO do_not_call VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING`,
					people.NewID(), s.Hash(number), number.Ending(), s.Clock.Now())
			}
			if change.Error != nil {
				return change.Error
			}
			event.Endings = append(event.Endings, number.Ending())
		}
		return s.Trail.Record(tx, admin.From, audit.About{OrganizationID: admin.Where(people.SystemAdministrator)[0]}, event)
	})
}

func parseLines(lines string) (numbers []Number, err error) {
	for i, line := range strings.Split(lines, "\n") {
		if strings.TrimSpace(line) == "" {
			continue
		}
		number, err := Parse(line)
		if err != nil {
			return nil, fault.Field("numbers", "problem.number_on_line").With(strconv.Itoa(i + 1))
		}
		numbers = append(numbers, number)
	}
	if numbers == nil {
		return nil, ErrInvalid.On("numbers")
	}
	return numbers, nil
}

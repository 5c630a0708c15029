package review

import (
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/people"
	"vestibule/models/safecsv"
)

// Report is a campaign's every item, in the order of Outcomes. Once the campaign has closed, no decision in it changes.
type Report struct {
	Campaign
	Organization string
	Items        []Item
}

// Count is how many items had an outcome.
func (r Report) Count(outcome Outcome) (count int) {
	for _, item := range r.Items {
		if item.Outcome == outcome {
			count++
		}
	}
	return count
}

// Report reads the result of a review, or its progress so far.
func (s *Service) Report(ctx context.Context, actor people.Actor, id uuid.UUID) (report Report, err error) {
	err = s.on(ctx, actor, id, func(tx *gorm.DB, c *Campaign) (err error) {
		report, err = s.report(tx, *c)
		return err
	})
	return report, err
}

func (s *Service) report(tx *gorm.DB, c Campaign) (Report, error) {
	organization, err := people.LoadOrganization(tx, c.OrganizationID)
	if err != nil {
		return Report{}, err
	}
	order := Outcomes()
	items, err := s.items(tx, c, order...)
	if err != nil {
		return Report{}, err
	}
	slices.SortStableFunc(items, func(a, b Item) int { return slices.Index(order, a.Outcome) - slices.Index(order, b.Outcome) })
	return Report{c, organization.Name, items}, s.nameReviewers(tx, c, items)
}

func (s *Service) nameReviewers(tx *gorm.DB, c Campaign, items []Item) error {
	panel, err := s.panelOf(tx, c)
	if err != nil {
		return err
	}
	var members []people.Person
	err = tx.Where("id IN ?", slices.Concat(panel.sponsors, panel.responsible, panel.authority)).Order("family_name").Find(&members).Error
	for i, item := range items {
		reviewers := panel.reviewers(item)
		for _, member := range members {
			if item.Outcome == Waiting && slices.Contains(reviewers, member.ID) {
				items[i].WaitsFor = append(items[i].WaitsFor, member.Full())
			}
		}
	}
	return err
}

// ExportReport writes a report as CSV.
func (s *Service) ExportReport(ctx context.Context, actor people.Actor, id uuid.UUID, w io.Writer) error {
	return s.on(ctx, actor, id, func(tx *gorm.DB, c *Campaign) error {
		report, err := s.report(tx, *c)
		if err != nil {
			return err
		}
		if err := s.Trail.Record(tx, actor.From, c.about(uuid.Nil), reportExported{c.ID}); err != nil {
			return err
		}
		file, zone := safecsv.NewWriter(w), s.Clock.Zone
		file.Row("organization", "review_opened", "review_closed", "name", "user_id", "service", "roles", "last_used",
			"outcome", "decided_by", "decided_at", "reason")
		for _, item := range report.Items {
			var roles []string
			for _, role := range item.Roles {
				roles = append(roles, string(role))
			}
			file.Row(report.Organization, stamp(&c.OpenedAt, zone), stamp(c.ClosedAt, zone), item.Person.Full(), item.UserID,
				item.Service.Code, strings.Join(roles, ", "), stamp(item.LastUsedAt, zone),
				string(item.Outcome), item.Decider.Full(), stamp(item.DecidedAt, zone), item.Reason)
		}
		return file.Flush()
	})
}

// stamp is a time at the clinic in a form that spreadsheets can sort.
func stamp(t *time.Time, zone *time.Location) string {
	if t == nil {
		return ""
	}
	return t.In(zone).Format(time.DateTime)
}

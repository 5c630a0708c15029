package oversight

import (
	"context"
	"strconv"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
)

// watchOutage records an outage of the trail once it has ended, and raises its alarm (9.3a).
func (s *Service) watchOutage(ctx context.Context) error {
	return s.Trail.SettleOutage(ctx, s.DB, func(tx *gorm.DB, outage audit.Outage) error {
		minutes := max(int(outage.EndedAt.Sub(outage.BeganAt).Round(time.Minute).Minutes()), 1)
		return s.raise(tx, strconv.FormatInt(outage.ID, 10), Alarm{Kind: TrailOutage, Count: minutes})
	})
}

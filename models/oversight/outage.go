package oversight

import (
	"context"
	"strconv"

	"gorm.io/gorm"

	"vestibule/models/audit"
)

// watchOutage records an outage of the trail once it has ended, and raises its alarm (9.3a).
func (s *Service) watchOutage(ctx context.Context) error {
	return s.Trail.SettleOutage(ctx, s.DB, func(tx *gorm.DB, outage audit.Outage) error {
		minutes := int(outage.EndedAt.Sub(outage.BeganAt).Minutes()) + 1
		return s.raise(tx, strconv.FormatInt(outage.ID, 10), Alarm{Kind: TrailOutage, Count: minutes})
	})
}

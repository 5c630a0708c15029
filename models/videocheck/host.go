package videocheck

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// HostSilence is how long a server may say nothing of a call before another may take it over.
const HostSilence = 10 * time.Second

// Host is a server with a relay. Both ends of a call must meet in one.
type Host struct {
	// ID is new each time the server starts.
	ID uuid.UUID
	// URL is how other servers reach it.
	URL string
}

// Host makes self the host of a call, unless another server is, and returns the one that is.
// A host calls it again and again, well within HostSilence, for as long as it has anyone in the room.
func (s *Service) Host(ctx context.Context, call uuid.UUID, self Host) (Host, error) {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	taken := db.Exec(`UPDATE video_calls SET host_id = ?, host_url = ?, host_seen_at = ?
		WHERE id = ? AND ended_at IS NULL
			AND CASE WHEN host_id = ? THEN host_seen_at IS NOT NULL ELSE host_seen_at IS NULL OR host_seen_at <= ? END`,
		self.ID, self.URL, now, call, self.ID, now.Add(-HostSilence))
	if taken.Error != nil || taken.RowsAffected == 1 {
		return self, taken.Error
	}
	return database.One[Host](db.Raw(`SELECT host_id AS id, host_url AS url FROM video_calls WHERE id = ? AND ended_at IS NULL`, call))
}

// StopHosting lets other servers take over self's calls at once, without waiting out HostSilence.
// A late call to Host from self does not take them back.
func (s *Service) StopHosting(ctx context.Context, self Host) error {
	return s.DB.WithContext(ctx).Exec(`UPDATE video_calls SET host_seen_at = NULL WHERE host_id = ? AND ended_at IS NULL`, self.ID).Error
}

// Carried records the relay's word that it has carried the patient's video in a call.
// Nothing that a browser sends leads here.
func (s *Service) Carried(ctx context.Context, call Call) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := lockVisit(tx, call.VisitID)
		if err != nil {
			return err
		}
		marked := tx.Exec(`UPDATE video_calls SET carried_at = ? WHERE id = ? AND carried_at IS NULL AND ended_at IS NULL`, s.Clock.Now(), call.ID)
		if marked.Error != nil || marked.RowsAffected == 0 {
			return marked.Error
		}
		return s.Trail.Record(tx, audit.Origin{ActorID: call.ClerkID}, visit.about(), carried{call.ID})
	})
}

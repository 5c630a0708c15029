package notice

import (
	"strings"
	"time"

	"gorm.io/gorm"
)

// Trouble is why mail that has been tried is still waiting. The zero Trouble means that none is.
type Trouble struct {
	// Cause is the latest failure, which names nobody.
	Cause string
	// Since is when the mail that has waited longest was queued.
	Since time.Time
}

// IsOurs reports whether the server has said that our settings are wrong, which no waiting will mend.
func (t Trouble) IsOurs() bool { return strings.HasPrefix(t.Cause, senderRejected) }

// ReadTrouble looks at the deliveries that are waiting for a retry, on any server.
func ReadTrouble(tx *gorm.DB) (trouble Trouble, err error) {
	err = tx.Raw(`SELECT errors[cardinality(errors)] ->> 'error' AS cause, min(created_at) OVER () AS since FROM river_job
		WHERE kind = ? AND state IN ('available', 'retryable', 'running') AND cardinality(errors) > 0
		ORDER BY attempted_at DESC LIMIT 1`, Delivery{}.Kind()).Scan(&trouble).Error
	return trouble, err
}

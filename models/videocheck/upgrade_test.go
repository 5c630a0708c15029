package videocheck_test

import (
	"testing"

	"github.com/google/uuid"
	"gorm.io/gorm"

	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/proofing"
)

func TestARefusalFromTheFirstReleaseKeepsItsGround(t *testing.T) {
	t.Parallel()
	var patient uuid.UUID
	data := released.Open(t, func(db *gorm.DB) {
		Check(t, db.Raw(`WITH failed AS (
				INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
				SELECT gen_random_uuid(), organization_id, person_id, verifier_id, 'video', false, '[]', 'too_far', '', '', at
				FROM identity_checks WHERE person_id IN (SELECT id FROM patients) ORDER BY sequence LIMIT 1 RETURNING *
			), visit AS (
				INSERT INTO video_visits (id, organization_id, patient_id, state, language, created_at, starts_at, expires_at, revision, check_id)
				SELECT id, organization_id, person_id, 'refused', 'en', at, at, at, 1, id FROM failed
			), call AS (
				INSERT INTO video_calls (id, visit_id, clerk_id, started_at, clerk_seen_at, ended_at, ending, ground, detail, stills)
				SELECT gen_random_uuid(), id, verifier_id, at, at, at, 'refused', 'likeness', 'Not her', 'unasked' FROM failed
			) SELECT person_id FROM failed`).Row().Scan(&patient))
	})
	latest := Must(proofing.HistoryOfFile(data.DB, patient))[0]
	Equal(t, "the ground and note", [2]string{latest.Ground, latest.Detail}, [2]string{"likeness", "Not her"})
}

package recovery_test

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

func TestTheUpgradeKeepsTheWaysInThatAreStillGood(t *testing.T) {
	t.Parallel()
	cast := released.ReadCast()
	teen, parent := cast.Playing(released.Teen).UserID, cast.Playing(released.Parent).UserID
	c := released.Open(t, func(db *gorm.DB) {
		for userID, sincePassword := range map[string]string{teen: "1 second", parent: "-1 second"} {
			Check(t, db.Exec(`INSERT INTO invitations (id, organization_id, person_id, code_hash, issued_at, expires_at, misses, state, restores)
				SELECT gen_random_uuid(), (SELECT id FROM organizations LIMIT 1), person_id, uuid_send(person_id),
					password_set_at + CAST(? AS interval), password_set_at + interval '7 days', 0, 'open', true
				FROM accounts WHERE user_id = ?`, sincePassword, userID).Error)
		}
		Check(t, db.Exec(`INSERT INTO resets SELECT 'link', person_id, 'reset_link', 'basis', 'infinity' FROM accounts WHERE user_id = ?`, teen).Error)
	})
	owner := c.User(released.Teen).Actor
	const restoring = `invitations WHERE restores AND state = 'open' AND person_id = ?`
	Equal(t, "codes newer than the password", c.Count(restoring, owner.ID), 1)
	Equal(t, "codes older than the password", c.Count(restoring, c.User(released.Parent).Actor.ID), 0)
	Equal(t, "resets", c.Count("resets"), 1)

	label := "confirm address " + owner.ID.String() + " " + strings.ToLower(owner.Email)
	link := base64.RawURLEncoding.EncodeToString(Must(keyring.SealJSON(c.Keys, label, c.Clock.Now().Add(time.Hour))))
	token := Must(c.Sessions.Start(c.DB, here, Must(credential.Load(c.DB, owner.ID)), credential.Methods{credential.Password}))
	Check(t, c.Recovery.ConfirmAddress(t.Context(), resume(c.Clinic, token), link))
}

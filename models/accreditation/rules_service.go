package accreditation

import (
	"time"

	"github.com/google/uuid"
)

// verificationLasts allows the daily verification to miss one day.
const verificationLasts = 48 * time.Hour

func authenticationRules() []rule {
	return []rule{
		ruled("4.1a", recent("sign_ins", "session.started")),
		ruled("4.1b", tally("privileged", inUse+` AND `+privileged)),
		ruled("4.1c"),
		ruled("4.1d", tally("opted_out", inUse+` AND sealed_seed IS NULL AND p.id IN (SELECT id FROM patients)`)),
		ruled("4.2a"),
		ruled("4.2b"),
		ruled("4.3.2a"),
		ruled("4.3.2b", recent("password_changes", "account.password_changed")),
		ruled("4.3.2c"),
		ruled("4.3.3a", tally("set_up_codes", `invitations WHERE organization_id = @Org AND patient_id IS NULL`)),
		ruled("4.3.4a"),
		ruled("4.3.4b", none("unhashed_passwords", inUse+` AND password_hash NOT LIKE '$argon2id$%' AND password_hash <> ''`)),
		ruled("4.3.4c"),
		ruled("4.3.4d"),
		ruled("4.3.4e", recent("lockouts", "authentication.locked_out"), none("lockouts_unreviewed", `alarms WHERE organization_id = @Org
			AND kind = 'lockout' AND reviewed_at IS NULL AND raised_at < CAST(@Now AS timestamptz) - interval '30 days'`),
		).set("password-attempts", "lockout"),
		ruled("4.3.5a"),
		ruled("4.3.6a").set("staff-password-days", "patient-password-days"),
		ruled("4.3.7a"),
		ruled("4.3.8a").set("password-managers"),
		ruled("4.3.9a"),
		ruled("4.3.9.1a"),
		ruled("4.3.9.2a"),
		ruled("6a", none("terms_never_accepted", inUse+` AND terms_version < 1`)).set("terms-version"),
		ruled("8a", recent("sessions_ended", "session.ended")).set("session-idle", "session-limit"),
	}
}

func federationRules() []rule {
	return []rule{ruled("5a"), ruled("5b")}
}

func restricted(g *gathering) bool { return g.pack.Trail.Restricted }

func auditRules() []rule {
	return []rule{
		ruled("9.1a", recent("steps_passed", "authentication.passed"), recent("steps_failed", "authentication.failed")),
		ruled("9.1b", recent("records_opened", "record.opened")),
		ruled("9.2a", counted("archived", func(g *gathering) (int, error) { return g.pack.Trail.Archived, nil }),
			tally("holds", `legal_holds WHERE organization_id = @Org AND released_at IS NULL`),
			none("disposed_early", `audit_archives WHERE disposed_at < latest + interval '24 months' - interval '1 day'`)).set("audit-online-days", "audit-keep-months"),
		ruled("9.2b", none("accounts_unrecorded", inUse+`
			AND NOT EXISTS (SELECT FROM audit_events WHERE person_id = p.id AND class = 'change' AND kind = 'account.opened')`)),
		ruled("9.2c", unless("no_signing_key", func(g *gathering) bool { return g.pack.Trail.KeyID != "" })),
		ruled("9.3a", unless("sealing_stalled", func(g *gathering) bool { return g.pack.Trail.UnsealedSince == nil })),
		ruled("9.4a",
			zero(counted("breaks", func(g *gathering) (int, error) { return len(g.pack.Trail.Verification.Report.Breaks), nil })),
			unless("unverified", func(g *gathering) bool { return g.pack.At.Sub(g.pack.Trail.Verification.At) < verificationLasts }),
			unless("role_unrestricted", restricted),
			unless("forwarding_stalled", func(g *gathering) bool {
				return g.pack.Trail.Forwarding == nil || g.pack.Trail.Forwarding.StalledSince == nil
			})),
	}
}

func supportRules() []rule {
	return []rule{
		ruled("10.1a", tally("help_desk", `staff_roles WHERE organization_id = @Org AND role = 'help_desk' AND ended_at IS NULL`)),
		ruled("10.2a", none("verifiers_without_role", `identity_checks c WHERE organization_id = @Org AND NOT EXISTS (
			SELECT FROM staff_roles WHERE person_id = verifier_id AND granted_at <= at AND (ended_at IS NULL OR ended_at >= at))`)),
		ruled("10.3a", none("staff_below_al2", inUse+` AND level < 2 AND `+privileged)),
		ruled("10.4a"),
		ruled("10.5a"),
		ruled("1.1a", unless("no_attestation", func(g *gathering) bool {
			return g.pack.Attestation.ID != uuid.Nil && g.pack.At.Before(g.pack.Attestation.AttestedAt.AddDate(1, 0, 0))
		})),
		ruled("1.2a", tally("exemptions", `exemptions WHERE organization_id = @Org AND ended_at IS NULL`),
			none("exemptions_overdue", `exemptions WHERE organization_id = @Org AND ended_at IS NULL AND deadline < @Today`)),
		ruled("1.4a", tally("changes", `policy_changes WHERE organization_id = @Org`),
			tally("changes_unreported", `policy_changes WHERE organization_id = @Org AND reported_at IS NULL`)),
	}
}

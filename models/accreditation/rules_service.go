package accreditation

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/calendar"
)

// verificationLasts allows the daily verification to miss one day.
const verificationLasts = 48 * time.Hour

func restricted(pack Pack) bool { return pack.Trail.Restricted }

func auditRules() []rule {
	return []rule{
		ruled("9.1a", recent("steps_passed", "authentication.passed"), recent("steps_failed", "authentication.failed")),
		ruled("9.1b", recent("records_opened", "record.opened")),
		ruled("9.2a", known("archived", func(pack Pack) int { return pack.Trail.Archived }),
			tally("holds", `legal_holds WHERE organization_id = @Org AND released_at IS NULL`),
			none("disposed_early", `audit_archives WHERE disposed_at < latest + interval '24 months' - interval '1 day'`),
		).set("audit-online-days", "audit-keep-months"),
		ruled("9.2b", none("accounts_unrecorded", inUse+`
			AND NOT EXISTS (SELECT FROM audit_events WHERE person_id = p.id AND class = 'change' AND kind = 'account.opened')`)),
		ruled("9.2c", unless("no_signing_key", func(pack Pack) bool { return pack.Trail.KeyID != "" })),
		ruled("9.3a", unless("sealing_stalled", func(pack Pack) bool { return pack.Trail.UnsealedSince == nil })),
		ruled("9.4a",
			zero(known("breaks", func(pack Pack) int { return len(pack.Trail.Verification.Report.Breaks) })),
			unless("unverified", func(pack Pack) bool { return pack.At.Sub(pack.Trail.Verification.At) < verificationLasts }),
			unless("role_unrestricted", restricted),
			unless("forwarding_stalled", func(pack Pack) bool {
				return pack.Trail.Forwarding == nil || pack.Trail.Forwarding.StalledSince == nil
			})),
	}
}

func supportRules() []rule {
	return []rule{
		ruled("10.1a", tally("help_desk", `staff_roles WHERE organization_id = @Org AND role = 'help_desk' AND ended_at IS NULL`),
			tally("alerts_waiting", `alerts WHERE person_id IN `+members)),
		ruled("10.2a", none("verifiers_without_role", `identity_checks c WHERE organization_id = @Org AND NOT EXISTS (
			SELECT FROM staff_roles WHERE person_id = verifier_id AND granted_at <= at AND (ended_at IS NULL OR ended_at >= at))`)),
		ruled("10.2b"),
		ruled("10.3a", none("staff_below_al2", inUse+` AND level < 2 AND `+privileged)),
		ruled("10.4a"),
		// The hour's margin leaves out a reset whose call has just been archived.
		ruled("10.5a", recent("callers_passed", "help.caller_passed"), none("resets_unproved", events("help.reset_sent")+`
			AND e.at > CAST(@Since AS timestamptz) + interval '1 hour' AND e.details->'requested_by' IS NULL
			AND NOT EXISTS (SELECT FROM audit_events proof WHERE proof.person_id = e.person_id AND proof.class = 'authentication'
				AND proof.kind = 'help.caller_passed' AND proof.actor_id = e.actor_id AND proof.at BETWEEN e.at - interval '16 minutes' AND e.at)`)),
		ruled("1.1a", unless("no_attestation", func(pack Pack) bool {
			return pack.Attestation.ID != uuid.Nil && pack.At.Before(pack.Attestation.AttestedAt.AddDate(1, 0, 0))
		})),
		ruled("1.2a",
			known("exemptions", func(pack Pack) int {
				return howMany(pack.Exemptions, func(e Exemption) bool { return e.EndedAt == nil })
			}),
			zero(known("exemptions_overdue", func(pack Pack) int {
				return howMany(pack.Exemptions, func(e Exemption) bool { return e.OverdueOn(calendar.DateOf(pack.At)) })
			}))),
		ruled("1.4a", known("changes", func(pack Pack) int { return len(pack.Changes) }),
			known("changes_unreported", func(pack Pack) int {
				return howMany(pack.Changes, func(c PolicyChange) bool { return c.ReportedAt == nil })
			})),
	}
}

package accreditation

import (
	"strconv"
	"time"

	"github.com/google/uuid"
)

// verificationLasts allows the daily verification to miss one day.
const verificationLasts = 48 * time.Hour

func restricted(pack Pack) bool { return pack.Trail.Restricted }

// chainBreaks names each by its position.
func chainBreaks() measure {
	m := known("breaks", func(pack Pack) int { return int(pack.Trail.Verification.Report.Events) })
	m.find = func(s survey, visit func(Case)) error {
		for _, each := range s.pack.Trail.Verification.Report.Breaks {
			visit(Case{Record: strconv.FormatInt(each.EventID, 10), At: s.pack.Trail.Verification.At, Name: "#" + strconv.FormatInt(each.Position, 10)})
		}
		return nil
	}
	return m
}

// outages are the whole installation's, as o.
func outages() population {
	return population{from: `audit_outages o WHERE true`, record: "o.id", at: "o.began_at", label: `'#' || o.id`}
}

// outageAlarm is something about the alarm m that the outage o raised.
func outageAlarm(value string) string {
	return `(SELECT ` + value + ` FROM alarms m WHERE m.key = 'trail_outage ' || o.id)`
}

func auditRules() []rule {
	disposed := population{from: `audit_archives WHERE disposed_at IS NOT NULL`, record: "first", at: "disposed_at", label: `'#' || first || '–' || last`}
	factorChanges := population{
		from:   `audit_events e WHERE e.organization_id = @Org AND e.kind IN ('account.phone_changed', 'account.authenticator_changed')`,
		record: "e.id", at: "e.at", person: "e.person_id",
	}
	return []rule{
		checked("9.1a", recent("steps_passed", "authentication.passed"), recent("steps_failed", "authentication.failed"),
			accounts().where(`a.last_sign_in_at > @Since`).check("sign_ins_unrecorded",
				`NOT EXISTS (SELECT FROM audit_events WHERE person_id = p.id AND class = 'authentication' AND at >= a.last_sign_in_at - interval '1 minute')`)),
		byDesign("9.1b", recent("records_opened", "record.opened")),
		byDesign("9.2a", known("archived", func(pack Pack) int { return pack.Trail.Archived }),
			figure("holds", `legal_holds WHERE organization_id = @Org AND released_at IS NULL`),
			disposed.check("disposed_early", `disposed_at < latest + interval '24 months' - interval '1 day'`),
		).set("audit-online-days", "audit-keep-months"),
		checked("9.2b", accounts().check("accounts_unrecorded",
			`NOT EXISTS (SELECT FROM audit_events WHERE person_id = p.id AND class = 'change' AND kind = 'account.opened')`),
			factorChanges.check("changes_without_values", `e.details->'old' IS NOT NULL
				OR e.details->'changes' @> '[{"field": "phone_ending"}]' AND e.details->'sealed_changes' IS NULL`)),
		byDesign("9.2c", unless("no_signing_key", func(pack Pack) bool { return pack.Trail.KeyID != "" })),
		byDesign("9.3a", outages().figure("outages"), unrecordedLocks(),
			outages().owed("outages_unreviewed", outageAlarm("m.reviewed_at")+` IS NOT NULL`, `o.last_failed_at < `+ago("30 days")),
			unless("sealing_stalled", func(pack Pack) bool { return pack.Trail.UnsealedSince == nil })),
		checked("9.4a", chainBreaks(),
			unless("unverified", func(pack Pack) bool { return pack.At.Sub(pack.Trail.Verification.At) < verificationLasts }),
			unless("role_unrestricted", restricted),
			unless("forwarding_stalled", func(pack Pack) bool { return !forwards(pack) || pack.Trail.Forwarding.StalledSince == nil }).when(forwards)),
	}
}

func forwards(pack Pack) bool { return pack.Trail.Forwarding != nil }

func transfers() population {
	return population{from: `call_transfers t WHERE t.organization_id = @Org`, record: "t.id", at: "t.at", person: "t.caller_id"}
}

func supportRules() []rule {
	// The hour's margin leaves out a reset whose call has just been archived.
	callersResets := events(`'help.reset_sent'`).where(`e.at > CAST(@Since AS timestamptz) + interval '1 hour' AND e.details->'requested_by' IS NULL`)
	return []rule{
		operatorsDuty("10.1a", posts("help_desk").figure("help_desk"), figure("alerts_waiting", `alerts WHERE person_id IN `+members)),
		checked("10.2a", passedChecks().check("verifiers_without_role", `NOT `+held("c.verifier_id", "role <> 'clinician'", "c.at"))),
		operatorsDuty("10.2b",
			transfers().where(`t.direction = 'handed'`).figure("calls_handed"), transfers().where(`t.direction = 'taken'`).figure("calls_taken")),
		checked("10.3a", inUse().where(privileged).check("staff_below_al2", `p.level < 2`),
			al3Files().where(`r.operator = ''`).check("registered_above_own",
				`NOT EXISTS (SELECT FROM registrations own WHERE own.person_id = r.registrar_id AND own.level = 3 AND own.at <= r.at)`)),
		byDesign("10.4a"),
		checked("10.5a", recent("callers_passed", "help.caller_passed"), callersResets.check("resets_unproved", `NOT EXISTS (
			SELECT FROM audit_events proof WHERE proof.person_id = e.person_id AND proof.class = 'authentication'
				AND proof.kind = 'help.caller_passed' AND proof.actor_id = e.actor_id AND proof.at BETWEEN e.at - interval '16 minutes' AND e.at)`)),
	}
}

// midday is a date as a moment that falls on it.
func midday(date string) string { return `timezone(@Zone, ` + date + ` + time '12:00')` }

func recommendations() population {
	return population{from: `recommendations n WHERE n.organization_id = @Org`, record: "n.id", at: midday("n.due_on"), label: "n.made_by"}
}

func exemptions() population {
	return population{from: `exemptions x WHERE x.organization_id = @Org`, record: "x.id", at: midday("x.deadline"), label: "x.rule"}
}

// settingsChanged lists those of the policy change c.
const settingsChanged = `(SELECT string_agg(concat(d->>'field', ' ', d->>'old', ' → ', d->>'new'), E'\n')
	FROM jsonb_array_elements(CASE WHEN jsonb_typeof(c.changes) = 'array' THEN c.changes END) d)`

func effectiveOn() string { return `coalesce(c.effective_on, ` + dayOf("c.at") + `)` }

func policyChanges() population {
	return population{
		from: `policy_changes c WHERE c.organization_id = @Org`, record: "c.id", at: midday(effectiveOn()),
		label: `left(coalesce(nullif(c.description, ''), ` + settingsChanged + `), 80)`,
	}
}

func accreditationRules() []rule {
	inEffect := policyChanges().where(effectiveOn() + ` <= CAST(@Today AS date)`)
	return []rule{
		checked("1.1a", unless("no_attestation", attestedThisYear),
			unless("partial_attestation", func(pack Pack) bool { return !hasAttestation(pack) || pack.Attestation.Statement == PresentStatement }).when(hasAttestation),
			prompt(recommendations().owed("recommendations_unanswered", `n.replied_on IS NOT NULL`, `n.due_on < CAST(@Today AS date)`))),
		checked("1.2a", prompt(exemptions().where(`x.ended_at IS NULL`).check("exemptions_overdue", `x.deadline < CAST(@Today AS date)`))),
		operatorsDuty("1.4a",
			prompt(policyChanges().where(`c.reported_at IS NULL`).figure("changes_unreported")),
			prompt(policyChanges().owed("changes_untold", `c.reported_at IS NOT NULL`, effectiveOn()+` < CAST(@Today AS date) - 30`)),
			prompt(inEffect.where(`c.needs_approval`).check("changes_unapproved", `c.approved_on IS NULL OR c.approved_on > `+effectiveOn()))),
	}
}

func hasAttestation(pack Pack) bool { return pack.Attestation.ID != uuid.Nil }

func attestedThisYear(pack Pack) bool {
	return hasAttestation(pack) && pack.At.Before(pack.Attestation.AttestedAt.AddDate(1, 0, 0))
}

package accreditation

import (
	"encoding/json"
	"errors"

	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/registration"
)

func registrarRequests() population {
	return population{from: `registrar_requests q WHERE q.organization_id = @Org`, record: "q.id", at: "q.requested_at", person: "q.person_id"}
}

// wasSuspended is a condition: an officer was suspended as a registrar, anywhere, when a record was made.
// IDs rise with time, so they order what happened in the same instant.
func wasSuspended(officer, at, record string) string {
	return `EXISTS (SELECT FROM registrar_requests q
		WHERE q.person_id = ` + officer + ` AND q.action = 'suspend' AND q.outcome = 'granted' AND (q.decided_at, q.id) < (` + at + `, ` + record + `)
		AND NOT EXISTS (SELECT FROM registrar_requests next
			WHERE next.person_id = q.person_id AND next.organization_id = q.organization_id AND next.outcome = 'granted'
			AND next.id > q.id AND (next.decided_at, next.id) < (` + at + `, ` + record + `)))`
}

func registrarRules() []rule {
	return []rule{
		checked("3.1a", posts("registrar").figure("registrars"),
			posts("registrar").where(`r.granted_by IS NOT NULL`).check("registrars_unapproved", `NOT EXISTS (SELECT FROM registrar_requests
				WHERE person_id = r.person_id AND organization_id = @Org AND action = 'approve' AND outcome = 'granted')`)),
		checked("3.1.1a",
			registrarRequests().where(`q.action = 'reinstate' AND q.outcome = 'granted'`).
				check("reinstated_unasked", `NOT `+held("q.requested_by", "role = 'responsible_person'", "q.requested_at")),
			registrations().check("registered_while_suspended", wasSuspended("r.registrar_id", "r.at", "r.id")),
			invitations().where(`i.issued_by IS NOT NULL`).check("invited_while_suspended", wasSuspended("i.issued_by", "i.issued_at", "i.id"))),
		byDesign("3.1.2a", registrarRequests().figure("registrar_requests")),
	}
}

func waivers() population { return passedChecks().where(`c.method = 'earlier_record'`) }

func al3Files() population { return registrations().where(`r.level = 3`) }

// Old records are judged by the functions that now refuse a new one.

func isForbidden(text string) bool { return proofing.CheckNoBarredNumber("", text) != nil }

func isVague(reference string) bool {
	err := proofing.CheckReference(reference)
	return errors.Is(err, proofing.ErrReferenceVague) || errors.Is(err, proofing.ErrReferenceMissing)
}

// corroboration is what isOwnWord reads of the registration r.
const corroboration = `json_build_object('corroborator', r.corroborator, 'operator', r.operator,
	'given', p.given_name, 'middle', p.middle_name, 'family', p.family_name, 'email', p.email)`

func isOwnWord(corroboration string) bool {
	var said struct{ Corroborator, Operator, Given, Middle, Family, Email string }
	if json.Unmarshal([]byte(corroboration), &said) != nil {
		return true
	}
	applicant := people.Person{Name: people.Name{Given: said.Given, Middle: said.Middle, Family: said.Family}, Contact: people.Contact{Email: said.Email}}
	return registration.IsApplicant(said.Corroborator, applicant) || registration.IsApplicant(said.Operator, applicant)
}

func proofRules() []rule {
	// A decision-maker shows one document (P7a).
	byDocuments := passedChecks().where(`c.method IN ('in_person', 'video')`)
	pairs := byDocuments.where(`NOT EXISTS (SELECT FROM delegations WHERE check_id = c.id)`)
	return []rule{
		checked("3.2a", invitations().where(`i.patient_id IS NOT NULL`).
			check("pins_unverified", `NOT EXISTS (SELECT FROM identity_checks WHERE id = i.check_id AND passed)`)),
		checked("3.2b", registrations().check("under_sixteen", younger("16", "r.at"))),
		checked("3.2c", pairs.check("too_few_documents", `(SELECT count(DISTINCT d->>'kind') >= 2 AND bool_or(d->>'kind' IN @Primary)
				AND bool_or(d->>'photo' = 'true') AND bool_and(coalesce(d->>'expiry', '') = '' OR CAST(d->>'expiry' AS date) >= `+dayOf("c.at")+`)
			FROM jsonb_array_elements(c.documents) d) IS NOT TRUE`)),
		checked("3.2d",
			waivers().check("al3_waived", `EXISTS (SELECT FROM registrations WHERE person_id = c.person_id AND check_id = c.id AND level = 3)`),
			confidential(waivers().check("waived_after_fraud", `EXISTS (SELECT FROM account_cases k
				WHERE k.person_id = c.person_id AND k.ground IN ('fraud', 'compromise') AND (k.opened_at, k.id) < (c.at, c.id))`)),
			waivers().sift("vague_references", "c.reference", isVague)),
		checked("3.2e",
			byDocuments.check("unlisted_documents", `EXISTS (SELECT FROM jsonb_array_elements(c.documents) d WHERE d->>'kind' NOT IN @Documents)`),
			waivers().sift("forbidden_references", "c.reference", isForbidden)),
		checked("3.2.1a", inUse().check("nameless", `p.family_name = ''`)),
		byDesign("3.3a", inUse().check("no_level", `p.level < 1`)),
		checked("3.4a",
			inUse().where(`p.level <= 1`).figure("al1"), inUse().where(`p.level = 2`).figure("al2"), inUse().where(`p.level = 3`).figure("al3"),
			inUse().where(`p.level >= 2 AND NOT EXISTS (SELECT FROM invitations WHERE person_id = p.id AND issued_by IS NULL)`).
				check("level_unproved", `NOT EXISTS (SELECT FROM identity_checks WHERE person_id = p.id AND passed)`)),
		checked("3.4.2a", entitlements().where(`e.state = 'active'`).check("entitled_below_level", `p.level < `+levelNeeded)),
		checked("3.4.2b", al3SignIns()),
		checked("3.5a", al3Files().sift("self_corroborated", corroboration, isOwnWord)),
		checked("3.6a",
			accounts().where(`p.level = 3 AND a.revoked_at IS NULL`).
				check("al3_no_papers", `NOT EXISTS (SELECT FROM registrations WHERE person_id = p.id AND level = 3)`),
			al3Files().check("al3_no_copies", `(SELECT count(DISTINCT label) FROM evidence WHERE matter_id = r.id) < 3`),
			al3Files().check("al3_same_file", `(SELECT count(DISTINCT sha256) < count(*) FROM evidence WHERE matter_id = r.id)`),
			al3Files().check("al3_no_photo", `EXISTS (SELECT FROM identity_checks WHERE id = r.check_id AND documents @> '[{"photo": false}]')`)),
		byDesign("3.6b").set("photo-on-every-document"),
	}
}

func accountRules() []rule {
	opened := invitations().where(`i.state = 'spent' AND NOT i.restores`)
	active := entitlements().where(`e.state = 'active'`)
	facts := population{
		from:   `account_facts a WHERE a.person_id IN ` + members + ` AND a.suspended_at IS NULL AND a.revoked_at IS NULL AND NOT a.deceased`,
		record: "a.person_id", at: "a.idle_since", person: "a.person_id",
	}
	reviewItems := population{
		from:   `review_items i JOIN reviews r ON r.id = i.review_id WHERE r.id = (SELECT id FROM reviews WHERE organization_id = @Org ORDER BY opened_at DESC LIMIT 1)`,
		record: "i.id", at: "r.due_at", person: "i.person_id",
	}
	return []rule{
		checked("3.7.1a", inUse().figure("accounts"), opened.check("no_authorizer", authorizerOf("i")+` IS NULL`)),
		checked("3.7.2a", unnoticedDuplicates(),
			figure("duplicates_waiting", `apparent_duplicates WHERE organization_id = @Org AND resolved_at IS NULL`),
			figure("changes_held", `held_changes WHERE organization_id = @Org AND state = 'open'`)),
		checked("3.8.1a", posts("sponsor").figure("sponsors"), posts("sponsor").where(`r.granted_by IS NOT NULL AND NOT r.derived`).
			check("sponsors_unnamed", `NOT `+held("r.granted_by", "role = 'responsible_person'", "r.granted_at"))),
		checked("3.8.2a",
			active.check("unsponsored", `NOT `+held("e.sponsor_id", "role = 'sponsor'", "e.approved_at")),
			active.check("entitled_unqualified", `jsonb_array_length(s.colleges) > 0
				AND NOT EXISTS (SELECT FROM designations WHERE person_id = p.id AND jsonb_exists(s.colleges, college))`)),
		checked("3.8.2b", entitlements().
			where(`EXISTS (SELECT FROM account_cases k WHERE k.person_id = p.id AND k.kind = 'revocation' AND (k.opened_at, k.id) > (e.requested_at, e.id))`).
			check("revoked_entitled", `e.ended_at IS NULL`)),
		checked("3.8.3a", unless("review_overdue", reviewedThisYear).when(reviewExpected),
			reviewItems.owed("review_late", `i.outcome NOT IN ('waiting', 'unreviewed')`, `r.due_at <= @Now`)),
		checked("3.8.3b", facts.where(`a.staff`).check("idle_not_suspended", `a.idle_since <= @StaffIdle`)).set("staff-idle-days"),
		checked("3.8.3c",
			measure{id: "letters_waiting", count: func(s survey) (int, error) { return s.Lifecycle.LettersWaiting(s.tx, s.Org) }},
			inUse().where(`a.idle_notice IS NOT NULL`).figure("idle_notices"),
			facts.where(`NOT a.staff`).check("idle_untold", `a.notified_at IS NULL AND a.idle_since <= CAST(@PatientIdle AS timestamptz) - interval '30 days'`),
			facts.where(`NOT a.staff`).check("told_not_suspended", `a.notified_at <= @NoticeExpiry`),
		).set("patient-idle-days"),
		byDesign("3.9a", unless("role_unrestricted", restricted)),
	}
}

// reviewedThisYear gives a new organization a year to finish its first review.
func reviewedThisYear(pack Pack) bool {
	since := pack.Organization.CreatedAt
	if closed := pack.Review.ClosedAt; closed != nil {
		since = *closed
	}
	return pack.At.Before(since.AddDate(1, 0, 0))
}

func reviewExpected(pack Pack) bool { return pack.Review.ClosedAt != nil || !reviewedThisYear(pack) }

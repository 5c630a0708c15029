package accreditation

import (
	"vestibule/models/credential"
	"vestibule/models/proofing"
	"vestibule/models/review"
)

func patientRules() []rule {
	return []rule{
		ruled("P1", tally("in_person", checks+` AND method = 'in_person'`), tally("by_video", checks+` AND method = 'video'`),
			none("video_no_reason", checks+` AND method = 'video' AND reason = ''`)),
		ruled("P2", tally("by_phone", checks+` AND method = 'phone'`), none("phone_no_reason", checks+` AND method = 'phone' AND reason = ''`)),
		ruled("P3", none("under_fourteen", `invitations i JOIN people p ON p.id = i.person_id WHERE organization_id = @Org AND state = 'spent'
			AND patient_id = person_id AND birth_date + interval '14 years' > CAST(timezone(@Zone, issued_at) AS date)`)),
		ruled("P4", none("staff_health_card", `registrations r JOIN identity_checks c ON c.id = check_id
			WHERE r.organization_id = @Org AND documents @> '[{"kind": "health_card"}]'`)),
		ruled("P5", tally("pins", `invitations WHERE organization_id = @Org AND patient_id IS NOT NULL`),
			none("long_pins", `invitations WHERE organization_id = @Org AND patient_id IS NOT NULL
				AND expires_at - issued_at > interval '30 days 1 hour'`)).set("pin-days"),
		ruled("P6", recent("enrolments_refused", "enrolment.refused"),
			none("guessed_pins", `invitations WHERE organization_id = @Org AND state = 'open' AND misses >= 20`)),
		ruled("P7a", tally("decision_makers", `delegations WHERE organization_id = @Org AND authority <> 'chosen'`),
			none("decision_makers_remote", `delegations d LEFT JOIN identity_checks c ON c.id = check_id
				WHERE d.organization_id = @Org AND authority <> 'chosen' AND c.method IS DISTINCT FROM 'in_person'`)),
		ruled("P7b", none("delegations_no_papers", `delegations d WHERE organization_id = @Org AND authority <> 'chosen'
			AND NOT EXISTS (SELECT FROM evidence WHERE matter_id = d.id)`)),
		ruled("P7c", tally("chosen", `delegations WHERE organization_id = @Org AND authority = 'chosen'`)),
	}
}

func registrationRules() []rule {
	const registered = `registrations r WHERE organization_id = @Org`
	return []rule{
		ruled("3.1a", tally("registrars", `staff_roles WHERE organization_id = @Org AND role = 'registrar' AND ended_at IS NULL`),
			none("registrars_unapproved", `staff_roles r WHERE organization_id = @Org AND role = 'registrar' AND ended_at IS NULL
				AND granted_by IS NOT NULL AND NOT EXISTS (SELECT FROM registrar_requests
					WHERE person_id = r.person_id AND organization_id = @Org AND action = 'approve' AND outcome = 'granted')`)),
		ruled("3.1.1a", tally("registrar_decisions", `registrar_requests WHERE organization_id = @Org AND outcome <> 'waiting'`),
			none("reinstated_unasked", `registrar_requests WHERE organization_id = @Org AND action = 'reinstate' AND outcome = 'granted'
				AND NOT `+held("requested_by", "role = 'responsible_person'", "requested_at"))),
		ruled("3.1.2a", tally("registrar_requests", `registrar_requests WHERE organization_id = @Org`)),
		ruled("3.2a", none("pins_unverified", `invitations i LEFT JOIN identity_checks c ON c.id = check_id
			WHERE i.organization_id = @Org AND patient_id IS NOT NULL AND c.passed IS NOT TRUE`)),
		ruled("3.2b", none("under_sixteen", `registrations r JOIN people p ON p.id = person_id
			WHERE organization_id = @Org AND birth_date + interval '16 years' > CAST(timezone(@Zone, at) AS date)`)),
		ruled("3.2c", none("too_few_documents", checks+` AND method IN ('in_person', 'video') AND jsonb_array_length(documents) < 2
			AND NOT EXISTS (SELECT FROM delegations WHERE check_id = c.id)`)),
		ruled("3.2d", tally("waivers", checks+` AND method = 'earlier_record'`), none("al3_waived", `registrations r
			JOIN identity_checks c ON c.id = check_id WHERE r.organization_id = @Org AND level = 3 AND method = 'earlier_record'`)),
		ruled("3.2e", zero(counted("unlisted_documents", unlistedDocuments))),
		ruled("3.2.1a", none("nameless", inUse+` AND family_name = ''`)),
		ruled("3.3a", tally("accounts", inUse), none("reused_ids", inUse+`
			AND NOT EXISTS (SELECT FROM user_ids u WHERE u.user_key = a.user_key AND u.person_id = a.person_id)`)),
		ruled("3.4a", tally("al1", inUse+` AND level <= 1`), tally("al2", inUse+` AND level = 2`), tally("al3", inUse+` AND level = 3`)),
		ruled("3.4.2a", none("entitled_below_level", entitled+` AND p.level < s.level`)),
		ruled("3.4.2b", none("al3_weak_sign_ins", events("session.started")+` AND NOT `+presented(credential.Passkey, credential.Authenticator)+`
			AND EXISTS (SELECT FROM people WHERE id = e.person_id AND level = 3)
			AND (e.details->>'reason' = 'assurance_level_3' OR e.at > (SELECT max(at) FROM registrations WHERE person_id = e.person_id))
			AND `+hadThen(`passkeys > 0 OR sealed_seed IS NOT NULL`))),
		ruled("3.5a", none("al3_uncorroborated", registered+` AND level = 3 AND corroborator = ''`)),
		ruled("3.6a", none("al3_no_copies", registered+` AND level = 3 AND NOT EXISTS (SELECT FROM evidence WHERE matter_id = r.id)`)),
		ruled("3.6b").set("photo-on-every-document"),
		ruled("3.7.1a", tally("accounts", inUse)),
		ruled("3.7.2a", tally("duplicates_waiting", `apparent_duplicates WHERE organization_id = @Org AND resolved_at IS NULL`),
			tally("changes_held", `held_changes WHERE organization_id = @Org AND state = 'open'`)),
		ruled("3.8.1a", tally("sponsors", `staff_roles WHERE organization_id = @Org AND role = 'sponsor' AND ended_at IS NULL`)),
		ruled("3.8.2a", tally("entitlements", entitled), none("unsponsored", entitled+` AND (sponsor_id IS NULL OR sponsor_id = person_id)`)),
		ruled("3.8.2b", none("revoked_entitled", entitled+` AND p.id IN (SELECT person_id FROM accounts WHERE revoked_at IS NOT NULL)`)),
		ruled("3.8.3a", unless("review_overdue", reviewedThisYear), zero(counted("review_late", func(s survey) (int, error) {
			return review.Late(s.tx, s.Org, s.Now)
		}))),
		ruled("3.8.3b", zero(counted("idle_not_suspended", func(s survey) (int, error) {
			return s.Lifecycle.Overdue(s.tx, s.Org)
		}))).set("staff-idle-days"),
		ruled("3.8.3c", counted("letters_waiting", func(s survey) (int, error) {
			return s.Lifecycle.LettersWaiting(s.tx, s.Org)
		}), tally("idle_notices", inUse+` AND idle_notice IS NOT NULL`)).set("patient-idle-days"),
		ruled("3.9a", unless("role_unrestricted", restricted)),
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

func unlistedDocuments(s survey) (count int, err error) {
	var accepted []string
	for _, kind := range proofing.Kinds() {
		accepted = append(accepted, kind.ID)
	}
	err = s.tx.Raw(`SELECT count(*) FROM identity_checks, jsonb_array_elements(documents) document
		WHERE organization_id = ? AND passed AND document->>'kind' NOT IN ?`, s.Org, accepted).Scan(&count).Error
	return count, err
}

func suspensionRules() []rule {
	const suspensions, revocations = cases + ` AND kind = 'suspension'`, cases + ` AND kind = 'revocation'`
	const stopped = ` AND (revoked_at IS NOT NULL OR suspended_at IS NOT NULL AND (suspended_until IS NULL OR suspended_until > @Now))`
	return []rule{
		ruled("2.1.1a", tally("suspensions", suspensions)),
		ruled("2.1.2a", tally("emergencies", suspensions+` AND ground = 'emergency'`),
			none("suspended_in_use", suspensions+` AND closed_at IS NULL AND returns_at IS NULL
				AND person_id IN (SELECT person_id FROM accounts WHERE user_id = c.user_id AND suspended_at IS NULL AND revoked_at IS NULL)`)),
		ruled("2.1.3a", none("unconfirmed_returns", suspensions+` AND ground = 'false_information' AND closed_by IS NOT NULL
			AND NOT EXISTS (SELECT FROM case_notes WHERE case_id = c.id AND kind = 'findings')
			AND NOT EXISTS (SELECT FROM account_cases WHERE user_id = c.user_id AND kind = 'revocation')`)),
		ruled("2.1.4a", none("suspensions_unexplained", suspensions+unexplained)),
		ruled("2.2.1a", tally("revocations", revocations), none("deceased_in_use", inUse+` AND p.id IN (SELECT id FROM patients WHERE deceased)`)),
		ruled("2.2.2a", none("revocations_unexplained", revocations+unexplained)),
		ruled("7a", none("stopped_sessions", `sessions JOIN accounts a USING (person_id)
			WHERE person_id IN `+members+stopped),
			none("stopped_grants", `service_grants JOIN accounts a USING (person_id)
				WHERE organization_id = @Org AND ended_at IS NULL AND expires_at > @Now`+stopped)),
	}
}

package accreditation

// accountCases are suspensions and revocations, as k.
func accountCases() population {
	return population{from: `account_cases k WHERE k.organization_id = @Org`, record: "k.id", at: "k.opened_at", person: "k.person_id"}
}

func suspensionRules() []rule {
	suspensions, revocations := accountCases().where(`k.kind = 'suspension'`), accountCases().where(`k.kind = 'revocation'`)
	suspicions := suspensions.where(`k.ground = 'false_information'`)
	// A case that a rule or its own holder opened has only its ground.
	const decided = `k.opened_by IS NOT NULL AND k.ground NOT IN ('user_request', 'review')`
	const unexplained = `NOT EXISTS (SELECT FROM case_notes WHERE case_id = k.id AND kind = 'reason')`
	stopped := accounts().where(`a.revoked_at IS NOT NULL OR a.suspended_at IS NOT NULL AND (a.suspended_until IS NULL OR a.suspended_until > @Now)`)
	return []rule{
		byDesign("2.1.1a", suspensions.figure("suspensions")),
		checked("2.1.2a", suspensions.where(`k.ground = 'emergency'`).figure("emergencies"),
			suspensions.where(`k.closed_at IS NULL AND k.returns_at IS NULL`).check("suspended_in_use",
				`EXISTS (SELECT FROM accounts WHERE person_id = k.person_id AND user_id = k.user_id AND suspended_at IS NULL AND revoked_at IS NULL)`)),
		checked("2.1.3a", confidential(suspicions.check("unconfirmed_returns", returnedUnconfirmed)),
			confidential(suspicions.check("doubted_in_use", `EXISTS (SELECT FROM doubts d JOIN accounts a USING (person_id)
				WHERE d.case_id = k.id AND a.suspended_at IS NULL AND a.revoked_at IS NULL)`))),
		checked("2.1.4a", suspensions.where(decided).check("suspensions_unexplained", unexplained)),
		checked("2.2.1a", revocations.figure("revocations"),
			accounts().where(`p.id IN (SELECT id FROM patients WHERE deceased)`).check("deceased_in_use", `a.revoked_at IS NULL`)),
		checked("2.2.2a", revocations.where(decided).check("revocations_unexplained", unexplained)),
		checked("7a",
			stopped.check("stopped_sessions", `EXISTS (SELECT FROM sessions WHERE person_id = p.id)`),
			stopped.check("stopped_grants", `EXISTS (SELECT FROM service_grants WHERE person_id = p.id AND ended_at IS NULL AND expires_at > @Now)`),
			// Disuse is dated from the last sign-in, so none can fall within it.
			signIns().check("signed_in_suspended", `EXISTS (SELECT FROM account_cases k WHERE k.person_id = e.person_id AND k.kind = 'suspension'
				AND k.ground <> 'inactivity' AND k.opened_at < e.at AND e.at < coalesce(least(k.closed_at, k.returns_at), 'infinity'))`)),
	}
}

// returnedUnconfirmed is true of the suspicion k if its subject came back before any findings were written.
// One way back is that the case was lifted. The other is a revocation, and then a new PIN or set-up code.
const returnedUnconfirmed = `(SELECT min(back) FROM (
		SELECT k.closed_at AS back WHERE NOT EXISTS (
			SELECT FROM account_cases v WHERE v.person_id = k.person_id AND v.kind = 'revocation' AND v.id > k.id AND v.opened_at <= k.closed_at)
		UNION ALL
		SELECT i.issued_at FROM account_cases v JOIN invitations i ON i.person_id = v.person_id AND (i.issued_at, i.id) > (v.opened_at, v.id)
		WHERE v.person_id = k.person_id AND v.kind = 'revocation' AND v.id > k.id AND i.state <> 'cancelled') ways)
	< coalesce((SELECT min(at) FROM case_notes WHERE case_id = k.id AND kind = 'findings'), 'infinity')`

package accreditation_test

import (
	"fmt"
	"strings"
	"time"

	"vestibule/models/policy"
	"vestibule/models/siem"
)

// Each of these writes a row as some release might have. Arguments are SQL, but for kinds, grounds and other plain words.

const twoDocuments = `[{"kind": "drivers_licence", "expiry": "2030-01-01", "photo": true}, {"kind": "canadian_passport", "expiry": "", "photo": true}]`

func checkRow(id, person, method, documents, reference, at string) string {
	return fmt.Sprintf(`INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
		VALUES (%s, :org, %s, :registrar, '%s', true, '%s', '', '', '%s', %s);`, id, person, method, documents, reference, at)
}

func shown(documents string) string {
	return checkRow(":one", ":nurse", "in_person", documents, "", ":t2")
}

func waiver(reference, at string) string {
	return checkRow(":new", ":nurse", "earlier_record", "[]", reference, at)
}

// registered is the nurse's registration, on the check :one.
func registered(id string, level int, corroborator, at string) string {
	return fmt.Sprintf(`INSERT INTO registrations (id, organization_id, person_id, registrar_id, level, check_id, operator,
			corroborator_kind, corroborator, corroborated_how, corroborated_on, at)
		VALUES (%s, :org, :nurse, :registrar, %d, :one, '', 'employer', '%s', 'Letter', '2026-03-01', %s);`, id, level, corroborator, at)
}

func al3(id string) string { return registered(id, 3, "Human resources", ":t2") }

// papers gives a matter one for each letter. Papers with the same letter are the same file.
func papers(matter, letters string) (sql string) {
	for i, letter := range letters {
		sql += fmt.Sprintf(`INSERT INTO evidence (id, organization_id, person_id, purpose, matter_id, label, media_type, size, sha256, stored_by, stored_at, sealed)
			VALUES (:new, :org, :nurse, 'registration', %s, 'paper_%d', 'image/png', 1, repeat('%c', 64), :registrar, :t2, '');`, matter, i, letter)
	}
	return sql
}

func request(action, by, at string) string {
	return fmt.Sprintf(`INSERT INTO registrar_requests (id, organization_id, person_id, action, reason, requested_by, requested_at, outcome, answer, decided_by, decided_at)
		VALUES (:new, :org, :registrar, '%s', '', %s, %s, 'granted', '', :clerk, %[3]s);`, action, by, at)
}

// suspendedFor is a spell in which the registrar was suspended. Requests are in the order of their IDs.
func suspendedFor(from, until string) string {
	return strings.Replace(request("suspend", ":head", from), ":new", ":one", 1) + strings.Replace(request("reinstate", ":head", until), ":new", ":two", 1)
}

func appointed(person, role, by string) string {
	return fmt.Sprintf(`INSERT INTO staff_roles (id, person_id, organization_id, role, granted_by, granted_at) VALUES (:new, %s, :org, '%s', %s, :t1);`, person, role, by)
}

func nursesCase(id, kind, ground, at string) string {
	return fmt.Sprintf(`INSERT INTO account_cases (id, organization_id, person_id, user_id, kind, ground, opened_by, opened_at)
		SELECT %s, :org, person_id, user_id, '%s', '%s', :head, %s FROM accounts WHERE person_id = :nurse;`, id, kind, ground, at)
}

func note(caseID, kind, at string) string {
	return fmt.Sprintf(`INSERT INTO case_notes (id, case_id, kind, sealed, author_id, at) VALUES (:new, %s, '%s', '', :head, %s);`, caseID, kind, at)
}

func invited(person, patientID, checkID, by, at string) string {
	return fmt.Sprintf(`INSERT INTO invitations (id, organization_id, person_id, patient_id, check_id, code_hash, issued_by, issued_at, expires_at, misses, state)
		VALUES (:new, :org, %s, %s, %s, '', %s, %s, %[5]s, 0, 'spent');`, person, patientID, checkID, by, at)
}

func decisionMaker(id, checkID string) string {
	return fmt.Sprintf(`INSERT INTO delegations (id, organization_id, patient_id, delegate_id, authority, kinship, proof, parts, until_sixteen,
			check_id, granted_by, granted_at, closed_on, cause)
		VALUES (%s, :org, :patient, :nurse, 'attorney', '', 'power_of_attorney', '["results"]', false, %s, :clerk, :t2, '2026-03-02', 'withdrawn');`, id, checkID)
}

func event(actor, person, class, kind, details string) string {
	return fmt.Sprintf(`INSERT INTO audit_events (at, class, kind, actor_id, organization_id, person_id, address, agent, details)
		VALUES (:t3, '%s', '%s', %s, :org, %s, '', '', %s);`, class, kind, actor, person, details)
}

func signIn(person, reason, methods string) string {
	return event(person, person, "authentication", "session.started", fmt.Sprintf(`'{"reason": "%s", "methods": [%s]}'`, reason, methods))
}

func grant(person string) string {
	return fmt.Sprintf(`INSERT INTO service_grants (id, connection_id, person_id, session_id, organization_id, attributes, offline, context, methods,
			authenticated_at, name_format, name_id, created_at, expires_at)
		VALUES (:new, :connection, %s, :new, :org, '[]', false, '', '', :t1, '', '', :t1, '2030-01-01');`, person)
}

func licensed(person, licence string) string {
	return fmt.Sprintf(`INSERT INTO designations (person_id, college, licence, licence_key) VALUES (%s, 'physician', '%s', lower(replace('%[2]s', ' ', '')));`, person, licence)
}

func set(person, assignments string) string {
	return `UPDATE accounts SET ` + assignments + ` WHERE person_id = ` + person + `;`
}

func lapse(person, audience string) string {
	return `UPDATE agreements SET lapsed_at = :t1 WHERE person_id = ` + person + ` AND audience = '` + audience + `';`
}

func make3(person string) string { return `UPDATE people SET level = 3 WHERE id = ` + person + `;` }

func identityTrials() map[string][]trial {
	const byPhone = `INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
		VALUES (:one, :org, :patient, :clerk, 'phone', false, '[]', 'abroad', '', '', :t1);`
	const honest = "HR file 2019-044"
	good := shown(twoDocuments)
	return map[string][]trial{
		"video_no_reason": {{breach: checkRow(":one", ":patient", "video", twoDocuments, "", ":t1"), names: patient}},
		"phone_no_reason": {{given: byPhone, breach: checkRow(":two", ":patient", "phone", "[]", "", ":t1"), names: patient}},
		"under_fourteen": {{
			given:  `UPDATE people SET birth_date = '2012-03-02' WHERE id = :patient`,
			breach: `UPDATE people SET birth_date = '2012-03-03' WHERE id = :patient`, names: patient,
		}},
		"staff_health_card":      {{given: shown(`[{"kind": "health_card"}]`), breach: registered(":two", 2, "", ":t2"), names: nurse}},
		"long_pins":              {{breach: `UPDATE invitations SET expires_at = issued_at + interval '31 days'`, names: patient}},
		"guessed_pins":           {{given: `UPDATE invitations SET misses = 19`, breach: `UPDATE invitations SET misses = 20`, names: patient}},
		"decision_makers_remote": {{given: good + decisionMaker(":new", ":one") + byVideo(":two"), breach: decisionMaker(":new", ":two"), names: nurse}},
		"delegations_no_papers":  {{given: good + decisionMaker(":two", ":one") + papers(":two", "abc"), breach: decisionMaker(":new", ":one"), names: nurse}},
		"registrars_unapproved":  {{breach: appointed(":nurse", "registrar", ":head"), names: nurse}},
		"reinstated_unasked":     {{given: request("reinstate", ":head", ":t1"), breach: request("reinstate", ":clerk", ":t2"), names: "registrar Marchetti"}},
		"registered_while_suspended": {{
			given:  good + suspendedFor(":t1", ":t2 + interval '1 second'") + registered(":two", 2, "", ":t3"),
			breach: registered(":three", 2, "", ":t2"), names: nurse,
		}},
		"invited_while_suspended": {{
			given:  invited(":nurse", "NULL", "NULL", ":registrar", ":t1") + request("suspend", ":head", ":t2"),
			breach: invited(":nurse", "NULL", "NULL", ":registrar", ":t3"), names: nurse,
		}},
		"pins_unverified": {{given: byPhone, breach: invited(":patient", ":patient", ":one", ":clerk", ":t2"), names: patient}},
		"under_sixteen": {{
			given:  good + registered(":two", 2, "", ":t2") + `UPDATE people SET birth_date = '2010-03-02' WHERE id = :nurse`,
			breach: `UPDATE people SET birth_date = '2010-03-03' WHERE id = :nurse`, names: nurse,
		}},
		"too_few_documents": {
			{breach: shown(`[]`), names: nurse},
			{breach: shown(`[{"kind": "nexus", "photo": true}, {"kind": "nexus", "photo": true}]`), names: nurse},
			{breach: shown(`[{"kind": "union_card", "photo": true}, {"kind": "student_card", "photo": true}]`), names: nurse},
			{breach: shown(`[{"kind": "nexus", "photo": false}, {"kind": "student_card", "photo": false}]`), names: nurse},
			{breach: shown(`[{"kind": "nexus", "photo": true, "expiry": "2026-03-01"}, {"kind": "student_card"}]`), names: nurse},
		},
		"al3_waived": {{given: checkRow(":one", ":nurse", "earlier_record", "[]", honest, ":t1") + registered(":two", 2, "", ":t1"), breach: al3(":three"), names: nurse}},
		"waived_after_fraud": {
			{given: waiver(honest, ":t1") + nursesCase(":one", "revocation", "fraud", ":t2"), breach: waiver(honest, ":t3"), names: nurse},
			{given: nursesCase(":one", "revocation", "resignation", ":t1") + waiver(honest, ":t3"), breach: nursesCase(":two", "revocation", "compromise", ":t2"), names: nurse},
		},
		"vague_references":   {{given: waiver(honest, ":t1"), breach: waiver("x", ":t2"), names: nurse}},
		"unlisted_documents": {{breach: shown(`[{"kind": "social_insurance_card"}]`), names: nurse}},
		"forbidden_references": {
			{given: waiver(honest, ":t1"), breach: waiver("SIN 046 454 286", ":t2"), names: nurse},
			{breach: waiver("9876-543-217 AB", ":t2"), names: nurse},
		},
		"nameless": {{breach: `UPDATE people SET family_name = '' WHERE id = :nurse`, names: "Nadia "}},
		"no_level": {{breach: `UPDATE people SET level = 0 WHERE id = :nurse`, names: nurse}},
		"level_unproved": {{
			breach: `UPDATE invitations SET issued_by = :registrar WHERE person_id = :nurse`, names: nurse,
		}},
		"self_corroborated": {
			{given: good + al3(":two"), breach: registered(":three", 3, "Nadia Zhivkov", ":t2"), names: nurse},
			{given: good, breach: registered(":three", 3, "Dr. nadia ZHIVKOV", ":t2"), names: nurse},
		},
		"al3_no_papers": {{given: good + al3(":two") + make3(":nurse"), breach: make3(":head"), names: head}},
		"al3_no_copies": {{given: good + al3(":two") + papers(":two", "abc"), breach: al3(":three") + papers(":three", "ab"), names: nurse}},
		"al3_same_file": {{given: good + al3(":two") + papers(":two", "abc"), breach: al3(":three") + papers(":three", "aba"), names: nurse}},
		"al3_no_photo":  {{given: shown(`[{"kind": "nexus", "photo": true}, {"kind": "birth_certificate", "photo": false}]`), breach: al3(":two"), names: nurse}},
		"unnoticed_duplicates": {
			{given: licensed(":nurse", "77123"), breach: licensed(":head", "CPSO 77123"), names: head + ", " + nurse},
			{breach: `UPDATE people SET given_name = 'NADIA', birth_date = '1970-01-01' WHERE id = :head`, names: "NADIA Zhivkov, " + nurse},
			{
				given: licensed(":nurse", "77123") + licensed(":head", "077123") + `INSERT INTO apparent_duplicates (id, organization_id, person_id, roles, raised_at, grounds)
					VALUES (:one, :org, :nurse, '[]', :t1, '')`,
				breach: licensed(":registrar", "77123"), names: head + ", registrar Marchetti",
			},
		},
	}
}

func byVideo(id string) string { return checkRow(id, ":nurse", "video", twoDocuments, "", ":t1") }

func accountTrials() map[string][]trial {
	const suspicion = `UPDATE account_cases SET closed_at = :t2 WHERE id = :one;`
	suspected := nursesCase(":one", "suspension", "false_information", ":t1")
	revoked := suspected + suspicion + nursesCase(":two", "revocation", "user_request", ":t2")
	notified := `INSERT INTO notices (id, message, key, sealed, state, queued_at, sent_at) VALUES (:new, 'idle', 'idle', '', 'sent', :t3, :t3);` +
		set(":patient", `idle_notice = 'idle'`)
	return map[string][]trial{
		"entitled_below_level": {
			{breach: `UPDATE people SET level = 1 WHERE id = :nurse`, names: nurse},
			{
				given: `INSERT INTO services (id, code, name, french_name, permits, french_permits, level, personal, colleges, purpose, administrators_only, prerequisites, retired)
					VALUES (:one, 'narcotics', 'Narcotics', '', '', '', 3, true, '[]', '', false, '[]', false)`,
				breach: `UPDATE services SET prerequisites = jsonb_build_array(:one) WHERE id = :service`, names: nurse,
			},
		},
		"no_authorizer":        {{breach: invited(":nurse", "NULL", "NULL", "NULL", ":t1"), names: nurse}},
		"sponsors_unnamed":     {{given: appointed(":clerk", "sponsor", ":head"), breach: appointed(":nurse", "sponsor", ":clerk"), names: nurse}},
		"unsponsored":          {{breach: `UPDATE entitlements SET sponsor_id = :clerk`, names: nurse}},
		"entitled_unqualified": {{given: licensed(":nurse", "77123") + `UPDATE services SET colleges = '["physician"]'`, breach: `UPDATE services SET colleges = '["midwife"]'`, names: nurse}},
		"revoked_entitled":     {{breach: nursesCase(":one", "revocation", "resignation", ":t1"), names: nurse}},
		"review_overdue":       {{later: policy.Days(366), names: theState}},
		"review_late": {{
			given: `INSERT INTO reviews (id, organization_id, opened_at, due_at, round) VALUES (:one, :org, :t1, :t3 + interval '1 day', 0);
				INSERT INTO review_items (review_id, person_id) VALUES (:one, :nurse)`,
			later: policy.Days(1), names: nurse,
		}},
		"idle_not_suspended": {{later: policy.Days(180), names: head + ", " + nurse}},
		"idle_untold":        {{later: policy.Days(395), names: patient}},
		"told_not_suspended": {{given: notified, later: policy.Days(30), names: patient}},
		"suspended_in_use":   {{breach: nursesCase(":one", "suspension", "emergency", ":t1"), names: nurse}},
		"unconfirmed_returns": {
			{given: suspected, breach: `UPDATE account_cases SET closed_at = :t2, closed_by = :head`, names: nurse},
			{given: revoked, breach: invited(":nurse", "NULL", "NULL", ":registrar", ":t3"), names: nurse},
			{
				given:  revoked + note(":one", "findings", ":t3") + invited(":nurse", "NULL", "NULL", ":registrar", ":t3"),
				breach: invited(":nurse", "NULL", "NULL", ":registrar", ":t2 + interval '1 second'"), names: nurse,
			},
		},
		"doubted_in_use":          {{given: suspected + set(":nurse", `suspended_at = :t1`), breach: set(":nurse", `suspended_at = NULL`), names: nurse}},
		"suspensions_unexplained": {{given: suspected + note(":one", "reason", ":t1"), breach: nursesCase(":two", "suspension", "emergency", ":t1"), names: nurse}},
		"deceased_in_use":         {{breach: `UPDATE patients SET deceased = true`, names: patient}},
		"revocations_unexplained": {{given: revoked, breach: nursesCase(":three", "revocation", "fraud", ":t3"), names: nurse}},
		"stopped_sessions":        {{breach: set(":nurse", `suspended_at = :t1`), names: nurse}},
		"stopped_grants":          {{given: grant(":nurse"), breach: set(":nurse", `suspended_at = :t1`), names: nurse}},
		"signed_in_suspended":     {{given: suspected, breach: signIn(":nurse", "new_device", `"passkey"`), names: nurse}},
	}
}

func signInTrials() map[string][]trial {
	const password, withApp, withQuestions = `"password"`, `"password", "authenticator"`, `"password", "security_questions"`
	toService := func(methods string) string {
		return event(":nurse", ":nurse", "authentication", "service.signed_in", `jsonb_build_object('connection', :connection, 'methods', CAST('[`+methods+`]' AS jsonb))`)
	}
	reset := func(methods string) string {
		return event(":nurse", ":nurse", "change", "account.password_reset", `'{"methods": [`+methods+`]}'`)
	}
	lock := func(person string) string {
		return `INSERT INTO guesses (person_id, factor, tried, failed, locked_until) VALUES (` + person + `, 'password', 5, 0, :t3 + interval '30 minutes');`
	}
	lockedOut := event(":head", ":head", "authentication", "authentication.locked_out", `jsonb_build_object('factor', 'password', 'until', :t3 + interval '30 minutes')`)
	inSession := func(kind, session string) string {
		return event(":head", ":head", "authentication", "session."+kind, `'{"session": "`+session+`"}'`)
	}
	return map[string][]trial{
		"al3_weak_sign_ins": {{
			given:  make3(":nurse") + signIn(":nurse", "assurance_level_3", withApp),
			breach: signIn(":nurse", "assurance_level_3", `"password", "phone_code"`), names: nurse,
		}},
		"one_factor_sign_ins":   {{given: signIn(":nurse", "secure_network", password), breach: signIn(":nurse", "new_device", password), names: nurse}},
		"privileged_one_factor": {{given: signIn(":nurse", "secure_network", password), breach: signIn(":head", "secure_network", password), names: head}},
		"demands_unmet":         {{given: toService(`"passkey"`), breach: toService(withApp), names: nurse}},
		"others_opted_out":      {{given: signIn(":patient", "opted_out", password), breach: signIn(":nurse", "opted_out", password), names: nurse}},
		"unhashed_answers":      {{breach: set(":nurse", `questions = 'first_pet', answers_hash = 'Biscuit'`), names: nurse}},
		"questions_alone": {{
			given:  event(":patient", ":patient", "change", "device.remembered", "'{}'") + signIn(":patient", "after_failures", withQuestions),
			breach: signIn(":nurse", "after_failures", withQuestions), names: nurse,
		}},
		"resets_one_proof":   {{given: reset(`"reset_link", "authenticator"`), breach: reset(`"reset_link"`), names: nurse}},
		"unhashed_passwords": {{breach: set(":patient", `password_hash = 'plain'`), names: patient}},
		"administrators_credentials": {{
			given:  event(":clerk", ":nurse", "change", "account.unlocked", "'{}'"),
			breach: event(":head", ":nurse", "change", "account.unlocked", "'{}'"), names: nurse,
		}},
		"unrecorded_locks": {{given: lock(":head") + lockedOut, breach: lock(":nurse"), names: nurse}},
		"short_locks": {
			{given: lockedOut, breach: event(":clerk", ":head", "change", "account.unlocked", "'{}'"), names: head},
			{given: inSession("challenged", "a") + lockedOut + inSession("started", "a"), breach: inSession("started", "b"), names: head},
		},
		"brokers_sent_contacts": {{
			given:  `UPDATE connections SET release = '{"profile": "one_id", "attributes": ["name", "phone_number"], "confirmed_phone": true}'`,
			breach: `UPDATE connections SET release = release - 'confirmed_phone'`, names: theBroker,
		}},
		"lockouts_unreviewed": {{
			given: `INSERT INTO alarms (id, key, kind, organization_id, person_id, ground, count, raised_at, outcome, note)
				VALUES (:new, 'lockout 1', 'lockout', :org, :nurse, '', 0, :t3 - interval '30 days', '', ''),
					(:new, 'lockout 2', 'lockout', :org, :head, '', 0, :t3 - interval '40 days', '', '');` +
				event(":clerk", ":head", "change", "help.alert_reviewed", `'{"alert": "locked_out"}'`),
			later: time.Second, names: nurse,
		}},
		"devices_too_long": {{
			given: `INSERT INTO remembered_devices (id, person_id, device_hash, agent, remembered_at, expires_at)
				VALUES (:new, :patient, '', '', :t1, :t1 + interval '30 days')`,
			breach: `UPDATE remembered_devices SET expires_at = expires_at + interval '1 day'`, names: patient,
		}},
		"staff_phones_shared": {{given: set(":nurse", `phone_hash = 'same'`), breach: set(":patient", `phone_hash = 'same'`), names: nurse}},
		"clinic_phones":       {{given: set(":patient", `phone_hash = 'her own'`), breach: set(":nurse", `phone_hash = :support`), names: nurse}},
		"no_support_contact": {{names: theState, tamper: func(c clinic) func() {
			c.Accreditation.NoSupportContact = true
			return func() { c.Accreditation.NoSupportContact = false }
		}}},
		"listed_phones": {{
			given:  `INSERT INTO do_not_call (id, number_hash, ending, listed_at) VALUES (:new, 'listed', '00', :t2);` + set(":nurse", `phone_hash = 'listed', phone_set_at = :t1`),
			breach: set(":nurse", `phone_set_at = :t3`), names: nurse,
		}},
		"terms_never_accepted": {
			{breach: lapse(":patient", "patient"), names: patient},
			{breach: lapse(":nurse", "staff") + `INSERT INTO agreements (id, person_id, audience, version, reference, recorded_at)
				VALUES (:new, :nurse, 'patient', 1, '', :t1)`, names: nurse},
		},
		"no_agreement": {{breach: lapse(":nurse", "confidentiality"), names: nurse}},
	}
}

func serviceTrials() map[string][]trial {
	const change = `INSERT INTO policy_changes (id, organization_id, description, at, effective_on, needs_approval)
		VALUES (:one, :org, 'Kiosks', :t1, '2026-03-03', true);`
	return map[string][]trial{
		"grants_unentitled": {{given: grant(":nurse"), breach: grant(":head"), names: head}},
		"incidents_untold": {{
			given: `INSERT INTO incidents (id, number, organization_id, connection_id, opened_at) OVERRIDING SYSTEM VALUE VALUES (:new, 7, :org, :connection, :t1)`,
			later: time.Hour, names: "Labs (7)",
		}},
		"sign_ins_unrecorded": {{breach: set(":nurse", `last_sign_in_at = :t3`), names: nurse}},
		"disposed_early": {{
			breach: `SET LOCAL vestibule.archiving = 'on'; INSERT INTO audit_archives (first, last, events, earliest, latest, digest, disposed_at, signature)
				VALUES (1, 9, 0, :t1, :t1, '', :t1 + interval '23 months', '')`,
			names: "#1–9",
		}},
		"accounts_unrecorded": {{breach: `SET LOCAL vestibule.archiving = 'on'; DELETE FROM audit_events WHERE person_id = :nurse`, names: nurse}},
		"changes_without_values": {
			{breach: event(":nurse", ":nurse", "change", "account.authenticator_changed", `'{"old": true, "new": true}'`), names: nurse},
			{
				given:  event(":nurse", ":nurse", "change", "account.phone_changed", `'{"changes": [{"field": "phone_ending"}], "sealed_changes": ""}'`),
				breach: event(":nurse", ":nurse", "change", "account.phone_changed", `'{"changes": [{"field": "phone_ending"}]}'`), names: nurse,
			},
		},
		"outages_unreviewed": {{
			given: `INSERT INTO audit_outages (id, began_at, last_failed_at, ended_at, failures, cause) OVERRIDING SYSTEM VALUE VALUES (3, :t1, :t2, :t3, 5, '')`,
			later: policy.Days(30), names: "#3",
		}},
		"role_unrestricted": {{breach: "RESET ROLE", names: theState}},
		"no_signing_key": {{names: theState, tamper: func(c clinic) func() {
			key := c.Ledger.Key
			c.Ledger.Key = nil
			return func() { c.Ledger.Key = key }
		}}},
		"sealing_stalled": {{given: event(":nurse", ":nurse", "system", "test.noted", "'{}'") + `INSERT INTO audit_vouchers (event_id, tag) SELECT max(id), '' FROM audit_events`, later: 5 * time.Minute, names: theState}},
		"breaks": {{
			breach: `INSERT INTO audit_verifications (at, report) VALUES (:t3, '{"events": 9, "breaks": [{"position": 4}]}')`, names: "#4",
		}},
		"unverified": {{later: 48 * time.Hour, names: theState}},
		"forwarding_stalled": {{given: `INSERT INTO audit_cursors (name, failing_since) VALUES ('siem ', :t1)`, names: theState, later: time.Hour, tamper: func(c clinic) func() {
			c.Oversight.Forwarder = &siem.Forwarder{Ledger: c.Ledger, To: &siem.Destination{}}
			return func() { c.Oversight.Forwarder = nil }
		}}},
		"verifiers_without_role": {{given: shown(twoDocuments), breach: `UPDATE staff_roles SET ended_at = :t1 WHERE person_id = :registrar`, names: nurse}},
		"staff_below_al2":        {{given: `UPDATE people SET level = 1 WHERE id = :nurse`, breach: `UPDATE people SET level = 1 WHERE id = :head`, names: head}},
		"registered_above_own":   {{given: shown(twoDocuments) + registered(":two", 2, "", ":t2"), breach: al3(":three"), names: nurse}},
		"resets_unproved": {{
			given:  event(":clerk", ":patient", "authentication", "help.caller_passed", "'{}'") + event(":clerk", ":patient", "change", "help.reset_sent", "'{}'"),
			breach: event(":clerk", ":nurse", "change", "help.reset_sent", "'{}'"), names: nurse,
		}},
		"no_attestation": {{later: policy.Days(366), names: theState}},
		"partial_attestation": {{
			breach: `INSERT INTO attestations (id, organization_id, attested_by, attested_at, contacts) VALUES (:one, :org, :head, :t1, '[]')`, names: theState,
		}},
		"recommendations_unanswered": {{
			given: `INSERT INTO recommendations (id, organization_id, made_by, description, received_on, due_on, reply, revision)
				VALUES (:new, :org, 'Review 22', 'Train clerks', '2026-03-01', '2026-03-02', '', 0)`,
			later: policy.Days(1), names: "Review 22",
		}},
		"exemptions_overdue": {{
			given: `INSERT INTO exemptions (id, organization_id, rule, reason, approval, conditions, deadline, recorded_at)
				VALUES (:new, :org, '10.1a', 'No night staff', 'Letter 14', 'None', '2026-03-02', :t1)`,
			later: policy.Days(1), names: "10.1a",
		}},
		"changes_untold": {{given: change, later: policy.Days(32), names: "Kiosks"}},
		"changes_unapproved": {
			{given: change, later: policy.Days(1), names: "Kiosks"},
			{
				given:  change + `UPDATE policy_changes SET effective_on = '2026-03-01', approval = 'Letter 9', approved_on = '2026-03-01'`,
				breach: `UPDATE policy_changes SET approved_on = '2026-03-02'`, names: "Kiosks",
			},
		},
	}
}

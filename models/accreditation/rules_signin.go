package accreditation

import (
	"strings"

	"vestibule/models/credential"
)

// presented is a condition: the event e lists one of these methods.
func presented(methods ...credential.Method) string {
	return `jsonb_exists_any(e.details->'methods', '{` + strings.ReplaceAll(credential.Methods(methods).String(), " ", ",") + `}')`
}

// held is a condition: a person had such a role at the organization at a moment.
func held(person, role, moment string) string {
	return `EXISTS (SELECT FROM staff_roles r WHERE r.person_id = ` + person + ` AND r.organization_id = @Org AND ` + role + `
		AND r.granted_at <= ` + moment + ` AND (r.ended_at IS NULL OR r.ended_at >= ` + moment + `))`
}

// hadThen is a condition: the account in the event e has these factors, and had them at the time.
// Someone with none is signed in only as far as the page that sets one up.
func hadThen(factors string) string {
	return `EXISTS (SELECT FROM accounts WHERE person_id = e.person_id AND (` + factors + `))
		AND NOT EXISTS (SELECT FROM audit_events later WHERE later.person_id = e.person_id AND later.class = 'change' AND later.id > e.id
			AND later.kind IN ('account.authenticator_changed', 'account.passkey_changed', 'account.phone_changed'))`
}

const anyFactor = `passkeys > 0 OR sealed_seed IS NOT NULL OR phone_sealed IS NOT NULL`

func authenticationRules() []rule {
	signIns, factors := events("session.started"), credential.SecondFactors()
	oneFactor := signIns + ` AND NOT ` + presented(factors...)
	return append([]rule{
		ruled("4.1a", recent("sign_ins", "session.started"),
			tally("secure_sign_ins", oneFactor+` AND e.details->>'reason' = 'secure_network'`),
			none("one_factor_sign_ins", oneFactor+` AND NOT `+presented(credential.Questions)+`
				AND e.details->>'reason' NOT IN ('opted_out', 'remembered_device', 'secure_network') AND `+hadThen(anyFactor)),
		).set("secure-networks"),
		ruled("4.1b", tally("privileged", inUse+` AND `+privileged),
			none("privileged_one_factor", oneFactor+` AND `+held("e.person_id", "role <> 'clinician'", "e.at")+` AND `+hadThen(anyFactor))),
		ruled("4.1c", tally("demanding_services", `connections WHERE demand <> '' AND NOT disabled`),
			none("demands_unmet", events("service.signed_in")+` AND EXISTS (
				SELECT FROM connections c WHERE CAST(c.id AS text) = e.details->>'connection' AND NOT CASE c.demand
					WHEN '' THEN true
					WHEN 'two_factors' THEN `+presented(factors...)+`
					WHEN 'app_or_passkey' THEN `+presented(credential.Passkey, credential.Authenticator)+`
					WHEN 'passkey' THEN `+presented(credential.Passkey)+`
					ELSE `+presented(credential.PhoneCode)+` END)
				AND NOT EXISTS (SELECT FROM audit_events later WHERE later.kind = 'connection.changed' AND later.at >= e.at
					AND later.details->>'connection' = e.details->>'connection')`)),
		ruled("4.1d", tally("opted_out", inUse+` AND NOT (`+anyFactor+`) AND p.id IN (SELECT id FROM patients)`),
			none("others_opted_out", signIns+` AND e.details->>'reason' = 'opted_out' AND NOT EXISTS (SELECT FROM patients WHERE id = e.person_id)`)),
		ruled("4.2a", tally("with_questions", inUse+` AND questions <> ''`),
			none("unhashed_answers", inUse+` AND questions <> '' AND answers_hash NOT LIKE '$argon2id$%'`)),
		ruled("4.2b", none("questions_alone", oneFactor+` AND `+presented(credential.Questions)+` AND NOT EXISTS (
			SELECT FROM audit_events earlier WHERE earlier.person_id = e.person_id AND earlier.class = 'change'
				AND earlier.kind = 'device.remembered' AND earlier.id < e.id)`)),
	}, append(passwordRules(), safeguardRules()...)...)
}

func passwordRules() []rule {
	return []rule{
		ruled("4.3.2a").set("extra-password-list"),
		ruled("4.3.2b", recent("password_changes", "account.password_changed")),
		ruled("4.3.2c"),
		ruled("4.3.3a", tally("set_up_codes", `invitations WHERE organization_id = @Org AND patient_id IS NULL`),
			recent("help_resets", "help.reset_sent")),
		ruled("4.3.3b"),
		ruled("4.3.4a", none("resets_one_proof", events("account.password_reset")+` AND NOT `+
			presented(append(credential.SecondFactors(), credential.Questions, credential.OnFile)...))),
		ruled("4.3.4b", none("unhashed_passwords", inUse+` AND password_hash NOT LIKE '$argon2id$%' AND password_hash <> ''`)),
		ruled("4.3.4c", none("administrators_credentials", `audit_events e WHERE e.organization_id = @Org AND e.at > @Since AND e.actor_id <> e.person_id
			AND e.kind IN ('invitation.issued', 'help.reset_sent', 'account.unlocked', 'account.phone_changed')
			AND `+held("e.actor_id", "role = 'system_administrator'", "e.at"))),
		ruled("4.3.4d"),
		ruled("4.3.4e", recent("lockouts", "authentication.locked_out"), none("lockouts_unreviewed", `alarms WHERE organization_id = @Org
			AND kind = 'lockout' AND reviewed_at IS NULL AND raised_at < CAST(@Now AS timestamptz) - interval '30 days'`),
		).set("password-attempts", "lockout"),
		ruled("4.3.5a"),
		ruled("4.3.6a", tally("passwords_expired", inUse+` AND (password_set_at <= @PatientExpiry
			OR password_set_at <= @StaffExpiry AND p.id IN (SELECT person_id FROM staff_roles WHERE ended_at IS NULL))`),
		).set("staff-password-days", "patient-password-days"),
		ruled("4.3.7a", recent("resets", "account.password_reset"), recent("restorations", "account.restored")),
		ruled("4.3.8a").set("password-managers"),
	}
}

func safeguardRules() []rule {
	const devices = `remembered_devices WHERE person_id IN ` + members + ` AND expires_at > @Now`
	return []rule{
		ruled("4.3.9a", tally("devices", devices), tally("blocks", `blocks WHERE person_id IS NULL`), recent("sign_ins_blocked", "session.refused"),
			none("devices_too_long", devices+` AND expires_at - remembered_at > interval '30 days'`)).set("remember-days"),
		ruled("4.3.9.1a", tally("phones", inUse+` AND phone_hash IS NOT NULL`),
			tally("phones_unconfirmed", inUse+` AND phone_hash IS NOT NULL AND phone_confirmed_at IS NULL`),
			none("staff_phones_shared", inUse+` AND p.id IN (SELECT person_id FROM staff_members) AND EXISTS (
				SELECT FROM accounts other WHERE other.phone_hash = a.phone_hash AND other.person_id <> a.person_id AND other.revoked_at IS NULL)`),
		).set("phone-codes"),
		ruled("4.3.9.2a", tally("do_not_call", `do_not_call`), none("listed_phones", inUse+` AND EXISTS (
			SELECT FROM do_not_call WHERE number_hash = a.phone_hash AND listed_at < a.phone_set_at)`)).set("phone-countries"),
		ruled("6a", none("terms_never_accepted", inUse+` AND terms_version < 1`)).set("terms-version"),
		ruled("8a", recent("sessions_ended", "session.ended")).set("session-idle", "session-limit"),
	}
}

func federationRules() []rule {
	const incidents = `incidents i WHERE organization_id = @Org`
	lacking := func(entry string) string {
		return ` AND NOT EXISTS (SELECT FROM incident_entries WHERE incident_id = i.id AND kind = '` + entry + `')`
	}
	return []rule{
		ruled("5a", tally("connections", `connections WHERE NOT disabled`), recent("assertions", "service.signed_in"),
			none("grants_unentitled", `service_grants g JOIN connections c ON c.id = connection_id
				WHERE g.organization_id = @Org AND g.ended_at IS NULL AND g.expires_at > @Now AND c.service_id IS NOT NULL
				AND NOT EXISTS (SELECT FROM entitlements WHERE person_id = g.person_id AND service_id = c.service_id AND state = 'active')`)),
		ruled("5b", tally("incidents", incidents), tally("incidents_open", incidents+lacking("closure")),
			none("incidents_untold", incidents+lacking("service_desk")+` AND opened_at < CAST(@Now AS timestamptz) - interval '1 hour'`)),
	}
}

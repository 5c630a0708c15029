package accreditation

import (
	"strings"

	"vestibule/models/credential"
)

// presented is a condition: the event e lists one of these methods.
func presented(methods ...credential.Method) string {
	return `jsonb_exists_any(e.details->'methods', '{` + strings.ReplaceAll(credential.Methods(methods).String(), " ", ",") + `}')`
}

// hadThen is a condition: the account in the event e has these factors, and had them at the time.
// Someone with none is signed in only as far as the page that sets one up.
func hadThen(factors string) string {
	return `EXISTS (SELECT FROM accounts WHERE person_id = e.person_id AND (` + factors + `))
		AND NOT EXISTS (SELECT FROM audit_events later WHERE later.person_id = e.person_id AND later.class = 'change' AND later.id > e.id
			AND later.kind IN ('account.authenticator_changed', 'account.passkey_changed', 'account.phone_changed'))`
}

const anyFactor = `passkeys > 0 OR sealed_seed IS NOT NULL OR phone_sealed IS NOT NULL`

func al3SignIns() measure {
	return signIns().where(`EXISTS (SELECT FROM people WHERE id = e.person_id AND level = 3)
			AND (e.details->>'reason' = 'assurance_level_3' OR e.at > (SELECT max(at) FROM registrations WHERE person_id = e.person_id))`).
		check("al3_weak_sign_ins", `NOT `+presented(credential.Passkey, credential.Authenticator)+` AND `+hadThen(`passkeys > 0 OR sealed_seed IS NOT NULL`))
}

func factorRules() []rule {
	factors := credential.SecondFactors()
	oneFactor := `NOT ` + presented(factors...)
	// A service's demand today says nothing of a sign-in made before the service was last changed.
	const demand = `(SELECT demand FROM connections WHERE CAST(id AS text) = e.details->>'connection')`
	demanded := events(`'service.signed_in'`).where(demand + ` <> '' AND NOT EXISTS (SELECT FROM audit_events later
		WHERE later.kind = 'connection.changed' AND later.at >= e.at AND later.details->>'connection' = e.details->>'connection')`)
	return []rule{
		checked("4.1a",
			signIns().check("one_factor_sign_ins", oneFactor+` AND NOT `+presented(credential.Questions)+`
				AND e.details->>'reason' NOT IN ('opted_out', 'remembered_device', 'secure_network') AND `+hadThen(anyFactor)),
			signIns().where(oneFactor+` AND e.details->>'reason' = 'secure_network'`).figure("secure_sign_ins"),
		).set("secure-networks"),
		checked("4.1b", inUse().where(privileged).figure("privileged"),
			signIns().where(held("e.person_id", "role <> 'clinician'", "e.at")).check("privileged_one_factor", oneFactor+` AND `+hadThen(anyFactor))),
		checked("4.1c", figure("demanding_services", `connections WHERE demand <> '' AND NOT disabled`),
			demanded.check("demands_unmet", `NOT CASE `+demand+`
				WHEN 'two_factors' THEN `+presented(factors...)+`
				WHEN 'app_or_passkey' THEN `+presented(credential.Passkey, credential.Authenticator)+`
				WHEN 'passkey' THEN `+presented(credential.Passkey)+`
				ELSE `+presented(credential.PhoneCode)+` END`)),
		checked("4.1d", inUse().where(`NOT (`+anyFactor+`) AND p.id IN (SELECT id FROM patients)`).figure("opted_out"),
			signIns().where(`e.details->>'reason' = 'opted_out'`).check("others_opted_out", `NOT EXISTS (SELECT FROM patients WHERE id = e.person_id)`)),
		byDesign("4.2a", inUse().where(`a.questions <> ''`).check("unhashed_answers", `a.answers_hash NOT LIKE '$argon2id$%'`)),
		checked("4.2b", signIns().where(oneFactor+` AND `+presented(credential.Questions)).check("questions_alone", `NOT EXISTS (
			SELECT FROM audit_events earlier WHERE earlier.person_id = e.person_id AND earlier.class = 'change'
				AND earlier.kind = 'device.remembered' AND earlier.id < e.id)`)),
	}
}

// lockouts are the alarms that each raised, as m.
func lockouts() population {
	return population{from: `alarms m WHERE m.organization_id = @Org AND m.kind = 'lockout'`, record: "m.id", at: "m.raised_at", person: "m.person_id"}
}

// deskReview is something about the event e in which the help desk reviewed the lockout m. The alarm's key names the lockout's event.
func deskReview(value string) string {
	return `(SELECT ` + value + ` FROM audit_events e WHERE e.person_id = m.person_id AND e.kind = 'help.alert_reviewed'
		AND e.details->>'alert' = 'locked_out' AND e.id > CAST(substring(m.key FROM '[0-9]+$') AS bigint) ORDER BY e.id LIMIT 1)`
}

// unrecordedLocks looks at the locks that no later attempt has cleared away.
func unrecordedLocks() measure {
	locks := population{
		from:   `guesses g WHERE g.locked_until > CAST(@Since AS timestamptz) + interval '7 days' AND g.person_id IN ` + members,
		record: "g.person_id", at: "g.locked_until", person: "g.person_id",
	}
	return locks.check("unrecorded_locks", `NOT EXISTS (SELECT FROM audit_events e WHERE e.person_id = g.person_id AND e.class = 'authentication'
		AND e.kind = 'authentication.locked_out' AND e.details->>'factor' = g.factor AND CAST(e.details->>'until' AS timestamptz) = g.locked_until)`)
}

// shortLocks looks for an unlocking, or a session begun, in the first 30 minutes of a lock by wrong passwords.
func shortLocks() measure {
	locks := events(`'authentication.locked_out'`).where(`e.details->>'factor' = 'password'`)
	return locks.check("short_locks", `EXISTS (SELECT FROM audit_events later WHERE later.person_id = e.person_id AND later.id > e.id
		AND later.at < least(e.at + interval '30 minutes', CAST(e.details->>'until' AS timestamptz))
		AND (later.kind = 'account.unlocked' OR later.kind = 'session.started' AND NOT EXISTS (
			SELECT FROM audit_events earlier WHERE earlier.person_id = e.person_id AND earlier.id < e.id
				AND earlier.details->>'session' = later.details->>'session')))`)
}

// brokersSentContacts looks at the services that are sent a phone number under ONE ID's name for it.
func brokersSentContacts() measure {
	brokers := population{
		from:   `connections c WHERE NOT c.disabled AND c.release @> '{"profile": "one_id", "attributes": ["phone_number"]}'`,
		record: "c.id", at: "c.created_at", label: "c.name",
	}
	return prompt(brokers.check("brokers_sent_contacts", `NOT c.release @> '{"confirmed_phone": true}'`))
}

// agreed is a condition: the holder of the account a has accepted some version of an audience's text.
func agreed(audience string) string {
	return `EXISTS (SELECT FROM agreements WHERE person_id = a.person_id AND lapsed_at IS NULL AND audience = ` + audience + `)`
}

// ownTerms is the audience of the capacity in which the account a can do the most.
const ownTerms = `CASE WHEN a.person_id IN (SELECT person_id FROM staff_members) THEN 'staff'
	WHEN EXISTS (SELECT FROM patients WHERE id = a.person_id) THEN 'patient' ELSE 'delegate' END`

func passwordRules() []rule {
	return []rule{
		byDesign("4.3.2a").set("extra-password-list"),
		byDesign("4.3.2b", recent("password_changes", "account.password_changed")),
		byDesign("4.3.2c"),
		byDesign("4.3.3a", invitations().where(`i.patient_id IS NULL`).figure("set_up_codes"), recent("help_resets", "help.reset_sent")),
		checked("4.3.3b", staffInUse().check("no_agreement", `NOT `+agreed(`'confidentiality'`))),
		checked("4.3.4a", events(`'account.password_reset'`).
			check("resets_one_proof", `NOT `+presented(append(credential.SecondFactors(), credential.Questions, credential.OnFile)...))),
		byDesign("4.3.4b", inUse().where(`a.password_hash <> ''`).check("unhashed_passwords", `a.password_hash NOT LIKE '$argon2id$%'`)),
		checked("4.3.4c", events(`'invitation.issued', 'help.reset_sent', 'account.unlocked', 'account.phone_changed'`).where(`e.actor_id <> e.person_id`).
			check("administrators_credentials", held("e.actor_id", "role = 'system_administrator'", "e.at"))),
		byDesign("4.3.4d", unless("no_support_contact", func(pack Pack) bool { return pack.System.HasSupport })),
		checked("4.3.4e", recent("lockouts", "authentication.locked_out"), unrecordedLocks(), shortLocks(),
			lockouts().owed("lockouts_unreviewed", `m.reviewed_at IS NOT NULL OR `+deskReview("e.id")+` IS NOT NULL`, `m.raised_at < `+ago("30 days")),
		).set("password-attempts", "lockout"),
		byDesign("4.3.5a"),
		byDesign("4.3.6a", inUse().where(`a.password_set_at <= @PatientExpiry
			OR a.password_set_at <= @StaffExpiry AND p.id IN (SELECT person_id FROM staff_roles WHERE ended_at IS NULL)`).figure("passwords_expired"),
		).set("staff-password-days", "patient-password-days"),
		byDesign("4.3.7a", recent("resets", "account.password_reset"), recent("restorations", "account.restored")),
		byDesign("4.3.8a").set("password-managers"),
	}
}

func safeguardRules() []rule {
	devices := population{
		from:   `remembered_devices d WHERE d.person_id IN ` + members + ` AND d.expires_at > @Now`,
		record: "d.id", at: "d.remembered_at", person: "d.person_id",
	}
	const hasPhone = `a.phone_hash IS NOT NULL`
	phones := inUse().where(hasPhone)
	return []rule{
		checked("4.3.9a", figure("blocks", `blocks WHERE person_id IS NULL`), recent("sign_ins_blocked", "session.refused"),
			devices.check("devices_too_long", `d.expires_at - d.remembered_at > interval '30 days'`)).set("remember-days"),
		checked("4.3.9.1a", phones.figure("phones"), phones.where(`a.phone_confirmed_at IS NULL`).figure("phones_unconfirmed"),
			staffInUse().where(hasPhone).check("staff_phones_shared", `EXISTS (
				SELECT FROM accounts other WHERE other.phone_hash = a.phone_hash AND other.person_id <> a.person_id AND other.revoked_at IS NULL)`),
			phones.where(`CAST(@OwnLines AS text) <> ''`).check("clinic_phones", `strpos(@OwnLines, encode(a.phone_hash, 'hex')) > 0`),
			brokersSentContacts(),
		).set("phone-codes", "clinic-lines"),
		checked("4.3.9.2a", figure("do_not_call", `do_not_call`),
			phones.check("listed_phones", `EXISTS (SELECT FROM do_not_call WHERE number_hash = a.phone_hash AND listed_at < a.phone_set_at)`),
		).set("phone-countries"),
		checked("6a", inUse().check("terms_never_accepted", `NOT `+agreed(ownTerms))).set("terms-version", "terms-revisions"),
		byDesign("8a", recent("sessions_ended", "session.ended")).set("session-idle", "session-limit"),
	}
}

// incidents are those of wrong assertions, as i.
func incidents() population {
	return population{
		from: `incidents i WHERE i.organization_id = @Org`, record: "i.id", at: "i.opened_at",
		label: `(SELECT name FROM connections WHERE id = i.connection_id) || ' (' || i.number || ')'`,
	}
}

func federationRules() []rule {
	lacking := func(entry string) string {
		return `NOT EXISTS (SELECT FROM incident_entries WHERE incident_id = i.id AND kind = '` + entry + `')`
	}
	const service = `(SELECT service_id FROM connections WHERE id = g.connection_id)`
	return []rule{
		byDesign("5a", figure("connections", `connections WHERE NOT disabled`), recent("assertions", "service.signed_in"),
			grants().where(service+` IS NOT NULL`).check("grants_unentitled",
				`NOT EXISTS (SELECT FROM entitlements WHERE person_id = g.person_id AND service_id = `+service+` AND state = 'active')`)),
		operatorsDuty("5b", incidents().where(lacking("closure")).figure("incidents_open"),
			incidents().owed("incidents_untold", `NOT `+lacking("service_desk"), `i.opened_at < `+ago("1 hour"))),
	}
}

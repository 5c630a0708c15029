package accreditation

// The populations and pieces of SQL that several rules share. Each argument is SQL, never a user's text.

const (
	members = `(SELECT person_id FROM account_organizations WHERE organization_id = @Org)`
	// privileged is true of the account a when it has a role other than clinician.
	privileged = `EXISTS (SELECT FROM staff_roles WHERE person_id = a.person_id AND ended_at IS NULL AND role <> 'clinician')`
	// levelNeeded is the highest among the service s and those that it depends on.
	levelNeeded = `(WITH RECURSIVE needed AS (SELECT s.id, s.level, s.prerequisites UNION SELECT prior.id, prior.level, prior.prerequisites
		FROM needed JOIN services prior ON jsonb_exists(needed.prerequisites, CAST(prior.id AS text)))
		SELECT max(level) FROM needed)`
)

func nameOf(person string) string {
	return `(SELECT concat_ws(' ', nullif(named.given_name, ''), nullif(named.middle_name, ''), named.family_name)
		FROM people named WHERE named.id = ` + person + `)`
}

func userIDOf(person string) string {
	return `(SELECT named.user_id FROM accounts named WHERE named.person_id = ` + person + `)`
}

// isStaff is false of a patient who also works here, whose cases are a patient's.
func isStaff(person string) string {
	return `(EXISTS (SELECT FROM affiliations named WHERE named.person_id = ` + person + `)
		AND NOT EXISTS (SELECT FROM patients named WHERE named.id = ` + person + `))`
}

// dayOf is a moment's date in the clinic's time zone.
func dayOf(moment string) string { return `CAST(timezone(@Zone, ` + moment + `) AS date)` }

// ago is the moment that long before now.
func ago(interval string) string { return `CAST(@Now AS timestamptz) - interval '` + interval + `'` }

// younger is a condition: the person p was under an age at a moment.
func younger(age, moment string) string {
	return `extract(year FROM age(` + dayOf(moment) + `, p.birth_date)) < ` + age
}

// held is a condition: a person had such a role at the organization at a moment.
func held(person, role, moment string) string {
	return `EXISTS (SELECT FROM staff_roles post WHERE post.person_id = ` + person + ` AND post.organization_id = @Org AND ` + role + `
		AND post.granted_at <= ` + moment + ` AND (post.ended_at IS NULL OR post.ended_at >= ` + moment + `))`
}

// accounts are all the organization's, as a, with their holders as p.
func accounts() population {
	return population{
		from:   `accounts a JOIN people p ON p.id = a.person_id WHERE a.person_id IN ` + members,
		record: "a.person_id", at: "a.created_at", person: "a.person_id",
	}
}

// inUse are those that are neither suspended nor revoked.
func inUse() population { return accounts().where(`a.revoked_at IS NULL AND a.suspended_at IS NULL`) }

func staffInUse() population {
	return inUse().where(`a.person_id IN (SELECT person_id FROM staff_members)`)
}

// passedChecks are the identity checks that passed, as c.
func passedChecks() population {
	return population{from: `identity_checks c WHERE c.organization_id = @Org AND c.passed`, record: "c.id", at: "c.at", person: "c.person_id"}
}

// registrations are those of staff, as r, with the registrant as p.
func registrations() population {
	return population{
		from:   `registrations r JOIN people p ON p.id = r.person_id WHERE r.organization_id = @Org`,
		record: "r.id", at: "r.at", person: "r.person_id",
	}
}

// invitations are PINs and set-up codes, as i, with whom they are for as p.
func invitations() population {
	return population{
		from:   `invitations i JOIN people p ON p.id = i.person_id WHERE i.organization_id = @Org`,
		record: "i.id", at: "i.issued_at", person: "i.person_id",
	}
}

// posts are the roles that have not ended, as r.
func posts(role string) population {
	return population{
		from:   `staff_roles r WHERE r.organization_id = @Org AND r.ended_at IS NULL AND r.role = '` + role + `'`,
		record: "r.id", at: "r.granted_at", person: "r.person_id",
	}
}

// entitlements are all that were asked for, as e, with the service as s and the holder as p.
func entitlements() population {
	return population{
		from:   `entitlements e JOIN services s ON s.id = e.service_id JOIN people p ON p.id = e.person_id WHERE e.organization_id = @Org`,
		record: "e.id", at: "coalesce(e.approved_at, e.requested_at)", person: "e.person_id",
	}
}

// events are those of the last 60 days that have one of the kinds, which are quoted, as e.
func events(kinds string) population {
	return population{
		from:   `audit_events e WHERE e.organization_id = @Org AND e.kind IN (` + kinds + `) AND e.at > @Since`,
		record: "e.id", at: "e.at", person: "e.person_id",
	}
}

// recent counts the events of one kind.
func recent(id, kind string) measure { return events("'" + kind + "'").figure(id) }

func signIns() population { return events(`'session.started'`) }

// grants are the sign-ins to services that are still open, as g.
func grants() population {
	return population{
		from:   `service_grants g WHERE g.organization_id = @Org AND g.ended_at IS NULL AND g.expires_at > @Now`,
		record: "g.id", at: "g.created_at", person: "g.person_id",
	}
}

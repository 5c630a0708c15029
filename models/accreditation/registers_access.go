package accreditation

func patientRegisters() []register {
	return []register{{
		name: "remote_checks", rows: passedChecks().where(`c.method IN ('video', 'phone')`), finish: onlyForPrivacyOfficer("circumstance"),
		columns: []column{
			text("name", nameOf("c.person_id")), moment("at", "c.at"), coded("method", "c.method"), coded("circumstance", "c.reason"),
			text("verified_by", nameOf("c.verifier_id")),
		},
	}, {
		name: "decision_makers", rows: decisionMakers(), finish: onlyForPrivacyOfficer("patient", "authority", "papers"),
		columns: []column{
			text("name", nameOf("d.delegate_id")), text("patient", nameOf("d.patient_id")), coded("authority", "d.authority"),
			moment("at", "d.granted_at"), text("verified_by", nameOf(`(SELECT verifier_id FROM identity_checks WHERE id = d.check_id)`)),
			coded("papers", papersOf("d.id")), day("closed", "d.closed_on"),
		},
	}}
}

// papersOf lists the evidence kept on a matter, each paper with the start of its hash.
func papersOf(matter string) string {
	return `(SELECT string_agg(label || ' ' || left(sha256, 12), E'\n' ORDER BY label) FROM evidence WHERE matter_id = ` + matter + `)`
}

// onlyForPrivacyOfficer withholds columns that tell of a patient's health or family (10.4a).
func onlyForPrivacyOfficer(columns ...string) func(reading, string, cells) error {
	return func(r reading, _ string, row cells) error {
		if !r.byPrivacyOfficer() {
			for _, name := range columns {
				*row[name] = Withheld
			}
		}
		return nil
	}
}

func accessRegisters() []register {
	entered := func(kind string) string {
		return `(SELECT min(at) FROM incident_entries WHERE incident_id = i.id AND kind = '` + kind + `')`
	}
	return []register{{
		name: "entitlements", rows: entitlements().where(`e.sponsor_id IS NOT NULL`),
		columns: []column{
			text("name", nameOf("p.id")), text("service", "s.name"), coded("purpose", "e.purpose"),
			text("sponsor", nameOf("e.sponsor_id")), moment("at", "e.approved_at"), moment("ended", "e.ended_at"),
		},
	}, {
		name: "incidents", rows: incidents(),
		columns: []column{
			text("incident", "i.number"), text("service", `(SELECT name FROM connections WHERE id = i.connection_id)`), moment("opened", "i.opened_at"),
			moment("desk_told", entered("service_desk")), moment("corrected", entered("correction")), moment("closed", entered("closure")),
		},
	}}
}

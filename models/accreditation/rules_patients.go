package accreditation

// delegations are all that were granted, as d.
func delegations() population {
	return population{from: `delegations d WHERE d.organization_id = @Org`, record: "d.id", at: "d.granted_at", person: "d.delegate_id"}
}

func decisionMakers() population { return delegations().where(`d.authority <> 'chosen'`) }

func patientRules() []rule {
	faceToFace := passedChecks().where(`c.method IN ('in_person', 'video')`)
	pins := invitations().where(`i.patient_id IS NOT NULL`)
	return []rule{
		checked("P1",
			faceToFace.where(`c.method = 'in_person'`).figure("in_person"),
			faceToFace.where(`c.method = 'video'`).figure("by_video"),
			faceToFace.check("video_no_reason", `c.method = 'video' AND c.reason = ''`)),
		checked("P2", passedChecks().where(`c.method = 'phone'`).check("phone_no_reason", `c.reason = ''`)),
		checked("P3", pins.where(`i.state = 'spent' AND i.patient_id = i.person_id`).check("under_fourteen", younger("14", "i.issued_at"))),
		checked("P4", registrations().where(`r.check_id IS NOT NULL`).check("staff_health_card",
			`EXISTS (SELECT FROM identity_checks WHERE id = r.check_id AND documents @> '[{"kind": "health_card"}]')`)),
		checked("P5", pins.check("long_pins", `i.expires_at - i.issued_at > interval '30 days 1 hour'`)).set("pin-days"),
		checked("P6", recent("enrolments_refused", "enrolment.refused"), pins.check("guessed_pins", `i.state <> 'cancelled' AND i.misses >= 20`)),
		checked("P7a", decisionMakers().check("decision_makers_remote",
			`NOT EXISTS (SELECT FROM identity_checks WHERE id = d.check_id AND passed AND method = 'in_person')`)),
		checked("P7b", decisionMakers().check("delegations_no_papers", `NOT EXISTS (SELECT FROM evidence WHERE matter_id = d.id)`)),
		byDesign("P7c", delegations().where(`d.authority = 'chosen'`).figure("chosen")),
	}
}

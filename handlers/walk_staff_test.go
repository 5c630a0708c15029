package handlers_test

import (
	"slices"

	"vestibule/models/accreditation"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/registration"
)

func (w *walk) registering() {
	registrar, head := w.staff(people.Registrar), w.staff(people.ResponsiblePerson, people.PrivacyOfficer)
	authority, at := w.staff(people.RegistrationAuthority), "?organization="+w.Organization.ID.String()
	sofia := slices.Concat(w.here(), dated("birth", "1991-06-03"), fields{
		"given_name", "Sofia", "family_name", "Petrakis", "language", "en", "roles", "clinician", "college1", "nurse", "licence1", "99120455",
	})
	registrar.send("/admin/people", fields{"q", "petrakis"})
	registrar.send("/admin/register?level=1", sofia)
	nurse := "/admin/people/" + w.last("people")
	registrar.send("/admin/register?level=1", sofia)
	registrar.send("/admin/duplicates/"+w.last("apparent_duplicates"), fields{"verdict", "different", "grounds", "Two passports"})
	registrar.send(nurse+"/verify?level=2", twoIDs, dated("birth", "1991-06-03"))
	registrar.fill(nurse+"/details", "email", "sofia@lakeview.example")
	registrar.send(nurse+"/agreements", dated("signed", "2026-02-27"), fields{"reference", "HR file 2291"})
	registrar.send(nurse + "/agreements/" + w.last("agreements") + "/withdraw")
	registrar.send(nurse + "/code/withdraw")
	registrar.send(nurse+"/code/new", fields{"in_person", "yes"})

	visiting := w.Neighbour().Staff(people.Clinician)
	w.Exec(`UPDATE people SET birth_date = '1952-08-09' WHERE id = ?`, visiting.Actor.ID)
	registrar.send("/admin/register/existing", w.here(), odilesBirth, fields{"user_id", visiting.UserID})

	w.Exec(`UPDATE people SET level = 3 WHERE id = ?`, authority.Actor.ID)
	head.send("/admin/people/"+authority.id()+"/papers", twoIDs, dated("birth", "1974-10-12"), dated("corroborated", "2026-02-27"), fields{
		"operator", "Rowan Achebe", "copy1", specimen, "signed", "yes",
		"copy2", attached(demo.SpecimenOf("Passport")), "application", attached(demo.SpecimenOf("Application")),
		"corroborator_kind", "employer", "corroborator", "Human resources", "corroborated_how", "Letter of employment",
	})

	colleague, nomination := w.Staff(people.Clerk).Actor.ID.String(), fields{"action", "approve"}
	for _, point := range registration.Attestations() {
		nomination = append(nomination, "attested", point)
	}
	head.send("/admin/people/"+colleague+"/roles"+at, fields{"roles", "clerk", "roles", "sponsor"})
	head.send("/admin/people/"+colleague+"/registrar"+at, nomination)
	authority.send("/admin/registrars/requests/"+w.last("registrar_requests"), fields{"answer", "granted"})
	head.send("/admin/sponsors/new"+at, fields{"name", "Chiefs", "members", registrar.id()})
	group := "/admin/sponsors/" + w.last("sponsor_groups")
	head.send(group+at, fields{"name", "Chiefs of staff", "members", registrar.id()})
	head.send(group + "/end")
}

func (w *walk) entitling() {
	sponsor, clinician := w.staff(people.Sponsor, people.ResponsiblePerson), w.staff(people.Clinician)
	ask := func(code string) fields {
		return append(w.here(), "service", Must(w.Offer(w.T.Context(), entitlement.Service{Code: code})).ID.String(), "purpose", "care")
	}
	clinician.send("/admin/access/request", ask("labs"))
	labs := w.last("entitlements")
	sponsor.send("/admin/access-requests/"+labs, fields{"answer", "approved"})
	unread := clinician.Get("/admin/access/acknowledge")
	clinician.confirm(unread, unread.Path(), "services", unread.Find("[name=services]").AttrOr("value", ""))
	sponsor.send("/admin/people/"+clinician.id()+"/access", ask("drugs"))
	sponsor.send("/admin/reviews", w.here())
	sponsor.send("/admin/reviews/"+w.last("reviews"), fields{w.last("review_items WHERE entitlement_id = ?", labs), "kept"})
	sponsor.send("/admin/access/"+labs+"/revoke", fields{"reason", "Changed ward"})
}

func (w *walk) administering() {
	admin := w.staff(people.SystemAdministrator)
	admin.send("/admin/services/new", fields{"code", "labs", "name", "Lab results", "level", "2"})
	admin.fill("/admin/services/"+w.last("services"), "name", "Laboratory results")
	authority := Must(w.Bystander(w.T.Context(), people.RegistrationAuthority))
	admin.send("/admin/organizations/new", fields{"name", "Hôpital", "domain", "hopital.example", "authority", authority.ID.String()})
	admin.send("/admin/organizations/"+w.last("organizations"), fields{"name", "Hôpital général", "provider_id", "42"})

	admin.send("/admin/risk", fields{"network", "203.0.113.0/24"})
	admin.send("/admin/risk/blocks/" + w.last("blocks") + "/lift")
	w.Exec(`INSERT INTO failing_devices VALUES (gen_random_uuid(), 'device', '203.0.113.9', 'agent', 9, ?)`, w.Clock.Now())
	admin.send("/admin/risk/devices/" + w.last("failing_devices") + "/block")
	admin.send("/admin/do-not-call", fields{"numbers", "613-555-0100"})
}

func (w *walk) overseeing() {
	officer := w.staff(people.PrivacyOfficer, people.ResponsiblePerson)
	officer.send("/admin/audit", fields{"kind", "change"})
	officer.send("/admin/audit/export", fields{"format", "csv"})
	officer.send("/admin/audit/verify")
	officer.send("/admin/audit/custody", fields{"reason", "Complaint 14"})
	officer.send("/admin/audit/holds/" + w.last("legal_holds"))
	w.Exec(`INSERT INTO alarms (id, key, kind, ground, count, raised_at, outcome, note)
		VALUES (gen_random_uuid(), 'stall', 'stalled_forwarder', '', 0, ?, '', '')`, w.Clock.Now())
	officer.send("/admin/alarms/"+w.last("alarms"), fields{"outcome", "action_taken", "note", "Restarted."})

	attestation := fields{"agreed", "yes"}
	for _, duty := range accreditation.Duties() {
		attestation = append(attestation, duty+"_name", "Noor Haddad", duty+"_phone", "613-555-0100")
	}
	officer.send("/admin/accreditation/attestation", attestation)
	officer.send("/admin/accreditation/exemption", dated("deadline", "2027-01-01"),
		fields{"rule", "10.1a", "reason", "No night staff", "approval", "Letter 14", "conditions", "Call back"})
	officer.send("/admin/accreditation/exemptions/" + w.last("exemptions") + "/end")
	officer.send("/admin/accreditation/change", fields{"description", "Video checks begin"})
	officer.send("/admin/accreditation/changes/" + w.last("policy_changes") + "/reported")
	officer.send("/admin/accreditation/download")
}

package handlers_test

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"slices"

	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/roster"
)

var specimen = attached(demo.Specimen())

func (w *walk) here() fields { return fields{"organization", w.Organization.ID.String()} }

func (w *walk) calling() {
	clerk, file, patient := w.staff(people.Clerk), w.Patient(), w.visitor()
	patient.send("/video", w.here(), odilesBirth, fields{"given_name", file.Given, "family_name", file.Family, "mrn", file.MRN})
	patient.send("/video/contact", fields{"email", file.Email, "language", "en"})
	patient.send("/video/reason", fields{"reason", "abroad"})
	clerk.fill("/desk/video/requests/"+w.last("video_visits")+"/patients/"+file.ID.String(), "when", "now")
	patient.send(w.delivered(`/video/link/\S+`))
	patient.send("/video/consent").Follow("I have my ID")
	patient.send("/video/camera")
	patient.send("/video/leave")
	patient.send("/video/camera")

	clerk.send("/desk/video/visits/" + w.last("video_visits") + "/claim")
	call := "/desk/video/calls/" + w.last("video_calls")
	var still bytes.Buffer
	Check(w.T, jpeg.Encode(&still, image.NewGray(image.Rect(0, 0, 64, 64)), nil))
	clerk.send(call + "/still")
	patient.send("/video/stills", fields{"answer", "yes"})
	clerk.send(call + "/still")
	patient.send("/video/still", fields{"still", attached(still.Bytes())})
	clerk.send(call, fields{"decision", "refuse", "ground", "picture"})
	patient.send("/video/done")
	officer := w.staff(people.PrivacyOfficer)
	officer.Get("/admin/checks/" + w.last("video_calls"))
	officer.Get("/admin/people/" + file.ID.String() + "/checks")

	stranger := w.visitor()
	stranger.send("/video", w.here(), odilesBirth, fields{"family_name", "Personne"})
	stranger.send("/video/contact", fields{"email", "personne@example.org", "language", "en"})
	stranger.send("/video/reason", fields{"reason", "abroad"})
	clerk.send("/desk/video/requests/"+w.last("video_visits"), fields{"closure", "no_file"})

	invited := clerk.fill("/desk/patients/"+w.Patient().ID.String()+"/video", "reason", "abroad", "when", "now", "delivery", "phone")
	w.visitor().send("/video/code", fields{"code", invited.Find("#code").Text()})
	clerk.send("/desk/video/visits/" + w.last("video_visits") + "/cancel")
}

func (w *walk) delegating() {
	clerk := w.staff(people.Clerk, people.PrivacyOfficer)
	file, patient := w.patient(true)
	luc := slices.Concat(dated("birth", "1979-04-02"), fields{"given_name", "Luc", "family_name", "Tremblay", "language", "en", "email", "luc@example.org"})
	applicant := w.visitor()
	ask := func() (reference string) {
		applicant.send("/delegate", luc)
		applicant.send("/delegate/patient", w.here(), odilesBirth, fields{"given_name", file.Given, "family_name", file.Family})
		return applicant.send("/delegate/authority", fields{"authority", "attorney"}).Find("#reference").Text()
	}
	found := applicant.send("/delegate/status", dated("birth", "1979-04-02"), fields{"reference", ask()})
	found.Follow("Cancel this request").Submit().Press("Done")
	clerk.send("/delegations", fields{"q", ask()})
	request := "/delegations/requests/" + w.last("delegation_requests")
	page := clerk.Get(request)
	clerk.confirm(page, request, "reason", page.Find("[name=reason]").AttrOr("value", ""))

	theirs, helper := w.patient(true, func(file *people.File) { file.Given, file.Family = "Maude", "Côté" })
	papers := clerk.send("/desk/patients/"+patient.id()+"/delegates/new", odilesBirth,
		fields{"given_name", theirs.Given, "family_name", theirs.Family, "language", "en", "user_id", helper.UserID, "authority", "attorney"})
	present := append(fields{"in_person", "yes"}, twoIDs...)
	clerk.confirm(papers, papers.Path(), slices.Concat(present, fields{"person", helper.id(), "photo_id", specimen, "signed_form", specimen, "support", specimen})...)
	granted := w.last("delegations")
	pin := clerk.send("/delegations/"+granted+"/reissue", present).Find("#pin").Text()
	helper.send("/acting/pin", fields{"pin", pin, "mrn", file.MRN})
	patient.send("/portal/sharing/"+granted+"/object", fields{"note", "I can manage again."})
	clerk.send("/delegations/"+granted+"/objections/"+w.last("objections")+"/lift", fields{"note", "Withdrawn by phone."})
	clerk.send("/delegations/"+granted+"/object", fields{"source", "court_order", "note", "Order of 1 March."})
	clerk.send("/delegations/"+granted+"/revoke", fields{"note", "The power was cancelled."})

	share := func(with *walker, family string) string {
		scope := helper.send("/portal/sharing/account", fields{"user_id", with.UserID, "family_name", family})
		helper.send(scope.Path(), fields{"parts", "medications"})
		return w.last("delegations")
	}
	helper.send("/portal/sharing/new", fields{"way", "account"})
	shared := share(patient, file.Family)
	helper.send("/portal/sharing/"+shared+"/change", fields{"parts", "results"})
	helper.send("/portal/sharing/" + shared + "/withdraw")
	patient.send("/acting/" + share(patient, file.Family) + "/stop")
	helper.send(helper.send("/portal/sharing/guest", luc).Path(), fields{"parts", "visits"})
	helper.send("/portal/sharing/invitations/" + w.last("delegation_requests"))
}

func (w *walk) importing() {
	clerk := w.staff(people.Clerk, people.PrivacyOfficer)
	start := func() string {
		clerk.send("/desk/imports", w.here(), fields{"file", attached([]byte("MRN,First name,Surname,DOB\n9001,An,Li,1951-03-04\n"))})
		return "/desk/imports/" + w.last("uploads")
	}
	clerk.send(start() + "/discard")
	upload := start()
	clerk.fill(upload + "/columns")
	Check(w.T, w.Jobs.RunDue(w.T.Context()))
	clerk.fill(upload)

	file, _ := w.patient(false)
	reborn := fmt.Sprintf("MRN,First name,Surname,DOB\n%s,%s,%s,1953-08-09\n", file.MRN, file.Given, file.Family)
	Must(w.Importer.Import(w.T.Context(), From, w.Organization.ID, []roster.File{roster.InMemory("roster", []byte(reborn))}, roster.Options{}))
	clerk.send("/admin/changes/"+w.last("held_changes"), fields{"decision", "declined", "note", "A slip at admitting."})

	clerk.send("/admin/results", w.here(), fields{"kind", "pathology", "show", "never"})
	clerk.send("/admin/results/" + w.last("result_rules") + "/remove")
}

func (w *walk) suspending() {
	clerk, officer := w.staff(people.Clerk), w.staff(people.PrivacyOfficer, people.RegistrationAuthority)
	file, patient := w.patient(false)
	account, paused := "/desk/accounts/"+patient.id(), fields{"ground", "user_request", "note", "She has mislaid her tablet."}
	clerk.send("/desk/accounts", fields{"q", "frechette"})
	clerk.send(account+"/suspend", paused)
	clerk.send(account+"/in-person", twoIDs)
	clerk.send(account+"/suspend", paused)
	clerk.send(account+"/phone", sixAnswers(file))
	clerk.send(account+"/revoke", paused, fields{"confirm", "yes"})
	_, patient = w.patient(false)
	clerk.send("/desk/accounts/" + patient.id() + "/emergency")

	account = "/admin/accounts/" + w.Staff(people.Clinician).Actor.ID.String()
	officer.send("/admin/accounts", fields{"q", "zhivkov"})
	officer.send(account+"/suspend", fields{"ground", "policy_breach", "note", "A password on a note."})
	opened := "/admin/cases/" + w.last("account_cases")
	officer.send(opened, fields{"kind", "investigation", "note", "No other workstation.", "document", specimen})
	officer.send(opened+"/reinstate", fields{"note", "The password was changed.", "confirm", "yes"})
	officer.send(account + "/emergency")
	officer.send(account+"/revoke", fields{"ground", "resignation", "note", "Letter of 2 March", "confirm", "yes"})

	_, idle := w.patient(false, func(file *people.File) { file.Email = "" })
	for who, accounts := range map[*walker]string{clerk: "/desk/accounts/", officer: "/admin/accounts/"} {
		then := w.Clock.Now().Add(-policy.Days(w.Policy.PatientIdleDays + len(accounts)))
		w.Exec(`UPDATE accounts SET created_at = ?, last_sign_in_at = ?, renewed_at = NULL WHERE person_id = ?`, then, then, idle.Actor.ID)
		Check(w.T, w.Lifecycle.Sweep(w.T.Context()))
		Check(w.T, w.Jobs.RunDue(w.T.Context()))
		clerk.send("/desk/letters", fields{"letter", w.last("notices WHERE state = 'no_address' AND key IN (SELECT idle_notice FROM accounts)")})
		who.send(accounts + idle.id())
	}
}

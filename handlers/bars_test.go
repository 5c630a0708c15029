package handlers_test

import (
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestThePagesSayWhatBarsAReturnAndLeadToTheWayBack(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Registrar, people.Clerk)
	v, nurse := s.SignedIn(clerk), s.Staff(people.Clinician).Actor.ID.String()
	account, person := "/admin/accounts/"+nurse, "/admin/people/"+nurse
	v.Get(account+"/suspend").Submit("ground", "false_information", "note", "Not in the college's register").OK()
	v.Get(account+"/revoke").Submit("ground", "compromise", "note", "Her password was shared", "confirm", "yes").Says("before the facts were confirmed")

	v.Get(person).Says("has no findings yet", "Revoked for").Hides("Register again")
	v.Get(account).Says("No findings yet").Follow("false information").Follow("Confirm the facts").
		Submit("note", "The college misspelt her name", "confirm", "yes").Says("no longer stands in the way").Hides("Confirm the facts")
	v.Get(person).Follow("Register again at AL2").Says("no earlier check counts").Hides("Rely on an earlier check")

	patient, _ := s.Enrolled(clerk, false)
	order := lifecycle.Order{Ground: lifecycle.Compromise, Reason: "Her grandson has the password", Final: true}
	Must(s.Lifecycle.Revoke(t.Context(), Must(s.Bystander(t.Context(), people.PrivacyOfficer)), patient.ID, order))
	file := "/desk/patients/" + patient.ID.String()
	v.Get(file).Says("no earlier check counts").Hides("Rely on an earlier check")
	v.Get(file + "/earlier").Says("no earlier check counts").Hides("Where is that check recorded?")
}

package handlers_test

import (
	"testing"

	"github.com/google/uuid"

	"vestibule/handlers/webtest"
	"vestibule/models/entitlement"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestARegistrarsDayOnThePages(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	v := s.SignedIn(s.Staff(people.Registrar))
	register := func(given string) *webtest.Page {
		return v.Get("/admin/register?level=1").Upload(nil, "given_name", given, "family_name", "<b>O'Neil", "roles", "clinician",
			"birth_year", "1990", "birth_month", "7", "birth_day", "1", "college2", "midwife", "licence2", "77")
	}
	v.Get("/admin").Says("Nothing is waiting")
	refused := v.Get("/admin/register").Upload(nil, "family_name", "Typed").Refused("date of birth")
	Equal(t, "what was typed", refused.Find("#family_name").AttrOr("value", ""), "Typed")
	sheet := register("Maëlle").Says("For Maëlle <b>O'Neil")
	v.Get(sheet.Path()).Says("shown only once", "Code issued", "Midwife 77", "Self-asserted").Hides(sheet.Find("#set-up-code").Text()).
		Press("Cancel the set-up code").Says("no longer works", "Not set up")
	s.Visitor().Get("/setup").Submit("code", sheet.Find("#set-up-code").Text()).Refused("not right")

	register("Maelle").Says("Is this person already registered?", "Alike: date of birth, licence number, name")
	v.Get("/admin").Follow("1 apparent duplicate").Follow("Maelle").Submit("grounds", "Two passports").Refused("Choose whether").
		Submit("verdict", "different").Says("The record is released", "Not set up").
		Follow("Issue a set-up code").Submit().Refused("straight to the person").Submit("in_person", "yes").Says("Hand over the set-up code")

	person := v.Get("/admin/people").Submit("q", "77").Says("1 person").Follow("Maëlle")
	person.Follow("Change details").Submit("family_name", "Roy").Refused("which document").Submit("grounds", "Certificate").Says("Maëlle Roy", "Midwife 77").
		Follow("Register again at AL2").Upload(nil, "reference", "Hiring file 12").Follow("Open their page").Says("Registered at AL2", "Hiring file 12")
	v.Get("/admin/register/existing").Submit("user_id", "nobody", "birth_year", "1990", "birth_month", "7", "birth_day", "1").Refused("No staff account")
	v.Get("/admin/register/application").Says("signature, by hand")
}

func TestOfficersGovernOnThePages(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	labs := Must(s.Offer(t.Context(), entitlement.Service{Code: "labs", Name: "Labs"}))
	drugs := Must(s.Offer(t.Context(), entitlement.Service{Code: "drugs", Name: "Drugs", Prerequisites: []uuid.UUID{labs.ID}}))
	clinician := Must(s.EntitledClinician(t.Context(), people.AL2, labs, drugs))
	authority := Must(s.Bystander(t.Context(), people.RegistrationAuthority))
	Must(s.Bystander(t.Context(), people.Registrar))
	head, own := s.SignedIn(s.Staff(people.ResponsiblePerson, people.Sponsor, people.SystemAdministrator)), s.SignedIn(clinician)

	adding := head.Get("/admin/sponsors").Follow("Name a group or role")
	adding.Press("Save the group", "name", "Chiefs").Refused("at least one member").Press("Save the group", "members", clinician.Actor.ID.String()).
		Says("Noémie").Follow("Chiefs").Press("End this sponsorship").Hides("Noémie")
	adding.Press("Name the role").Refused("Choose a role").Press("Name the role", "role", "registrar").Says("Everyone with the role Registrar")
	head.Get("/admin/registrars").Follow("Change registrar status").Submit("action", "suspend").Refused("Give a reason").
		Submit("reason", "Audit").Follow("Suspension – Ilse").Says("Waiting", "Audit").Hides("Grant the request")
	head.Get("/admin/organizations/new").Submit("name", "Hôpital", "domain", "lakeview.example").Refused("domain").
		Submit("domain", "hopital.example", "authority", authority.ID.String()).Follow("Hôpital").Submit("provider_id", "42").Says("hopital.example 42")

	head.Get("/admin/services").Follow("Labs").Submit("retired", "yes").Refused("Drugs depends on this service")
	head.Get("/admin/people/"+clinician.Actor.ID.String()).Follow("Revoke access").Says("end too: Drugs").Submit("reason", "Changed ward").Says("No access to any service")
	own.Get("/admin/access").Says("Changed ward", "no longer met").Follow("Ask for access").Submit("service", labs.ID.String()).Says("Waiting for a sponsor")
	head.Get("/admin/access-requests").Follow("Noémie").Submit("answer", "refused").Refused("Give a reason").Submit("reason", "Not yet").Says("No request is waiting")
	own.Get("/admin/access").Says("Not yet").Follow("Ask for access").Submit("service", labs.ID.String())
	head.Get("/admin/services").Follow("Labs").Submit("level", "3").Refused("People affected: 1")
	own.Get("/admin/access").Follow("Give up access").Submit().Says("Given up")
}

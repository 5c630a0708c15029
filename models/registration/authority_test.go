package registration_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	. "vestibule/models/registration"
	"vestibule/models/session"
)

func nomination(o office, person uuid.UUID) Motion {
	return Motion{Of: o.at(person), Action: Approve, Attested: Attestations()}
}

func TestARegistrarIsNominatedWithAttestationsAndApprovedByAnother(t *testing.T) {
	o, ctx := open(t), t.Context()
	move := func(officer people.Actor, motion Motion) error {
		return refusal(o.Registrations.Move(ctx, officer, motion))
	}
	outcome, err := o.register(o.registrar, people.AL1)
	id := outcome.PersonID
	Want(t, move(o.responsible, nomination(o, id)), ErrNeedsAccount)
	o.setUp(outcome, err)
	Want(t, move(o.responsible, nomination(o, id)), ErrNeedsAL2)
	Must(o.Registrations.Verify(ctx, o.registrar, id, born, o.proof(o.registrar, people.AL2)))
	for i := range Attestations() {
		Want(t, move(o.responsible, Motion{Of: o.at(id), Action: Approve, Attested: slices.Delete(Attestations(), i, i+1)}), ErrUnattested)
	}
	Want(t, move(o.authority, nomination(o, id)), ErrAction)
	Want(t, move(o.responsible, nomination(o, o.responsible.ID)), ErrSelf)
	hospital := staffed(o.Neighbour())
	Want(t, move(hospital.responsible, nomination(hospital, id)), fault.ErrNotFound)

	both := o.officer(people.ResponsiblePerson, people.RegistrationAuthority)
	request := Must(o.Registrations.Move(ctx, both, nomination(o, id)))
	Want(t, move(o.responsible, nomination(o, id)), ErrWaiting)
	Want(t, o.Registrations.Decide(ctx, both, request.ID, Granted, ""), ErrOwnRequest)
	Want(t, o.Registrations.Decide(ctx, o.responsible, request.ID, Granted, ""), fault.ErrNotFound)
	Want(t, o.Registrations.Decide(ctx, hospital.authority, request.ID, Granted, ""), fault.ErrNotFound)
	Equal(t, "a registrar before approval", o.holds(id, people.Registrar), false)
	Check(t, o.Registrations.Decide(ctx, o.authority, request.ID, Granted, ""))
	Equal(t, "a registrar after it", o.holds(id, people.Registrar), true)
	Want(t, o.Registrations.Decide(ctx, o.authority, request.ID, Refused, "No"), entitlement.ErrAnswered)

	nominee := o.Staff(people.RegistrationAuthority).Actor
	Want(t, o.Registrations.Decide(ctx, nominee, Must(o.Registrations.Move(ctx, o.responsible, nomination(o, nominee.ID))).ID, Granted, ""), ErrSelf)
}

func TestOnlyTheResponsiblePersonStartsAReinstatementAndEveryRequestIsKept(t *testing.T) {
	o, ctx := open(t), t.Context()
	id := o.Staff(people.Registrar).Actor.ID
	motion := func(action Action) Motion {
		return Motion{Of: o.at(id), Action: action, Reason: "Audit", Attested: Attestations()}
	}
	asked := Must(o.Registrations.Move(ctx, o.responsible, motion(Suspend)))
	Equal(t, "serving while a request waits", o.holds(id, people.Registrar), true)
	Want(t, o.Registrations.Decide(ctx, o.authority, asked.ID, Refused, ""), fault.Refusal("problem.give_reason"))
	Check(t, o.Registrations.Decide(ctx, o.authority, asked.ID, Refused, "Too soon"))
	Equal(t, "serving after a refusal", o.holds(id, people.Registrar), true)

	Must(o.Registrations.Move(ctx, o.authority, motion(Suspend)))
	Equal(t, "serving after the authority's decision", o.holds(id, people.Registrar), false)
	Want(t, refusal(o.Registrations.Move(ctx, o.authority, motion(Reinstate))), ErrAction)
	Want(t, o.Registrations.SetRoles(ctx, o.responsible, o.at(id), []people.Role{people.Registrar}), fault.ErrForbidden)
	Check(t, o.Registrations.Decide(ctx, o.authority, Must(o.Registrations.Move(ctx, o.responsible, motion(Reinstate))).ID, Granted, ""))
	Equal(t, "serving once reinstated", o.holds(id, people.Registrar), true)
	Must(o.Registrations.Move(ctx, o.authority, motion(Revoke)))
	Want(t, refusal(o.Registrations.Move(ctx, o.responsible, motion(Reinstate))), ErrAction)

	Equal(t, "requests", len(Must(o.Registrations.Roll(ctx, o.responsible)).Requests), 4)
	Equal(t, "requests shown next door", len(Must(o.Registrations.Roll(ctx, staffed(o.Neighbour()).authority)).Requests), 0)
	for _, statement := range []string{`DELETE FROM registrar_requests`, `UPDATE registrar_requests SET reason = ''`} {
		Equal(t, statement+" fails", o.DB.Exec(statement).Error != nil, true)
	}
}

func TestSponsorsAreNamedAsPeopleGroupsOrRoles(t *testing.T) {
	o, ctx := open(t), t.Context()
	id := o.Staff(people.Clerk).Actor.ID
	sponsors := func(what string, person uuid.UUID, want bool) {
		t.Helper()
		Equal(t, what, o.holds(person, people.Sponsor), want)
	}
	setRoles := func(by people.Actor, roles ...people.Role) error {
		return o.Registrations.SetRoles(ctx, by, o.at(id), roles)
	}
	Want(t, setRoles(o.registrar, people.Sponsor), fault.ErrForbidden)
	Want(t, o.Registrations.SetRoles(ctx, o.responsible, o.at(o.responsible.ID), []people.Role{people.Sponsor}), ErrSelf)

	group := Group{OrganizationID: o.Organization.ID, Name: "Chiefs", Members: []uuid.UUID{id}}
	Want(t, o.Registrations.SaveGroup(ctx, o.authority, group), fault.ErrNotFound)
	Check(t, o.Registrations.SaveGroup(ctx, o.responsible, group))
	Want(t, o.Registrations.SaveGroup(ctx, o.responsible, group), ErrGroupExists)
	sponsors("in a group", id, true)
	Check(t, setRoles(o.responsible, people.Clerk, people.Sponsor))
	Check(t, o.Registrations.EndGroup(ctx, o.responsible, Must(o.Registrations.Sponsorships(ctx, o.responsible))[0].Groups[0].ID))
	sponsors("named in person, after the group ends", id, true)
	Check(t, setRoles(o.responsible, people.Clerk))
	sponsors("named no way", id, false)

	byRole := Group{OrganizationID: o.Organization.ID, Role: people.Clinician}
	Want(t, o.Registrations.SaveGroup(ctx, o.officer(people.ResponsiblePerson, people.Clinician), byRole), ErrGroupHasSelf)
	Check(t, o.Registrations.SaveGroup(ctx, o.responsible, byRole))
	Check(t, setRoles(o.registrar, people.Clinician))
	sponsors("on gaining the role", id, true)
	Check(t, setRoles(o.registrar))
	sponsors("on losing it", id, false)
	junior := Must(o.register(o.registrar, people.AL1)).PersonID
	sponsors("with the role at AL1", junior, false)
	Must(o.Registrations.Verify(ctx, o.registrar, junior, born, o.proof(o.registrar, people.AL2)))
	sponsors("with it at AL2", junior, true)

	saved := make(chan error, 1)
	o.Sessions.OnEnd = append(o.Sessions.OnEnd, func(_ *gorm.DB, ending session.Ending) error {
		if ending.WholeAccount() {
			go func() { saved <- o.Registrations.SaveGroup(ctx, o.responsible, group) }()
			time.Sleep(50 * time.Millisecond) // A head start, which only gives a fault its chance to show.
		}
		return nil
	})
	Must(o.Lifecycle.Revoke(ctx, o.responsible, id, lifecycle.Order{Ground: lifecycle.Resignation, Reason: "Left", Final: true}))
	Equal(t, "naming someone who is being revoked is refused", fault.KindOf(<-saved), fault.Invalid)
	sponsors("once revoked", id, false)
}

func TestRolesAreGivenOnlyWithinOnesAuthority(t *testing.T) {
	o, ctx := open(t), t.Context()
	id := o.Staff(people.Clerk).Actor.ID
	setRoles := func(by people.Actor, roles ...people.Role) error {
		return o.Registrations.SetRoles(ctx, by, o.at(id), roles)
	}
	Want(t, setRoles(o.registrar, people.PrivacyOfficer), fault.ErrForbidden)
	Want(t, setRoles(o.authority, people.SystemAdministrator), fault.ErrForbidden)
	Want(t, setRoles(o.officer(people.Sponsor), people.Clinician), fault.ErrNotFound)
	Want(t, setRoles(staffed(o.Neighbour()).responsible, people.Clinician), fault.ErrNotFound)
	Want(t, setRoles(o.responsible, people.Clerk, people.SystemAdministrator), ErrConflict)
	Check(t, setRoles(o.responsible, people.SystemAdministrator))
	Want(t, setRoles(o.registrar, people.HelpDesk), ErrConflict)
	Check(t, setRoles(o.registrar, people.Clinician))
	Equal(t, "a registrar leaves an officer's role alone", o.holds(id, people.SystemAdministrator), true)
	Want(t, setRoles(o.responsible), ErrLastHolder)
	o.officer(people.SystemAdministrator)
	Check(t, setRoles(o.responsible))
	Equal(t, "home with no role", Must(people.AboutPerson(o.DB, id)).OrganizationID, o.Organization.ID)
}

func TestASecondOrganizationIsStaffedAndSharesAClinician(t *testing.T) {
	o, ctx := open(t), t.Context()
	administrator, details := o.officer(people.SystemAdministrator), people.Organization{Name: "Hôpital du Lac", Domain: "lac.example", ProviderID: "160082"}
	Want(t, refusal(o.Registrations.AddOrganization(ctx, o.responsible, details, o.authority.ID)), fault.ErrForbidden)
	Want(t, refusal(o.Registrations.AddOrganization(ctx, administrator, details, administrator.ID)), ErrNoAuthority)
	hospital := office{Clinic: o.Neighbour(), authority: o.authority}
	hospital.Organization = Must(o.Registrations.AddOrganization(ctx, administrator, details, o.authority.ID))
	Equal(t, "uao", Must(people.LoadOrganization(o.DB, hospital.Organization.ID)).UAO(), "2.16.840.1.113883.3.239.9:160082")
	hospital.authority.Posts = Must(people.LoadPosts(o.DB, o.authority.ID))

	head := hospital.setUp(hospital.register(hospital.authority, people.AL2, named("Luc", "Roy"), func(a *Application) { a.Roles = nil }))
	Equal(t, "user ID", head.UserID, "luc.roy@lac.example")
	Check(t, o.Registrations.SetRoles(ctx, hospital.authority, hospital.at(head.Actor.ID), []people.Role{people.ResponsiblePerson}))
	head.Actor.Posts = Must(people.LoadPosts(o.DB, head.Actor.ID))

	nurse, registrar := o.setUp(o.register(o.registrar, people.AL2)), hospital.officer(people.Registrar)
	id := nurse.Actor.ID
	Want(t, refusal(o.Registrations.Profile(ctx, registrar, id)), fault.ErrNotFound)

	// Acting for one of the hospital's patients does not make her its staff.
	Must(o.Checks.Record(o.DB, hospital.officer(people.Clerk), hospital.at(id), proofing.Check{Method: proofing.InPerson, Passed: true}))
	Want(t, refusal(o.Registrations.Profile(ctx, registrar, id)), fault.ErrNotFound)
	Want(t, o.Registrations.SetRoles(ctx, registrar, hospital.at(id), []people.Role{people.Clerk}), fault.ErrNotFound)

	Want(t, refusal(o.Registrations.Admit(ctx, o.registrar, o.Organization.ID, head.UserID, born)), ErrNobodyFits)
	for miss := range 10 {
		Want(t, refusal(o.Registrations.Admit(ctx, registrar, hospital.Organization.ID, nurse.UserID, born.AddDays(miss+1))), ErrNobodyFits)
	}
	Want(t, refusal(o.Registrations.Admit(ctx, registrar, hospital.Organization.ID, nurse.UserID, born)), fault.ErrTooMany)
	o.Time.Advance(time.Hour)
	Equal(t, "admitted", Must(o.Registrations.Admit(ctx, registrar, hospital.Organization.ID, nurse.UserID, born)), id)
	Want(t, o.Registrations.SetRoles(ctx, head.Actor, hospital.at(id), []people.Role{people.SystemAdministrator}), fault.ErrForbidden)
	Want(t, refusal(o.Registrations.Amend(ctx, registrar, id, Amendment{Identity: helene()})), ErrNotHome)

	labs := Must(o.Offer(ctx, entitlement.Service{Code: "labs"}))
	Check(t, o.Entitle(ctx, o.officer(people.Sponsor), nurse.Actor, labs))
	Check(t, hospital.Entitle(ctx, hospital.officer(people.Sponsor), nurse.Actor, labs))
	seen := Must(o.Registrations.Profile(ctx, registrar, id))
	Equal(t, "workplaces, entitlements and records shown", [3]int{len(seen.Workplaces), len(seen.Entitlements), len(seen.Records)}, [3]int{1, 1, 0})

	Check(t, o.Registrations.SetRoles(ctx, o.registrar, o.at(id), nil))
	under := Must(o.Entitlements.Decide(o.DB, id, labs.ID)).Under
	Equal(t, "after leaving the clinic", len(under) == 1 && under[0].OrganizationID == hospital.Organization.ID, true)
	Must(o.Registrations.Amend(ctx, registrar, id, Amendment{Identity: helene()}))
}

func TestEachRoleSeesOnlyWhatItsTaskNeeds(t *testing.T) {
	o, ctx := open(t), t.Context()
	colleague, patient := Must(o.register(o.registrar, people.AL2, licensed(people.Nurse, "0412887"))).PersonID, o.Patient()
	for role, want := range map[people.Role]struct{ staff, private, patients bool }{
		people.Registrar: {true, true, false}, people.RegistrationAuthority: {true, true, false}, people.PrivacyOfficer: {true, true, true},
		people.Sponsor: {staff: true}, people.ResponsiblePerson: {staff: true}, people.HelpDesk: {true, false, true},
		people.SystemAdministrator: {}, people.Clerk: {}, people.Clinician: {},
	} {
		viewer, who := o.officer(role), string(role)
		profile, err := o.Registrations.Profile(ctx, viewer, colleague)
		Equal(t, who+" opens staff", err == nil, want.staff)
		Equal(t, who+" sees private details", !profile.BirthDate.IsZero() || profile.Email != "" || len(profile.Records) > 0, want.private)
		var history strings.Builder
		_ = o.Lifecycle.ExportHistory(ctx, viewer, colleague, &history) // A refusal leaves it empty.
		Equal(t, who+" reads the history", strings.Contains(history.String(), "birth_date"), want.private || role == people.ResponsiblePerson)
		for _, private := range []string{born.String(), "helene@example.org", "drivers_licence"} {
			Equal(t, who+" reads "+private+" in it", strings.Contains(history.String(), private), want.private)
		}
		Equal(t, who+" opens patients", refusal(o.Registrations.Profile(ctx, viewer, patient.ID)) == nil, want.patients)
		for text, finds := range map[string]bool{"cote hel": want.staff, "412887": want.staff, "frechette": want.patients, patient.MRN: want.patients, "'; --": want.staff, "zzz": false} {
			found, _, _ := o.People.Lookup(ctx, viewer, text)
			Equal(t, who+" finds "+text, len(found) > 0, finds)
		}
	}
	found, _, err := o.People.Lookup(ctx, staffed(o.Neighbour()).officer(people.PrivacyOfficer), "e")
	Check(t, err)
	Equal(t, "found from next door", slices.ContainsFunc(found, func(f people.Found) bool { return f.ID == colleague || f.ID == patient.ID }), false)
}

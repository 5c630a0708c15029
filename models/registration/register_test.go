package registration_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/entitlement"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	. "vestibule/models/registration"
)

func TestARegistrationIsRefusedForEachThingItLacks(t *testing.T) {
	o := open(t)
	sixteen, before := o.Clock.Today().AddYears(-16), o.Count("people")
	for problem, change := range map[string]func(*Application){
		"registrant_too_young":   func(a *Application) { a.BirthDate = sixteen.AddDays(1) },
		"birth_date_invalid":     func(a *Application) { a.BirthDate = calendar.Date{} },
		"name_missing":           named("", " "),
		"document_missing":       func(a *Application) { a.Proof.Documents[1].Kind = "social_insurance_card" },
		"document_patients_only": func(a *Application) { a.Proof.Documents[0].Kind = "health_card" },
		"documents_same":         func(a *Application) { a.Proof.Documents[1] = a.Proof.Documents[0] },
		"reference_missing":      func(a *Application) { a.Proof = Proof{Level: people.AL2, Reference: "—"} },
		"college_missing":        licensed("astrologer", "12"),
		"licence_shape":          licensed(people.Nurse, "12|34"),
		"college_twice":          func(a *Application) { licensed(people.Nurse, "1")(a); licensed(people.Nurse, "2")(a) },
		"role_needs_al2":         func(a *Application) { a.Proof.Level, a.Roles = people.AL1, []people.Role{people.Clerk} },
		"forbidden":              func(a *Application) { a.Roles = []people.Role{people.Registrar} },
		"organization_missing":   func(a *Application) { a.OrganizationID = o.Neighbour().Organization.ID },
	} {
		Want(t, refusal(o.register(o.registrar, people.AL2, change)), fault.Refusal("problem."+problem))
	}
	mend := o.BreakTrail()
	Equal(t, "registered with no trail", refusal(o.register(o.registrar, people.AL2)) == nil, false)
	mend()
	Equal(t, "people added", o.Count("people")-before, 0)
	Equal(t, "codes issued", o.Count("invitations"), 0)

	single := Must(o.register(o.registrar, people.AL2, named("ᓯᕿᓂᖅ", ""), licensed(people.Nurse, "0412887"), licensed("midwife", "77"),
		func(a *Application) { a.BirthDate = sixteen }))
	Equal(t, "a single name", Must(people.LoadPerson(o.DB, single.PersonID)).Name, people.Name{Family: "ᓯᕿᓂᖅ"})
	Equal(t, "rid", Must(people.LoadDesignations(o.DB, single.PersonID))[1].RID(), "https://fhir.infoway-inforoute.ca/NamingSystem/ca-on-license-nurse|0412887")
	Equal(t, "the code is stored", strings.Contains(o.Dump(), strings.ReplaceAll(single.Slip.Code, "-", "")), false)
}

func TestEachLevelRestsOnItsOwnProof(t *testing.T) {
	o, ctx := open(t), t.Context()
	asserted := o.setUp(o.register(o.registrar, people.AL1, func(a *Application) { a.Proof = Proof{Level: people.AL1} })).Actor
	Equal(t, "self-asserted", asserted.Level, people.AL1)
	Want(t, refusal(o.Registrations.Verify(ctx, o.registrar, asserted.ID, born, Proof{Level: people.AL2})), fault.Refusal("problem.document_missing"))
	raised := Must(o.Registrations.Verify(ctx, o.registrar, asserted.ID, born, Proof{Level: people.AL2, Reference: "Hiring file 2291"}))
	Equal(t, "after an earlier record", o.level(asserted.ID), people.AL2)
	Equal(t, "a code for someone with an account", raised.Slip.Code, "")
	Want(t, refusal(o.Registrations.Verify(ctx, o.registrar, asserted.ID, born, o.proof(o.registrar, people.AL2))), ErrNotHigher)

	authority := o.al3Authority()
	whole := o.proof(authority, people.AL3)
	for problem, change := range map[string]func(*Proof){
		"no_waiver_at_al3":          func(p *Proof) { p.Reference = "Hiring file 2291" },
		"document_needs_photo":      func(p *Proof) { p.Documents[1] = proofing.Shown{Kind: "birth_certificate"} },
		"file_missing":              func(p *Proof) { p.Copies[1] = evidence.Upload{} },
		"application_unsigned":      func(p *Proof) { p.SignedByHand = false },
		"corroborator_kind_missing": func(p *Proof) { p.Corroboration.Kind = "friend" },
		"corroborator_missing":      func(p *Proof) { p.Corroboration.Who = "" },
		"corroborated_how_missing":  func(p *Proof) { p.Corroboration.How = "" },
		"corroborated_date":         func(p *Proof) { p.Corroboration.On = o.Clock.Today().AddDays(1) },
	} {
		proof := whole
		change(&proof)
		Want(t, refusal(o.Registrations.Verify(ctx, authority, asserted.ID, born, proof)), fault.Refusal("problem."+problem))
	}
	stale, yearAgo := whole, o.Clock.Today().AddYears(-1)
	stale.Corroboration.On, whole.Corroboration.On = yearAgo.AddDays(-1), yearAgo
	Want(t, refusal(o.Registrations.Verify(ctx, authority, asserted.ID, born, stale)), fault.Refusal("problem.corroborated_date"))
	Equal(t, "after refusals", o.level(asserted.ID), people.AL2)
	Must(o.Registrations.Verify(ctx, authority, asserted.ID, born, whole))
	profile := Must(o.Registrations.Profile(ctx, authority, asserted.ID))
	Equal(t, "corroborated", profile.Level, people.AL3)
	Equal(t, "corroboration", profile.Records[0].Corroboration, whole.Corroboration)
	Equal(t, "papers", len(profile.Records[0].Papers), 3)
	Equal(t, "registrations", len(profile.Records), 3)
}

func TestASettingAsksForAPhotoOnEveryStaffDocument(t *testing.T) {
	t.Parallel()
	o := staffed(New(t, func(base *models.Base) { base.Policy.PhotoOnEveryDocument = true }))
	onePhoto := func(a *Application) { a.Proof.Documents[1] = proofing.Shown{Kind: "birth_certificate"} }
	Want(t, refusal(o.register(o.registrar, people.AL2, onePhoto)), fault.Refusal("problem.document_needs_photo"))
	o.Registrations.Policy.PhotoOnEveryDocument = false
	Must(o.register(o.registrar, people.AL2, onePhoto))
}

func TestNobodyRegistersAboveTheirLevelOrRaisesThemselves(t *testing.T) {
	o, ctx := open(t), t.Context()
	Want(t, refusal(o.register(o.registrar, people.AL3)), ErrAboveOwnLevel)
	Want(t, refusal(o.Registrations.Verify(ctx, o.registrar, o.registrar.ID, born, o.proof(o.registrar, people.AL3))), ErrSelf)
	Want(t, refusal(o.register(o.responsible, people.AL1)), fault.ErrForbidden)
	Want(t, refusal(o.register(o.officer(people.Registrar, people.SystemAdministrator), people.AL2)), fault.ErrForbidden)
	low := o.registrar
	low.Level = people.AL1
	Want(t, refusal(o.register(low, people.AL1)), fault.ErrForbidden)

	founder := o.founder()
	Want(t, refusal(o.register(founder, people.AL3)), ErrPapersUnfiled)
	file := func(filer, of people.Actor) error {
		return o.Registrations.FilePapers(ctx, filer, of.ID, "The operator", born, o.proof(filer, people.AL3))
	}
	Want(t, file(founder, founder), ErrSelf)
	Want(t, file(o.registrar, o.responsible), ErrNoPapersDue)
	Check(t, file(o.officer(people.PrivacyOfficer), founder))
	Want(t, file(o.registrar, founder), ErrNoPapersDue)
	senior := Must(o.register(founder, people.AL3))
	Equal(t, "level", o.level(senior.PersonID), people.AL3)
	Want(t, refusal(o.Registrations.IssueCode(ctx, o.registrar, senior.PersonID, true)), ErrAboveOwnLevel)
	Want(t, refusal(o.Registrations.Amend(ctx, o.registrar, senior.PersonID, Amendment{Identity: helene()})), ErrAboveOwnLevel)
}

func TestASetUpCodeIsReplacedOnlyOnARecentCheck(t *testing.T) {
	o, ctx := open(t), t.Context()
	first := Must(o.register(o.registrar, people.AL2))
	Want(t, refusal(o.Registrations.IssueCode(ctx, o.registrar, first.PersonID, false)), ErrNotInHand)
	second := Must(o.Registrations.IssueCode(ctx, o.registrar, first.PersonID, true))
	Want(t, refusal(o.Enrolments.RedeemSetUp(ctx, From, first.Slip.Code)), enrolment.ErrSetUpCode)
	Must(o.Enrolments.RedeemSetUp(ctx, From, second.Slip.Code))
	o.Time.Advance(30*24*time.Hour - time.Second)
	Must(o.Registrations.IssueCode(ctx, o.registrar, first.PersonID, true))
	o.Time.Advance(time.Second)
	Want(t, refusal(o.Registrations.IssueCode(ctx, o.registrar, first.PersonID, true)), ErrCheckStale)
	o.setUp(o.Registrations.Verify(ctx, o.registrar, first.PersonID, born, o.proof(o.registrar, people.AL2)))
	Want(t, refusal(o.Registrations.IssueCode(ctx, o.registrar, first.PersonID, true)), ErrHasAccount)
}

func TestUserIDsCopeWithAccentsNamesakesAndNameChanges(t *testing.T) {
	o, ctx := open(t), t.Context()
	bornIn := func(years int) func(*Application) { return func(a *Application) { a.BirthDate = born.AddYears(years) } }
	first := o.setUp(o.register(o.registrar, people.AL2))
	Equal(t, "accents", first.UserID, "helene.cotelevesque@lakeview.example")

	change := Amendment{Identity: helene(), NewUserID: true}
	Want(t, refusal(o.Registrations.Amend(ctx, o.registrar, first.Actor.ID, change)), ErrUserIDFits)
	change.Family, change.Email = "O’Rourke", "hor@example.org"
	Want(t, refusal(o.Registrations.Amend(ctx, o.registrar, first.Actor.ID, change)), fault.Refusal("problem.amendment_grounds_missing"))
	change.Grounds = "Marriage certificate"
	Must(o.Registrations.Amend(ctx, o.registrar, first.Actor.ID, change))
	Equal(t, "the same anchor", Must(o.Registrations.Profile(ctx, o.registrar, first.Actor.ID)).UserID, "helene.orourke@lakeview.example")
	Check(t, o.Jobs.RunDue(ctx))
	Equal(t, "told at both addresses", o.Count("notices WHERE state = 'sent' AND message IN ('mail.staff_email_changed', 'mail.staff_user_id_changed')"), 2)
	found, _, err := o.People.Lookup(ctx, o.registrar, first.UserID)
	Equal(t, "found by the former user ID", err == nil && len(found) == 1 && found[0].ID == first.Actor.ID, true)

	Equal(t, "a namesake of her former self", o.setUp(o.register(o.registrar, people.AL2, bornIn(1))).UserID, "helene.cotelevesque2@lakeview.example")
	for want, name := range map[string]people.Name{"user": {Family: "ᓯᕿᓂᖅ"}, "soren.weiss": {Given: "Søren", Family: "Weiß"}, "wulandari": {Family: "Wulandari"}} {
		Equal(t, name.Full(), Must(credential.StaffUserID(o.DB, name, "lakeview.example")), want+"@lakeview.example")
	}
}

func TestAnApparentDuplicateIsHeldUntilAPersonDecides(t *testing.T) {
	o, ctx := open(t), t.Context()
	hospital := staffed(o.Neighbour())
	original := Must(o.register(o.registrar, people.AL2, licensed(people.Nurse, "0412887")))
	Equal(t, "a twin is held", Must(o.register(o.registrar, people.AL2, named("Hugo", "Côté-Lévesque"))).Duplicate, uuid.Nil)

	again := Must(hospital.register(hospital.registrar, people.AL2, named("HELENE", "cote levesque")))
	Equal(t, "held with no code or role", again.Duplicate != uuid.Nil && again.Slip.Code == "" && !hospital.holds(again.PersonID, people.Clinician), true)
	Want(t, refusal(o.Registrations.IssueCode(ctx, hospital.registrar, again.PersonID, true)), ErrHeld)
	same := Resolution{SameAs: original.PersonID, Grounds: "She confirms that she works at both"}
	Want(t, refusal(o.Registrations.Resolve(ctx, o.registrar, again.Duplicate, same)), fault.ErrNotFound)
	Want(t, refusal(o.Registrations.Resolve(ctx, hospital.registrar, again.Duplicate, Resolution{SameAs: o.authority.ID, Grounds: "x"})), fault.Refusal("problem.verdict_missing"))
	Want(t, refusal(o.Registrations.Resolve(ctx, hospital.registrar, again.Duplicate, Resolution{Different: true})), fault.Refusal("problem.duplicate_grounds_missing"))
	Equal(t, "the record that stands", Must(o.Registrations.Resolve(ctx, hospital.responsible, again.Duplicate, same)), original.PersonID)
	Equal(t, "she works at both", hospital.holds(original.PersonID, people.Clinician) && o.holds(original.PersonID, people.Clinician), true)
	Want(t, refusal(o.Registrations.IssueCode(ctx, hospital.registrar, again.PersonID, true)), ErrDuplicate)
	Want(t, refusal(o.Registrations.IssueCode(ctx, hospital.registrar, original.PersonID, true)), ErrNotHome)

	typo := Must(o.register(o.registrar, people.AL2, named("Ana", "Ng"), licensed(people.Nurse, "412 887")))
	Must(o.Registrations.Resolve(ctx, o.registrar, typo.Duplicate, Resolution{Different: true, Grounds: "The college's register"}))
	Equal(t, "licences left on the released record", len(Must(people.LoadDesignations(o.DB, typo.PersonID))), 0)
	Equal(t, "its role", o.holds(typo.PersonID, people.Clinician), true)
	Must(o.Registrations.IssueCode(ctx, o.registrar, typo.PersonID, true))

	Together(3, func(int) error { return refusal(o.register(o.registrar, people.AL2, named("Raj", "Rao"))) })
	Equal(t, "held of three at once", len(Must(o.Registrations.Duplicates(ctx, o.registrar))), 2)
}

func TestAChangeOfNameCanRevealADuplicateAccount(t *testing.T) {
	o, ctx := open(t), t.Context()
	original := Must(o.register(o.registrar, people.AL2))
	second := o.setUp(o.register(o.registrar, people.AL2, named("Hélène", "Roy"))).Actor
	held := Must(o.Registrations.Amend(ctx, o.registrar, second.ID, Amendment{Identity: helene(), Grounds: "Passport"}))
	Equal(t, "signs in while held", Must(o.Credentials.MayAuthenticate(o.DB, second.ID)), true)
	same := Resolution{SameAs: original.PersonID, Grounds: "Same passport"}
	Must(o.Registrations.Resolve(ctx, o.registrar, held.Duplicate, same))
	Equal(t, "signs in once closed", Must(o.Credentials.MayAuthenticate(o.DB, second.ID)), false)

	officer := o.Staff(people.SystemAdministrator).Actor
	held = Must(o.Registrations.Amend(ctx, o.registrar, officer.ID, Amendment{Identity: helene(), Grounds: "Passport"}))
	Want(t, refusal(o.Registrations.Resolve(ctx, o.registrar, held.Duplicate, same)), lifecycle.ErrOutranked)
	Equal(t, "an officer signs in after a registrar's verdict", Must(o.Credentials.MayAuthenticate(o.DB, officer.ID)), true)
	Must(o.Registrations.Resolve(ctx, o.authority, held.Duplicate, same))
	Equal(t, "and after the authority's", Must(o.Credentials.MayAuthenticate(o.DB, officer.ID)), false)
}

func TestASetUpCodeStopsWorkingWhenCancelledOrItsRecordIsHeld(t *testing.T) {
	o, ctx := open(t), t.Context()
	redeem := func(outcome Outcome) error { return refusal(o.Enrolments.RedeemSetUp(ctx, From, outcome.Slip.Code)) }
	first, second := Must(o.register(o.registrar, people.AL2)), Must(o.register(o.registrar, people.AL2, named("Hélène", "Roy")))
	for _, outsider := range []people.Actor{o.responsible, staffed(o.Neighbour()).registrar} {
		Want(t, o.Registrations.WithdrawCode(ctx, outsider, first.PersonID), fault.ErrNotFound)
	}
	Check(t, redeem(first))
	Check(t, o.Registrations.WithdrawCode(ctx, o.officer(people.PrivacyOfficer), first.PersonID))
	Want(t, redeem(first), enrolment.ErrSetUpCode)

	Check(t, redeem(second))
	Must(o.Registrations.Amend(ctx, o.registrar, second.PersonID, Amendment{Identity: helene(), Grounds: "Passport"}))
	Want(t, redeem(second), enrolment.ErrSetUpCode)
	Equal(t, "events", len(o.Events("registration.code_withdrawn")), 2)
}

func TestNothingComesBackWithAnAccountAfterRevocation(t *testing.T) {
	o, ctx := open(t), t.Context()
	labs := Must(o.Offer(ctx, entitlement.Service{Code: "labs"}))
	user := o.setUp(o.register(o.registrar, people.AL2))
	id := user.Actor.ID
	Check(t, o.Entitle(ctx, o.officer(people.Sponsor), user.Actor, labs))
	Check(t, o.Registrations.SaveGroup(ctx, o.responsible, Group{OrganizationID: o.Organization.ID, Name: "Leads", Members: []uuid.UUID{id}}))
	Must(o.Registrations.Move(ctx, o.responsible, nomination(o, id)))
	o.Tick()
	Must(o.Lifecycle.Revoke(ctx, o.authority, id, lifecycle.Order{Ground: lifecycle.Resignation, Reason: "Moved away", Final: true}))
	Equal(t, "requests waiting", o.Count("registrar_requests WHERE outcome = 'waiting'"), 0)
	Want(t, o.Registrations.SetRoles(ctx, o.registrar, o.at(id), []people.Role{people.Clinician}), ErrRevoked)
	Want(t, refusal(o.Registrations.IssueCode(ctx, o.registrar, id, true)), ErrCheckStale)

	o.Tick()
	Want(t, refusal(o.Registrations.Verify(ctx, o.registrar, id, born, Proof{Level: people.AL1})), ErrNotHigher)
	back := o.setUp(o.Registrations.Verify(ctx, o.registrar, id, born, o.proof(o.registrar, people.AL2)))
	Equal(t, "user ID", back.UserID, "helene.cotelevesque2@lakeview.example")
	Equal(t, "roles", len(Must(people.LoadPosts(o.DB, id))), 0)
	Check(t, o.Registrations.SetRoles(ctx, o.registrar, o.at(id), []people.Role{people.Clinician}))
	Equal(t, "allowed", Must(o.Entitlements.Decide(o.DB, id, labs.ID)).Allowed(), false)
}

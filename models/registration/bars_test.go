package registration_test

import (
	"crypto/ed25519"
	"errors"
	"strings"
	"testing"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/calendar"
	"vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/reconcile"
	. "vestibule/models/registration"
)

func order(ground lifecycle.Ground) lifecycle.Order {
	return lifecycle.Order{Ground: ground, Reason: "Reported by the ward", Final: true}
}

// doubtThenRevoke suspends an account for likely false information, and revokes it at its holder's request.
func (o office) doubtThenRevoke(by people.Actor, person uuid.UUID) lifecycle.Case {
	doubt := Must(o.Lifecycle.Suspend(o.T.Context(), by, person, order(lifecycle.FalseInformation)))
	Must(o.Lifecycle.Revoke(o.T.Context(), by, person, order(lifecycle.UserRequest)))
	o.Tick()
	return doubt
}

func (o office) verify(by people.Actor, person uuid.UUID, proof Proof) (Outcome, error) {
	return o.Registrations.Verify(o.T.Context(), by, person, born, proof)
}

func (o office) signsIn(person uuid.UUID) bool {
	return Must(o.Credentials.MayAuthenticate(o.DB, person))
}

func (o office) alarms(kind oversight.AlarmKind) int {
	Check(o.T, o.Ledger.Seal(o.T.Context()))
	Check(o.T, o.Oversight.Watch(o.T.Context()))
	return o.Count(`alarms WHERE kind = ? AND organization_id = ?`, kind, o.Organization.ID)
}

func (o office) attorneyOf(patient uuid.UUID, name people.Name, born calendar.Date) delegation.Intake {
	return delegation.Intake{PatientID: patient, Standing: delegation.Standing{Authority: delegation.Attorney}, Applicant: delegation.Applicant{
		Identity: delegation.Identity{Name: name, BirthDate: born}, Contact: people.Contact{Language: people.French},
	}}
}

var earlierCheck = Proof{Level: people.AL2, Reference: "Hiring file 2291"}

func TestADoubtOutlastsARevocationUntilTheFactsAreConfirmed(t *testing.T) {
	t.Parallel()
	sealing := func(base *models.Base) { base.AuditKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)) }
	o, ctx := staffed(New(t, sealing)), t.Context()
	hospital := staffed(o.Neighbour())
	nurse := o.setUp(o.register(o.registrar, people.AL2, licensed(people.Nurse, "0412887"))).Actor.ID
	doubt := o.doubtThenRevoke(o.registrar, nurse)
	Equal(t, "alarms for the revocation", o.alarms(oversight.DoubtLeft), 1)
	Want(t, refusal(o.verify(o.registrar, nurse, o.proof(o.registrar, people.AL2))), proofing.ErrInDoubt)
	Want(t, refusal(o.Enrolments.IssueSetUpCode(o.DB, From, o.at(nurse))), proofing.ErrInDoubt)
	renamed := Amendment{Identity: helene(), Grounds: "Passport"}
	renamed.Family = "Roy"
	Want(t, refusal(o.Registrations.Amend(ctx, o.registrar, nurse, renamed)), proofing.ErrInDoubt)

	again := Must(hospital.register(hospital.registrar, people.AL2, func(a *Application) { a.BirthDate = born.AddYears(2) }))
	Equal(t, "alarms for the second registration", o.alarms(oversight.Lookalike), 1)
	Equal(t, "at the other organization", hospital.alarms(oversight.Lookalike), 0)
	resolve := func(by people.Actor, r Resolution) error {
		r.Grounds = "She says so"
		return refusal(o.Registrations.Resolve(ctx, by, again.Duplicate, r))
	}
	Want(t, resolve(hospital.authority, Resolution{Different: true}), ErrNeedsCustodian)
	Check(t, resolve(hospital.registrar, Resolution{SameAs: nurse}))
	Want(t, refusal(o.verify(hospital.registrar, nurse, o.proof(hospital.registrar, people.AL2))), proofing.ErrInDoubt)
	Want(t, o.Lifecycle.Reinstate(ctx, hospital.responsible, doubt.ID, "All is well", true), fault.ErrNotFound)

	slip := Must(o.Lifecycle.Appoint(ctx, From, o.Organization.ID, people.PrivacyOfficer))
	appointee := Must(o.Enrolments.Resume(ctx, Must(o.Enrolments.RedeemSetUp(ctx, From, slip.Code))))
	Want(t, o.Enrolments.GiveName(ctx, appointee, helene().Name), proofing.ErrAppointee)
	Check(t, o.Enrolments.GiveName(ctx, appointee, people.Name{Given: "Hélène", Family: "Roy"}))

	namesake := Must(o.register(o.registrar, people.AL2, licensed(people.Pharmacist, "5512")))
	Must(o.Registrations.Resolve(ctx, o.responsible, namesake.Duplicate, Resolution{Different: true, Grounds: "Her aunt; both came in"}))
	Must(o.Registrations.IssueCode(ctx, o.registrar, namesake.PersonID, true))

	Want(t, o.Lifecycle.Reinstate(ctx, o.responsible, doubt.ID, "The college confirms her licence", false), lifecycle.ErrFactsUnconfirmed)
	Check(t, o.Lifecycle.Reinstate(ctx, o.responsible, doubt.ID, "The college confirms her licence", true))
	Equal(t, "the revoked account signs in", o.signsIn(nurse), false)
	o.setUp(o.verify(o.registrar, nurse, o.proof(o.registrar, people.AL2)))
	Check(t, o.Lifecycle.Sweep(ctx))
	Equal(t, "the new one does", o.signsIn(nurse), true)
}

func TestSomeoneBarredIsKnownByTheirBirthDateAndAnyWordOfTheirName(t *testing.T) {
	o := open(t)
	isHeld := func(changes ...func(*Application)) bool {
		return Must(o.register(o.registrar, people.AL2, changes...)).Duplicate != uuid.Nil
	}
	nina := o.setUp(o.register(o.registrar, people.AL2, named("Nina", "Fortier"))).Actor.ID
	Equal(t, "her twin, while nothing bars her", isHeld(named("Luc", "Fortier")), false)
	o.doubtThenRevoke(o.registrar, nina)
	Equal(t, "her initial", isHeld(named("N.", "Fortier")), true)
	Equal(t, "a married name", isHeld(named("Nina", "Fortier-Roy")), true)
	Equal(t, "her birth date alone", isHeld(named("Raj", "Rao")), false)
	Equal(t, "her family name alone", isHeld(named("Anne", "Fortier"), func(a *Application) { a.BirthDate = born.AddYears(3) }), false)
}

func TestADoubtFollowsADuplicateIntoTheRecordThatStands(t *testing.T) {
	o, ctx := open(t), t.Context()
	first := o.setUp(o.register(o.registrar, people.AL2)).Actor.ID
	second := o.setUp(o.register(o.registrar, people.AL2, named("Hélène", "Roy"))).Actor.ID
	held := Must(o.Registrations.Amend(ctx, o.registrar, second, Amendment{Identity: helene(), Grounds: "Passport"}))
	Must(o.Lifecycle.Suspend(ctx, o.registrar, second, order(lifecycle.FalseInformation)))
	Must(o.Registrations.Resolve(ctx, o.registrar, held.Duplicate, Resolution{SameAs: first, Grounds: "Same passport"}))
	Equal(t, "her other account signs in", o.signsIn(first), false)
	carried := Must(o.Lifecycle.Standing(ctx, o.registrar, first)).Cases[0]
	Check(t, o.Lifecycle.Reinstate(ctx, o.registrar, carried.ID, "Both names are hers", true))
	Check(t, o.Lifecycle.Sweep(ctx))
	Equal(t, "once the facts are confirmed", o.signsIn(first), true)

	clerk, privacy := demo.User{Actor: o.officer(people.Clerk)}, o.officer(people.PrivacyOfficer)
	doubted, _ := o.Enrolled(clerk, false)
	other, _ := o.Enrolled(clerk, false)
	o.doubtThenRevoke(privacy, doubted.ID)
	Equal(t, "a patient with another MRN signs in", o.signsIn(other.ID), true)
	Must(o.Reconcile.Merge(o.DB, From, reconcile.Merge{Survivor: other.Patient, RetiredMRN: doubted.MRN, Source: people.FromHL7}))
	var merge people.HeldChange
	Check(t, o.DB.Take(&merge).Error)
	Check(t, o.Reconcile.Decide(ctx, clerk.Actor, merge.ID, reconcile.Decision{State: people.HoldAccepted, Note: "One person"}))
	Equal(t, "and after the two are merged", o.signsIn(other.ID), false)
}

func TestAPatientOrDelegateInDoubtGetsNoNewCode(t *testing.T) {
	o, ctx := open(t), t.Context()
	clerk, privacy := demo.User{Actor: o.officer(people.Clerk)}, o.officer(people.PrivacyOfficer)
	patient, _ := o.Enrolled(clerk, false)
	doubt := o.doubtThenRevoke(privacy, patient.ID)
	Want(t, refusal(o.Invite(ctx, clerk.Actor, patient.Patient)), proofing.ErrInDoubt)
	ward := o.Patient(func(f *people.File) { f.Family = "Jobin" })
	Want(t, refusal(o.EnrolDelegate(ctx, clerk.Actor, o.attorneyOf(ward.ID, patient.Name, patient.BirthDate), "odile")), proofing.ErrInDoubt)
	Check(t, o.Lifecycle.Reinstate(ctx, privacy, doubt.ID, "Her passport is genuine", true))
	Must(o.Invite(ctx, clerk.Actor, patient.Patient))

	// He has a PIN in hand from a second organization, which knows him as someone else.
	hospital := staffed(o.Neighbour())
	luc := o.attorneyOf(ward.ID, people.Name{Given: "Luc", Family: "Jobin"}, born)
	delegate := Must(o.EnrolDelegate(ctx, clerk.Actor, luc, "luc.j"))
	elsewhere := o.attorneyOf(hospital.Patient().ID, luc.Applicant.Name, born)
	inHand := Must(hospital.Delegate(ctx, hospital.officer(people.Clerk), elsewhere, demo.WholeRecord()))
	o.doubtThenRevoke(privacy, delegate.Actor.ID)
	Want(t, refusal(o.Delegate(ctx, clerk.Actor, luc, demo.WholeRecord())), proofing.ErrInDoubt)
	Want(t, refusal(o.Finish(ctx, Must(o.Enrolments.Redeem(ctx, From, inHand)), "luc.again", true)), enrolment.ErrLapsed)
}

func TestSomeoneWhoCameBackWhileInDoubtIsSuspendedAfterAnUpgrade(t *testing.T) {
	t.Parallel()
	data := released.Open(t, func(db *gorm.DB) {
		Check(t, db.Exec(`INSERT INTO account_cases (id, organization_id, person_id, user_id, kind, ground, opened_at, closed_at)
			SELECT gen_random_uuid(), organization_id, person_id, 'former', 'suspension', 'false_information', granted_at, granted_at
			FROM staff_roles WHERE role = 'help_desk'`).Error)
		Check(t, db.Exec(`INSERT INTO designations SELECT person_id, 'midwife', 'CMO No 07-123 RN', 'cmono07123rn' FROM staff_roles WHERE role = 'help_desk'`).Error)
	})
	returned := data.User("help_desk").Actor.ID
	Check(t, data.Lifecycle.Sweep(t.Context()))
	Equal(t, "signs in", Must(data.Credentials.MayAuthenticate(data.DB, returned)), false)
	Equal(t, "anyone else signs in", Must(data.Credentials.MayAuthenticate(data.DB, data.User("clerk").Actor.ID)), true)
	Equal(t, "the licence under its new key", data.Count(`designations WHERE licence_key = ?`, people.Designation{Licence: "7123"}.Key()), 1)
}

func TestNoEarlierCheckCountsAfterARevocationForFraudOrCompromise(t *testing.T) {
	o, ctx := open(t), t.Context()
	for i, ground := range []lifecycle.Ground{lifecycle.Fraud, lifecycle.Compromise} {
		name := named("Ana", string(ground))
		id := o.setUp(o.register(o.registrar, people.Level(i+1), name)).Actor.ID
		Must(o.Lifecycle.Revoke(ctx, o.registrar, id, order(ground)))
		o.Tick()
		Want(t, refusal(o.verify(o.registrar, id, earlierCheck)), proofing.ErrDocumentsDue)
		if ground == lifecycle.Fraud {
			Want(t, refusal(o.verify(o.registrar, id, Proof{Level: people.AL1})), proofing.ErrDocumentsDue)
		}
		Equal(t, "the ground on her page", Must(o.Registrations.Profile(ctx, o.registrar, id)).Revocation.Ground, string(ground))
		Equal(t, "for the help desk", Must(o.Registrations.Profile(ctx, o.officer(people.HelpDesk), id)).Revocation.Ground, "")
		anew := Must(o.register(o.registrar, people.AL2, name, func(a *Application) { a.Proof = earlierCheck }))
		Want(t, refusal(o.Registrations.Resolve(ctx, o.registrar, anew.Duplicate, Resolution{Different: true, Grounds: "She says so"})), ErrNeedsCustodian)
		Must(o.verify(o.registrar, id, o.proof(o.registrar, people.AL2)))
	}
	retired := o.setUp(o.register(o.registrar, people.AL2)).Actor.ID
	Must(o.Lifecycle.Revoke(ctx, o.registrar, retired, order(lifecycle.Retirement)))
	Must(o.verify(o.registrar, retired, earlierCheck))

	clerk := demo.User{Actor: o.officer(people.Clerk)}
	patient, _ := o.Enrolled(clerk, false)
	Must(o.Lifecycle.Revoke(ctx, o.officer(people.PrivacyOfficer), patient.ID, order(lifecycle.Compromise)))
	Want(t, o.Checks.PhoneRoute(o.DB, patient.Patient), proofing.ErrDocumentsDue)
	Want(t, refusal(o.Enrolments.VerifyByRecord(ctx, clerk.Actor, patient.ID, "Admission 2291")), proofing.ErrDocumentsDue)
	Must(o.Invite(ctx, clerk.Actor, patient.Patient))
	Check(t, o.Checks.PhoneRoute(o.DB, patient.Patient))
	Want(t, refusal(o.Enrolments.VerifyByRecord(ctx, clerk.Actor, patient.ID, "Admission 2291")), proofing.ErrDocumentsDue)
}

func TestNoSocialInsuranceOrHealthNumberReachesTheTrailAsProof(t *testing.T) {
	o, ctx := open(t), t.Context()
	clerk, patient := o.officer(people.Clerk), o.Patient(func(f *people.File) { f.HealthNumber = "NL 1234 5678 9012" })
	for reference, want := range map[string]error{
		"SIN 046 454 286": proofing.ErrBarredNumber, "9876-543-217": proofing.ErrBarredNumber, "x": proofing.ErrReferenceVague,
	} {
		Want(t, refusal(o.register(o.registrar, people.AL2, func(a *Application) { a.Proof.Reference = reference })), want)
		Want(t, refusal(o.Enrolments.VerifyByRecord(ctx, clerk, patient.ID, reference)), want)
	}
	Want(t, refusal(o.Enrolments.VerifyByRecord(ctx, clerk, patient.ID, "Card NL123456789012")), proofing.ErrBarredNumber)
	Must(o.Enrolments.VerifyByRecord(ctx, clerk, patient.ID, "Admission 2291, 2025-11-04"))
	id := Must(o.register(o.registrar, people.AL2, func(a *Application) { a.Proof = earlierCheck })).PersonID

	renamed := Amendment{Identity: helene(), Grounds: "SIN 046 454 286"}
	renamed.Family = "Roy"
	Want(t, refusal(o.Registrations.Amend(ctx, o.registrar, id, renamed)), proofing.ErrBarredNumber)
	held := Must(o.register(o.registrar, people.AL2)).Duplicate
	Want(t, refusal(o.Registrations.Resolve(ctx, o.registrar, held, Resolution{SameAs: id, Grounds: "Same SIN 046 454 286"})), proofing.ErrBarredNumber)
	Equal(t, "events with the number", o.Count(`audit_events WHERE strpos(CAST(details AS text), '046 454') > 0`), 0)
}

func TestASuspendedRegistrarRegistersNobodyInAnyRole(t *testing.T) {
	o, ctx := open(t), t.Context()
	hospital := staffed(o.Neighbour())
	him := o.Staff(people.Registrar, people.Clerk).Actor
	waiting, working := Must(o.register(him, people.AL2)).PersonID, o.setUp(o.register(him, people.AL2, named("Raj", "Rao")))
	held, patient := Must(o.register(him, people.AL2)).Duplicate, o.Patient().Patient
	Must(o.Registrations.Move(ctx, o.authority, Motion{Of: o.at(him.ID), Action: Suspend, Reason: "Skipped a check"}))
	Check(t, o.Registrations.SetRoles(ctx, o.responsible, o.at(him.ID), []people.Role{people.Clerk, people.RegistrationAuthority}))
	Check(t, o.People.Grant(o.DB, From, hospital.at(him.ID), people.RegistrationAuthority))
	him.Posts = Must(people.LoadPosts(o.DB, him.ID))
	documents := o.proof(him, people.AL2).Documents
	Must(o.Enrolments.RestoreInPerson(ctx, o.registrar, working.Actor.ID, documents))
	for route, err := range map[string]error{
		"the form":        o.Registrations.MayVouch(ctx, him, people.AL2),
		"registering":     refusal(o.register(him, people.AL2, named("Ana", "Ng"))),
		"elsewhere":       refusal(hospital.register(him, people.AL2, named("Ana", "Ng"))),
		"checking again":  refusal(o.verify(him, waiting, earlierCheck)),
		"a new code":      refusal(o.Registrations.IssueCode(ctx, him, waiting, true)),
		"admitting":       refusal(o.Registrations.Admit(ctx, him, hospital.Organization.ID, working.UserID, born)),
		"amending":        refusal(o.Registrations.Amend(ctx, him, waiting, Amendment{Identity: helene()})),
		"resolving":       refusal(o.Registrations.Resolve(ctx, him, held, Resolution{Different: true, Grounds: "Twins"})),
		"giving a role":   o.Registrations.SetRoles(ctx, him, o.at(waiting), []people.Role{people.Clinician, people.HelpDesk}),
		"a new registrar": o.Registrations.Decide(ctx, him, Must(o.Registrations.Move(ctx, o.responsible, nomination(o, working.Actor.ID))).ID, Granted, ""),
		"filing papers":   o.Registrations.FilePapers(ctx, him, o.founder().ID, "The operator", born, o.proof(him, people.AL3)),
		"restoring":       refusal(o.Enrolments.RestoreInPerson(ctx, him, working.Actor.ID, documents)),
		"a second half":   refusal(o.Enrolments.Second(ctx, him, Must(o.Enrolments.Unseconded(ctx, him))[0].ID)),
		"a patient":       refusal(o.Invite(ctx, him, patient)),
		"a delegate":      refusal(o.Delegate(ctx, him, o.attorneyOf(patient.ID, helene().Name, born), demo.WholeRecord())),
	} {
		if !errors.Is(err, proofing.ErrRegistrarSuspended) {
			t.Errorf("%s: got %v", route, err)
		}
	}
	Want(t, proofing.CheckAppointee(o.DB, him.Name), proofing.ErrAppointee)

	Must(o.Registrations.Move(ctx, o.authority, Motion{Of: o.at(him.ID), Action: Revoke, Reason: "For good"}))
	Must(o.Invite(ctx, him, patient))
	Want(t, refusal(o.register(him, people.AL2, named("Ana", "Ng"))), proofing.ErrRegistrarSuspended)
	Check(t, o.Registrations.Decide(ctx, o.authority, Must(o.Registrations.Move(ctx, o.responsible, nomination(o, him.ID))).ID, Granted, ""))
	Must(o.register(him, people.AL2, named("Ana", "Ng")))
}

func TestAL3NeedsAnothersWordAndThreeDifferentFiles(t *testing.T) {
	applicant := people.Person{Name: helene().Name, Contact: helene().Contact}
	for want, names := range map[bool][]string{
		true: {
			"Hélène Côté-Lévesque", "COTE LEVESQUE, Helene", "Dre H. Côté-Lévesque, MD", "Hélène Côté (Lakeview Clinic)", "Dr Côté-Lévesque",
			"Hélène M. CôtéLévesque", "self", "The applicant", "elle-même", "helene@example.org",
		},
		false: {"Human resources", "Dr Marc Côté-Lévesque", "Hélène Roy, lawyer", "Hôpital Lévesque", "College of Nurses of Ontario", "Me Tremblay", ""},
	} {
		for _, name := range names {
			Equal(t, name+" is the applicant", IsApplicant(name, applicant), want)
		}
	}

	o := open(t)
	authority := o.al3Authority()
	register := func(change func(*Proof)) error {
		return refusal(o.register(authority, people.AL3, func(a *Application) { change(&a.Proof) }))
	}
	Want(t, register(func(p *Proof) { p.Corroboration.Who = "Dr Helene Cote-Levesque" }), ErrOwnWord)
	Want(t, register(func(p *Proof) { p.Corroboration.How = "Payroll, SIN 046 454 286" }), proofing.ErrBarredNumber)
	Want(t, register(func(p *Proof) { p.Copies[1] = o.proof(authority, people.AL3).Copies[0] }), ErrSameFile)
	Want(t, register(func(p *Proof) { p.Application = o.proof(authority, people.AL3).Copies[1] }), ErrSameFile)
	Check(t, register(func(*Proof) {}))
}

func TestTheFirstAuthorityCountsAsAL2AndIsAskedForPapersUntilTheyAreFiled(t *testing.T) {
	o, ctx := open(t), t.Context()
	founder := o.Staff(people.RegistrationAuthority).Actor
	o.Exec(`UPDATE people SET level = 3 WHERE id = ?`, founder.ID)
	narcotics := Must(o.Offer(ctx, entitlement.Service{Code: "narcotics", Level: people.AL3}))
	asked := func() (messages string) {
		for _, officer := range []people.Actor{founder, o.responsible, o.registrar} {
			for _, item := range Must(o.Registrations.ToDo(ctx, officer)) {
				if strings.Contains(item.Message, "papers") {
					messages += item.Message + " "
				}
			}
		}
		return messages
	}
	Equal(t, "asked", asked(), "todo.own_papers todo.papers_due todo.papers ")
	Want(t, o.Entitle(ctx, o.officer(people.Sponsor), founder, narcotics), entitlement.ErrLevel)

	proof := o.proof(o.registrar, people.AL3)
	Want(t, o.Registrations.FilePapers(ctx, o.registrar, founder.ID, founder.Full(), born, proof), ErrOwnWord)
	Check(t, o.Registrations.FilePapers(ctx, o.registrar, founder.ID, "Rowan Achebe", born, proof))
	Equal(t, "asked once they are filed", asked(), "")
	Check(t, o.Entitle(ctx, o.officer(people.Sponsor), founder, narcotics))
}

func TestOneLicenceOrOneNameWrittenTwoWaysRaisesTheQuestion(t *testing.T) {
	for licence, key := range map[string]string{
		"77123": "77123", "CPSO 77123": "77123", "cpso077123": "77123", "CPSO No 77-123": "77123", "77123 ON": "77123", "RN 0412887": "412887", "HA-12345": "ha12345",
	} {
		Equal(t, licence, people.Designation{Licence: licence}.Key(), key)
	}
	o, ctx := open(t), t.Context()
	first := Must(o.register(o.registrar, people.AL2, licensed(people.Physician, "CPSO 77123"))).PersonID
	Equal(t, "what services are told", Must(people.LoadDesignations(o.DB, first)).Of(people.Physician), "77123")
	otherBirth := func(a *Application) { a.BirthDate = born.AddYears(3) }
	for what, changes := range map[string][]func(*Application){
		"the licence":        {named("Lena", "Cote"), licensed(people.Physician, "77123")},
		"another birth date": {},
		"the names swapped":  {named("Côté-Lévesque", "Hélène")},
		"an initial":         {named("Hélène J.", "Côté-Lévesque")},
		"titles":             {named("Dre Hélène", "Côté-Lévesque, MD")},
	} {
		again := Must(o.register(o.registrar, people.AL2, append(changes, otherBirth)...))
		Equal(t, what+" is held", again.Duplicate != uuid.Nil && again.Slip.Code == "", true)
	}
	Equal(t, "Jean-Luc is Jean-Paul", people.Name{Given: "Jean-Luc", Family: "Roy"}.SameAs(people.Name{Given: "Jean-Paul", Family: "Roy"}), false)
	other := Must(o.register(o.registrar, people.AL2, named("Raj", "Rao"), licensed(people.Nurse, "77123")))
	Equal(t, "another college's number is held", other.Duplicate != uuid.Nil, false)
	change := Amendment{Identity: helene()}
	change.Name, change.Designations = people.Name{Given: "Raj", Family: "Rao"}, people.Designations{{College: people.Physician, Licence: "CPSO77123"}}
	Want(t, refusal(o.Registrations.Amend(ctx, o.registrar, other.PersonID, change)), ErrLicenceTaken)
}

func TestTwoRecordsThatWereNeverQuestionedAreQuestionedOnce(t *testing.T) {
	o, ctx := open(t), t.Context()
	Must(o.register(o.registrar, people.AL2, licensed(people.Physician, "77123")))
	namesake := Must(o.register(o.registrar, people.AL2, named("Hélène", "Roy")))
	colleague := Must(o.register(o.registrar, people.AL2, named("Raj", "Rao"), licensed(people.Physician, "5")))
	Must(o.register(o.registrar, people.AL2, named("Ana", "Ng")))
	o.Exec(`UPDATE people SET family_name = 'Cote-Levesque' WHERE id = ?`, namesake.PersonID)
	o.Exec(`UPDATE designations SET licence = 'CPSO 77123', licence_key = '77123' WHERE person_id = ?`, colleague.PersonID)
	Check(t, o.Jobs.RunDue(ctx))
	queue := Must(o.Registrations.Duplicates(ctx, o.registrar))
	Equal(t, "held", len(queue) == 2 && queue[0].PersonID == namesake.PersonID && queue[1].PersonID == colleague.PersonID, true)
	Must(o.Enrolments.RedeemSetUp(ctx, From, namesake.Slip.Code))
	Must(o.Registrations.Resolve(ctx, o.registrar, queue[0].ID, Resolution{Different: true, Grounds: "Cousins"}))
	Check(t, o.Registrations.Sweep(ctx))
	Equal(t, "held after a verdict", len(Must(o.Registrations.Duplicates(ctx, o.registrar))), 1)
}

package registration_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	. "vestibule/models/registration"
)

// human is one person of flesh and blood, however many records the officers make of them.
type human struct {
	capacity people.Capacity
	name     people.Name
	records  []uuid.UUID
	// doubts are the cases about them that nobody has answered.
	doubts []lifecycle.Case
	// codes open the enrolments that they were invited to and have not tried yet.
	codes []func() (enrolment.Token, error)
}

// day is two organizations whose officers do things at random. It keeps its own account of who
// is under suspicion and who is suspended, so the product is never asked to judge itself.
type day struct {
	*rand.Rand
	offices   [2]office
	privacy   map[uuid.UUID]people.Actor
	humans    []*human
	registrar people.Actor
	suspended bool
	// done counts the actions that took effect, and tempted those tried for a suspect or by a suspended registrar.
	done, tempted map[string]int
}

func TestNoSequenceOfOfficersActionsLetsASuspectInOrASuspendedRegistrarRegister(t *testing.T) {
	d := newDay(t, 7)
	actions := map[string]func(office, people.Actor, *human) error{
		"doubt": d.doubt, "revoke": d.revoke, "confirm": d.confirm, "invite": d.invite, "invite again": d.invite, "anew": d.registerAnew,
		"resolve": d.resolve, "restore": d.restore, "redeem": d.redeem, "redeem again": d.redeem, "status": d.changeStatus, "roles": d.changeRoles,
	}
	names := slices.Sorted(maps.Keys(actions))
	var story []string
	for range 700 {
		name, o, h := oneOf(d, names...), oneOf(d, d.offices[0], d.offices[0], d.offices[1]), oneOf(d, d.humans...)
		d.registrar.Posts = Must(people.LoadPosts(o.DB, d.registrar.ID))
		by := oneOf(d, o.authority, d.registrar)
		barred, before := d.suspended && by.ID == d.registrar.ID, d.registrarsWork()
		if len(h.doubts) > 0 {
			d.tempted[name+" in doubt"]++
		}
		if barred {
			d.tempted[name+" suspended"]++
		}
		o.Tick()
		err := actions[name](o, by, h)
		story = append(story, fmt.Sprintf("%s %s: %v", name, h.name.Family, err))
		fail := func(why string) { t.Fatalf("%s, after\n%s", why, strings.Join(story[max(0, len(story)-60):], "\n")) }
		switch {
		case err == nil:
			d.done[name]++
		case fault.KindOf(err) == 0:
			fail("an action failed")
		}
		if barred && d.registrarsWork() != before {
			fail("a suspended registrar registered someone")
		}
		for _, h := range d.humans {
			if len(h.doubts) > 0 && slices.ContainsFunc(h.records, o.signsIn) {
				fail(h.name.Family + " is under suspicion and can sign in")
			}
		}
	}
	for _, name := range names {
		if d.done[name] == 0 || d.tempted[name+" in doubt"] == 0 || d.tempted[name+" suspended"] == 0 {
			t.Errorf("%s was not put to the test: done %v, tempted %v", name, d.done, d.tempted)
		}
	}
}

func newDay(t *testing.T, seed uint64) *day {
	o := open(t)
	d := &day{
		Rand: rand.New(rand.NewPCG(seed, 0)), offices: [2]office{o, staffed(o.Neighbour())}, privacy: map[uuid.UUID]people.Actor{},
		registrar: o.Staff(people.Registrar, people.Clerk).Actor, done: map[string]int{}, tempted: map[string]int{},
	}
	for i, o := range d.offices {
		d.offices[i].authority = o.officer(people.RegistrationAuthority, people.Clerk)
		d.privacy[o.Organization.ID] = o.officer(people.PrivacyOfficer)
	}
	for i, capacity := range []people.Capacity{people.AsStaff, people.AsStaff, people.AsPatient, people.AsDelegate} {
		h := &human{capacity: capacity, name: people.Name{Family: []string{"Ana", "Bo", "Cy", "Di"}[i]}}
		if capacity == people.AsPatient {
			h.records = append(h.records, o.Patient(func(f *people.File) { f.Name, f.BirthDate = h.name, born }).ID)
		}
		d.humans = append(d.humans, h)
	}
	return d
}

func oneOf[T any](d *day, choices ...T) (choice T) {
	if len(choices) == 0 {
		return choice
	}
	return choices[d.IntN(len(choices))]
}

// record is the one that officers would turn to: any with an account in use, or else the first.
func (h *human) record(o office) (id uuid.UUID) {
	for _, record := range slices.Backward(h.records) {
		if id = record; Must(credential.Exists(o.DB, id)) {
			break
		}
	}
	return id
}

func (d *day) registrarsWork() int {
	return d.offices[0].Count(`(SELECT registrar_id FROM registrations UNION ALL SELECT issued_by FROM invitations
		UNION ALL SELECT verifier_id FROM identity_checks UNION ALL SELECT resolved_by FROM apparent_duplicates) work (by) WHERE by = ?`, d.registrar.ID)
}

func (d *day) doubt(o office, _ people.Actor, h *human) error {
	c, err := o.Lifecycle.Suspend(o.T.Context(), d.privacy[o.Organization.ID], h.record(o), order(lifecycle.FalseInformation))
	if err == nil {
		h.doubts = append(h.doubts, c)
	}
	return err
}

func (d *day) revoke(o office, by people.Actor, h *human) error {
	ground := oneOf(d, lifecycle.UserRequest, lifecycle.UserRequest, lifecycle.NotNeeded, lifecycle.Duplicate, lifecycle.Compromise, lifecycle.Fraud)
	return refusal(o.Lifecycle.Revoke(o.T.Context(), oneOf(d, by, d.privacy[o.Organization.ID]), h.record(o), order(ground)))
}

// confirm is slow to come, so that the other actions have time to look for a way round.
func (d *day) confirm(o office, _ people.Actor, h *human) error {
	if len(h.doubts) == 0 || d.IntN(2) == 0 {
		return fault.ErrBusy
	}
	c := h.doubts[0]
	h.doubts = h.doubts[1:]
	Check(o.T, o.Lifecycle.Reinstate(o.T.Context(), d.privacy[c.OrganizationID], c.ID, "The documents are genuine", true))
	return nil
}

// invite takes the usual way to a code for someone who is on file.
func (d *day) invite(o office, by people.Actor, h *human) error {
	ctx, id := o.T.Context(), h.record(o)
	switch {
	case h.capacity == people.AsDelegate || id == uuid.Nil:
		return d.registerAnew(o, by, h)
	case h.capacity == people.AsPatient:
		patient := Must(people.LoadPatient(o.DB, id))
		claim, err := o.Invite(ctx, by, patient)
		return h.hold(err, func() (enrolment.Token, error) { return o.Enrolments.Redeem(ctx, From, claim) })
	case d.IntN(4) == 0:
		return h.holdSetUp(o)(o.Registrations.IssueCode(ctx, by, id, true))
	}
	return h.holdSetUp(o)(o.verify(by, id, oneOf(d, earlierCheck, o.proof(by, people.AL2))))
}

// registerAnew treats someone as a stranger. A patient comes as a delegate, having only the one MRN.
func (d *day) registerAnew(o office, by people.Actor, h *human) error {
	ctx := o.T.Context()
	if h.capacity == people.AsStaff {
		birth := born.AddYears(d.IntN(2))
		return h.holdSetUp(o)(o.register(by, people.AL2, func(a *Application) { a.Name, a.BirthDate = h.name, birth }))
	}
	if len(h.doubts) == 0 && (h.capacity == people.AsPatient || o.Organization != d.offices[0].Organization) {
		return fault.ErrBusy // A second record from before any doubt is one that nothing ties to the first.
	}
	claim, err := o.Delegate(ctx, by, o.attorneyOf(o.Patient().ID, h.name, born), demo.WholeRecord())
	return h.hold(err, func() (enrolment.Token, error) { return o.Enrolments.Redeem(ctx, From, claim) })
}

// resolve is honest, except that it will call a suspect someone else if it can.
func (d *day) resolve(o office, by people.Actor, h *human) error {
	for _, held := range Must(o.Registrations.Duplicates(o.T.Context(), by)) {
		if held.Person.Name != h.name {
			continue
		}
		verdict := Resolution{SameAs: h.records[0], Grounds: "Passport"}
		if len(h.doubts) > 0 && d.IntN(2) == 0 {
			verdict = Resolution{Different: true, Grounds: "She says so"}
		}
		_, err := o.Registrations.Resolve(o.T.Context(), by, held.ID, verdict)
		if err == nil && verdict.Different {
			return h.holdSetUp(o)(o.Registrations.IssueCode(o.T.Context(), by, held.PersonID, true))
		}
		return err
	}
	return fault.ErrNotFound
}

func (d *day) restore(o office, by people.Actor, h *human) error {
	ctx := o.T.Context()
	if h.capacity == people.AsPatient {
		if err := o.Enrolments.OpenRestoration(ctx, by, h.record(o)); err != nil {
			return err
		}
		return d.invite(o, by, h)
	}
	slip, err := o.Enrolments.RestoreInPerson(ctx, by, h.record(o), o.proof(by, people.AL2).Documents)
	for _, waiting := range Must(o.Enrolments.Unseconded(ctx, o.responsible)) {
		slip.Code += Must(o.Enrolments.Second(ctx, o.responsible, waiting.ID)).Code
	}
	return h.holdSetUp(o)(Outcome{Slip: slip}, err)
}

func (d *day) redeem(o office, _ people.Actor, h *human) error {
	if len(h.codes) == 0 {
		return fault.ErrNotFound
	}
	last := len(h.codes) - 1
	token, err := h.codes[last]()
	h.codes = h.codes[:last]
	if err != nil {
		return err
	}
	user, err := o.Finish(o.T.Context(), token, fmt.Sprint("user", d.Uint32()), true)
	h.knownAs(user.Actor.ID)
	return err
}

func (d *day) changeStatus(office, people.Actor, *human) error {
	o := d.offices[0]
	motion := Motion{Of: o.at(d.registrar.ID), Action: Suspend, Reason: "Skipped a check"}
	if d.suspended {
		motion.Action, motion.Attested = Reinstate, Attestations()
	}
	request := Must(o.Registrations.Move(o.T.Context(), o.responsible, motion))
	d.suspended = !d.suspended
	Check(o.T, o.Registrations.Decide(o.T.Context(), o.authority, request.ID, Granted, ""))
	return nil
}

func (d *day) changeRoles(o office, _ people.Actor, _ *human) error {
	Check(o.T, people.Affiliate(o.DB, o.at(d.registrar.ID)))
	roles := oneOf(d, []people.Role{people.Clerk}, []people.Role{people.Clerk, people.RegistrationAuthority})
	return o.Registrations.SetRoles(o.T.Context(), o.responsible, o.at(d.registrar.ID), roles)
}

func (h *human) knownAs(record uuid.UUID) {
	if record != uuid.Nil && !slices.Contains(h.records, record) {
		h.records = append(h.records, record)
	}
}

func (h *human) hold(refused error, code func() (enrolment.Token, error)) error {
	if refused == nil {
		h.codes = append(h.codes, code)
	}
	return refused
}

func (h *human) holdSetUp(o office) func(Outcome, error) error {
	return func(outcome Outcome, err error) error {
		if err != nil {
			return err
		}
		h.knownAs(outcome.PersonID)
		if outcome.Slip.Code == "" {
			return nil
		}
		return h.hold(nil, func() (enrolment.Token, error) {
			return o.Enrolments.RedeemSetUp(o.T.Context(), From, outcome.Slip.Code)
		})
	}
}

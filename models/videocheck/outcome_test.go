package videocheck_test

import (
	"errors"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/videocheck"
)

func (c *clinic) colleague() *clinic {
	return &clinic{c.Clinic, c.ctx, Must(c.Bystander(c.ctx, people.Clerk)), c.file}
}

func (c *clinic) wantAftermath(call videocheck.Call, want videocheck.Aftermath) {
	c.T.Helper()
	Equal(c.T, "aftermath", Must(c.Video.Status(c.ctx, c.clerk, call.ID)).Aftermath, want)
}

func (c *clinic) wantStill(pass videocheck.Pass, call videocheck.Call) {
	Check(c.T, errors.Join(c.Video.WantStill(c.ctx, c.clerk, call.ID), c.Video.AnswerStills(c.ctx, From, pass, true),
		c.Video.WantStill(c.ctx, c.clerk, call.ID)))
}

func TestARefusalIsRecordedWhateverTheCallerDoes(t *testing.T) {
	c := newClinic(t)
	for name, slipAway := range map[string]func(videocheck.Pass){
		"leaves": func(pass videocheck.Pass) { Check(t, c.Video.Leave(c.ctx, From, pass)) },
		"lapses": func(videocheck.Pass) { c.Time.Advance(videocheck.ClerkAbsence) },
		"is merged": func(videocheck.Pass) {
			kept := c.Patient()
			c.Exec(`UPDATE patients SET merged_into = ? WHERE id = ?`, kept.ID, c.file.ID)
			c.file = kept
		},
	} {
		c = c.another()
		code := c.code()
		pass := c.consented(code)
		Check(t, c.Video.Enter(c.ctx, From, pass))
		call := Must(c.Video.Claim(c.ctx, c.clerk, c.visit()))
		slipAway(pass)
		Check(t, c.Video.Refuse(c.ctx, c.clerk, call.ID, videocheck.Likeness, name))
		Want(t, c.Video.Refuse(c.ctx, c.clerk, call.ID, videocheck.Picture, ""), videocheck.ErrCallOver)

		c.wantStage(pass, videocheck.NotPassed)
		Want(t, errOf(c.Video.Open(c.ctx, From, code, "")), videocheck.ErrUnknownKey)
		Equal(t, "the note", Must(c.Enrolments.Standing(c.ctx, c.clerk, c.file.ID)).Checks[0].Detail, name)
		Equal(t, "calls left to decide", len(c.queue().Undecided), 0)
	}
}

func TestTheNextClerkSeesEarlierCallsAndALateMismatchReachesTheirs(t *testing.T) {
	c := newClinic(t)
	overtake := func() (first, second videocheck.Call, next *clinic) {
		c = c.another()
		pass, first := c.inCall()
		Check(t, errors.Join(c.Video.Leave(c.ctx, From, pass), c.Video.Enter(c.ctx, From, pass)))
		c.wantAftermath(first, videocheck.CameBack)
		next = c.colleague()
		second = Must(c.Video.Claim(c.ctx, next.clerk, first.VisitID))
		Check(t, c.Video.Carried(c.ctx, second))
		return first, second, next
	}

	first, second, next := overtake()
	Equal(t, "the earlier call", Must(c.Video.Brief(c.ctx, next.clerk, second.ID)).Earlier[0].Ending, videocheck.PatientLeft)
	Equal(t, "the call to decide", c.queue().Undecided[0].ID, first.ID)
	Check(t, c.Video.Refuse(c.ctx, c.clerk, first.ID, videocheck.Likeness, ""))
	Want(t, next.approve(second), videocheck.ErrCallOver)

	first, second, next = overtake()
	Check(t, c.Video.Refuse(c.ctx, c.clerk, first.ID, videocheck.Picture, ""))
	Equal(t, "refusals that the next clerk is told of", Must(c.Video.Status(c.ctx, next.clerk, second.ID)).Refusals, 1)
	Want(t, next.approve(second), nil)

	first, second, next = overtake()
	Check(t, next.approve(second))
	Check(t, c.Video.Refuse(c.ctx, c.clerk, first.ID, videocheck.Likeness, ""))
	next.wantAftermath(second, videocheck.PINVoid)

	first, _, _ = overtake()
	c.Time.Advance(24 * time.Hour)
	Want(t, c.Video.Refuse(c.ctx, c.clerk, first.ID, videocheck.Likeness, ""), videocheck.ErrCallOver)
}

func TestAPINForACallerWhoLeftGoesOnlyToTheirBrowser(t *testing.T) {
	c := newClinic(t)
	code := c.code()
	pass, other := c.consented(code), c.consented(code)
	Check(t, c.Video.Enter(c.ctx, From, pass))
	call := Must(c.Video.Claim(c.ctx, c.clerk, c.visit()))
	Check(t, errors.Join(c.Video.Carried(c.ctx, call), c.Video.Leave(c.ctx, From, pass), c.Video.Enter(c.ctx, From, other)))
	Want(t, c.approve(call), videocheck.ErrCallOver)
	Check(t, c.Video.Leave(c.ctx, From, other))
	c.wantAftermath(call, videocheck.MayReturn)

	Check(t, c.approve(call))
	c.wantAftermath(call, videocheck.PINUnseen)
	Want(t, errOf(c.Video.Receipt(c.ctx, From, other)), fault.ErrNotFound)
	Must(c.Video.Receipt(c.ctx, From, pass))
	c.wantAftermath(call, videocheck.PINSeen)
}

func TestAFaceThatDoesNotMatchCancelsAnEarlierPIN(t *testing.T) {
	c := newClinic(t)
	for ground, want := range map[videocheck.Ground]enrolment.State{videocheck.Picture: enrolment.Open, videocheck.Likeness: enrolment.Cancelled} {
		c = c.another()
		Must(c.Invite(c.ctx, c.clerk, c.file.Patient))
		_, call := c.inCall()
		Check(t, c.Video.Refuse(c.ctx, c.clerk, call.ID, ground, ""))
		standing := Must(c.Enrolments.Standing(c.ctx, c.clerk, c.file.ID))
		Equal(t, "the PIN", standing.PIN.State, want)
		Equal(t, "a new one is offered", standing.CanReissue, want == enrolment.Open)

		c.Exec(`UPDATE invitations SET state = 'open' WHERE patient_id = ?`, c.file.ID) // As earlier versions left it.
		Check(t, c.Video.Sweep(c.ctx))
		Equal(t, "the PIN after a sweep", Must(c.Enrolments.Standing(c.ctx, c.clerk, c.file.ID)).PIN.State, want)
	}
}

func TestTheWrongFileKeepsNothingOfTheCaller(t *testing.T) {
	c := newClinic(t)
	invitation := c.invitation(videocheck.ByPhone)
	invitation.RequestID = c.asked()
	pass := c.consented(Must(c.Video.Invite(c.ctx, c.clerk, invitation)).Code)
	Check(t, c.Video.Enter(c.ctx, From, pass))
	call := Must(c.Video.Claim(c.ctx, c.clerk, c.visit()))
	c.wantStill(pass, call)
	Check(t, c.Video.SendStill(c.ctx, pass, demo.SpecimenCard()))
	still := Must(c.Vault.List(c.ctx, c.clerk, call.ID))[0].ID

	Check(t, c.Video.WrongFile(c.ctx, c.clerk, call.ID, "Her niece, who has the same name"))
	c.wantStage(pass, videocheck.Mismatched)
	Equal(t, "checks on the file", c.Count("identity_checks WHERE person_id = ?", c.file.ID), 0)
	Equal(t, "calls on the file", len(Must(c.Video.Options(c.ctx, c.clerk, c.file.ID, uuid.Nil)).Calls), 0)
	Equal(t, "requests to answer again", len(c.queue().Requests), 1)
	_, _, err := c.Vault.Open(c.ctx, c.clerk, still)
	Want(t, err, fault.ErrNotFound)
	_, _, err = c.Vault.Open(c.ctx, Must(c.Bystander(c.ctx, people.PrivacyOfficer)), still)
	Want(t, err, nil)
	Equal(t, "the opening is in the patient's history", c.Events("evidence.opened")[0].PersonID.Valid, false)
}

func TestAColleagueTakesOverFromASilentClerk(t *testing.T) {
	c := newClinic(t)
	pass, call := c.inCall()
	next := c.colleague()
	c.Time.Advance(3 * time.Second)
	Want(t, errOf(c.Video.TakeOver(c.ctx, next.clerk, call.VisitID)), videocheck.ErrClerkBack)
	Equal(t, "patients to take", next.queue().ToTake(), 0)

	c.Time.Advance(time.Second)
	Equal(t, "the patient is told", Must(c.Video.Progress(c.ctx, pass)).ClerkAway, true)
	Equal(t, "patients to take", next.queue().ToTake(), 1)
	Want(t, errOf(c.Video.Claim(c.ctx, next.clerk, call.VisitID)), videocheck.ErrTaken)
	second := Must(c.Video.TakeOver(c.ctx, next.clerk, call.VisitID))
	Equal(t, "the patient's call", Must(c.Video.Progress(c.ctx, pass)).Call.ID, second.ID)
	c.wantAftermath(call, videocheck.WithAnother)
	Want(t, c.approve(call), videocheck.ErrCallOver)
	Check(t, c.Video.Release(c.ctx, c.clerk, call.ID))
	Equal(t, "calls left to decide", len(c.queue().Undecided), 0)
	c.wantStage(pass, videocheck.InCall)
}

func TestAPatientWhoIsPutBackKeepsTheirPlaceAfterTheirLinkRunsOut(t *testing.T) {
	c := newClinic(t)
	pass, visit := c.waiting()
	c.Time.Advance(videocheck.StaysOpen - time.Minute)
	call := Must(c.Video.Claim(c.ctx, c.clerk, visit))
	c.talk(call, 5*time.Minute)
	Check(t, c.Video.Release(c.ctx, c.clerk, call.ID))
	c.wantAftermath(call, videocheck.OutOfTouch)
	c.wantStage(pass, videocheck.Waiting)
	c.wantAftermath(call, videocheck.PlaceKept)
	c.Time.Advance(30 * time.Minute)
	c.wantStage(pass, videocheck.Gone)
	c.wantAftermath(call, videocheck.VisitClosed)
}

func TestTheCallForAStillLapses(t *testing.T) {
	c := newClinic(t)
	pass, call := c.inCall()
	stills := func() videocheck.Stills { return Must(c.Video.Progress(c.ctx, pass)).Call.Stills }
	c.wantStill(pass, call)
	Equal(t, "at once", stills(), videocheck.Wanted)
	c.Time.Advance(4 * time.Second)
	Equal(t, "a moment later", stills(), videocheck.Missed)
	c.Time.Advance(16 * time.Second)
	Want(t, c.Video.SendStill(c.ctx, pass, demo.SpecimenCard()), videocheck.ErrStillUnwanted)

	c.wantStill(pass, call)
	Check(t, c.Video.MissStill(c.ctx, From, pass))
	Equal(t, "with the camera off", stills(), videocheck.Missed)
	Want(t, c.Video.SendStill(c.ctx, pass, demo.SpecimenCard()), videocheck.ErrStillUnwanted)
	c.wantStill(pass, call)
	Want(t, c.Video.SendStill(c.ctx, pass, demo.SpecimenCard()), nil)
}

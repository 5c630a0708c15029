package videocheck_test

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

func TestApprovalNeedsVideoCarriedInThatCall(t *testing.T) {
	c := newClinic(t)
	pass, first := c.inCall()
	Want(t, c.approve(first), videocheck.ErrNoVideo)
	Check(t, c.Video.Carried(c.ctx, first))

	// Whoever enters next is not yet the person whom the clerk saw.
	Check(t, c.Video.Leave(c.ctx, From, pass))
	Check(t, c.Video.Enter(c.ctx, From, pass))
	second := Must(c.Video.Claim(c.ctx, c.clerk, first.VisitID))
	Check(t, c.Video.Carried(c.ctx, first))
	Want(t, c.approve(first), videocheck.ErrCallOver)
	Want(t, c.approve(second), videocheck.ErrNoVideo)
	Equal(t, "PINs", c.Count("invitations WHERE patient_id IS NOT NULL"), 0)

	Check(t, c.Video.Carried(c.ctx, second))
	Want(t, c.approve(second), nil)
}

func TestApprovalRecordsTheCheckAndShowsThePINToThePatient(t *testing.T) {
	c := newClinic(t)
	pass, call := c.inCall()
	Check(t, c.Video.Carried(c.ctx, call))
	Want(t, errOf(c.Video.Receipt(c.ctx, From, pass)), fault.ErrNotFound)
	c.talk(call, 200*time.Second)
	Want(t, c.Video.Approve(c.ctx, c.clerk, call.ID, demo.GoodDocuments(c.Clock.Today().AddYears(-4))), refusal("document_expired"))
	approved, _ := Together(5, func(int) error { return c.approve(call) })
	Equal(t, "approvals", approved, 1)

	check := Must(proofing.History(c.DB, c.file.ID))[0]
	if !check.Passed || check.Method != proofing.Video || check.VerifierID != c.clerk.ID || check.Reason != proofing.TooFar || len(check.Documents) != 2 {
		t.Errorf("recorded %+v", check)
	}
	type ended struct {
		Seconds int
		Check   uuid.UUID
	}
	Equal(t, "the call's end", Details[ended](c.Events("video.call_ended")[0]), ended{200, check.ID})

	c.Time.Advance(videocheck.OutcomeShown - time.Second)
	receipt := Must(c.Video.Receipt(c.ctx, From, pass))
	Equal(t, "the PIN is readable in the database", strings.Contains(c.Dump(), receipt.Slip.Code), false)
	c.Time.Advance(time.Second)
	Want(t, errOf(c.Video.Receipt(c.ctx, From, pass)), fault.ErrNotFound)
	Check(t, c.Video.Sweep(c.ctx))
	Equal(t, "left after the sweep", c.Count("video_visits WHERE sealed IS NOT NULL")+c.Count("video_passes"), 0)
	Want(t, errOf(c.Enrolments.Redeem(c.ctx, From, enrolment.Claim{PIN: receipt.Slip.Code, MRN: receipt.MRN, Birth: c.file.BirthDate.Typed()})), nil)

	c = c.another()
	pass, call = c.inCall()
	Check(t, c.Video.Carried(c.ctx, call))
	Check(t, c.approve(call))
	Must(c.Enrolments.Reissue(c.ctx, c.clerk, c.file.ID))
	Want(t, errOf(c.Video.Receipt(c.ctx, From, pass)), fault.ErrNotFound) // A replaced PIN leaves the screen.
}

func TestARefusalRecordsWhyAndLeavesOtherRoutesOpen(t *testing.T) {
	c := newClinic(t)
	pass, call := c.inCall()
	Want(t, c.Video.Refuse(c.ctx, c.clerk, call.ID, "", ""), refusal("video_ground_missing"))
	Want(t, c.Video.Refuse(c.ctx, c.clerk, call.ID, videocheck.OtherGround, " "), refusal("video_detail_missing"))
	Check(t, c.Video.Refuse(c.ctx, c.clerk, call.ID, videocheck.Picture, "Too dark"))

	c.wantStage(pass, videocheck.NotPassed)
	past := Must(c.Video.Options(c.ctx, c.clerk, c.file.ID, uuid.Nil)).Calls[0]
	if past.Ground != videocheck.Picture || past.Detail != "Too dark" || past.Clerk != c.clerk.Name {
		t.Errorf("recorded %+v", past)
	}
	standing := Must(c.Enrolments.Standing(c.ctx, c.clerk, c.file.ID))
	if standing.Checks[0].Passed || standing.PIN.State != "" || standing.Patient.Level != 0 || standing.PhoneBarred != nil {
		t.Errorf("the patient stands at %+v", standing)
	}
}

func TestOneClerkHasACallAndHasOnlyOne(t *testing.T) {
	c := newClinic(t)
	clerks := []people.Actor{c.clerk, Must(c.Bystander(c.ctx, people.Clerk)), Must(c.Bystander(c.ctx, people.Clerk))}
	c.code()
	Want(t, errOf(c.Video.Claim(c.ctx, c.clerk, c.visit())), videocheck.ErrNotWaiting)
	_, visit := c.waiting()
	_, next := c.another().waiting()

	var call videocheck.Call
	claimed, errs := Together(len(clerks), func(i int) error {
		won, err := c.Video.Claim(c.ctx, clerks[i], visit)
		if err == nil {
			call, c.clerk = won, clerks[i]
		}
		return err
	})
	Equal(t, "claims", claimed, 1)
	Want(t, errs[0], videocheck.ErrTaken)
	Equal(t, "the call after a second press", Must(c.Video.Claim(c.ctx, c.clerk, visit)).ID, call.ID)
	Want(t, errOf(c.Video.Claim(c.ctx, c.clerk, next)), videocheck.ErrClerkBusy)
	Want(t, c.invite(c.invitation(videocheck.ByPhone)), videocheck.ErrInCall)
	Want(t, c.Video.Cancel(c.ctx, c.clerk, visit), videocheck.ErrInCall)

	Check(t, c.Video.Release(c.ctx, c.clerk, call.ID))
	Equal(t, "first in the queue", c.queue().Waiting[0].ID, visit)
	c.Exec(`UPDATE patients SET merged_into = ? WHERE id = ?`, c.Patient().ID, c.file.ID)
	Want(t, errOf(c.Video.Claim(c.ctx, c.clerk, visit)), videocheck.ErrFileMerged)
	Want(t, errOf(c.Video.Claim(c.ctx, c.clerk, next)), nil)
}

func TestOnlyTheRightClerkMayAct(t *testing.T) {
	c := newClinic(t)
	_, call := c.inCall()
	Check(t, c.Video.Carried(c.ctx, call))
	request, good := c.asked(), demo.GoodDocuments(c.Clock.Today())
	inCall := func(who people.Actor) []error {
		return []error{
			errOf(c.Video.Sheet(c.ctx, who, call.ID)), errOf(c.Video.Attend(c.ctx, who, call.ID)),
			c.Video.WantStill(c.ctx, who, call.ID), c.Video.Release(c.ctx, who, call.ID),
			c.Video.Approve(c.ctx, who, call.ID, good), c.Video.Refuse(c.ctx, who, call.ID, videocheck.Likeness, ""),
		}
	}
	all := func(who people.Actor) []error {
		return append(inCall(who),
			errOf(c.Video.Review(c.ctx, who, request)), errOf(c.Video.Options(c.ctx, who, c.file.ID, uuid.Nil)),
			errOf(c.Video.Invite(c.ctx, who, c.invitation(videocheck.ByPhone))),
			c.Video.Cancel(c.ctx, who, request), errOf(c.Video.Claim(c.ctx, who, call.VisitID)))
	}
	neighbour := c.Neighbour()
	outsider, officer, dismissed := Must(neighbour.Bystander(c.ctx, people.Clerk)), Must(c.Bystander(c.ctx, people.PrivacyOfficer)), c.clerk
	dismissed.Posts = outsider.Posts
	for _, err := range slices.Concat(all(outsider), all(dismissed), inCall(Must(c.Bystander(c.ctx, people.Clerk)))) {
		Want(t, err, fault.ErrNotFound)
	}
	for _, err := range append(all(officer), errOf(c.Video.Queue(c.ctx, officer, "")), errOf(c.Video.Matches(c.ctx, officer, c.request()))) {
		Want(t, err, fault.ErrForbidden)
	}
	seen := Must(c.Video.Queue(c.ctx, outsider, ""))
	Equal(t, "in a neighbour's queue", len(seen.Waiting)+len(seen.Requests)+len(seen.Booked), 0)

	// A clerk of both may not answer one organization's request with the other's patient.
	both, crossed := c.clerk, c.invitation(videocheck.ByPhone)
	both.Posts = slices.Concat(c.clerk.Posts, outsider.Posts)
	crossed.PatientID, crossed.RequestID = neighbour.Patient().ID, request
	Want(t, errOf(c.Video.Invite(c.ctx, both, crossed)), fault.ErrNotFound)
}

func TestAnAbandonedCallLapses(t *testing.T) {
	c := newClinic(t)
	pass, call := c.inCall()
	Check(t, c.Video.Carried(c.ctx, call))
	c.Time.Advance(videocheck.ClerkAbsence - time.Second)
	c.wantStage(pass, videocheck.InCall)
	c.Time.Advance(time.Second)
	c.wantStage(pass, videocheck.Waiting)
	Want(t, c.approve(call), videocheck.ErrCallOver)
	Want(t, errOf(c.Video.Attend(c.ctx, c.clerk, call.ID)), videocheck.ErrCallOver)

	// The clerk is free, and their next call outlasts its link but not the hour.
	other := c.another()
	pass, visit := other.waiting()
	c.Time.Advance(videocheck.StaysOpen - time.Minute)
	call = Must(c.Video.Claim(c.ctx, c.clerk, visit))
	c.talk(call, videocheck.LongestCall-time.Second)
	Check(t, c.Video.Sweep(c.ctx))
	c.wantStage(pass, videocheck.InCall)
	c.Time.Advance(time.Second)
	c.wantStage(pass, videocheck.Gone)
	Check(t, c.Video.Sweep(c.ctx))
	Equal(t, "lapsed calls", c.Count("video_calls WHERE ending = 'lapsed'"), 2)
}

func TestTheQueueShowsWaitingTimeAndWhoHasGoneSilent(t *testing.T) {
	c := newClinic(t)
	pass, _ := c.waiting()
	c.Time.Advance(44 * time.Second)
	queue := c.queue()
	if entry := queue.Waiting[0]; entry.Away || entry.Waited != 44*time.Second || entry.Name != c.file.Name || entry.Language != people.English {
		t.Errorf("listed %+v", entry)
	}
	c.Time.Advance(time.Second)
	Equal(t, "away", Must(c.Video.Queue(c.ctx, c.clerk, queue.Mark)).Waiting[0].Away, true)
	c.wantStage(pass, videocheck.Waiting)
	Equal(t, "away", Must(c.Video.Queue(c.ctx, c.clerk, queue.Mark)).Waiting[0].Away, false)
	Equal(t, "looks recorded", len(c.Events("video.queue_shown")), 1)

	Must(c.Video.Queue(c.ctx, Must(c.Bystander(c.ctx, people.Clerk)), queue.Mark))
	c.another().code()
	Must(c.Video.Queue(c.ctx, c.clerk, queue.Mark))
	Equal(t, "looks recorded after a colleague's and a new patient", len(c.Events("video.queue_shown")), 3)
}

func TestTheDeskIsToldOfRequestsAndOfPatientsNobodyHasTaken(t *testing.T) {
	c := newClinic(t)
	want := func(waiting, requests int) {
		t.Helper()
		items := Must(c.Video.ToDo(c.ctx, c.clerk))
		Equal(t, "waiting and requests", [2]int{items[0].Count, items[1].Count}, [2]int{waiting, requests})
	}
	c.another().asked()
	pass, visit := c.waiting()
	want(1, 1)
	Must(c.Video.Claim(c.ctx, c.clerk, visit))
	want(0, 1)
	c.Time.Advance(videocheck.ClerkAbsence)
	want(0, 1) // Both have gone silent.
	c.wantStage(pass, videocheck.Waiting)
	want(1, 1)
	c.Time.Advance(14 * 24 * time.Hour)
	want(0, 0)
}

func TestAStillNeedsThePatientsYesAndTheClerksPress(t *testing.T) {
	c := newClinic(t)
	pass, call := c.inCall()
	var picture bytes.Buffer
	Check(t, jpeg.Encode(&picture, image.NewGray(image.Rect(0, 0, 8, 8)), nil))
	send := func() error { return c.Video.SendStill(c.ctx, pass, picture.Bytes()) }
	want := func() error { return c.Video.WantStill(c.ctx, c.clerk, call.ID) }
	answer := func(yes bool) error { return c.Video.AnswerStills(c.ctx, From, pass, yes) }

	for _, step := range []func() error{
		func() error { return answer(true) }, // Nobody asked.
		want, want, func() error { return answer(false) }, want, func() error { return answer(true) },
		func() error { return errors.Join(want(), answer(false)) }, // She changes her mind.
		want, func() error { return answer(true) },
	} {
		Check(t, step())
		Want(t, send(), videocheck.ErrStillUnwanted)
	}
	Check(t, want())
	Want(t, c.Video.SendStill(c.ctx, "someone else", picture.Bytes()), videocheck.ErrStillUnwanted)
	Want(t, c.Video.SendStill(c.ctx, pass, []byte("%PDF-1.4 %%EOF")), evidence.ErrType)
	Want(t, c.Video.SendStill(c.ctx, pass, picture.Bytes()[:40]), evidence.ErrDamaged)
	Want(t, c.Video.SendStill(c.ctx, pass, append(picture.Bytes(), make([]byte, videocheck.MaxStillBytes)...)), evidence.ErrTooLarge)
	for range videocheck.MaxStills {
		Check(t, errors.Join(want(), send()))
		Want(t, send(), videocheck.ErrStillUnwanted)
	}
	Want(t, want(), videocheck.ErrTooManyStills)
	Equal(t, "questions recorded", len(c.Events("video.stills_asked")), 3)
	Equal(t, "presses recorded, one of them overruled", len(c.Events("video.still_wanted")), videocheck.MaxStills+1)

	still := Must(c.Vault.List(c.ctx, c.clerk, call.ID))[0]
	_, content, err := c.Vault.Open(c.ctx, c.clerk, still.ID)
	if err != nil || !bytes.Equal(content, picture.Bytes()) || still.PersonID != c.file.ID || still.StoredBy != c.clerk.ID {
		t.Errorf("kept %+v, %v", still, err)
	}
}

func TestOneServerHostsACallUntilItFallsSilent(t *testing.T) {
	c := newClinic(t)
	_, call := c.inCall()
	one, two := videocheck.Host{ID: uuid.New(), URL: "http://127.0.0.1:1"}, videocheck.Host{ID: uuid.New()}
	Equal(t, "host", Must(c.Video.Host(c.ctx, call.ID, one)), one)
	c.Time.Advance(videocheck.HostSilence - time.Second)
	Equal(t, "host", Must(c.Video.Host(c.ctx, call.ID, two)), one)
	c.Time.Advance(time.Second)
	Equal(t, "host", Must(c.Video.Host(c.ctx, call.ID, two)), two)
	Equal(t, "host", Must(c.Video.Host(c.ctx, call.ID, one)), two)
	Check(t, c.Video.StopHosting(c.ctx, one))
	Equal(t, "after another has stopped", Must(c.Video.Host(c.ctx, call.ID, one)), two)
	Check(t, c.Video.StopHosting(c.ctx, two))
	Must(c.Video.Host(c.ctx, call.ID, two))
	Equal(t, "after the host has stopped", Must(c.Video.Host(c.ctx, call.ID, one)), one)
}

func TestNoVideoStepIsTakenWithoutTheTrail(t *testing.T) {
	c := newClinic(t)
	var (
		code string
		pass videocheck.Pass
		call videocheck.Call
	)
	visit := func() (id uuid.UUID) {
		Check(t, c.DB.Raw(`SELECT id FROM video_visits WHERE state = 'invited'`).Row().Scan(&id))
		return id
	}
	state := func() (text string) {
		Check(t, c.DB.Raw(`SELECT concat((SELECT json_agg(v) FROM video_visits v), (SELECT json_agg(p) FROM video_passes p),
			(SELECT json_agg(c) FROM video_calls c), (SELECT count(*) FROM invitations))`).Scan(&text).Error)
		return text
	}
	for i, step := range []func() error{
		func() error { return c.Video.Ask(c.ctx, From, c.request()) },
		func() error {
			ticket, err := c.Video.Invite(c.ctx, c.clerk, c.invitation(videocheck.ByPhone))
			code = ticket.Code
			return err
		},
		func() (err error) { pass, err = c.Video.Open(c.ctx, From, code, ""); return err },
		func() error { return c.Video.Consent(c.ctx, From, pass) },
		func() error { return c.Video.Enter(c.ctx, From, pass) },
		func() error { return errOf(c.Video.Queue(c.ctx, c.clerk, "")) },
		func() (err error) { call, err = c.Video.Claim(c.ctx, c.clerk, visit()); return err },
		func() error { return c.Video.Carried(c.ctx, call) },
		func() error { return c.approve(call) },
		func() error { return errOf(c.Video.Receipt(c.ctx, From, pass)) },
	} {
		before, mend := state(), c.BreakTrail()
		if step() == nil || state() != before {
			t.Errorf("step %d was taken with no trail", i)
		}
		mend()
		Check(t, step())
	}
}

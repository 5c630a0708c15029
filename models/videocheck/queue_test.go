package videocheck_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/videocheck"
)

func TestAnInvitationThatIsNoLongerNeededAdmitsNobody(t *testing.T) {
	c := newClinic(t)
	for what, happen := range map[string]func(){
		"checked in person": func() { Must(c.Invite(c.ctx, c.clerk, c.file.Patient)) },
		"enrolled":          func() { Must(c.Enrol(c.ctx, c.clerk, c.file.Patient, "odile.f", false)) },
		"died":              func() { c.Exec(`UPDATE patients SET deceased = true WHERE id = ?`, c.file.ID) },
	} {
		c = c.another()
		code := c.code()
		pass := c.consented(code)
		Equal(t, "invited before they "+what, len(c.queue().Booked), 1)
		happen()
		Equal(t, "invited after they "+what, len(c.queue().Booked), 0)
		Equal(t, "the file shows an invitation", Must(c.Video.Options(c.ctx, c.clerk, c.file.ID, uuid.Nil)).Present != nil, false)
		Check(t, c.Video.Enter(c.ctx, From, pass))
		c.wantStage(pass, videocheck.Gone)
		Want(t, errOf(c.Video.Open(c.ctx, From, code, "")), videocheck.ErrUnknownKey)
	}
	Check(t, c.Video.Sweep(c.ctx))
	Equal(t, "closed by the sweep", c.Count("video_visits WHERE closure = 'needless'"), 3)
}

func TestARequestIsAnsweredFromTheFileInItsOwnLanguage(t *testing.T) {
	c := newClinic(t)
	namesake := c.another()
	c.asked()
	c.asked()
	namesake.asked()
	Check(t, c.invite(c.invitation(videocheck.EmailOnFile)))
	Equal(t, "requests left, the namesake's", len(c.queue().Requests), 1)
	if mail := c.mail()[0]; mail.To.Email != c.file.Email || !strings.Contains(mail.Text, "Bonjour") {
		t.Errorf("wrote to %s:\n%s", mail.To.Email, mail.Text)
	}

	Must(c.Invite(c.ctx, c.clerk, namesake.file.Patient))
	Equal(t, "requests after a check in person", len(c.queue().Requests), 0)
	namesake.asked()
	Equal(t, "requests made since that check", len(c.queue().Requests), 1)
}

func TestAnsweringASecondRequestLeavesThePatientWaiting(t *testing.T) {
	c := newClinic(t)
	pass, _ := c.waiting()
	invitation := c.invitation(videocheck.ByPhone)
	invitation.RequestID = c.asked()
	Want(t, Must(c.Video.Options(c.ctx, c.clerk, c.file.ID, invitation.RequestID)).Barred, videocheck.ErrAlreadyWaiting)
	Want(t, c.invite(invitation), videocheck.ErrAlreadyWaiting)
	c.wantStage(pass, videocheck.Waiting)
}

func TestOnlyThoseWhoAreThereAndHaveNoClerkAreCounted(t *testing.T) {
	c := newClinic(t)
	c.another().waiting()
	c.Time.Advance(time.Minute)
	c.another().inCall()
	c.another().code()
	c.waiting()
	Equal(t, "listed", len(c.queue().Waiting), 3)
	Equal(t, "counted", c.queue().ToTake(), 1)
}

func TestADeclinedRequestKeepsItsReasonAndGivesANextStep(t *testing.T) {
	c := newClinic(t)
	child := c.request()
	child.BirthDate = c.Clock.Today().AddYears(-14).AddDays(1)
	Want(t, c.Video.Ask(c.ctx, From, child), videocheck.ErrChild)
	Want(t, errOf(c.Video.Decline(c.ctx, c.clerk, c.asked(), "", "")), refusal("video_closure_missing"))

	told := map[videocheck.Closure]string{}
	for _, why := range videocheck.DeclineReasons() {
		id := c.asked()
		Equal(t, "mailed", Must(c.Video.Decline(c.ctx, c.clerk, id, why, "for staff only")).Mailed, true)
		Equal(t, "kept", c.Count("video_visits WHERE id = ? AND closure = ?", id, why), 1)
		told[why] = c.mail()[0].Text
	}
	for why, step := range map[videocheck.Closure]string{
		videocheck.TooYoung: "/delegate", videocheck.ForAnother: "/delegate", videocheck.Enrolled: "/recover", videocheck.OtherClosure: "téléphonez",
	} {
		if !strings.Contains(told[why], step) || strings.Contains(told[why], "staff only") {
			t.Errorf("for %s, wrote:\n%s", why, told[why])
		}
	}
	Equal(t, "what a stranger and a patient are told", told[videocheck.NoFile], told[videocheck.Enrolled])

	byPhone := c.request()
	byPhone.Contact = people.Contact{Phone: "613-555-0111", Language: people.English}
	Check(t, c.Video.Ask(c.ctx, From, byPhone))
	Equal(t, "mailed with no address", Must(c.Video.Decline(c.ctx, c.clerk, c.queue().Requests[1].ID, videocheck.NoFile, "")).Mailed, false)
}

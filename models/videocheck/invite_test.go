package videocheck_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

func TestARequestNeedsItsAnswersAndIsLimited(t *testing.T) {
	c := newClinic(t)
	for want, spoil := range map[string]func(*videocheck.Request){
		"name_missing":               func(r *videocheck.Request) { r.Name = people.Name{} },
		"birth_date_invalid":         func(r *videocheck.Request) { r.BirthDate = calendar.Date{} },
		"too_long":                   func(r *videocheck.Request) { r.MRN = strings.Repeat("1", people.MaxText+1) },
		"video_contact_missing":      func(r *videocheck.Request) { r.Contact.Email = " " },
		"email_invalid":              func(r *videocheck.Request) { r.Contact.Email = "a@example.org\r\nBcc: b@example.org" },
		"reason_note_missing":        func(r *videocheck.Request) { r.Why.Note = "" },
		"video_organization_missing": func(r *videocheck.Request) { r.OrganizationID = uuid.New() },
	} {
		request := c.request()
		spoil(&request)
		Want(t, c.Video.Ask(c.ctx, From, request), refusal(want))
	}

	for range 20 {
		Want(t, c.Video.Ask(c.ctx, From, c.request()), nil)
	}
	Want(t, c.Video.Ask(c.ctx, From, c.request()), fault.ErrTooMany)
	Want(t, c.Video.Ask(c.ctx, audit.Origin{Address: "127.0.0.2"}, c.request()), nil)
	c.Time.Advance(time.Hour)
	Want(t, c.Video.Ask(c.ctx, From, c.request()), nil)
}

func TestARequestIsKeptEncryptedAndErasedAfterTwoWeeks(t *testing.T) {
	c := newClinic(t)
	id := c.asked()
	Equal(t, "readable in the database", strings.Contains(c.Dump(), "typed@example.org") || strings.Contains(c.Dump(), "husband"), false)

	c.Time.Advance(14*24*time.Hour - time.Second)
	Check(t, c.Video.Sweep(c.ctx))
	Equal(t, "note", Must(c.Video.Review(c.ctx, c.clerk, id)).Why.Note, "Caring for my husband")
	c.Time.Advance(time.Second)
	Want(t, errOf(c.Video.Review(c.ctx, c.clerk, id)), videocheck.ErrAnswered)
	Equal(t, "requests", len(c.queue().Requests), 0)
	Equal(t, "mail", len(c.mail()), 0)
	Equal(t, "visits with details", c.Count("video_visits WHERE sealed IS NOT NULL"), 0)
}

func TestMatchesSayWhichDetailsAgree(t *testing.T) {
	c := newClinic(t)
	twin := c.Patient(func(f *people.File) { f.Given = "Odette" })
	c.Neighbour().Patient()
	request := c.request()
	request.MRN = strings.TrimLeft(request.MRN, "0")

	found := Must(c.Video.Matches(c.ctx, c.clerk, request))
	if len(found) != 2 || found[0].ID != c.file.ID || found[1].ID != twin.ID {
		t.Fatalf("matched %v", found)
	}
	Equal(t, "her own file", [3]bool{found[0].SameName, found[0].SameBirth, found[0].SameMRN}, [3]bool{true, true, true})
	Equal(t, "her twin's", [3]bool{found[1].SameName, found[1].SameBirth, found[1].SameMRN}, [3]bool{false, true, false})

	request.MRN, request.BirthDate = "", request.BirthDate.AddDays(1)
	if found = Must(c.Video.Matches(c.ctx, c.clerk, request)); len(found) != 1 || found[0].SameBirth {
		t.Errorf("with a slip in the date, matched %v", found)
	}
}

func TestAVideoInvitationRecordsWhyItWasNeeded(t *testing.T) {
	c := newClinic(t)
	invitation := c.invitation(videocheck.ByPhone)
	invitation.Why = proofing.Circumstance{}
	Want(t, c.invite(invitation), refusal("reason_missing"))
	c.code()
	Equal(t, "reason", Details[struct{ Reason string }](c.Events("video.invited")[0]).Reason, "too_far")

	child := c.Patient(func(f *people.File) { f.BirthDate = c.Clock.Today().AddYears(-14).AddDays(1) })
	invitation = c.invitation(videocheck.ByPhone)
	invitation.PatientID = child.ID
	Want(t, c.invite(invitation), enrolment.ErrTooYoung)
}

func TestTheTimeOfAVisit(t *testing.T) {
	c := newClinic(t) // It is 10:00 on 2 March, and clocks go forward on the 8th.
	for when, want := range map[videocheck.When]error{
		c.at(0, "10:00"): refusal("video_time_past"), c.at(0, "10:01"): nil,
		c.at(90, "9:00"): nil, c.at(91, "9:00"): refusal("video_date_far"),
		c.at(6, "02:30"): refusal("video_time_invalid"), c.at(6, "03:30"): nil,
		c.at(1, "noon"): refusal("video_time_invalid"), {Time: "11:00"}: refusal("video_date_invalid"),
	} {
		invitation := c.invitation(videocheck.ByPhone)
		invitation.When = when
		Want(t, c.invite(invitation), want)
	}
}

func TestAnEmailedLinkIsMovedAndCancelledInTheCalendar(t *testing.T) {
	c := newClinic(t)
	invitation := c.invitation(videocheck.EmailOnFile)
	invitation.When = c.at(1, "14:30")
	Check(t, c.invite(invitation))
	first, uid := c.mail()[0], "UID:"+c.visit().String()
	Equal(t, "to", first.To.Email, c.file.Email)
	Equal(t, "the link is in the database", strings.Contains(c.Dump(), secretOf(first)), false)
	old := c.consented(secretOf(first))

	invitation.When = c.at(2, "09:00")
	Check(t, c.invite(invitation)) // This one is replaced before it is sent.
	invitation.When = c.at(7, "09:00")
	Check(t, c.invite(invitation))
	second := c.mail()[0]
	c.wantStage(old, videocheck.Gone)
	Want(t, errOf(c.Video.Open(c.ctx, From, secretOf(first), old)), videocheck.ErrUnknownKey)
	pass := c.consented(secretOf(second))

	Check(t, c.Video.Cancel(c.ctx, c.clerk, c.visit()))
	c.wantStage(pass, videocheck.Gone)
	all := c.mail()
	Equal(t, "emails", len(all), 3)
	for i, want := range []string{"STATUS:CANCELLED", "DTSTART:20260309T130000Z", "DTSTART:20260303T193000Z"} {
		if file := string(all[i].Calendar); !strings.Contains(file, want) || !strings.Contains(file, uid) {
			t.Errorf("no %s or %s in\n%s", want, uid, file)
		}
	}
}

func TestMailToATypedAddressHoldsNothingFromTheFile(t *testing.T) {
	c := newClinic(t)
	invitation := c.invitation(videocheck.EmailInRequest)
	Want(t, c.invite(invitation), refusal("video_delivery_missing"))
	earlier := c.consented(c.code())

	invitation.RequestID = c.asked()
	Check(t, c.invite(invitation))
	Want(t, c.invite(invitation), videocheck.ErrAnswered)
	c.wantStage(earlier, videocheck.Gone)
	mail := c.mail()[0]
	if mail.To.Email != "typed@example.org" || !strings.Contains(mail.Text, "Bonjour odile Frechette") || strings.Contains(mail.Text, c.file.MRN) {
		t.Errorf("wrote to %s:\n%s", mail.To.Email, mail.Text)
	}

	Check(t, c.Video.Cancel(c.ctx, c.clerk, c.asked()))
	Equal(t, "emails after a request is closed", len(c.mail()), 1)
}

func TestWithNoMailServerOnlyACodeIsOffered(t *testing.T) {
	c := newClinic(t, func(base *models.Base) { base.Mail = nil })
	Equal(t, "channels", len(Must(c.Video.Options(c.ctx, c.clerk, c.file.ID, uuid.Nil)).Channels), 1)
	Want(t, c.invite(c.invitation(videocheck.EmailOnFile)), refusal("video_delivery_missing"))
}

func TestTheWaitingRoomOpensAndClosesOnTime(t *testing.T) {
	c := newClinic(t)
	invitation := c.invitation(videocheck.ByPhone)
	invitation.When = c.at(0, "11:00")
	ticket := Must(c.Video.Invite(c.ctx, c.clerk, invitation))
	pass := c.consented(strings.ToLower(ticket.Code[:4] + " - " + ticket.Code[4:]))

	c.Time.Set(ticket.StartsAt.Add(-15*time.Minute - time.Second))
	Check(t, c.Video.Enter(c.ctx, From, pass))
	c.wantStage(pass, videocheck.Early)
	c.Time.Advance(time.Second)
	Check(t, c.Video.Enter(c.ctx, From, pass))
	c.wantStage(pass, videocheck.Waiting)
	visit := c.visit()

	c.Time.Set(ticket.StartsAt.Add(2*time.Hour - time.Second))
	c.wantStage(pass, videocheck.Waiting)
	Want(t, errOf(c.Video.Open(c.ctx, From, ticket.Code, "")), nil)
	c.Time.Advance(time.Second)
	c.wantStage(pass, videocheck.Gone)
	Want(t, errOf(c.Video.Open(c.ctx, From, ticket.Code, "")), videocheck.ErrUnknownKey)
	Want(t, errOf(c.Video.Claim(c.ctx, c.clerk, visit)), videocheck.ErrNotWaiting)
}

func TestGuessingCodesIsLimitedAndAudited(t *testing.T) {
	c := newClinic(t)
	code := c.code()
	for _, guess := range append(make([]string, 29), "AAAAAAAA") {
		Want(t, errOf(c.Video.Open(c.ctx, From, guess, "")), videocheck.ErrUnknownKey)
	}
	Want(t, errOf(c.Video.Open(c.ctx, From, code, "")), fault.ErrTooMany)
	Equal(t, "refusals in the trail", len(c.Events("video.link_refused")), 30)
	c.Time.Advance(15 * time.Minute)
	Want(t, errOf(c.Video.Open(c.ctx, From, code, "")), nil)
}

func TestAForwardedLinkCannotDisplaceThePatient(t *testing.T) {
	c := newClinic(t)
	code := c.code()
	unconsenting := Must(c.Video.Open(c.ctx, From, code, ""))
	Check(t, c.Video.Enter(c.ctx, From, unconsenting))
	c.wantStage(unconsenting, videocheck.ToConsent)

	patient, other := c.consented(code), c.consented(code)
	Check(t, c.Video.Enter(c.ctx, From, patient))
	call := Must(c.Video.Claim(c.ctx, c.clerk, c.visit()))
	Check(t, c.Video.Enter(c.ctx, From, other))
	Check(t, c.Video.Leave(c.ctx, From, other))
	c.wantStage(other, videocheck.Elsewhere)
	c.wantStage(c.consented(code), videocheck.Elsewhere)
	c.wantStage(patient, videocheck.InCall)
	Equal(t, "the pass after opening the link again", Must(c.Video.Open(c.ctx, From, code, patient)), patient)

	Check(t, c.Video.Carried(c.ctx, call))
	Check(t, c.approve(call))
	c.wantStage(other, videocheck.Gone)
	Want(t, errOf(c.Video.Receipt(c.ctx, From, other)), fault.ErrNotFound)
	Want(t, errOf(c.Video.Open(c.ctx, From, code, other)), videocheck.ErrUnknownKey)
}

func TestOfBrowsersThatEnterAtOnceOneIsSeated(t *testing.T) {
	c := newClinic(t)
	code := c.code()
	var passes []videocheck.Pass
	for range 8 {
		passes = append(passes, c.consented(code))
	}
	entered, _ := Together(len(passes), func(i int) error { return c.Video.Enter(c.ctx, From, passes[i]) })
	Equal(t, "answered without error", entered, len(passes))
	Equal(t, "seated", len(c.Events("video.entered")), 1)
}

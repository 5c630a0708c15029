package recovery_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/session"
)

func TestANewPINRestoresTheSameAccountAfterANewCheck(t *testing.T) {
	c, clerk := start(t)
	ctx := t.Context()
	file, before := c.Enrolled(clerk, true)
	setQuestions(c, before)
	byPhone := func() (enrolment.Slip, error) {
		return c.Enrolments.VerifyByPhone(ctx, clerk.Actor, file.ID, proofing.Circumstance{Reason: proofing.TooFar}, sixAnswers(file))
	}
	_, err := byPhone()
	Want(t, err, enrolment.ErrEnrolled)
	Want(t, c.Enrolments.OpenRestoration(ctx, staff(c.Neighbour(), people.Clerk), file.ID), fault.ErrNotFound)
	Check(t, c.Enrolments.OpenRestoration(ctx, clerk.Actor, file.ID))
	_, err = c.Enrolments.VerifyByRecord(ctx, clerk.Actor, file.ID, "Admission 2291")
	Want(t, err, enrolment.ErrRestoreByRecord)
	token := Must(c.Enrolments.Redeem(ctx, From, enrolment.Claim{PIN: Must(byPhone()).Code, MRN: file.MRN, Birth: file.BirthDate.Typed()}))
	resume(c, before.Session)

	after := Must(c.Finish(ctx, token, "another-name", false))
	Equal(t, "user ID", after.UserID, before.UserID)
	Equal(t, "what is left of the old factors", len(Must(credential.Load(c.DB, file.ID)).Factors())+c.Count("recovery_codes"), 0)
	_, err = c.Sessions.Resume(ctx, From, before.Session)
	Want(t, err, session.ErrEnded)
	_, err = c.Sessions.SignIn(ctx, Arrival, before.UserID, before.Password)
	Want(t, err, credential.ErrRefused)
	Must(c.Sessions.SignIn(ctx, Arrival, after.UserID, after.Password))
	Equal(t, "notices", len(mailTo(c, file.Email)), 1)
	_, err = byPhone()
	Want(t, err, enrolment.ErrEnrolled)
}

func TestAClerksPINNeverRestoresStaffOrAStoppedAccount(t *testing.T) {
	c, clerk := start(t)
	for want, meanwhile := range map[error]func(people.File){
		enrolment.ErrRestoreStaff:     func(f people.File) { Check(t, c.People.Grant(c.DB, From, f.About(), people.Sponsor)) },
		enrolment.ErrNothingToRestore: func(f people.File) { c.Exec(`UPDATE accounts SET revoked_at = created_at WHERE person_id = ?`, f.ID) },
	} {
		file, _ := c.Enrolled(clerk, false)
		Check(t, c.Enrolments.OpenRestoration(t.Context(), clerk.Actor, file.ID))
		token := Must(c.Enrolments.Redeem(t.Context(), From, Must(c.Invite(t.Context(), clerk.Actor, file.Patient))))
		meanwhile(file)
		_, err := c.Finish(t.Context(), token, "", true)
		Want(t, err, enrolment.ErrLapsed)
		Want(t, c.Enrolments.OpenRestoration(t.Context(), clerk.Actor, file.ID), want)
	}
}

func TestARegistrarRestoresStaffUpToTheirOwnLevel(t *testing.T) {
	c, clerk := start(t)
	registrar, before := staff(c, people.Registrar), c.Staff(people.Sponsor)
	documents := [2]proofing.Shown{{Kind: "canadian_passport", Expiry: c.Clock.Today().AddYears(2).Typed(), Photo: true}, {Kind: "birth_certificate"}}
	restore := func(by people.Actor) (enrolment.Slip, error) {
		return c.Enrolments.RestoreInPerson(t.Context(), by, before.Actor.ID, documents)
	}
	for _, stranger := range []people.Actor{clerk.Actor, staff(c, people.HelpDesk), staff(c.Neighbour(), people.Registrar)} {
		_, err := restore(stranger)
		Want(t, err, fault.ErrNotFound)
	}
	administrator := registrar
	administrator.Posts = append(people.Posts{{Role: people.SystemAdministrator}}, registrar.Posts...)
	_, err := restore(administrator)
	Want(t, err, fault.ErrForbidden)

	ctx, officer := t.Context(), staff(c, people.PrivacyOfficer)
	waiting := func() uuid.UUID { return Must(c.Enrolments.Unseconded(ctx, officer))[0].ID }
	c.Exec(`UPDATE people SET email = 'registrar@example.org' WHERE id = ?`, before.Actor.ID)
	Must(restore(staff(c, people.RegistrationAuthority)))
	Equal(t, "the owner is warned, whatever is on file", strings.Contains(fmt.Sprint(mailTo(c, before.Actor.Email)), "has begun to restore"), true)
	Check(t, c.Enrolments.RefuseToSecond(ctx, officer, waiting()))
	Equal(t, "open codes after a refusal", c.Count(`invitations WHERE state = 'open'`), 0)

	first, id := Must(restore(registrar)).Code, waiting()
	_, err = c.Enrolments.RedeemSetUp(ctx, From, first)
	Want(t, err, enrolment.ErrSetUpCode)
	owner := before.Actor
	owner.Posts, administrator.ID = officer.Posts, officer.ID
	for _, unfit := range []people.Actor{registrar, owner, administrator, clerk.Actor, staff(c.Neighbour(), people.PrivacyOfficer)} {
		_, err = c.Enrolments.Second(ctx, unfit, id)
		Want(t, err, enrolment.ErrNotUnseconded)
	}
	Equal(t, "to do", Must(c.Enrolments.ToDo(ctx, officer))[0].Count, 1)
	var halves [3]enrolment.Half
	shown, _ := Together(len(halves), func(i int) (err error) {
		halves[i], err = c.Enrolments.Second(ctx, officer, id)
		return err
	})
	Equal(t, "times the second half is shown", shown, 1)
	whole := first + " " + halves[0].Code + halves[1].Code + halves[2].Code
	after := Must(c.Finish(ctx, Must(c.Enrolments.RedeemSetUp(ctx, From, whole)), "", true))
	Equal(t, "the same user ID and role", after.UserID == before.UserID && after.Actor.Has(people.Sponsor), true)

	Must(restore(registrar))
	Check(t, c.Registrations.WithdrawCode(ctx, officer, before.Actor.ID))
	Equal(t, "open codes after a withdrawal", c.Count(`invitations WHERE state = 'open'`), 0)

	c.Exec(`UPDATE people SET level = 3 WHERE id = ?`, before.Actor.ID)
	_, err = restore(registrar)
	Want(t, err, enrolment.ErrRestoreAbove)
}

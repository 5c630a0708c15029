package lifecycle_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

func TestStaffAreSuspendedAt180DaysEvenIfNoJobRuns(t *testing.T) {
	c := newClinic(t)
	clinician, patient := c.Staff(people.Clinician), c.patient()
	c.Exec(`UPDATE accounts SET last_sign_in_at = NULL`) // Never used, so counted from creation.
	overdue := func() int { return Must(c.Lifecycle.Overdue(c.DB, c.Organization.ID)) }

	c.Time.Advance(days(180) - time.Second)
	c.wantState(clinician, credential.Active)
	Equal(t, "overdue a second early", overdue(), 0)
	c.Time.Advance(time.Second)
	_, err := c.signIn(clinician)
	Want(t, err, credential.ErrRefused)
	c.wantState(patient, credential.Active)
	Equal(t, "overdue", overdue(), 1)

	c.wait(0)
	Equal(t, "overdue once swept", overdue(), 0)
	Equal(t, "warnings of what had already happened", c.sent(clinician, "mail.account_idle_staff"), 0)
}

func TestAPatientHasThirtyDaysFromWhenTheNoticeWent(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	user := c.patient(withoutEmail, func(file *people.File) { file.Language = people.French })
	c.wait(days(365) - time.Hour)
	Equal(t, "letters an hour early", len(c.letters()), 0)
	Want(t, c.Lifecycle.Keep(ctx, c.clerk.Actor, user.Actor.ID), lifecycle.ErrNoNotice)
	c.wait(time.Hour)
	ids := []uuid.UUID{c.letters()[0].ID}

	Want(t, c.Lifecycle.MarkSent(ctx, actor(c.Neighbour(), people.Clerk), ids), lifecycle.ErrNoLetters)
	letter := strings.Join(Must(c.Lifecycle.PrintLetters(ctx, c.clerk.Actor, ids))[0].Content.Paragraphs, " ")
	Equal(t, "the letter says what to do", strings.Contains(letter, "connectez-vous à "+c.Site.URL+" d’ici 30 jours"), true)
	c.wait(days(100))
	c.wantState(user, credential.Active)

	c.postLetterTo(user)
	c.Time.Advance(days(30) - time.Second)
	Want(t, c.Lifecycle.MarkSent(ctx, c.clerk.Actor, ids), lifecycle.ErrNoLetters)
	c.wantState(user, credential.Active)
	c.Time.Advance(time.Second)
	c.wantState(user, credential.Suspended)
	Want(t, c.Lifecycle.Keep(ctx, c.clerk.Actor, user.Actor.ID), lifecycle.ErrNoNotice)
}

func TestSigningInTakesALetterOutOfTheQueue(t *testing.T) {
	c := newClinic(t)
	user := c.patient(withoutEmail)
	c.wait(days(365))
	Equal(t, "letters before", len(c.letters()), 1)
	Must(c.Sessions.SignIn(t.Context(), Arrival, user.UserID, user.Password))
	c.wait(time.Hour)
	Equal(t, "letters after", len(c.letters()), 0)
}

func TestTheDeskReinstatesOnlyAfterAnIdentityCheck(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	file, user := c.Enrolled(c.clerk, false)
	c.wait(days(365))
	c.Time.Advance(days(30))

	oneDocument := demo.GoodDocuments(c.Clock.Today())
	oneDocument[1] = proofing.Shown{}
	Equal(t, "one document is refused", c.Lifecycle.ReinstateInPerson(ctx, c.clerk.Actor, file.ID, oneDocument) != nil, true)
	why, answers := proofing.Circumstance{Reason: proofing.TooFar}, proofing.Answers{
		Birth: file.BirthDate.Typed(), Address: file.Address + " " + file.PostalCode, HealthNumber: file.HealthNumber,
		FamilyDoctor: file.FamilyDoctor, EmergencyContact: file.EmergencyContact, NextOfKin: "Someone Else",
	}
	Want(t, c.Lifecycle.ReinstateByPhone(ctx, c.clerk.Actor, file.ID, why, answers), proofing.ErrPhoneFailed)
	Equal(t, "failed checks kept", c.Count(`identity_checks WHERE NOT passed`), 1)
	c.wantState(user, credential.Suspended)

	answers.NextOfKin = file.NextOfKin
	Check(t, c.Lifecycle.ReinstateByPhone(ctx, c.clerk.Actor, file.ID, why, answers))
	c.wait(days(364))
	c.wantState(user, credential.Active)
	Equal(t, "notices", c.sent(user, lifecycle.IdleNotice), 1)
}

func TestStaffWhomEmailCannotWarnAreListedForTheirRegistrar(t *testing.T) {
	c, ctx := newClinic(t), t.Context()
	c.Staff(people.Clerk)
	offline := Must(c.Hire(ctx, people.Person{Name: people.Name{Family: "Siqiniq"}, Contact: people.Contact{Language: people.English}}, people.Clinician))
	registrar := actor(c.Clinic, people.Registrar)
	c.wait(days(166))
	unwarned := Must(c.Lifecycle.Unwarned(ctx, registrar))
	Equal(t, "unwarned", len(unwarned), 1)
	Equal(t, "time left", unwarned[0].Dormant.Sub(c.Clock.Now()), days(14))
	Equal(t, "listed elsewhere", len(Must(c.Lifecycle.Unwarned(ctx, actor(c.Neighbour(), people.Registrar)))), 0)
	Must(c.signIn(offline))
	Equal(t, "unwarned after signing in", len(Must(c.Lifecycle.Unwarned(ctx, registrar))), 0)
}

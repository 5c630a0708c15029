package enrolment_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func withPIN(claim enrolment.Claim, pin string) enrolment.Claim {
	claim.PIN = pin
	return claim
}

func (d desk) miss(claim enrolment.Claim, times int) {
	d.T.Helper()
	for range times {
		Want(d.T, d.redeem(withPIN(claim, "000000")), enrolment.ErrNoMatch)
	}
}

func (d desk) resume(token enrolment.Token) enrolment.Enrolment {
	return Must(d.Enrolments.Resume(d.T.Context(), token))
}

func TestAPINLastsThirtyDays(t *testing.T) {
	d := newDesk(t)
	claim := Must(d.invite())
	d.Time.Advance(30*day - time.Second)
	token := Must(d.Enrolments.Redeem(t.Context(), From, withPIN(claim, strings.ToLower(claim.PIN[:3]+"-"+claim.PIN[3:]))))

	d.Time.Advance(time.Second)
	Want(t, d.redeem(claim), enrolment.ErrPINExpired)
	_, err := d.Enrolments.Resume(t.Context(), token)
	Want(t, err, enrolment.ErrLapsed)
	Equal(t, "at the desk", d.standing().PIN.State, enrolment.Expired)

	claim.Birth.Day = "10"
	Want(t, d.redeem(claim), enrolment.ErrNoMatch) // Only all three right reveal that it expired.
}

func TestEveryMismatchGetsTheSameRefusal(t *testing.T) {
	d := newDesk(t)
	claim := Must(d.invite())
	d.patient = d.Patient() // A twin: the same name, birth date and address.
	twin := Must(d.invite())
	for _, change := range []func(*enrolment.Claim){
		func(c *enrolment.Claim) { c.PIN = twin.PIN },
		func(c *enrolment.Claim) { c.MRN = twin.MRN },
		func(c *enrolment.Claim) { c.MRN = "nobody's" },
		func(c *enrolment.Claim) { c.Birth.Year = "1953" },
	} {
		wrong := claim
		change(&wrong)
		Want(t, d.redeem(wrong), enrolment.ErrNoMatch)
	}
	Check(t, d.redeem(claim))
}

func TestTwoOrganizationsMayShareAnMRN(t *testing.T) {
	d := newDesk(t)
	other := d.Neighbour()
	namesake := desk{other, other.Staff(people.Clerk).Actor, other.Patient(func(f *people.File) { f.MRN = d.patient.MRN })}
	for _, d := range []desk{d, namesake} {
		token := Must(d.Enrolments.Redeem(t.Context(), From, Must(d.invite())))
		Equal(t, "person", d.resume(token).Person.ID, d.patient.ID)
	}
}

func TestFiveMissesHoldAnMRNForThirtyMinutes(t *testing.T) {
	d := newDesk(t)
	claim := Must(d.invite())
	d.miss(claim, 4)
	Check(t, d.redeem(claim))

	unpadded, nobody := claim, claim
	unpadded.MRN, nobody.MRN = strings.TrimLeft(claim.MRN, "0"), "77777"
	d.miss(claim, 3)
	d.miss(unpadded, 2)
	d.miss(nobody, 5)
	d.Time.Advance(30*time.Minute - time.Second)
	Want(t, d.redeem(claim), enrolment.ErrHeld)
	Want(t, d.redeem(nobody), enrolment.ErrHeld) // A hold does not say that the MRN exists.
	d.Time.Advance(time.Second)
	Check(t, d.redeem(claim))
}

func TestTwentyMissesCancelThePIN(t *testing.T) {
	d := newDesk(t)
	claim := Must(d.invite())
	for range 3 {
		Together(12, func(int) error { return d.redeem(withPIN(claim, "000000")) })
		d.Time.Advance(30 * time.Minute)
	}
	d.miss(claim, 4)
	Check(t, d.redeem(claim))
	d.miss(claim, 1)
	Want(t, d.redeem(claim), enrolment.ErrNoMatch)
	Equal(t, "at the desk", d.standing().PIN.State, enrolment.Cancelled)
}

func TestFiftySimultaneousUsesOfOnePINMakeOneAccount(t *testing.T) {
	d := newDesk(t)
	claim, ready := Must(d.invite()), make([]enrolment.Enrolment, 50)
	_, errs := Together(len(ready), func(i int) error {
		token, err := d.Enrolments.Redeem(t.Context(), From, claim)
		if err != nil {
			return err
		}
		err = errors.Join(
			d.Enrolments.Choose(t.Context(), d.resume(token), fmt.Sprint("rival", i), "mauve teapot on wheels"),
			d.Enrolments.AcceptTerms(t.Context(), d.resume(token), true),
		)
		ready[i] = d.resume(token)
		return err
	})
	Check(t, errors.Join(errs...))

	won, errs := Together(len(ready), func(i int) error {
		_, err := d.Enrolments.Complete(t.Context(), From, ready[i], enrolment.Factor{OptOut: true})
		return err
	})
	Equal(t, "completed", won, 1)
	for _, err := range errs {
		Want(t, err, enrolment.ErrLapsed)
	}
	Equal(t, "accounts", d.Count("accounts WHERE user_id LIKE 'rival%'"), 1)
	Want(t, d.redeem(claim), enrolment.ErrNoMatch)
}

func TestAnAbandonedEnrolmentStartsAgainWithTheSamePIN(t *testing.T) {
	d := newDesk(t)
	claim := Must(d.invite())
	abandoned := Must(d.Enrolments.Redeem(t.Context(), From, claim))
	Check(t, d.Enrolments.Choose(t.Context(), d.resume(abandoned), "sandpiper", "mauve teapot on wheels"))
	d.Time.Advance(enrolment.Patience)
	_, err := d.Enrolments.Resume(t.Context(), abandoned)
	Want(t, err, enrolment.ErrLapsed)
	Must(d.Finish(t.Context(), Must(d.Enrolments.Redeem(t.Context(), From, claim)), "sandpiper", true))
}

func TestAnEnrolmentCompletesOnlyWithEveryStepDone(t *testing.T) {
	d := newDesk(t)
	token := Must(d.Enrolments.Redeem(t.Context(), From, Must(d.invite())))
	complete := func(factor enrolment.Factor) error {
		_, err := d.Enrolments.Complete(t.Context(), From, d.resume(token), factor)
		return err
	}
	Check(t, d.Enrolments.Choose(t.Context(), d.resume(token), "sandpiper", "mauve teapot on wheels"))
	Want(t, complete(enrolment.Factor{OptOut: true}), fault.ErrForbidden)
	Check(t, d.Enrolments.AcceptTerms(t.Context(), d.resume(token), true))
	Want(t, complete(enrolment.Factor{Code: "12345"}), credential.ErrWrongCode)
	Equal(t, "accounts so far", d.Count("accounts WHERE user_id = 'sandpiper'"), 0)
	Check(t, complete(enrolment.Factor{Code: d.resume(token).Seed.Code(d.Clock.Now())}))
}

func TestUserIDsAreUniqueWhateverTheirCaseAndStaffDomainsAreReserved(t *testing.T) {
	d := newDesk(t)
	Must(d.Enrol(t.Context(), d.clerk, d.Patient().Patient, "Zoé.B", false))
	for userID, want := range map[string]error{
		"zoeb": credential.ErrUserIDTaken, "new.doctor@Lakeview.example": credential.ErrUserIDTaken,
		"two words": credential.ErrUserIDShape, "a.b": credential.ErrUserIDShape, "<b>bold</b>": credential.ErrUserIDShape,
		"zoe@example.org": nil, "王小明": nil,
	} {
		Want(t, d.Credentials.CheckUserID(t.Context(), userID), want)
	}
	Equal(t, "the clerk's namesake", d.Staff(people.Clerk).UserID, "quinn.zhivkov2@lakeview.example")
}

func TestASetUpCodeWorksOnceAndStaffCannotOptOut(t *testing.T) {
	d := newDesk(t)
	person := Must(d.People.AddPerson(d.DB, From, d.Organization.ID, people.Person{
		Name: people.Name{Family: "Anoki"}, Contact: people.Contact{Language: people.English}, Level: people.AL2,
	}))
	about := audit.About{OrganizationID: d.Organization.ID, PersonID: person.ID}
	redeem := func(code string) (enrolment.Token, error) { return d.Enrolments.RedeemSetUp(t.Context(), From, code) }
	stale := Must(d.Enrolments.IssueSetUpCode(d.DB, From, about))
	d.Time.Set(stale.ExpiresAt)
	_, err := redeem(stale.Code)
	Want(t, err, enrolment.ErrSetUpCode)
	_, err = redeem(Must(d.invite()).PIN)
	Want(t, err, enrolment.ErrSetUpCode)

	code := Must(d.Enrolments.IssueSetUpCode(d.DB, From, about)).Code
	_, err = d.Finish(t.Context(), Must(redeem(code)), "", false)
	Want(t, err, fault.ErrForbidden)
	Equal(t, "user ID", Must(d.Finish(t.Context(), Must(redeem(code)), "my-own-choice", true)).UserID, "anoki@lakeview.example")
	_, err = redeem(code)
	Want(t, err, enrolment.ErrSetUpCode)
}
